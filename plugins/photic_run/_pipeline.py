"""One run: find, read, prepare, fit, invert tiles, write, report."""

import contextlib
import hashlib
import json
import os
import time
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

import rasterio
from threadpoolctl import threadpool_limits

from photic_core import BottomLibrary, Context, Exporter, InputError, Job, Model, Registry, Window
from photic_core._errors import unknown
from photic_core._registry import KINDS
from photic_io import Result, redact
from photic_io._config import dump_settings, public_settings, resolve_settings
from photic_io._rasters import close_files
from photic_io._result import SUMMARY
from photic_io._soundings import load_soundings

from ._workspace import Workspace, check_target
from .find._scenes import common_grid, each_usable, find_scenes
from .find._soundings import for_fitting
from .find._tides import with_tides
from .invert._cluster import connect, on_cluster
from .invert._tiles import TileTask, Totals, is_whole
from .prepare._stack import Stack
from .prepare._statistics import survey, without_copies
from .write._cogs import describe_layers, write_layer
from .write._summary import compare_soundings, describe_scene, plugins_used, summarise

GDAL_SETTINGS = {"GDAL_CACHEMAX": 192 * 2**20, "GDAL_HTTP_TIMEOUT": 60, "GDAL_HTTP_MAX_RETRY": 3}
# These change where and how fast tiles are made, never what they hold.
INCIDENTAL = ("out", "overwrite", "export", "workers", "scheduler")


def run(
    *inputs: str | os.PathLike[str],
    config: str | os.PathLike[str] | None = None,
    registry: Registry | None = None,
    **settings: Any,
) -> Result:
    """Map depth, as `photic run` does, and return the result.

    Each input is one scene. Keywords are the fields of `Settings`, such as `out`, `sensor` and
    `sun_zenith`, and override the `config` file. Raises `InputError` for bad input.
    """
    overrides = {"inputs": inputs, **settings} if inputs else settings
    resolved = resolve_settings(Path(config) if config else None, overrides)
    return execute(Context(resolved, registry or Registry()))


def execute(context: Context) -> Result:
    settings = context.settings
    if settings.out is None:
        raise InputError("Give --out, the folder for the result.")
    files = [Path(name) for name in (*settings.inputs, settings.soundings) if name]
    check_target(settings.out, settings.overwrite, files)
    method = context.registry.get("method", settings.method)
    exporters = _exporters(context)
    _check_plugins(context)
    timings: dict[str, float] = {}
    workspace = Workspace(settings.out)
    with contextlib.ExitStack() as stack:
        stack.enter_context(rasterio.Env(**GDAL_SETTINGS))
        stack.enter_context(threadpool_limits(1))  # tiles are the unit of parallel work
        stack.callback(close_files)
        client = stack.enter_context(connect(settings.scheduler)) if settings.scheduler else None
        with _timed("prepare", timings):
            job, datum = prepare(context)
        stack.enter_context(workspace.locked())
        check_target(settings.out, settings.overwrite, files)  # another run may have ended since
        with _timed("fit", timings):
            context.progress("Fitting the scene", 0, 1)
            model = method.fit(job)
            context.progress("Fitting the scene", 1, 1)
        with _timed("invert", timings):
            tiles = _invert(job, model, workspace, client)
        with _timed("write", timings):
            result = _write(job, model, tiles, datum, workspace.staged, timings)
        with _timed("export", timings):
            _export(exporters, result, job)
        result.summary["files"] = sorted(path.name for path in workspace.staged.iterdir())
        _save_summary(result.summary, workspace.staged)
        workspace.publish()
    return Result(settings.out)


def prepare(context: Context) -> tuple[Job, str]:
    """Check every input, then learn each scene's statistics. Gives the job and its datum."""
    settings = context.settings
    iop, bottoms = context.registry.get("iop", settings.iop), _bottoms(context)
    scenes = find_scenes(context)
    grid, outline = common_grid([chosen.scene for chosen in scenes], context)
    soundings = None
    if settings.soundings:
        soundings = for_fitting(load_soundings(settings.soundings, grid, context), grid, context)
    scenes, datum = with_tides(scenes, grid, soundings, context)

    def surveyed(place: int) -> Any:
        context.progress("Reading scenes", place, len(scenes))
        return survey(scenes[place], grid, outline, context)

    prepared = each_usable(range(len(scenes)), lambda i: scenes[i].scene.id, surveyed, context)
    context.progress("Reading scenes", len(scenes), len(scenes))
    kept, observers = zip(*without_copies(prepared, context), strict=True)
    return Job(context, Stack(grid, kept, observers, outline), iop, bottoms, soundings), datum


@contextlib.contextmanager
def _timed(stage: str, timings: dict[str, float]) -> Iterator[None]:
    start = time.perf_counter()
    yield
    timings[stage] = round(time.perf_counter() - start, 3)


