"""Checks of what brings data in: readers, catalogues, soundings and tides."""

import os
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, get_args

import numpy as np

from .._context import Context
from .._settings import Level
from ..interfaces._sources import Catalog, Reader, SoundingsReader, TideSource
from ..records._grid import Grid, Window
from ..records._scene import Layer, Scene
from ..records._soundings import Soundings
from ._contract import (
    check_named,
    context_for,
    distinct,
    in_threads,
    refuses,
    repickled,
    require,
    same,
)

SIDE = 32  # of the windows that are read, so that a large or remote scene is quick to check
PLAUSIBLE_MEDIAN = (-0.15, 1.5)
HIGHEST_TIDE = 20.0


def check_reader(reader: Reader, source: str | os.PathLike[str], **settings: Any) -> None:
    """It gives sound scenes from `source`, a good sample, and `InputError` from a damaged one."""
    check_named(reader, Reader)
    source = os.fspath(source)
    require(reader.accepts(source), f"It must accept {source}.")
    context = context_for(settings)
    _check_scenes(reader.open(source, context), context)
    _check_bad_files(
        lambda path: reader.accepts(str(path)),
        lambda path: reader.open(str(path), context),
        Path(source).name.partition("?")[0],
    )


def check_catalog(catalog: Catalog, /, **settings: Any) -> None:
    """A search with `settings`, such as `bbox` and `dates`, gives sound scenes of that place."""
    check_named(catalog, Catalog)
    context = context_for(settings)
    chosen = context.settings.catalog or catalog.name
    require(catalog.default or catalog.accepts(chosen), f"It must accept --catalog {chosen}.")
    scenes = catalog.search(context)
    _check_scenes(scenes, context)
    require(len(scenes) <= context.settings.max_scenes, "It must honour max_scenes.")
    if box := context.settings.bbox:
        for scene in scenes:
            require(_overlap(scene.grid.bbox, box), f"Scene {scene.id} must overlap the area.")


def check_soundings(
    reader: SoundingsReader, path: str | os.PathLike[str], grid: Grid, **settings: Any
) -> None:
    """It gives degrees and depths, positive down, from a good sample that lies on `grid`."""
    check_named(reader, SoundingsReader)
    path, context = Path(path), context_for(settings)
    require(reader.accepts(path), f"It must accept {path}.")
    found = reader.read(path, grid, context)
    require(isinstance(found, Soundings) and len(found), "`read` must give some Soundings.")
    for column in (found.lon, found.lat, found.depth):
        require(
            np.shape(column) == (len(found),) and np.isfinite(column).all(),
            "lon, lat and depth must be finite arrays of one length.",
        )
    require(
        grid.window.holds(*found.pixels(grid)).any(),
        "Some points must lie on the grid: give longitude and latitude, in degrees.",
    )
    require(np.median(found.depth) > 0, "Depth must be positive down.")
    _check_bad_files(reader.accepts, lambda bad: reader.read(bad, grid, context), path.name)


def check_tides(
    source: TideSource, times: Sequence[datetime], lon: float, lat: float, **settings: Any
) -> None:
    """It gives metres for each of `times`, in their order, and names its datum."""
    check_named(source, TideSource)
    context = context_for(settings)
    levels, datum = source.levels(times, lon, lat, context)
    require(isinstance(datum, str) and datum, "It must name its datum.")
    require(
        np.shape(levels) == (len(times),) and (np.abs(levels) < HIGHEST_TIDE).all(),
        "It must give one finite level for each time, in metres.",
    )
    backwards, _ = source.levels(times[::-1], lon, lat, context)
    require(same(backwards[::-1], levels), "Levels must come in the order of the times.")


