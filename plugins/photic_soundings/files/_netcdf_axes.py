"""Places a NetCDF grid whose coordinates GDAL finds uneven, though they are only rounded."""

from contextlib import suppress
from typing import Any

import numpy as np
import rasterio
from rasterio import Affine
from rasterio.errors import RasterioError

NAMES = ("x", "lon", "longitude", "easting"), ("y", "lat", "latitude", "northing")


def transform_from_axes(path: str, dataset: Any) -> Affine | None:
    """The even spacing that the coordinates have before rounding, for rows in their stored order.

    Single precision holds a UTM northing only to the nearest half or whole metre.
    """
    described = sorted({key.partition("#")[0] for key in dataset.tags() if "#" in key})
    axes = []
    for usual, letter in zip(NAMES, "XY", strict=True):
        marked = [name for name in described if dataset.tags().get(f"{name}#axis") == letter]
        names = [*marked, *(form(n) for n in usual for form in (str, str.title, str.upper))]
        axes.append(next((a for name in names if (a := _axis(path, name)) is not None), None))
    x, y = axes
    if x is None or y is None:
        return None
    # GDAL takes the last dimension for x. The reader tries each grid both ways round.
    across, down = (x, y) if (len(y), len(x)) == dataset.shape else (y, x)
    first, second = _line(across), _line(down)
    if (len(down), len(across)) != dataset.shape or first is None or second is None:
        return None
    return Affine(first[0], 0, first[1], 0, second[0], second[1])


def _axis(path: str, name: str) -> np.ndarray | None:
    with suppress(RasterioError), rasterio.open(f'NETCDF:"{path}":{name}') as variable:
        if variable.count == variable.height == 1:
            return np.asarray(variable.read(1)[0], float)
    return None


def _line(centres: np.ndarray) -> tuple[float, float] | None:
    """The step and the first cell's edge, or None if rounding does not explain the unevenness."""
    if len(centres) < 2 or not np.isfinite(centres).all():
        return None
    places = np.arange(len(centres)) + 0.5
    step, edge = np.polyfit(places, centres, 1)
    allowed = max(float(np.spacing(np.float32(np.abs(centres).max()))), abs(step) / 10)
    return (step, edge) if np.abs(edge + step * places - centres).max() <= allowed else None
