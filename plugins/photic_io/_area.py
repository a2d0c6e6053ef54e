"""The area of interest: a box or polygons, in degrees."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from rasterio import features, warp

from photic_core import Grid, InputError, Settings, Window
from photic_core.records._grid import WGS84

EDGE_STEP_DEGREES = 0.01  # straight edges in degrees curve in a projection
REACH_DEGREES = 45  # of longitude from a grid's centre: projections fail much further out


@dataclass(frozen=True)
class Area:
    """A shapely geometry in degrees. Across the antimeridian its longitudes pass 180."""

    geometry: Any
    is_box: bool = True

    @classmethod
    def from_settings(cls, settings: Settings) -> Area | None:
        if settings.bbox and settings.aoi:
            raise InputError("Both --bbox and --aoi were given. Give one of them.")
        if settings.aoi:
            return cls(_read_polygons(settings.aoi), is_box=False)
        if not settings.bbox:
            return None
        if len(settings.bbox) == 4:
            west, south, east, north = settings.bbox
            if max(abs(west), abs(east)) <= 360 and -90 <= south < north <= 90 and west != east:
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


def _read_polygons(path: Path) -> Any:
    import pyogrio

    try:
        meta, _, shapes, _ = pyogrio.raw.read(path, columns=[])
    except Exception as error:
        raise InputError(
            f"Cannot read the area {path}: {error}. Give GeoJSON, a GeoPackage or a shapefile."
        ) from error
    parts = shapely.get_parts(shapely.from_wkb(shapes)) if shapes is not None else []
    polygons = [part for part in parts if part.geom_type == "Polygon"]
    if not polygons:
        raise InputError(f"The area {path} holds no polygon. Draw one, or use --bbox.")
    joined = shapely.MultiPolygon(polygons)
    lon, lat = np.array(
        warp.transform(meta["crs"] or WGS84, WGS84, *shapely.get_coordinates(joined).T)
    )
    if np.abs(lat).max() > 90:
        raise InputError(f"The area {path} is not in degrees and names no CRS. Save it with one.")
    if np.ptp(lon) > 180:
        lon %= 360
    in_degrees = shapely.set_coordinates(shapely.force_2d(joined), np.c_[lon, lat])
    return shapely.union_all(shapely.make_valid(shapely.get_parts(in_degrees)))