def _check_bad_files(
    accepts: Callable[[Path], bool], read: Callable[[Path], Any], name: str
) -> None:
    """A missing, an empty and a garbled file under the sample's name are declined or refused."""
    contents = {"missing": None, "empty": b"", "garbled": np.random.default_rng(0).bytes(512)}
    for fault, content in contents.items():
        with TemporaryDirectory() as folder:
            path = Path(folder, name)
            if content is not None:
                path.write_bytes(content)
            try:
                accepted = accepts(path)
            except Exception as error:
                raise AssertionError(f"`accepts` must never raise: {error!r}") from error
            if accepted:
                refuses(partial(read, path), f"Reading a file that is {fault}")


def _check_scenes(scenes: Sequence[Scene], context: Context) -> None:
    require(scenes, "It must give at least one scene, or raise InputError.")
    require(all(isinstance(scene, Scene) for scene in scenes), "It must give Scenes.")
    require(distinct(scene.id for scene in scenes), "Scenes need distinct ids.")
    for scene in scenes:
        _check_metadata(scene, context)
        for band in scene.bands:
            _check_layer(band.layer, scene.grid, f"Band {band.name}")
        if scene.cloud:
            _check_layer(scene.cloud, scene.grid, "The cloud mask")
        values = scene.bands[0].read(scene.grid.shrink(SIDE))
        if scene.level and np.isfinite(values).any():
            low, high = PLAUSIBLE_MEDIAN
            require(
                low < np.nanmedian(values) < high,
                "Stored × scale + offset must be reflectance from 0 to 1, with fill made NaN.",
            )


def _check_metadata(scene: Scene, context: Context) -> None:
    names = [band.name for band in scene.bands]
    require(names and distinct(names), "A scene needs bands with distinct names.")
    require(scene.level in (None, *get_args(Level)), f"`level` must be one of {get_args(Level)}.")
    require(scene.time is None or scene.time.tzinfo, "`time` must have a time zone.")
    require(
        0 <= (scene.sun_zenith or 0) < 90 and 0 <= scene.view_zenith < 90,
        "Zenith angles must be in degrees, from 0 to 90.",
    )
    if scene.sensor:
        sensor = context.registry.get("sensor", scene.sensor)
        require(any(map(sensor.find, names)), f"Bands must be named as {sensor.name} names them.")


def _check_layer(layer: Layer, grid: Grid, what: str) -> None:
    middle = Window(grid.height // 2 - SIDE // 2, grid.width // 2 - SIDE // 2, SIDE, SIDE)
    inner = Window(middle.row + 9, middle.col + 12, 14, 11)
    values = layer.read(grid.crop(middle))
    require(
        values.shape == middle.shape and values.dtype == np.float32,
        f"{what} must read as float32 in the shape of the grid that it is given.",
    )
    part = layer.read(grid.crop(inner))
    require(
        np.allclose(part, values[inner.within(middle)], rtol=1e-3, atol=1e-5, equal_nan=True),
        f"{what} must give a pixel the same value in any window.",
    )
    beyond = layer.read(grid.crop(Window(-4 * SIDE, -4 * SIDE, SIDE, SIDE)))
    require(
        np.isnan(beyond).all() or (what.endswith("mask") and not np.nan_to_num(beyond).any()),
        f"{what} must be NaN outside the scene.",
    )
    copy = repickled(layer, what)
    require(
        all(same(again, part) for again in in_threads(lambda: copy.read(grid.crop(inner)))),
        f"{what} must read the same from any thread.",
    )
    require(
        copy.fingerprint() == layer.fingerprint(),
        f"{what} needs a fingerprint that stays the same while its pixels do.",
    )


def _overlap(first: Sequence[float], second: Sequence[float]) -> bool:
    """Whether two boxes meet. Either may cross the antimeridian."""

    def starts_within(box: Sequence[float], other: Sequence[float]) -> bool:
        return (box[0] - other[0]) % 360 <= (other[2] - other[0]) % 360

    across = starts_within(first, second) or starts_within(second, first)
    return across and first[1] <= second[3] and second[1] <= first[3]
