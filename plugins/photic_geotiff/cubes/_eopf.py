"""ESA's Sentinel-2 products in Zarr, in the layout of its processing framework, EOPF."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

# Level 1C has each band once, at its own resolution. Level 2A repeats them more coarsely.
REFLECTANCE = re.compile(r"/measurements/reflectance/r[126]0m")
CLASSIFICATION = "/conditions/mask/l2a_classification/r20m"
GEOMETRY = "/conditions/geometry"


def is_eopf(groups: Mapping[str, Any]) -> bool:
    return any(map(REFLECTANCE.fullmatch, groups))


def eopf_images(groups: Mapping[str, Any]) -> list[Any]:
    """The groups of bands, under ESA's usual names, and that of the scene classification."""
    wanted = [name for name in groups if REFLECTANCE.fullmatch(name) or name == CLASSIFICATION]
    return [
        groups[name].rename_vars({key: str(key).upper() for key in groups[name].data_vars})
        for name in sorted(wanted, reverse=True, key=lambda name: name != CLASSIFICATION)
    ]


def eopf_attributes(groups: Mapping[str, Any]) -> dict[str, Any]:
    """What the product says of all its bands, from the STAC item that it holds."""
    root = groups["/"].attrs
    item = root.get("stac_discovery") or {}
    attributes = {**(root.get("other_metadata") or {}), **(item.get("properties") or {})}
    attributes["product_id"] = item.get("id")
    attributes["time"] = attributes.get("datetime") or attributes.get("start_datetime")
    if level := {"S02MSIL1C": "toa", "S02MSIL2A": "surface"}.get(
        str(attributes.get("product:type"))
    ):
        attributes["level"] = level
    with suppress(KeyError):
        attributes["sun_zenith"] = float(groups[GEOMETRY]["mean_sun_angles"].sel(angle="zenith"))
    return attributes
