"""Where items lie, in longitudes that run on across the antimeridian."""

from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError

from photic_core import Area, Grid

from ._item import Item


def footprint(item: Item, near: float) -> Any:
    """The item's outline within half a turn of a longitude, or None if it has none to trust."""
    try:
        parts = shapely.get_parts(shapely.force_2d(shapely.geometry.shape(item.json["geometry"])))
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, ShapelyError):
        return None
    outline = shapely.union_all([_unwrapped(part, near) for part in parts if not part.is_empty])
    return outline if outline.area > 0 else None  # a band round the globe has collapsed


def outline_of(grid: Grid, near: float | None = None) -> Any:
    """A grid's edge in degrees, anticlockwise."""
    along, fixed = np.linspace(0, 1, 8, endpoint=False), np.ones(8)
    rows = np.r_[along, fixed, 1 - along, 0 * fixed] * grid.height
    cols = np.r_[0 * fixed, along, fixed, 1 - along] * grid.width
    ring = shapely.geometry.polygon.orient(shapely.Polygon(np.c_[grid.lon_lat(rows, cols)]))
    return _unwrapped(ring, grid.centre[0] if near is None else near)


def middle(area: Area) -> float:
    west, _, east, _ = area.geometry.bounds
    return float(west + east) / 2


def sides(area: Area) -> list[tuple[float, float, float, float]]:
    """Boxes to search. Servers disagree on a box whose west exceeds its east, so none does."""
    west, south, east, north = area.bbox
    if west < east:
        return [(west, south, east, north)]
    halves = (west, south, 180.0, north), (-180.0, south, east, north)
    return [box for box in halves if box[0] < box[2]]


def _unwrapped(part: Any, near: float) -> Any:
    lon, lat = shapely.get_coordinates(part).T
    lon = lon - 360 * np.round((lon - lon[0]) / 360)
    lon = lon - 360 * np.round((lon.mean() - near) / 360)
    return shapely.make_valid(shapely.set_coordinates(part, np.c_[lon, lat]))
