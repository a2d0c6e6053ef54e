"""The mosaic's grid, and which pixel of a result lies under each of its own."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.interpolate import RectBivariateSpline

from photic_core import Grid, InputError, Window

ALIKE_PIXELS = 1.05  # Pixel sizes within this ratio count as equal.
EDGE_POINTS = 21
LATTICE_PIXELS = 32  # Between points this close, one projection is linear in another.
MOST_PIXELS = 100_000_000_000
MOST_DEGREES = 15  # At this much longitude from its middle, UTM stretches lengths by 3.5%.


def lay_out(grids: Sequence[Grid]) -> tuple[Grid, list[Window]]:
    """A grid that holds all the others, and the window that each takes on it.

    It continues the finest grid in the projection that most of the finest pixels have, so that as
    little as possible is resampled.
    """
    sizes = [grid.pixel_metres for grid in grids]
    finest = [g for g, size in zip(grids, sizes, strict=True) if size < ALIKE_PIXELS * min(sizes)]
    pixels = Counter[str]()
    for grid in finest:
        pixels[grid.crs] += grid.height * grid.width
    base = max(finest, key=lambda grid: pixels[grid.crs])
    turns = (np.array([grid.centre[0] for grid in grids]) - base.centre[0] + 180) % 360 - 180
    if np.abs(turns).max() <= MOST_DEGREES:
        windows = [_window_on(base, grid) for grid in grids]
        top, left = min(w.row for w in windows), min(w.col for w in windows)
        height = max(w.row + w.height for w in windows) - top
        width = max(w.col + w.width for w in windows) - left
        if height * width <= MOST_PIXELS:
            whole = base.crop(Window(top, left, height, width))
            return whole, [window.shift(-top, -left) for window in windows]
    raise InputError("The results lie too far apart for one grid. Join them region by region.")


def _window_on(base: Grid, grid: Grid) -> Window:
    steps = np.linspace(0, 1, EDGE_POINTS)
    rows, cols = np.meshgrid(steps * grid.height, steps * grid.width)
    places = np.round(_moved(grid, base, rows.ravel(), cols.ravel()), 3)
    (top, left), (bottom, right) = np.floor(places.min(axis=1)), np.ceil(places.max(axis=1))
    return Window(int(top), int(left), int(bottom - top), int(right - left))


def _moved(source: Grid, target: Grid, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """Positions in the pixels of one grid, as the rows and the columns of another."""
    if source.crs != target.crs:
        return np.array(target.locate(*source.lon_lat(rows, cols)))
    inverse, (x, y) = ~target.transform, source.xy(rows, cols)
    return np.array(
        [inverse.d * x + inverse.e * y + inverse.f, inverse.a * x + inverse.b * y + inverse.c]
    )


def nearest_pixels(tile: Grid, source: Grid) -> tuple[np.ndarray, np.ndarray]:
    """The row and the column of `source` under the centre of each pixel of `tile`.

    They may lie beyond its edge. Picking pixels, unlike interpolating, keeps each depth with its
    own σ and flags, and never deepens a shoal.
    """
    down, across = (np.arange(0, side + LATTICE_PIXELS, LATTICE_PIXELS) for side in tile.shape)
    lattice = np.meshgrid(down, across, indexing="ij")
    exact = _moved(tile, source, lattice[0].ravel(), lattice[1].ravel())
    centres = np.arange(tile.height) + 0.5, np.arange(tile.width) + 0.5
    rows, cols = (
        RectBivariateSpline(down, across, each.reshape(len(down), -1), kx=1, ky=1)(*centres)
        for each in exact
    )
    # On grids that are half a pixel apart, rounding errors must not decide between neighbours.
    return np.floor(rows + 1e-4).astype(np.int32), np.floor(cols + 1e-4).astype(np.int32)
