"""Opens the inputs, or searches a catalogue, and pairs each scene with what is said of it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from photic_core import Context, InputError, Scene, comma_list
from photic_core._errors import unknown
from photic_io import redact

from ._dropping import each_usable
from ._listing import is_listing, read_listing
from ._results import refuse_result
from ._told import Told, told_by_flags


class Opened(NamedTuple):
    """A scene as its reader gave it, and what the user says of it."""

    scene: Scene
    told: Told
    reader: str


def open_scenes(context: Context) -> dict[str, Opened]:
    """Every scene of the run, by an id that no other has."""
    settings = context.settings
    for name in comma_list(settings.sensor or ""):
        context.registry.get("sensor", name)
    if settings.sensor and settings.wavelengths:
        raise InputError("--wavelengths stands in for --sensor. Give one or the other.")
    placed: Sequence[Opened | None]
    if settings.inputs:
        placed = _open_inputs(settings.inputs, context)
    else:
        check_count(settings.max_scenes, context)
        placed = [Opened(scene, Told(), "catalog") for scene in _search(context)]
    opened: dict[str, Opened] = {}
    for each, flags in zip(placed, told_by_flags(settings, len(placed)), strict=True):
        if each:
            scene = each.scene
            name = f"{scene.id} ({len(opened) + 1})" if scene.id in opened else scene.id
            opened[name] = Opened(replace(scene, id=name), flags.over(each.told), each.reader)
    return opened


def check_count(scenes: int, context: Context) -> None:
    method = context.registry.get("method", context.settings.method)
    if scenes > method.most_scenes:
        raise InputError(
            f"{scenes} scenes are over the limit of {method.most_scenes} for --method "
            f"{method.name}. Keep the clearest, or split them by season into several runs."
        )


def _open_inputs(inputs: Sequence[str], context: Context) -> list[Opened | None]:
    """The scenes, with None for an input that was dropped: it must not shift lists of values."""
    if "" in inputs:  # it would be read as the working folder
        raise InputError("One INPUT is empty. Is a variable of the shell unset?")
    for source in inputs:
        refuse_result(source)
    listed = [row for source in inputs for row in _rows_of(source, context)]
    for source, _ in listed:
        refuse_result(source)
    check_count(len(listed), context)
    for path, count in Counter(Path(source).resolve() for source, _ in listed).items():
        if count > 1:
            raise InputError(
                f"{redact(path.name)} is given twice, and would count as two dates. Give it once."
            )
    sources = {source: source for source, _ in listed}
    opened = each_usable(sources, lambda source: _open(source, context), context)
    if all(len(scenes) == 1 for scenes in opened.values()):
        return [opened[s][0]._replace(told=told) if s in opened else None for s, told in listed]
    return [each._replace(told=told) for s, told in listed for each in opened.get(s, ())]


def _rows_of(source: str, context: Context) -> list[tuple[str, Told]]:
    """The rows of a table of scenes. Any other input is one row that says nothing."""
    readers = context.registry.all("reader").values()
    if is_listing(source) and not any(r.accepts(source) for r in readers if not r.fallback):
        return read_listing(Path(source), context)
    return [(source, Told())]


def _open(source: str, context: Context) -> list[Opened]:
    """By the first reader that accepts it. Bands that lost their metadata are plain rasters."""
    readers = sorted(context.registry.all("reader").values(), key=lambda reader: reader.fallback)
    lost = None
    for reader in (each for each in readers if each.accepts(source)):
        try:
            scenes = context.registry.get("reader", reader.name).open(source, context)
        except InputError as error:
            if error.code != "no_metadata":
                raise
            lost = error
            continue
        if lost:
            context.warn(f"{lost} Until then, its files' names are used.", code=lost.code)
        return [Opened(scene, Told(), reader.name) for scene in scenes]
    if lost:
        raise lost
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
                raise InputError(
                    "The catalogue has no scene there. Widen --dates or the area.",
                    code="no_imagery",
                )
            return scenes
    raise unknown("catalogue", wanted or "default", catalogs)
