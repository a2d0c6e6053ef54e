"""From inputs or a search to scenes with complete metadata on one grid. No pixel is read."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

from photic_core import Band, Context, Grid, InputError, Scene, SceneBand, Sensor
from photic_core._errors import unknown
from photic_io import redact

from ._limits import MAX_PIXEL_METRES, MAX_PIXELS, MAX_SCENES

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
NEEDED_NM = {"blue": 490, "green": 560, "red": 660}
INFRARED_NM, SHORTWAVE_NM = 835, 1610


@dataclass(frozen=True)
class Chosen:
    """A scene with flags laid over its metadata, and the bands to read, shortest first."""

    scene: Scene
    sensor: Sensor
    sun_zenith: float
    visible: tuple[Band, ...]
    bands: tuple[Band, ...]
    stored: tuple[SceneBand, ...]
    tide: float = 0.0


def each_usable(
    items: Sequence[Item],
    name: Callable[[Item], str],
    work: Callable[[Item], Outcome],
    context: Context,
) -> list[Outcome]:
    """`work` on each scene. One that fails is dropped with a warning, unless all do."""
    outcomes, failures = [], []
    for item in items:
        try:
            outcomes.append(work(item))
        except InputError as error:
            failures.append((redact(name(item)), error))
    if not outcomes:
        if len(failures) == 1:
            raise failures[0][1]
        reasons = dict.fromkeys(str(error) for _, error in failures)
        raise InputError(f"None of the {len(items)} scenes can be used. " + " ".join(reasons))
    for label, failure in failures:
        context.drop(label, redact(str(failure)))
        context.warn(redact(f"Dropped {label}. {failure}"))
    return outcomes


def find_scenes(context: Context) -> list[Chosen]:
    settings = context.settings
    for name in _sensor_names(context):
        context.registry.get("sensor", name)
    _check_count(len(settings.inputs) or settings.max_scenes)
    if "" in settings.inputs:  # it would be read as the working folder
        raise InputError("One INPUT is empty. Is a variable of the shell unset?")
    if len({str(Path(source).resolve()) for source in settings.inputs}) < len(settings.inputs):
        raise InputError("One INPUT is given twice, and would count as two dates. Give it once.")
    if settings.inputs:
        sources = list(enumerate(settings.inputs))
        opened = each_usable(
            sources, lambda s: s[1], lambda s: (s[0], _open(s[1], context)), context
        )
        scenes = [scene for _, found in opened for scene in found]
        # Lists of values follow the inputs as typed, so a dropped one must not shift them.
        places, count = [place for place, _ in opened], len(sources)
        if len(scenes) != len(opened):
            places, count = list(range(len(scenes))), len(scenes)
    else:
        scenes = list(_search(context))
        places, count = list(range(len(scenes))), len(scenes)
    _check_count(len(scenes))
    told = _told(context, count)
    completed = [
        _complete(scene, told[place], context)
        for place, scene in zip(places, _distinct(scenes), strict=True)
    ]
    return _one_each(each_usable(completed, lambda c: c.scene.id, _with_bands, context), context)


def _one_each(scenes: list[Chosen], context: Context) -> list[Chosen]:
    """Two copies of a pass, such as a folder and its archive, would count as two dates."""
    kept: dict[object, Chosen] = {}
    for chosen in scenes:
        scene = chosen.scene
        timed = scene.time is not None and not context.settings.time
        first = kept.setdefault(
            (scene.sensor, scene.time, scene.grid) if timed else scene.id, chosen
        )
        if first is not chosen:
            context.drop(scene.id, f"The same pass as {first.scene.id}.")
            context.warn(f"Dropped {scene.id}: it is the same pass as {first.scene.id}.")
    return list(kept.values())


def _check_count(count: int) -> None:
    if count > MAX_SCENES:
        raise InputError(
            f"{count} scenes are over the limit of {MAX_SCENES}. Keep the clearest, or split "
            "them by season into several runs."
        )


def _sensor_names(context: Context) -> list[str]:
    return [name.strip() for name in (context.settings.sensor or "").split(",") if name.strip()]


def _open(source: str, context: Context) -> Sequence[Scene]:
    readers = sorted(context.registry.all("reader").values(), key=lambda reader: reader.fallback)
    for reader in readers:
        if reader.accepts(source):
            scenes: Sequence[Scene] = reader.open(source, context)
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
            scenes: Sequence[Scene] = catalog.search(context)
            if not scenes:
                raise InputError("The catalogue has no scene there. Widen --dates or the area.")
            return scenes
    raise unknown("catalogue", wanted or "default", catalogs)


def _distinct(scenes: Iterable[Scene]) -> list[Scene]:
    named: dict[str, Scene] = {}
    for place, scene in enumerate(scenes, 1):
        name = f"{scene.id} ({place})" if scene.id in named else scene.id
        named[name] = replace(scene, id=name)
    return list(named.values())


def _told(context: Context, count: int) -> list[dict[str, Any]]:
    """For each scene, the flags that may differ between scenes."""
    settings = context.settings
    lists: dict[str, Sequence[Any]] = {
        "sensor": _sensor_names(context) if settings.inputs else [],
        "sun-zenith": settings.sun_zenith,
        "tide": settings.tide,
        "time": [_parse_time(text) for text in settings.time],
    }
    for flag, values in lists.items():
        if len(values) not in (0, 1, count):
            raise InputError(
                f"--{flag} has {len(values)} values for {count} scene(s). "
                "Give one for all, or one each."
            )
    return [
        {flag: values[place % len(values)] for flag, values in lists.items() if values}
        for place in range(count)
    ]


def _parse_time(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"--time {text} is not a time. Write it as 2024-05-31T10:30Z.") from None


def _complete(scene: Scene, told: dict[str, Any], context: Context) -> Chosen:
    settings, registry = context.settings, context.registry
    own = next((s for s in registry.all("sensor").values() if s.name == scene.sensor), None)
    name = told.get("sensor") or scene.sensor
    level, zenith = settings.level or scene.level, told.get("sun-zenith", scene.sun_zenith)
    missing = {
        f"--sensor ({', '.join(sorted(registry.all('sensor')))})": name,
        "--level (toa, surface or rrs)": level,
        "--sun-zenith (degrees)": zenith,
    }
    if asked := [flag for flag, value in missing.items() if value is None]:
        raise InputError(f"{scene.id} does not say what it is. Give {' and '.join(asked)}.")
    assert name is not None and zenith is not None
    sensor = registry.get("sensor", name)
    if own is not None and own.family == sensor.name:
        sensor = own
    elif own is not None and (own.family or own.name) != (sensor.family or sensor.name):
        context.warn(
            f"{scene.id} says that it is from {own.name}, but is read as {sensor.name}, whose "
            "bands differ. Leave --sensor out unless the file is wrong."
        )
    taken = {
        f"sensor {sensor.name}": "sensor" not in told,
        f"level {level}": settings.level is None,
        f"sun zenith {zenith:.1f}°": "sun-zenith" not in told,
    }
    if any(taken.values()):
        facts = ", ".join(fact for fact, inferred in taken.items() if inferred)
        context.infer(f"{scene.id}: {facts}, from its metadata.")
    changes = {k: v for k in ("scale", "offset") if (v := getattr(settings, k)) is not None}
    time = told.get("time", scene.time)
    scene = replace(
        scene,
        sensor=sensor.name,
        level=level,
        sun_zenith=zenith,
        time=time and (time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)),
        bands=tuple(replace(band, **changes) for band in scene.bands),
        other_offsets=() if "offset" in changes else scene.other_offsets,
    )
    return Chosen(scene, sensor, zenith, (), (), (), told.get("tide", 0.0))


def _with_bands(chosen: Chosen) -> Chosen:
    scene, sensor = chosen.scene, chosen.sensor
    if not 0 <= chosen.sun_zenith <= 80:
        raise InputError(
            f"The sun is {chosen.sun_zenith:.0f}° from the zenith in {scene.id}: too low to light "
            "a seabed. Choose a date when it is within 80°."
        )
    stored: dict[Band, SceneBand] = {}
    for each in scene.bands:
        if band := sensor.find(each.name):
            if band in stored:
                raise InputError(f"{scene.id} has band {band.name} twice. Give one scene an INPUT.")
            stored[band] = each
    present = replace(sensor, bands=tuple(stored))
    wanted = {**NEEDED_NM, "near infrared": INFRARED_NM}
    if lacking := [
        f"{colour} ({band.name})" if (band := sensor.nearest(nm)) else f"{colour} (near {nm} nm)"
        for colour, nm in wanted.items()
        if present.nearest(nm) is None
    ]:
        names = ", ".join(band.name for band in scene.bands)
        raise InputError(
            f"{scene.id} is missing bands of {sensor.name}: {', '.join(lacking)}. It has {names}. "
            "Check --sensor and --bands; for a file per band, give their folder as one INPUT."
        )
    infrared = (present.nearest(INFRARED_NM), present.nearest(SHORTWAVE_NM, 80))
    bands = (*present.visible, *(band for band in infrared if band))
    return replace(
        chosen, visible=present.visible, bands=bands, stored=tuple(stored[b] for b in bands)
    )


def common_grid(scenes: Sequence[Scene], context: Context) -> tuple[Grid, Any]:
    """The first scene's grid, cropped to the area, and a polygon's outline in its pixels."""
    grid, area = scenes[0].grid, context.area
    if area is not None:
        for scene in scenes:
            window = area.window(scene.grid)
            if part := window and window.overlap(scene.grid.window):
                grid = scene.grid.crop(part)
                break
        else:
            box = ",".join(f"{edge:.4f}" for edge in grid.bbox)
            raise InputError(
                f"The area lies outside the imagery, which covers {box} (W,S,E,N). "
                "Check the order of --bbox: longitude comes first."
            )
    if grid.pixel_metres > MAX_PIXEL_METRES:
        raise InputError(
            f"The pixels are {grid.pixel_metres:,.0f} m across, too coarse to tell seabed from "
            f"cloud and shore. Give imagery with pixels of {MAX_PIXEL_METRES} m or less."
        )
    if grid.height * grid.width > MAX_PIXELS:
        raise InputError(
            f"{grid.width:,} × {grid.height:,} pixels are over the limit of {MAX_PIXELS:,}. "
            "Split the area with --bbox, one run for each part."
        )
    return grid, None if area is None or area.is_box else area.in_pixels(grid)
