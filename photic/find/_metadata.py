"""Lays what the user says over what a product says of itself."""

from dataclasses import replace
from datetime import UTC, datetime, time

from photic_core import Context, InputError, Scene

from ._inputs import Opened
from ._sensors import settle_sensor
from ._sun import morning_pass, sun_zenith

SAME_SUN_DEGREES = 5


def complete(opened: Opened, context: Context) -> Scene:
    """The scene with its sensor, level and sun known, or an error that asks for them."""
    scene, told, _ = opened
    scene = settle_sensor(scene, told.sensor, context)
    name, level = scene.sensor, told.level or scene.level
    when = _in_utc(told.time or scene.time, scene, context)
    zenith = _sun_zenith(opened, when, context)
    if name is None or level is None or zenith is None:
        needed = {
            f"--sensor ({', '.join(sorted(context.registry.all('sensor')))}; "
            "or for any other, --wavelengths)": name,
            "--level (toa, surface or rrs)": level,
            "--sun-zenith (degrees) or --time": zenith,
        }
        asked = " and ".join(flag for flag, value in needed.items() if value is None)
        raise InputError(f"{scene.id} does not say what it is. Give {asked}.")
    if scene.level not in (None, level):
        context.warn(
            f"{scene.id} says that its level is {scene.level}, but is read as {level}. "
            "Leave --level out unless the file is wrong.",
            code="level_overridden",
        )
    is_the_files = {
        f"sensor {name}": told.sensor is None and not context.settings.wavelengths,
        f"level {level}": told.level is None,
        f"sun zenith {zenith:.1f}°": told.sun_zenith is None and scene.sun_zenith is not None,
    }
    if facts := [fact for fact, own in is_the_files.items() if own]:
        context.infer(f"{scene.id}: {', '.join(facts)}, from its metadata.")
    changes = {k: v for k in ("scale", "offset") if (v := getattr(told, k)) is not None}
    return replace(
        scene,
        level=level,
        sun_zenith=zenith,
        time=when,
        bands=tuple(replace(band, **changes) for band in scene.bands),
        other_offsets=() if "offset" in changes else scene.other_offsets,
    )


def _in_utc(when: datetime | None, scene: Scene, context: Context) -> datetime | None:
    """Midnight with no zone is a date alone, which gets the usual hour of a pass."""
    if when is None or when.tzinfo:
        return when and when.astimezone(UTC)
    if when.time() != time():
        return when.replace(tzinfo=UTC)
    when = morning_pass(when, *scene.grid.centre)
    message = f"{scene.id} has only a date, so a morning pass at {when:%H:%M} UTC is assumed."
    if context.settings.tide_gauge or context.settings.tide_model:
        context.warn(f"{message} Give its time for an exact tide.", code="time_assumed")
    else:
        context.infer(message)
    return when


def _sun_zenith(opened: Opened, when: datetime | None, context: Context) -> float | None:
    scene, given = opened.scene, opened.told.sun_zenith
    if when is None or (given is None and scene.sun_zenith is not None):
        return scene.sun_zenith if given is None else given
    computed = round(sun_zenith(when, *scene.grid.centre), 1)
    if given is None:
        context.infer(f"{scene.id}: sun zenith {computed}°, from its time and place.")
        return computed
    if abs(90 - given - computed) < SAME_SUN_DEGREES < abs(given - computed) / 3:
        context.warn(
            f"At the time of {scene.id} the sun was {computed:.0f}° from the zenith, so "
            f"{given:g}° looks like its elevation. Check --sun-zenith, or leave it out.",
            code="sun_suspect",
        )
    return given
