"""Measured depths: the record that readers give, and how a run takes it up."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ._context import Context
from ._errors import InputError
from ._grid import METRES_PER_DEGREE, Grid
from ._limits import MAX_FITTED_SOUNDINGS, MAX_SOUNDINGS

FOLD_BLOCK_METRES = 500.0


@dataclass(frozen=True, eq=False)
class Soundings:
    """Points in degrees (WGS 84), with depth in metres, positive down."""

    lon: np.ndarray
    lat: np.ndarray
    depth: np.ndarray
    datum: str | None = None

    def __len__(self) -> int:
        return len(self.depth)

    def take(self, which: np.ndarray) -> Soundings:
        return replace(self, lon=self.lon[which], lat=self.lat[which], depth=self.depth[which])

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
        return replace(self, lon=lon, lat=lat, depth=median)

    def folds(self, count: int = 5) -> np.ndarray:
        """A cross-validation fold for each point. Points in one 500 m block share a fold.

        Blocks shrink, down to 60 m, until there are enough to fill the folds.
        """
        east = ((self.lon - self.lon[0] + 180) % 360) * np.cos(np.radians(self.lat.mean()))
        metres = np.c_[east, self.lat] * METRES_PER_DEGREE
        for halvings in range(4):
            cells = np.floor(metres / (FOLD_BLOCK_METRES / 2**halvings))
            block = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
            if block.max() + 1 >= count:
                break
        return (np.random.default_rng(0).permutation(block.max() + 1) % count)[block]


def load_soundings(path: Path, grid: Grid, context: Context) -> Soundings:
    """The file's points that are wet and on the grid, saying how many were not."""
    if not path.exists():
        raise InputError(f"The soundings file {path} does not exist. Check the path.")
    readers = sorted(context.registry.all("sounding").values(), key=lambda r: r.fallback)
    reader = next((reader for reader in readers if reader.accepts(path)), None)
    if reader is None:
        raise InputError(f"No plugin reads soundings like {path}. Save them as CSV: lon,lat,depth.")
    found: Soundings = reader.read(path, grid, context)
    if len(found) > MAX_SOUNDINGS:
        raise InputError(
            f"{path} holds {len(found):,} soundings, over the limit of {MAX_SOUNDINGS:,}. "
            "Thin them to one a pixel, or split the area and the file."
        )
    rows, cols = found.pixels(grid)
    inside = (rows >= 0) & (rows < grid.height) & (cols >= 0) & (cols < grid.width)
    if not inside.any():
        box = ", ".join(f"{edge:.4f}" for edge in grid.bbox)
        raise InputError(
            f"None of the {len(found):,} soundings in {path} lies in the image (W,S,E,N: {box}). "
            "Check the file, or set --x-column, --y-column and --soundings-crs."
        )
    kept = found.take(inside & (found.depth > 0))
    if not len(kept):
        raise InputError(
            f"Every sounding of {path} in the image is dry. If that is wrong, set --depth-positive."
        )
    context.infer(
        f"Soundings: kept {len(kept):,} of {len(found):,}, from {kept.depth.min():.2f} to "
        f"{kept.depth.max():.2f} m deep; dropped {(~inside).sum():,} outside the image and "
        f"{inside.sum() - len(kept):,} dry."
    )
    return kept


def for_fitting(soundings: Soundings, grid: Grid, context: Context) -> Soundings:
    """One depth a pixel, and of a dense survey an even share."""
    soundings = soundings.per_pixel(grid)
    if len(soundings) <= MAX_FITTED_SOUNDINGS:
        return soundings
    context.infer(
        f"The soundings cover {len(soundings):,} pixels; {MAX_FITTED_SOUNDINGS:,} are used."
    )
    chosen = np.random.default_rng(0).choice(len(soundings), MAX_FITTED_SOUNDINGS, replace=False)
    return soundings.take(np.sort(chosen))
