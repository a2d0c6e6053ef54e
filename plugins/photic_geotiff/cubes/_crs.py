"""A cube's coordinate system, by the conventions of CF, rioxarray, STAC and SNAP."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from rasterio.crs import CRS
from rasterio.errors import CRSError

from photic_core import InputError
from photic_io import import_extra

USUAL_MAPPINGS = ("spatial_ref", "crs")
CRS_KEYS = (
    *("crs_wkt", "spatial_ref", "wkt", "crs", "epsg"),
    *("proj:code", "proj:epsg", "proj:wkt2", "horizontal_CRS_code", "_CRS"),
)


def grid_mapping(dataset: Any, image: Any) -> Mapping[str, Any]:
    """The attributes of the variable that places an image. They are empty if there is none."""
    stated = image.attrs.get("grid_mapping") or image.encoding.get("grid_mapping") or ""
    names = str(stated).partition(":")[0], *USUAL_MAPPINGS
    return next((dataset[name].attrs for name in names if name in dataset.variables), {})


def stated_crs(dataset: Any, image: Any, inherited: Mapping[str, Any]) -> CRS | None:
    """None if the cube states none. `inherited` are the attributes of the groups above it."""
    mapping = grid_mapping(dataset, image)
    scalars = {name: each.values for name, each in image.coords.items() if name == "epsg"}
    for value in _candidates(mapping, image.attrs, scalars, dataset.attrs, inherited):
        with suppress(CRSError, ValueError):
            if crs := _parse(value):
                return crs
    if "grid_mapping_name" not in mapping:
        return None
    pyproj = import_extra("pyproj", "netcdf", InputError)
    with suppress(pyproj.exceptions.CRSError, KeyError):
        return CRS.from_wkt(pyproj.CRS.from_cf(dict(mapping)).to_wkt())
    return None


def _candidates(*places: Mapping[str, Any]) -> Iterator[Any]:
    return (place[key] for place in places for key in CRS_KEYS if key in place)


def _parse(value: Any) -> CRS | None:
    """Not by `from_user_input`, for which GDAL would open a file or fetch a URL."""
    if isinstance(value, Mapping):  # as GDAL writes it in Zarr
        value = value.get("wkt")
    text = value.to_wkt() if hasattr(value, "to_wkt") else str(value).strip()
    if code := re.fullmatch(r"(?:\+init=)?(?:epsg:)?(\d{4,6})(?:\.0)?", text, re.IGNORECASE):
        return CRS.from_epsg(int(code[1]))
    if text.startswith("+proj="):
        return CRS.from_proj4(text)
    return CRS.from_wkt(text) if "[" in text else None
