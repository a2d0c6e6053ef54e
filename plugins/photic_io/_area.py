"""The area of interest: a box or polygons, in degrees."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from rasterio import features, warp
from rasterio.crs import CRS

from photic_core import Grid, InputError, Settings, Window
from photic_core.records._grid import WGS84

from ._vectors import vector_layers

EDGE_STEP_DEGREES = 0.01  # straight edges in degrees curve in a projection
REACH_DEGREES = 45  # of longitude from a grid's centre: projections fail much further out
FARTHEST_LONGITUDE = 1260  # A web map repeats the world, and its longitudes run on past 180.


@dataclass(frozen=True)
class Area:
    """A shapely geometry in degrees. Across the antimeridian its longitudes pass 180."""

    geometry: Any
    is_box: bool = True
    notes: tuple[str, ...] = ()  #: what was inferred in reading it

    @classmethod
    def from_settings(cls, settings: Settings) -> Area | None:
        if settings.bbox and settings.aoi:
            raise InputError("Both --bbox and --aoi were given. Give one of them.")
        if settings.aoi:
            geometry, notes = _read_polygons(settings.aoi)
            return cls(geometry, is_box=False, notes=notes)
        if not settings.bbox:
            return None
        if len(settings.bbox) == 4:
            west, south, east, north = settings.bbox
            if max(abs(west), abs(east)) <= 90 < max(abs(south), abs(north)) <= 360:
                raise InputError(
                    "--bbox seems to have latitude first. Give west,south,east,north: "
                    f"{south},{west},{north},{east}."
                )
            if max(abs(west), abs(east)) <= FARTHEST_LONGITUDE and -90 <= south < north <= 90:
                width = (east - west) % 360
                west = (west + 180) % 360 - 180 if abs(west) > 180 else west
                if 0 < width <= 180:
                    return cls(shapely.box(west, south, west + width, north))
        raise InputError(
            f"--bbox {','.join(map(str, settings.bbox))} is not a box. Give west,south,east,north "
            "in degrees, at most 180° wide; west exceeds east only across the antimeridian."
        )

    @property
    def bbox(self) -> tuple[float, float, float, float]:
        """West, south, east and north; west exceeds east across the antimeridian."""
        west, south, east, north = self.geometry.bounds
        return west, south, east - 360 if east > 180 else east, north

    def in_pixels(self, grid: Grid) -> Any:
        """The geometry as columns and rows of a grid, or None if it is far from it."""
        lon = grid.centre[0] + np.array([-360, 0, 360])
        reach = shapely.union_all(shapely.box(lon - REACH_DEGREES, -90, lon + REACH_DEGREES, 90))
        near = self.geometry if reach.contains(self.geometry) else self.geometry & reach
        dense = shapely.segmentize(near, EDGE_STEP_DEGREES)
        rows, cols = grid.locate(*shapely.get_coordinates(dense).T)
        if near.is_empty or not np.isfinite(rows).all():
            return None
        return shapely.set_coordinates(dense, np.c_[cols, rows])

    def window(self, grid: Grid) -> Window | None:
        """The smallest window that holds the area, which may reach beyond the grid."""
        outline = self.in_pixels(grid)
        if outline is None:
            return None
        left, top, right, bottom = np.round(outline.bounds, 3)
        row, col = int(np.floor(top)), int(np.floor(left))
        return Window(row, col, int(np.ceil(bottom)) - row, int(np.ceil(right)) - col)


def covered(outline: Any, window: Window) -> np.ndarray:
    """Which pixels of a window lie in an outline given in pixels."""
    shift = (1, 0, window.col, 0, 1, window.row)
    return features.geometry_mask([outline], window.shape, features.Affine(*shift), invert=True)


def _read_polygons(path: Path) -> tuple[Any, tuple[str, ...]]:
    """All the polygons of every layer or folder as one geometry, and what was inferred."""
    polygons, names, notes = [], [], []
    with vector_layers(path, "an area") as layers:
        read = [(layer.name, *layer.read(columns=[])[:2]) for layer in layers]
    for outlines in (_polygons, _closed_lines):
        for name, meta, shapes in read:
            if shapes is not None and len(found := outlines(_single_parts(shapes))):
                in_degrees, swapped = _in_degrees(found, meta["crs"], path)
                polygons += list(in_degrees)
                names.append(name)
                notes += [f"{path.name} has latitude first, and is read so."] * swapped
        if polygons:
            break
    joined = shapely.MultiPolygon(polygons)
    lon, lat = shapely.get_coordinates(joined).T
    if len(lon) and np.ptp(lon) > 180:
        joined = shapely.set_coordinates(joined, np.c_[lon % 360, lat])
    geometry = shapely.union_all(shapely.make_valid(shapely.get_parts(joined)))
    if not geometry.area:
        raise InputError(f"The area {path} holds no polygon. Draw one, or use --bbox.")
    if len(names) > 1:
        notes.append(
            f"The area is all the polygons of these layers or folders: {', '.join(names)}."
        )
    return geometry, tuple(notes)


def _single_parts(shapes: np.ndarray) -> np.ndarray:
    """Points, lines and polygons, out of any collections. A ring that was left open is closed."""
    parts = shapely.force_2d(shapely.from_wkb(shapes, on_invalid="fix"))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    return np.asarray(parts[~shapely.is_empty(parts)])


def _polygons(parts: np.ndarray) -> np.ndarray:
    return np.asarray(parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON])


def _closed_lines(parts: np.ndarray) -> np.ndarray:
    """Outlines that were drawn as paths, as CAD programs and GPS units save them."""
    lines = parts[shapely.is_closed(parts) & (shapely.get_num_coordinates(parts) > 3)]
    return np.array([shapely.Polygon(line.coords) for line in lines], object)


def _in_degrees(polygons: np.ndarray, crs: str | None, path: Path) -> tuple[np.ndarray, bool]:
    """The polygons in WGS 84 with longitudes within ±180, and whether their order was swapped."""
    x, y = shapely.get_coordinates(polygons).T
    swapped = False
    if CRS.from_user_input(crs or WGS84).is_geographic:
        # No latitude passes 90, so only one order makes sense of such numbers.
        if swapped := bool(np.abs(x).max() <= 90 < np.abs(y).max()):
            x, y = y, x
        if not (np.abs(x).max() <= FARTHEST_LONGITUDE and np.abs(y).max() <= 90):
            raise InputError(
                f"The area {path} is not in degrees and names no CRS that suits it. Save it with "
                "its true one."
            )
        x = np.where(np.abs(x) > 180, (x + 180) % 360 - 180, x)
    try:
        degrees = np.transpose(warp.transform(crs or WGS84, WGS84, x, y))
    except Exception as error:  # GDAL's own errors share no public class
        raise InputError(
            f"The area {path} does not fit the CRS that it names ({error}). Save it with its true "
            "one."
        ) from error
    return shapely.set_coordinates(polygons.copy(), degrees), swapped