def _bottoms(context: Context) -> BottomLibrary:
    name = context.settings.bottoms
    if Path(name).suffix or Path(name).is_file():
        return BottomLibrary.from_csv(Path(name).name, name)
    library: BottomLibrary = context.registry.get("bottom", name)
    return library


def _exporters(context: Context) -> list[Exporter]:
    asked = [context.registry.get("exporter", name) for name in context.settings.export]
    return [e for e in context.registry.all("exporter").values() if e.default or e in asked]


def _check_plugins(context: Context) -> None:
    """Mistyped names and options are refused now, even those that this run would not reach."""
    settings, registry = context.settings, context.registry
    registry.get("cache", settings.cache)
    if settings.optimiser:
        registry.get("optimiser", settings.optimiser)
    if settings.options:
        plugins = (plugin for kind in KINDS for plugin in registry.all(kind).values())
        models = {p.name: p.options for p in plugins if getattr(p, "options", None)}
        for name in settings.options:
            if name not in models:
                raise unknown("table of plugin options", name, models)
            context.options(name, models[name])


def _fingerprint(job: Job, model: Model) -> str:
    settings = public_settings(job.context.settings)
    sources = [scene.source for scene in job.scenes]
    layers = [band.layer for source in sources for band in source.bands]
    layers += [source.cloud for source in sources if source.cloud]
    facts = [
        metadata.version("photic"),
        {name: value for name, value in settings.items() if name not in INCIDENTAL},
        plugins_used(job),
        [describe_scene(scene) for scene in job.scenes],
        [layer.fingerprint() for layer in layers],
        [repr(job.grid), job.context.area and job.context.area.geometry.wkb_hex],
        dict(model.summary),
    ]
    digest = hashlib.sha256(json.dumps(facts, sort_keys=True).encode())
    digest.update(job.bottoms.reflectance.tobytes())
    if (points := job.soundings) is not None:
        digest.update(b"".join(v.tobytes() for v in (points.lon, points.lat, points.depth)))
    return digest.hexdigest()


def _invert(job: Job, model: Model, workspace: Workspace, client: Any) -> dict[Window, Path]:
    context = job.context
    if workspace.begin(_fingerprint(job, model)):
        context.warn("An unfinished run here had other inputs or settings; its tiles are not used.")
    size = -(-context.settings.tile_size // model.block) * model.block
    tiles = {window: workspace.tile(window) for window in job.grid.window.split(size)}
    wanted = [window for window, path in tiles.items() if not is_whole(path)]
    if kept := len(tiles) - len(wanted):
        context.infer(f"Resumed: {kept} of {len(tiles)} tiles were already finished.")
    task = TileTask(job._stack, model)
    context.progress("Inverting tiles", kept, len(tiles))
    outcomes = on_cluster(client, task, wanted) if client else job.map(task, wanted)
    for done, (window, content) in enumerate(outcomes, kept + 1):
        workspace.save(window, content)
        context.progress("Inverting tiles", done, len(tiles))
    return tiles


def _write(
    job: Job,
    model: Model,
    tiles: dict[Window, Path],
    datum: str,
    folder: Path,
    timings: dict[str, float],
) -> Result:
    totals = Totals.of(list(tiles.values()))
    layers = describe_layers(totals.layers, job, model)

    largest_first = sorted(layers, key=lambda name: -len(layers[name].get("bands", "")))

    def write(name: str) -> None:
        write_layer(folder / f"{name}.tif", layers[name], job.grid, datum, tiles)

    for done, _ in enumerate(job.map(write, largest_first), 1):
        job.context.progress("Writing rasters", done, len(layers))
    (folder / "config.toml").write_text(dump_settings(job.context.settings), "utf-8")
    summary = summarise(job, model, totals, layers, datum) | {"timings": timings}
    _save_summary(summary, folder)
    result = Result(folder)
    result.summary = summary
    summary["soundings"] = compare_soundings(job, model, result)
    return result


def _export(exporters: list[Exporter], result: Result, job: Job) -> None:
    """A default exporter's fault must not cost the user a finished map."""
    for exporter in exporters:
        try:
            exporter.write(result, job)
        except Exception as error:
            if not exporter.default or isinstance(error, OSError):
                raise
            job.context.warn(redact(f"The {exporter.name} exporter failed: {error!r}"))


def _save_summary(summary: dict[str, Any], folder: Path) -> None:
    # Strict JSON has no NaN, so those become null.
    plain = json.loads(json.dumps(summary), parse_constant=lambda _: None)
    (folder / SUMMARY).write_text(json.dumps(plain, indent=2, ensure_ascii=False) + "\n", "utf-8")
