"""An even sample of a survey that may be far larger than memory."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from rasterio.crs import CRS

from photic_core import Context, Grid, Soundings
from photic_io import NoSoundings

from ..columns._columns import Columns
from ..columns._depth import depths
from ..columns._position import located
from ._vertical import Vertical

MOST_POINTS = 500_000  # a hundred times what a fit uses


def sampled(chunks: Iterable[np.ndarray], path: Path, context: Context) -> np.ndarray:
    """At most `MOST_POINTS` of some chunks of x, y and z, each (3, points), all equally likely."""
    random, total = np.random.default_rng(0), 0
    kept, lots, bar = np.empty((3, 0)), np.empty(0), 1.0
    for chunk in chunks:
        total += chunk.shape[1]
        drawn = np.asarray(random.random(chunk.shape[1]))
        kept, lots = np.c_[kept, chunk[:, drawn < bar]], np.r_[lots, drawn[drawn < bar]]
        if len(lots) > MOST_POINTS:
            bar = np.partition(lots, MOST_POINTS)[MOST_POINTS]
            kept, lots = kept[:, lots < bar], lots[lots < bar]
    if not total:
        raise NoSoundings(
            f"{path} holds no depth within the image. Check the file, or set --soundings-crs."
        )
    if total > len(lots):
        context.infer(f"{path.name} has {total:,} points in the image; {len(lots):,} are drawn.")
    return kept


def from_points(
    path: Path,
    points: np.ndarray,
    vertical: Vertical,
    crs: CRS,
    stated: bool,
    grid: Grid,
    context: Context,
) -> Soundings:
    """Soundings from x, y and z. `vertical` is what the file says of z."""
    x, y, z = points
    if context.settings.x_column or context.settings.y_column:
        context.warn(
            f"{path.name} places its own points, so --x-column and --y-column are unused.",
            code="option_unused",
        )
    name = f"{vertical.quantity} ({vertical.unit})" if vertical.unit else vertical.quantity or ""
    positions = located(x, y, crs, stated, grid, "positions from the file")
    columns = Columns(path, [name], [0], lambda _: z, lambda _: [])
    found, _ = depths(columns, positions, grid, context, column=0)
    return replace(found, datum=vertical.datum)
