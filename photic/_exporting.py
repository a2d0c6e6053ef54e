"""Runs exporters on a finished result, which may come from an earlier release."""

import csv
import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from photic_core import (
    Context,
    Exporter,
    Grid,
    InputError,
    Job,
    PreparedScene,
    Registry,
    Settings,
    Soundings,
    Tile,
    Window,
    comma_list,
)
from photic_core._errors import unknown
from photic_core.interfaces._job import Imagery
from photic_io import Result
from photic_io._config import resolve_settings
from photic_io._rasters import close_files
from photic_io._result import SUMMARY

from ._publishing import Exchange, result_files
from ._workspace import Workspace
from .fit._plugins import check_plugins, chosen_bottoms, warn_of_unread_options
from .parallel._libraries import GDAL_SETTINGS
from .write._summary import save_summary

LARGEST_COPY = 64 * 2**20  # bytes; a larger file is linked while the exporters work
#: A run's settings that do not bear on its pixels, and that might reach for the network.
NOT_FOR_PIXELS = ("soundings", "tide_gauge", "tide_model", "datum", "scheduler")


def export_into(
    result: Result,
    names: Sequence[str],
    options: dict[str, dict[str, Any]] | None = None,
    registry: Registry | None = None,
) -> list[Path]:
    """Write the named exports into a result, and give the files that were written.

    The exporters work on a copy of the result, which then takes its place, so a fault or an
    interruption leaves the result as it was.
    """
    registry = registry or Registry()
    wanted = [name for each in names for name in comma_list(each)]
    if not wanted:
        raise unknown("exporter", "", registry.all("exporter"))
    given = {"out": result.path, "export": wanted, "options": options}
    context = Context(resolve_settings(None, given), registry)
    check_plugins(context.settings, registry)
    asked = [registry.get("exporter", name) for name in wanted]
    exporters = [each for each in registry.all("exporter").values() if each in asked]
    exporters += [each for each in registry.all("exporter").values() if _must_follow(each, asked)]

    workspace = Workspace(result.path)
    with rasterio.Env(**GDAL_SETTINGS), workspace.locked():
        staged = _staged_copy(Result(result.path), workspace.staged)
        before = {path.name: path.stat().st_mtime_ns for path in staged.path.iterdir()}
        job = job_of(staged, result.path, context)
        try:
            for exporter in exporters:
                exporter.write(staged, job)
        finally:
            close_files()
        warn_of_unread_options(context)
        after = {path.name: path.stat().st_mtime_ns for path in staged.path.iterdir()}
        save_summary(Result(staged.path).summary | {"files": sorted(after)}, staged.path)
        Exchange(workspace.out).replace_with(staged.path)
    result.summary = Result(result.path).summary
    return [result.path / name for name in sorted(after) if after[name] != before.get(name)]


def _must_follow(exporter: Exporter, asked: Sequence[Exporter]) -> bool:
    return exporter.lists_files and exporter.default and exporter not in asked


def _staged_copy(result: Result, folder: Path) -> Result:
    """The result's own files in another folder. Rasters and other large files are only linked."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    rasters = {f"{layer}.tif" for layer in result.layers}
    for name in result_files(result.path) or [SUMMARY]:
        source = result.path / name
        if source.is_dir():
            shutil.copytree(source, folder / name)
            continue
        if name in rasters or source.stat().st_size > LARGEST_COPY:
            try:
                os.link(source, folder / name)
                continue
            except OSError:  # Not every file system has links.
                pass
        shutil.copy2(source, folder / name)
    return Result(folder)


def job_of(result: Result, home: Path, context: Context) -> Job:
    """The job of the run that made a result, as far as the result records it."""
    stored, registry = result.summary["settings"], context.registry
    try:
        of_the_run = Context(Settings(options=stored.get("options", {})), registry)
        iop = registry.get("iop", stored["iop"]).configured(of_the_run)
        bottoms = chosen_bottoms(stored["bottoms"], registry)
    except (InputError, KeyError):
        context.infer("The run's model of the water or its seabeds are gone, so defaults stand in.")
        iop = registry.get("iop", context.settings.iop).configured(context)
        bottoms = chosen_bottoms(context.settings.bottoms, registry)
    return Job(context, _Reopened(result, home, registry), iop, bottoms, _soundings(result))


def _soundings(result: Result) -> Soundings | None:
    try:
        with (result.path / "soundings.csv").open(encoding="utf-8", newline="") as file:
            rows = list(csv.DictReader(file))
        lon, lat, depth = np.array([(r["lon"], r["lat"], r["measured"]) for r in rows], float).T
    except (OSError, KeyError, TypeError, ValueError, csv.Error):
        return None
    tracks = np.array([row["track"] for row in rows]) if "track" in rows[0] else None
    points = Soundings(lon, lat, depth, result.summary["vertical_datum"], tracks)
    return points.take(result.grid.window.holds(*points.pixels(result.grid))) or None


@dataclass(frozen=True)
class _Reopened:
    """A result's imagery, which is read again only if an exporter asks for it."""

    result: Result
    home: Path  #: where the result lies, since its config file may name paths from there
    registry: Registry

    @property
    def grid(self) -> Grid:
        return self.result.grid

    @property
    def mapped_window(self) -> Window:
        return self.grid.window

    @property
    def scenes(self) -> tuple[PreparedScene, ...]:
        if "mosaic_of" in self.result.summary:  # No one stack of scenes lies behind it.
            return ()
        tides = {scene["id"]: scene["tide"] for scene in self.result.summary["scenes"]}
        return tuple(replace(each, tide=tides[each.source.id]) for each in self._imagery.scenes)

    def read(self, window: Window, halo: int) -> Tile:
        return self._imagery.read(window, halo)

    def only(self, index: int) -> Imagery:
        return self._imagery.only(index)

    def sample_windows(self, region: Window, pixels: int) -> list[Window]:
        return self._imagery.sample_windows(region, pixels)

    @cached_property
    def _imagery(self) -> Imagery:
        from ._pipeline import prepare
        from .write._export import _Cropped

        scenes = self.result.summary["scenes"]
        try:
            settings = resolve_settings(self.home / "config.toml", {})
            sources = [*settings.inputs, *(scene["source"] for scene in scenes)]
            if not settings.inputs or any("://" in source for source in sources):
                raise InputError("It came over the network, and is not fetched again.")
            settings = settings.model_copy(update=dict.fromkeys(NOT_FOR_PIXELS))
            job, found = prepare(_QuietContext(settings, self.registry))
            same_scenes = [each.source.id for each in job.scenes] == [s["id"] for s in scenes]
            if not same_scenes or found.extent.mapped_grid.shape != self.grid.shape:
                raise InputError("It no longer gives the same scenes.")
        except InputError as error:
            raise InputError(
                f"The imagery of {self.home} cannot be read again. {error}", code="imagery_gone"
            ) from error
        return _Cropped(job._stack, found.extent)


class _QuietContext(Context):
    """The run has said all this before, and its summary holds it."""

    def infer(self, message: str) -> None:
        pass

    def warn(self, message: str, code: str | None = None) -> None:
        pass
