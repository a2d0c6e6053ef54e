"""What photic takes each input to be, by a run's own first steps and a look at the pixels."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from photic_core import Context, InputError, Scene
from photic_io import redact
from photic_io._rasters import close_files

from .find._bands import FoundScene, choose_bands
from .find._extent import find_extent, on_the_map
from .find._inputs import Opened, open_scenes
from .find._metadata import complete
from .find._passes import join_passes
from .find._told import Told
from .prepare._sampling import OVERVIEW_PIXELS
from .prepare._values import check_values

# So that the values of a file that says too little can still be checked.
PROVISIONAL = Told(level="surface", sun_zenith=30)


def inspect_inputs(context: Context) -> dict[str, Any]:
    """Plain JSON values. Raises `InputError` only if no input can be opened."""
    opened = open_scenes(context)
    own = {name: Context(context.settings, context.registry) for name in opened}
    usable = {name: each for name in opened if (each := _found(opened[name], own[name]))}
    try:
        passes = join_passes(usable, context)
        grids = [each.scene.grid for each in passes.values()]
        for name, each in passes.items():
            with _noting(own[name]):
                on_the_map(each, find_extent(grids, context.area), own[name])
            with _noting(own[name]):
                grid = find_extent([each.scene.grid], context.area).grid
                checked, _ = check_values(each, grid.shrink(OVERVIEW_PIXELS), own[name])
                usable[name] = checked
    finally:
        close_files()
    scenes = [_described(opened[name], usable.get(name), own[name]) for name in opened]
    return {"scenes": scenes, "dates": len(passes), **_said(context)}


@contextlib.contextmanager
def _noting(context: Context) -> Iterator[None]:
    """What would stop a run, or drop a scene from it, is one more problem here."""
    try:
        yield
    except InputError as error:
        context.warn(str(error), code=error.code or "bad_input")


def _found(opened: Opened, context: Context) -> FoundScene | None:
    scene: Scene | None = None
    with _noting(context):
        scene = complete(opened, context)
    if scene is None:
        stated = Told(level=opened.scene.level, sun_zenith=opened.scene.sun_zenith)
        told = opened.told.over(stated).over(PROVISIONAL)
        with contextlib.suppress(InputError):
            scene = complete(opened._replace(told=told), replace(context, inferences=[]))
            context.infer(f"Checked as {scene.level}, with a sun zenith of {scene.sun_zenith:g}°.")
    with _noting(context):
        return choose_bands(scene, context.registry) if scene else None
    return None


def _described(opened: Opened, found: FoundScene | None, context: Context) -> dict[str, Any]:
    stated, told, reader = opened
    scene = found.scene if found else stated
    grid, time = scene.grid, scene.time or told.time
    band, its_own = scene.bands[0], stated.bands[0]

    def fact(name: str, value: Any, in_file: bool, otherwise: str | None = None) -> dict[str, Any]:
        if (given := getattr(told, name)) is not None:
            is_flag = getattr(context.settings, name) not in (None, ())
            teller = f"--{name.replace('_', '-')}" if is_flag else "the table"
            return {"value": value if found or name == "time" else given, "from": teller}
        origin = "the file" if in_file else otherwise
        return {"value": value if origin else None, "from": origin}

    from_time = "its time and place" if found and time else None
    is_scaled = (its_own.scale, its_own.offset) != (1, 0)
    is_settled = bool(stated.other_offsets and found)
    facts = {
        "sensor": fact("sensor", scene.sensor, stated.sensor is not None),
        "level": fact("level", scene.level, stated.level is not None),
        "scale": fact("scale", band.scale, is_scaled, "default"),
        "offset": fact(
            "offset",
            band.offset,
            is_scaled and not is_settled,
            "dark water" if is_settled else "default",
        ),
        "time": fact("time", time and time.isoformat(), stated.time is not None),
        "sun_zenith": fact(
            "sun_zenith", scene.sun_zenith, stated.sun_zenith is not None, from_time
        ),
        "tide": fact("tide", told.tide, False),
    }
    said = _said(context)
    return {
        "id": stated.id,
        "source": redact(stated.source),
        "reader": reader,
        "facts": facts,
        "bands": [each.name for each in stated.bands],
        "bands_used": {each.name: round(each.centre) for each in found.bands} if found else {},
        "cloud_mask": stated.cloud is not None,
        "grid": {
            "crs": grid.crs,
            "width": grid.width,
            "height": grid.height,
            "pixel_metres": grid.pixel_metres,
            "bbox": list(grid.bbox),
        },
        "notes": [*scene.notes, *said["notes"]],
        "problems": said["problems"],
    }


def _said(context: Context) -> dict[str, list[Any]]:
    return {
        "notes": [redact(text) for text in context.inferences],
        "problems": [
            {"code": context.warning_codes.get(text, "other"), "message": redact(text)}
            for text in context.warnings
        ],
    }
