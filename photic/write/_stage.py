"""The fifth stage: writes the rasters and tables, and gives the summary that describes them."""

from pathlib import Path
from typing import Any

from photic_core import Job
from photic_io._config import dump_settings

from .._verdicts import judge
from ..fit._stage import Fitted
from ..invert._stage import Inverted
from ._cogs import write_layer
from ._layers import describe_layers, warn_of_absent_layers
from ._soundings import write_soundings
from ._summary import summarise
from ._warnings import warn_of_map


def write(job: Job, fitted: Fitted, inverted: Inverted, datum: str, folder: Path) -> dict[str, Any]:
    context, model, totals = job.context, fitted.model, inverted.totals
    layers = describe_layers(list(totals.layers), job, model)

    def write_one(name: str) -> None:
        write_layer(folder / f"{name}.tif", layers[name], inverted, datum)

    largest_first = sorted(layers, key=lambda name: -len(layers[name].get("bands", "")))
    for done, _ in enumerate(job.map(write_one, largest_first), 1):
        context.progress("Writing rasters", done, len(layers))
    (folder / "config.toml").write_text(dump_settings(context.settings), "utf-8")
    if job.soundings is not None:
        write_soundings(folder, job.soundings, model.held_out)

    names = [scene.source.id for scene in job.scenes]
    verdicts = judge(names, model, totals.tally, totals.mapped > 0, context.verdicts)
    if totals.mapped:
        warn_of_absent_layers(list(layers), fitted.method, context)
    warn_of_map(job, model, totals, verdicts.run)
    return summarise(job, fitted, inverted, verdicts, layers, datum, folder)
