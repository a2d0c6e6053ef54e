"""The fourth stage: inverts every tile of the area that an earlier attempt has not finished."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from photic_core import Grid, Job, Model
from photic_io._many_bands import MANY_BANDS

from .._workspace import Workspace
from ..find._stage import Found
from ..parallel._cluster import on_cluster
from ._task import TileTask
from ._tiles import Pieces, find_pieces, is_whole, read_tally
from ._totals import Totals

MANY_DATES = 16
SMALLEST_HALVED = 256  # pixels; in smaller tiles the halo would be most of the work


@dataclass(frozen=True)
class Inverted:
    """The finished tiles, as each layer's pieces on `grid`, which is the map's own."""

    grid: Grid
    pieces: Mapping[str, Pieces]
    totals: Totals


def invert(job: Job, found: Found, model: Model, workspace: Workspace, client: Any) -> Inverted:
    """`client` is Dask's, or None to work on this process's threads."""
    context, extent = job.context, found.extent
    asked = extent.window
    side, longest = context.settings.tile_size, max(asked.snap(model.block).shape)
    # A tile of a hyperspectral image is given no more memory than one of a few bands.
    side = min(side, math.isqrt(side**2 * MANY_BANDS // max(len(s.bands) for s in job.scenes)))
    # Many dates of a small area would be one long task, of arrays too small to gain from threads.
    is_small_stack = len(job.scenes) >= MANY_DATES and SMALLEST_HALVED <= longest <= side
    side = -(-longest // 2) if is_small_stack else side
    size = -(-side // model.block) * model.block
    windows = filter(None, (cell.overlap(asked) for cell in asked.snap(model.block).split(size)))
    tiles = {window: workspace.tile(window) for window in windows}
    wanted = [window for window, path in tiles.items() if not is_whole(path)]
    if kept := len(tiles) - len(wanted):
        context.infer(f"Resumed: {kept} of {len(tiles)} tiles were already finished.")
    task = TileTask(job._stack, extent, model, context.settings.layers)
    context.progress("Inverting tiles", kept, len(tiles))
    if client:
        outcomes = on_cluster(client, task, wanted)
    else:
        elsewhere = context._in_processes(task, wanted) if is_small_stack else None
        outcomes = elsewhere or job.map(task, wanted)
    for done, (window, content) in enumerate(outcomes, kept + 1):
        found.watch.check()  # A tile of other pixels must not be kept for the next attempt.
        workspace.save(window, content)
        context.progress("Inverting tiles", done, len(tiles))
    totals = Totals.of(map(read_tally, tiles.values()))
    return Inverted(extent.mapped_grid, find_pieces(tiles.values()), totals)
