"""Joins results tile by tile, and publishes the mosaic as a run does its map."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from photic_core import Context, Grid, InputError, Window
from photic_core._threads import in_threads
from photic_io import Result, quality

from .._exporting import job_of
from .._workspace import Workspace, check_target
from ..fit._plugins import check_plugins, chosen_exporters, warn_of_unread_options
from ..invert._blocks import BLOCK, stored
from ..invert._stage import Inverted
from ..invert._tiles import find_pieces, packed, read_tally
from ..invert._totals import HISTOGRAMS, Totals, histogram
from ..parallel._libraries import GDAL_SETTINGS
from ..write._cogs import write_layer
from ..write._export import run_exporters
from ..write._layers import check_layers, warn_of_absent_layers
from ..write._summary import messages, save_summary
from ._blend import Blend, View, feather_pixels
from ._layout import lay_out
from ._parts import common_datum, common_flags, common_layers, open_parts
from ._summary import summarise


def make_mosaic(folders: Sequence[Path], context: Context) -> Result:
    """Join the results in some folders. Of the settings, only those on output and threads count."""
    settings = context.settings
    if settings.out is None:
        raise InputError("Give --out, the folder for the mosaic.")
    check_layers(settings.layers)
    check_plugins(settings, context.registry)
    exporters = chosen_exporters(settings.export, context.registry)
    parts = open_parts(folders, context)
    files = [part.path / "depth.tif" for part in parts.values()]
    check_target(settings.out, settings.overwrite, files)
    datum, layers = common_datum(parts, context), common_layers(parts, context)
    workspace = Workspace(settings.out)
    with rasterio.Env(**GDAL_SETTINGS), workspace.locked():
        check_target(settings.out, settings.overwrite, files)  # Another may have ended since.
        workspace.begin("mosaic")
        joined = _join(parts, list(layers), workspace, context)
        layers = {name: about for name, about in layers.items() if name in joined.totals.layers}
        for done, (name, about) in enumerate(layers.items(), 1):
            write_layer(workspace.staged / f"{name}.tif", about, joined, datum, sparse=True)
            context.progress("Writing rasters", done, len(layers))
        summary = summarise(parts, joined, layers, datum, workspace.staged, context)
        warn_of_absent_layers(list(layers), summary["method"], context)
        save_summary(summary, workspace.staged)
        result = Result(workspace.staged)
        result.summary["quality"] = quality(result)
        run_exporters(exporters, result, job_of(result, settings.out, context))
        warn_of_unread_options(context)
        written = sorted(path.name for path in result.path.iterdir())
        save_summary(result.summary | messages(context) | {"files": written}, result.path)
        workspace.publish()
    return Result(settings.out)


def _join(
    parts: dict[str, Result], layers: list[str], workspace: Workspace, context: Context
) -> Inverted:
    """Only the tiles that some result reaches are made, which along a coast is few of them."""
    grid, windows = lay_out([part.grid for part in parts.values()])
    task = _TileTask(grid, layers, common_flags(parts))
    tiles: dict[Window, dict[str, Result]] = defaultdict(dict)
    for (name, part), window in zip(parts.items(), windows, strict=True):
        for block in window.grow(feather_pixels(grid)).snap(BLOCK).split(BLOCK):
            if tile := block.overlap(grid.window):
                tiles[tile][name] = part
    contents = in_threads(task, tiles.items(), context.settings.workers)
    for done, (tile, content) in enumerate(zip(tiles, contents, strict=True), 1):
        workspace.save(tile, content)
        context.progress("Joining tiles", done, len(tiles))
    paths = [workspace.tile(tile) for tile in tiles]
    totals = Totals.of(map(read_tally, paths))
    made = sum(tile.height * tile.width for tile in tiles)
    totals.tally["flags"]["no_data"] += grid.height * grid.width - made
    return Inverted(grid, find_pieces(paths), totals)


@dataclass(frozen=True)
class _TileTask:
    """Blends the results on a window of the mosaic, and returns it packed as a run's tiles are."""

    grid: Grid
    layers: list[str]
    flags: dict[str, int]

    def __call__(self, item: tuple[Window, dict[str, Result]]) -> bytes:
        window, parts = item
        feather = feather_pixels(self.grid)
        around = window.grow(feather)
        views = [View(part, self.grid.crop(around)) for part in parts.values()]
        blend, inner = Blend.of(views, feather), (..., *window.within(around))
        layers = {name: stored(name, values[inner]) for name, values in blend.layers(self.layers)}
        overlapping, conflicting = (int(each[inner].sum()) for each in blend.conflicts())
        given = blend.shares[inner].sum(axis=(1, 2))
        tally: dict[str, Any] = {
            "layers": {name: values.shape[-1] for name, values in layers.items()},
            "counts": {"overlapping": overlapping, "conflicting": conflicting}
            | {f"from {name}": pixels for name, pixels in zip(parts, given, strict=True)},
            "flags": {n: int(np.count_nonzero(layers["flags"] & b)) for n, b in self.flags.items()},
            "water": [],
            "masked_water": [],
            **{name: histogram(layers[name]) for name in HISTOGRAMS},
        }
        return packed(layers, tally, window, self.grid.window)
