"""One run: find → prepare → fit → invert → write → export.

Each stage takes the finished records of those before it, and returns its own.
"""

import contextlib
import os
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import rasterio

from photic_core import Context, InputError, Job, Registry, single_threaded_blas
from photic_io import NoSoundings, Result, quality
from photic_io._config import resolve_settings
from photic_io._rasters import close_files

from ._keywords import plain_values, speaking_of_keywords, split_inputs, temporary_folder
from ._warming import announcing_compilation, loading_libraries
from ._workspace import Workspace, check_target
from .find._stage import Found, find
from .fit._plugins import check_plugins, chosen_bottoms, chosen_exporters, warn_of_unread_options
from .fit._sign import check_sign
from .fit._stage import fit, for_one_run
from .invert._fingerprint import fingerprint
from .invert._stage import invert
from .parallel._cluster import connect
from .parallel._libraries import GDAL_SETTINGS
from .parallel._pool import Pool
from .prepare._stack import Stack
from .prepare._stage import prepare_scenes
from .write._export import export
from .write._layers import check_layers
from .write._stage import write
from .write._summary import messages, save_summary


def run(
    *inputs: Any,
    config: str | os.PathLike[str] | None = None,
    registry: Registry | None = None,
    **settings: Any,
) -> Result:
    """Map depth, as `photic run` does, and return the result.

    Each input is a path, an xarray cube, or a list of those. Keywords are the fields of
    `Settings`, such as `out`, `sensor` and `sun_zenith`, and override the `config` file. With no
    `out`, the result lies in a temporary folder until Python exits. Raises `InputError` for bad
    input.
    """
    given = inputs or [settings.pop("inputs", None) or ()]
    names, in_memory = split_inputs(given)
    if inputs and not names:
        raise InputError("The list of inputs is empty. Check the pattern that made it.")
    with speaking_of_keywords():
        overrides = {"inputs": names, **plain_values(settings)}
        resolved = resolve_settings(Path(config) if config else None, overrides)
        if resolved.out is None:
            resolved = resolved.model_copy(update={"out": temporary_folder()})
        return execute(Context(resolved, registry or Registry(), in_memory=in_memory))


def execute(context: Context) -> Result:
    settings = context.settings
    if settings.out is None:
        raise InputError("Give --out, the folder for the result.")
    files = [Path(name) for name in (*settings.inputs, settings.soundings) if name]
    check_target(settings.out, settings.overwrite, files)
    context = replace(context, registry=for_one_run(context.registry))
    check_plugins(settings, context.registry)
    check_layers(settings.layers)
    exporters = chosen_exporters(settings.export, context.registry)
    workspace = Workspace(settings.out)
    timings: dict[str, float] = {}

    with contextlib.ExitStack() as stack:
        stack.enter_context(rasterio.Env(**GDAL_SETTINGS))
        stack.enter_context(single_threaded_blas())
        stack.callback(close_files)
        client = stack.enter_context(connect(settings.scheduler)) if settings.scheduler else None
        context._in_processes = stack.enter_context(contextlib.closing(Pool(context, client))).map
        with _timed("prepare", timings):
            job, found = prepare(context)
        stack.enter_context(single_threaded_blas())  # again, for SciPy, which has loaded since
        stack.enter_context(announcing_compilation())
        stack.enter_context(workspace.locked())
        check_target(settings.out, settings.overwrite, files)  # another run may have ended since
        with _timed("fit", timings), found.watch.checked():
            try:
                fitted = fit(job)
            except NoSoundings as unusable:
                context.warn(f"{unusable} The map is made without soundings.", code="no_soundings")
                found = found.without_soundings(context)
                job = _without_soundings(job, found)
                fitted = fit(job)
        warn_of_unread_options(context, still_to_run=exporters)
        with _timed("invert", timings), found.watch.checked():
            if workspace.begin(fingerprint(job, found.extent, fitted)):
                context.warn(
                    "An unfinished run here had other inputs or settings, or another version of "
                    "photic; its tiles are not used.",
                    code="tiles_discarded",
                )
            inverted = invert(job, found, fitted.model, workspace, client)
        with _timed("write", timings):
            summary = write(job, fitted, inverted, found.datum, workspace.staged)
        with _timed("export", timings), found.watch.checked():
            save_summary(summary | {"timings": timings}, workspace.staged)
            result = Result(workspace.staged)
            result.summary["quality"] = quality(result)
            export(exporters, result, job, found.extent)
        warn_of_unread_options(context)
        # Exporters read the summary, so only now can it list their files and warnings.
        written = sorted(path.name for path in result.path.iterdir())
        closing = messages(context) | {"timings": timings, "files": written}
        save_summary(result.summary | closing, result.path)
        workspace.publish()
    return Result(settings.out)


def prepare(context: Context) -> tuple[Job, Found]:
    """The first two stages: check every input, then learn each scene's statistics."""
    settings, registry = context.settings, context.registry
    iop = registry.get("iop", settings.iop).configured(context)
    bottoms = chosen_bottoms(settings.bottoms, registry)
    found = find(context)
    with loading_libraries():
        job = Job(context, prepare_scenes(found, context), iop, bottoms, found.survey.to_fit)
    found.watch.keep_only(scene.source for scene in job.scenes)
    if found.survey.unsure:
        check_sign(job, found.survey.unsure)
    return job, found


def _without_soundings(job: Job, found: Found) -> Job:
    scenes = tuple(replace(each, tide=found.tides[each.source.id]) for each in job.scenes)
    return replace(job, _stack=replace(cast(Stack, job._stack), scenes=scenes), soundings=None)


@contextlib.contextmanager
def _timed(stage: str, timings: dict[str, float]) -> Iterator[None]:
    start = time.perf_counter()
    yield
    timings[stage] = round(time.perf_counter() - start, 3)
