"""Opens the inputs, or searches a catalogue, and pairs each scene with the flags meant for it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from photic_core import Context, InputError, Scene, Settings, comma_list
from photic_core._errors import unknown
from photic_io import redact

from ._dropping import each_usable
from ._limits import MAX_SCENES


class Opened(NamedTuple):
    """A scene as its reader gave it, and those flags that may differ between scenes."""

    scene: Scene
    sensor: str | None
    sun_zenith: float | None
    time: datetime | None
    tide: float | None


def open_scenes(context: Context) -> dict[str, Opened]:
    """Every scene of the run, by an id that no other has."""
    settings = context.settings
    for name in comma_list(settings.sensor or ""):
        context.registry.get("sensor", name)
    _check_count(len(settings.inputs) or settings.max_scenes)
    placed = _open_inputs(settings.inputs, context) if settings.inputs else _search(context)
    scenes = [scene for scene in placed if scene]
    _check_count(len(scenes))
    opened: dict[str, Opened] = {}
    for scene, *told in zip(placed, *_flags_for_each(settings, len(placed)), strict=True):
        if scene:
            name = f"{scene.id} ({len(opened) + 1})" if scene.id in opened else scene.id
            opened[name] = Opened(replace(scene, id=name), *told)
    return opened


def _open_inputs(inputs: Sequence[str], context: Context) -> Sequence[Scene | None]:
    """The scenes, with None for an input that was dropped: it must not shift lists of values."""
    if "" in inputs:  # it would be read as the working folder
        raise InputError("One INPUT is empty. Is a variable of the shell unset?")
    if len({str(Path(source).resolve()) for source in inputs}) < len(inputs):
        raise InputError("One INPUT is given twice, and would count as two dates. Give it once.")
    opened = each_usable({s: s for s in inputs}, lambda source: _open(source, context), context)
    if all(len(scenes) == 1 for scenes in opened.values()):
        return [opened[source][0] if source in opened else None for source in inputs]
    return [scene for scenes in opened.values() for scene in scenes]


def _flags_for_each(settings: Settings, count: int) -> list[list[Any]]:
    """`count` values of each flag, in the order of `Opened`; None where it was not given."""
    lists: dict[str, Sequence[Any]] = {
        "sensor": comma_list(settings.sensor or "") if settings.inputs else [],
        "sun-zenith": settings.sun_zenith,
        "time": [_parse_time(text) for text in settings.time],
        "tide": settings.tide,
    }
    for flag, values in lists.items():
        if len(values) not in (0, 1, count):
            raise InputError(
                f"--{flag} has {len(values)} values for {count} scene(s). "
                "Give one for all, or one each."
            )
    given = [list(values) or [None] for values in lists.values()]
    return [values * (count // len(values)) for values in given]


def _parse_time(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"--time {text} is not a time. Write it as 2024-05-31T10:30Z.") from None


def _check_count(count: int) -> None:
    if count > MAX_SCENES:
        raise InputError(
            f"{count} scenes are over the limit of {MAX_SCENES}. Keep the clearest, or split "
            "them by season into several runs."
        )


def _open(source: str, context: Context) -> Sequence[Scene]:
    readers = sorted(context.registry.all("reader").values(), key=lambda reader: reader.fallback)
    for reader in readers:
        if reader.accepts(source):
            scenes: Sequence[Scene] = context.registry.get("reader", reader.name).open(
                source, context
            )
            return scenes
    if "://" not in source and not Path(source).exists():
        raise InputError(f"{source} does not exist. Check the path.")
    names = ", ".join(reader.name for reader in readers)
    raise InputError(f"No reader recognises {redact(source)}. Give one of these formats: {names}.")


def _search(context: Context) -> Sequence[Scene]:
    if context.area is None:
        raise InputError("Nothing to map. Give an INPUT, or --bbox and --dates to search for one.")
    wanted, catalogs = context.settings.catalog, context.registry.all("catalog")
    for catalog in catalogs.values():
        if catalog.accepts(wanted) if wanted else catalog.default:
            scenes: Sequence[Scene] = context.registry.get("catalog", catalog.name).search(context)
            if not scenes:
                raise InputError("The catalogue has no scene there. Widen --dates or the area.")
            return scenes
    raise unknown("catalogue", wanted or "default", catalogs)
