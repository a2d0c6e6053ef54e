"""Stored numbers to reflectance, by what the item says and what its catalogue is known to do."""

import math
from typing import NamedTuple

from photic_core import InputError

from ._item import Item, Json, number

SENTINEL_SCALE, SENTINEL_OFFSET, SENTINEL_SATURATED = 1e-4, -0.1, 65535.0
OFFSET_BASELINE = 4.0
LANDSAT = {"surface": (2.75e-5, -0.2), "toa": (2e-5, -0.1)}
OWN_GAINS = ("landsat4", "landsat5", "landsat7")  # at level 1 these differ by band and scene


class Scaling(NamedTuple):
    """As in `SceneBand` and `Scene`. `note` says how it was decided."""

    scale: float
    offset: float
    note: str
    fill: tuple[float, ...] = ()
    gain: float = 1.0
    other_offsets: tuple[float, ...] = ()


def is_agency_product(item: Item) -> bool:
    """Whether the pixels are ESA's or USGS's integers, whose scale need not be stated."""
    return item.baseline is not None or "landsat:correction" in item.properties


def scaling(item: Item, band: Json) -> Scaling:
    """For one band, whose fields lack their prefixes."""
    scale, offset = number(band.get("scale")), number(band.get("offset"))
    nodata = number(band.get("nodata"))
    fill = () if nodata is None else (nodata,)
    integers = "float" not in str(band.get("data_type"))
    platform = item.platform or ""
    if platform.startswith("sentinel2") and integers and scale in (None, SENTINEL_SCALE):
        return _sentinel(item, offset, (*{0.0, SENTINEL_SATURATED, *fill},))
    if platform.startswith("landsat") and integers and item.level in LANDSAT:
        if scale is None:
            if item.level == "toa" and platform in OWN_GAINS:
                raise InputError(
                    "its gains are only in its MTL file. Use level 2, or download the product."
                )
            scale, offset = LANDSAT[item.level]
        gain = 1.0
        if item.level == "toa":
            if item.sun_zenith is None or item.sun_zenith >= 90:
                raise InputError("Landsat level 1 needs view:sun_elevation, above the horizon.")
            gain = 1 / math.cos(math.radians(item.sun_zenith))
        note = f"Reflectance is {scale:g} × DN {offset or 0:+g}"
        note += ", over the sine of the sun's height." if item.level == "toa" else "."
        return Scaling(scale, offset or 0.0, note, (*{0.0, *fill},), gain)
    scale, offset = scale or 1.0, offset or 0.0
    return Scaling(scale, offset, f"Reflectance is {scale:g} × value {offset:+g}.", fill)


def _sentinel(item: Item, stated: float | None, fill: tuple[float, ...]) -> Scaling:
    """Decided by baseline and never by date, since old scenes are reprocessed."""
    baseline = item.baseline
    before = baseline is not None and baseline < OFFSET_BASELINE
    removed = item.properties.get("earthsearch:boa_offset_applied") is True
    if removed:
        # The flag has been seen wrongly false, but never wrongly true.
        offset, why = 0.0, "Earth Search has already removed it, whatever raster:bands says"
    elif stated is not None:
        offset, why = stated, "the item says so"
    elif baseline is not None:
        offset, why = 0.0 if before else SENTINEL_OFFSET, f"the baseline is {baseline:05.2f}"
    else:
        offset, why = 0.0, "the item gives neither an offset nor a baseline"
    others = () if (before or removed) and offset == 0 else tuple({0.0, SENTINEL_OFFSET} - {offset})
    note = f"Sentinel-2 offset by the metadata is {offset:g}: {why}."
    return Scaling(SENTINEL_SCALE, offset, note, fill, other_offsets=others)
