"""Measured depths."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ._grid import METRES_PER_DEGREE, Grid

FOLD_BLOCK_METRES = 500.0


@dataclass(frozen=True, eq=False)
class Soundings:
    """Points in degrees (WGS 84), with depth in metres, positive down from `datum`."""

    lon: np.ndarray
    lat: np.ndarray
    depth: np.ndarray
    datum: str | None = None
    #: A label for each point, shared by those that share their errors, such as a track's.
    group: np.ndarray | None = None
    #: The water's height above the datum at each point when it was measured, if that is known.
    surface: np.ndarray | None = None
    #: Whether they were measured by light from above, which finds false bottoms in deep water.
    optical: bool = False
    #: Files for the result to keep, by name, such as a copy of what was fetched.
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.depth)

    def take(self, which: np.ndarray) -> Soundings:
        columns = (
            (name, getattr(self, name)) for name in ("lon", "lat", "depth", "group", "surface")
        )
        taken: dict[str, Any] = {name: each[which] for name, each in columns if each is not None}
        return replace(self, **taken)

    def pixels(self, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
        """Row and column of each point; -1 for one too far away to place."""
        rows, cols = np.floor(np.nan_to_num(grid.locate(self.lon, self.lat), nan=-1, posinf=-1))
        return rows.astype(np.int64), cols.astype(np.int64)

    def per_pixel(self, grid: Grid) -> Soundings:
        """The median depth in each pixel, at the pixel's centre."""
        rows, cols = self.pixels(grid)
        order = np.lexsort((self.depth, cols, rows))
        cells, depth = (rows * grid.width + cols)[order], self.depth[order]
        _, first, count = np.unique(cells, return_index=True, return_counts=True)
        median = (depth[first + (count - 1) // 2] + depth[first + count // 2]) / 2
        lon, lat = grid.lon_lat(rows[order][first] + 0.5, cols[order][first] + 0.5)
        return replace(self.take(order[first + count // 2]), lon=lon, lat=lat, depth=median)

    def folds(self, count: int = 5) -> np.ndarray:
        """A cross-validation fold for each point. There may be fewer folds than `count`.

        Points of one group share a fold. With under two groups, those in one 500 m block do, and
        blocks shrink, down to 60 m, until there are enough to fill the folds.
        """
        if self.group is not None and len(set(self.group)) > 1:
            _, member, sizes = np.unique(self.group, return_inverse=True, return_counts=True)
            return np.asarray(np.argsort(np.argsort(-sizes, kind="stable"))[member] % count)
        east = ((self.lon - self.lon[0] + 180) % 360) * np.cos(np.radians(self.lat.mean()))
        metres = np.c_[east, self.lat] * METRES_PER_DEGREE
        for halvings in range(4):
            cells = np.floor(metres / (FOLD_BLOCK_METRES / 2**halvings))
            block = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
            if block.max() + 1 >= count:
                break
        return (np.random.default_rng(0).permutation(block.max() + 1) % count)[block]
