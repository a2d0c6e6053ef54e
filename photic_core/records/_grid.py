"""Pixel grids, and windows on them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from affine import Affine
from rasterio import warp
from rasterio.crs import CRS

WGS84 = "EPSG:4326"
METRES_PER_DEGREE = 111_320.0


class Window(NamedTuple):
    """A rectangle of pixels. It may reach beyond its grid."""

    row: int
    col: int
    height: int
    width: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    def grow(self, pixels: int) -> Window:
        """The window with a margin on every side."""
        row, col, height, width = self
        return Window(row - pixels, col - pixels, height + 2 * pixels, width + 2 * pixels)

    def shift(self, rows: int, cols: int) -> Window:
        """The window moved down and to the right."""
        return Window(self.row + rows, self.col + cols, self.height, self.width)

    def snap(self, size: int) -> Window:
        """The window grown until its edges lie on multiples of `size`."""
        row, col = self.row // size * size, self.col // size * size
        bottom, right = self.row + self.height, self.col + self.width
        return Window(row, col, bottom + -bottom % size - row, right + -right % size - col)

    def holds(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """Which of some pixels lie in the window."""
        down, across = rows - self.row, cols - self.col
        return (down >= 0) & (down < self.height) & (across >= 0) & (across < self.width)

    def overlap(self, other: Window) -> Window | None:
        """The pixels that both hold, or None."""
        row, col = max(self.row, other.row), max(self.col, other.col)
        height = min(self.row + self.height, other.row + other.height) - row
        width = min(self.col + self.width, other.col + other.width) - col
        return Window(row, col, height, width) if height > 0 and width > 0 else None

    def within(self, outer: Window) -> tuple[slice, slice]:
        """Slices that pick this window out of an array that covers `outer`."""
        row, col = self.row - outer.row, self.col - outer.col
        return slice(row, row + self.height), slice(col, col + self.width)

    def split(self, size: int) -> Iterator[Window]:
        """Tiles of at most `size` pixels a side, row by row."""
        for row in range(0, self.height, size):
            for col in range(0, self.width, size):
                shape = min(size, self.height - row), min(size, self.width - col)
                yield Window(self.row + row, self.col + col, *shape)


@dataclass(frozen=True)
class Grid:
    """Where pixels lie.

    `crs` is any text that GDAL takes, such as "EPSG:32755". `transform` takes a column and a
    row, counted from the outer corner of the first pixel, to x and y in the units of `crs`.
    """

    crs: str
    transform: Affine
    height: int
    width: int

    @classmethod
    def of(cls, dataset: Any) -> Grid:
        """The grid of an open rasterio dataset."""
        return cls(dataset.crs.to_string(), dataset.transform, dataset.height, dataset.width)

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def window(self) -> Window:
        return Window(0, 0, self.height, self.width)

    @property
    def pixel_metres(self) -> float:
        """The side of a square with a pixel's area on the ground."""
        side, crs = math.sqrt(abs(self.transform.determinant)), CRS.from_user_input(self.crs)
        if crs.is_geographic:
            return side * METRES_PER_DEGREE * math.sqrt(math.cos(math.radians(self.centre[1])))
        if _is_mercator(self.crs):  # its metres are true only at the equator
            side *= math.cos(math.radians(self.centre[1]))
        return side * float(crs.linear_units_factor[1])

    @property
    def centre(self) -> tuple[float, float]:
        """Longitude and latitude of the middle."""
        lon, lat = self.lon_lat(np.array([self.height / 2]), np.array([self.width / 2]))
        return float(lon[0]), float(lat[0])

    @property
    def bbox(self) -> tuple[float, float, float, float]:
        """West, south, east and north in degrees; west exceeds east across the antimeridian."""
        xs, ys = self.xy(np.array([0, 0, 1, 1]) * self.height, np.array([0, 1, 0, 1]) * self.width)
        return warp.transform_bounds(self.crs, WGS84, xs.min(), ys.min(), xs.max(), ys.max())

    def xy(self, rows: np.ndarray, cols: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Map coordinates of positions in pixels; a pixel's centre is at +0.5."""
        return _apply(self.transform, cols, rows)

    def lon_lat(self, rows: np.ndarray, cols: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Degrees of positions in pixels."""
        lon, lat = warp.transform(self.crs, WGS84, *self.xy(rows, cols))
        return np.asarray(lon), np.asarray(lat)

    def locate(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows and columns, with fractions, of points in degrees. NaN where there are none."""
        lon, lat = np.asarray(lon, float), np.asarray(lat, float)
        turn = (lon - self.centre[0] + 180) % 360 - 180
        near = (np.abs(turn) < 60) & (np.abs(lat) <= 90)  # projections fail on the far side
        xs, ys = np.full((2, len(lon)), np.nan)
        if near.any():
            xs[near], ys[near] = warp.transform(
                WGS84, self.crs, self.centre[0] + turn[near], lat[near]
            )
        cols, rows = _apply(~self.transform, xs, ys)
        return rows, cols

    def crop(self, window: Window) -> Grid:
        """The grid of a window on this one."""
        t = self.transform
        x, y = _apply(t, window.col, window.row)
        return Grid(self.crs, Affine(t.a, t.b, x, t.d, t.e, y), window.height, window.width)

    def shrink(self, longest: int) -> Grid:
        """The same ground with at most `longest` pixels a side."""
        step = max(1, math.ceil(max(self.shape) / longest))
        height, width = math.ceil(self.height / step), math.ceil(self.width / step)
        t, across, down = self.transform, self.width / width, self.height / height
        coarse = Affine(t.a * across, t.b * down, t.c, t.d * across, t.e * down, t.f)
        return replace(self, transform=coarse, height=height, width=width)


@cache
def _is_mercator(crs: str) -> bool:
    terms = CRS.from_user_input(crs).to_dict()
    return terms.get("proj") in ("merc", "webmerc") and not terms.get("lat_ts")


def _apply(t: Affine, x: Any, y: Any) -> tuple[Any, Any]:
    return t.a * x + t.b * y + t.c, t.d * x + t.e * y + t.f
