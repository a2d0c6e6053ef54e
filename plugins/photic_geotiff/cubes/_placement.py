"""Which dimensions of a cube lie on the ground, and the grid that they make."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from affine import Affine
from rasterio import warp
from rasterio.crs import CRS

from photic_core import Grid, InputError

from ._crs import grid_mapping, stated_crs

LONGITUDE, LATITUDE = ("lon", "longitude"), ("lat", "latitude")
AXIS_NAMES = {
    "Y": ("y", "northing", "projection_y_coordinate", *LATITUDE),
    "X": ("x", "easting", "projection_x_coordinate", *LONGITUDE),
}
DEGREES = CRS.from_epsg(4326)
METRES_PER_DEGREE = 111_320
MISFIT_PIXELS = 0.05  # Coordinates may lie this far off an even grid, beyond their own rounding.
FITTED_POINTS = 24  # A grid is fitted to the positions of this many pixels along each side.


class Axes(NamedTuple):
    """The names of the dimensions of rows and of columns."""

    y: str
    x: str


def find_axes(dataset: Any) -> Axes | None:
    """The axes that a name or CF attribute marks, or else the largest variable's last two."""
    images = [each for each in dataset.data_vars.values() if each.ndim >= 2]
    if not images:
        return None
    largest = max(images, key=lambda each: each.size)
    y, x = ([d for d in largest.dims if _is_axis(dataset[d], axis)] for axis in AXIS_NAMES)
    return Axes(y[0], x[0]) if y and x else Axes(*largest.dims[-2:])


def _is_axis(coordinate: Any, axis: str) -> bool:
    names = {str(coordinate.name).lower(), coordinate.attrs.get("standard_name")}
    return coordinate.attrs.get("axis") == axis or not names.isdisjoint(AXIS_NAMES[axis])


def is_south_up(dataset: Any, axes: Axes) -> bool:
    return axes.y in dataset.coords and bool(dataset[axes.y][0] < dataset[axes.y][-1])


def find_grid(
    dataset: Any, image: Any, axes: Axes, inherited: Mapping[str, Any], name: str
) -> Grid:
    """The cube's grid. Coordinates override a stated transform, which cropping leaves stale."""
    shape = dataset.sizes[axes.y], dataset.sizes[axes.x]
    if min(shape) < 2:
        raise InputError(f"{name} is only {shape[1]} × {shape[0]} pixels. Give a larger area.")
    crs, stated = stated_crs(dataset, image, inherited), _stated_transform(dataset, image)
    lon, lat = (_variable(dataset, names, axes) for names in (LONGITUDE, LATITUDE))
    transform = stated
    if all(axis in dataset.coords for axis in axes):
        if crs is None and (axes.x.lower() in LONGITUDE or _is_in_degrees(dataset[axes.x])):
            crs = DEGREES
        transform = _from_coordinates(dataset, axes, stated, name)
    elif lon is not None and lat is not None:
        crs, transform = _from_degrees(lon, lat, axes, crs, name)
    if crs is None or transform is None:
        lacks = "coordinate system" if crs is None else "x and y coordinates"
        raise InputError(
            f"{name} has no {lacks}. Give it coordinates x and y, and name their system, as with "
            "rioxarray's `cube.rio.write_crs(32755)` or `cube.attrs['crs'] = 'EPSG:32755'`."
        )
    if crs.is_geographic and abs(transform.f + transform.e * shape[0] / 2) > 90:
        raise InputError(
            f"{name} says that it is in degrees, but its coordinates lie beyond the poles. "
            "Name its true coordinate system."
        )
    return Grid(crs.to_string(), transform, *shape)


def _is_in_degrees(coordinate: Any) -> bool:
    return str(coordinate.attrs.get("units")).startswith("degree")


def _variable(dataset: Any, names: tuple[str, ...], axes: Axes) -> Any:
    found = (each for key, each in dataset.variables.items() if str(key).lower() in names)
    return next((each for each in found if set(each.dims) == set(axes)), None)


def _stated_transform(dataset: Any, image: Any) -> Affine | None:
    mapping = grid_mapping(dataset, image)
    if len(numbers := _numbers(mapping.get("GeoTransform"))) == 6:
        return Affine.from_gdal(*numbers)
    if len(numbers := _numbers(mapping.get("i2m"))) == 6:  # SNAP lists the matrix by columns
        return Affine(*numbers[0::2], *numbers[1::2])
    attributes = {**dataset.attrs, **image.attrs}
    numbers = _numbers(attributes.get("transform", attributes.get("proj:transform")))
    return Affine(*numbers[:6]) if len(numbers) >= 6 else None


def _numbers(value: Any) -> list[float]:
    try:
        return [float(v) for v in (re.split(r"[\s,]+", value) if isinstance(value, str) else value)]
    except (TypeError, ValueError):
        return []


def _from_coordinates(dataset: Any, axes: Axes, stated: Affine | None, name: str) -> Affine:
    (top, down), (left, across) = (_spacing(dataset[axis], name) for axis in axes)
    # Coordinates are pixel centres, except that stackstac gives corners by default. Such a cube
    # has an `epsg` coordinate, and starts on a multiple of the pixel size.
    columns = (left - (stated.c if stated else 0)) / across
    is_same_size = stated is None or np.isclose(stated.a, across)
    if not ("epsg" in dataset.coords and is_same_size and abs(columns - round(columns)) < 0.01):
        left, top = left - across / 2, top - down / 2
    return _tidy(Affine(across, 0, left, 0, down, top))


def _spacing(coordinate: Any, name: str) -> tuple[float, float]:
    """The first value of a coordinate, and its step."""
    stored = coordinate.values
    if stored.dtype.kind in "fiu":
        values = stored.astype(float)
        step = (values[-1] - values[0]) / (len(values) - 1)
        misfit = np.abs(values - values[0] - step * np.arange(len(values))).max()
        if step and misfit <= MISFIT_PIXELS * abs(step) + _rounding(stored):
            return values[0], step
    raise InputError(
        f"The {coordinate.name} coordinates of {name} are not evenly spaced. Resample it onto a "
        "regular grid, or mask its pixels without dropping rows and columns."
    )


def _rounding(values: np.ndarray) -> float:
    """The precision with which these values are stored: about a metre for 32-bit coordinates."""
    return float(np.spacing(np.nanmax(np.abs(values)))) if values.dtype.kind == "f" else 0.0


def _from_degrees(lon: Any, lat: Any, axes: Axes, crs: CRS | None, name: str) -> tuple[CRS, Affine]:
    """The grid behind each pixel's longitude and latitude, which is all that Polymer saves."""
    picks = {d: np.unique(np.linspace(0, lon.sizes[d] - 1, FITTED_POINTS, dtype=int)) for d in axes}
    lons, lats = (each.isel(picks).load().transpose(*axes).values for each in (lon, lat))
    rows, cols = np.meshgrid(*picks.values(), indexing="ij")
    known = (np.abs(lons) <= 360) & (np.abs(lats) <= 90)
    lons, lats, rows, cols = lons[known], lats[known], rows[known] + 0.5, cols[known] + 0.5
    # A grid can be fitted only to points in at least two rows and two columns.
    systems = []
    if known.any() and np.ptp(rows) and np.ptp(cols):
        systems = [crs] if crs else _likely_systems(lons, lats)
    for system in systems:
        xs, ys = np.array(warp.transform(DEGREES, system, lons.tolist(), lats.tolist()))
        (across, left), (down, top) = np.polyfit(cols, xs, 1), np.polyfit(rows, ys, 1)
        misfit = max(np.abs(across * cols + left - xs).max(), np.abs(down * rows + top - ys).max())
        units_per_degree = 1 if system.is_geographic else METRES_PER_DEGREE
        rounding_error = (_rounding(lons) + _rounding(lats)) * units_per_degree
        if misfit <= MISFIT_PIXELS * abs(across) + rounding_error:
            if not system.is_geographic:
                # Projected grids have round pixel sizes and origins, so rounding removes noise.
                across, down = round(across, 2), round(down, 2)
                left, top = (xs - across * cols).mean().round(), (ys - down * rows).mean().round()
            return system, _tidy(Affine(across, 0, left, 0, down, top))
    raise InputError(
        f"The pixels of {name} lie on no north-up map grid, as a swath's do not. Reproject it, as "
        "SNAP and `gdalwarp -geoloc` can."
    )


def _likely_systems(lons: np.ndarray, lats: np.ndarray) -> list[CRS]:
    """The local UTM zone, its two neighbours (tiles reach across zones), and WGS 84 degrees."""
    zone, first = int((np.median(lons) + 180) // 6), 32601 if np.median(lats) >= 0 else 32701
    return [*(CRS.from_epsg(first + (zone + step) % 60) for step in (0, -1, 1)), DEGREES]


def _tidy(transform: Affine) -> Affine:
    """The transform rounded to 12 digits, which removes floating-point noise."""
    return Affine(*(float(f"{number:.12g}") for number in transform[:6]))
