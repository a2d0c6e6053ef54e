"""Lays the user's flags over what a product says of itself."""

from dataclasses import replace
from datetime import UTC

from photic_core import Context, InputError, Scene, Sensor

from ._inputs import Opened


def complete(opened: Opened, context: Context) -> Scene:
    """The scene with its sensor, level and sun known, or an error that asks for them."""
    scene, settings, registry = opened.scene, context.settings, context.registry
    name, level = opened.sensor or scene.sensor, settings.level or scene.level
    zenith = scene.sun_zenith if opened.sun_zenith is None else opened.sun_zenith
    if name is None or level is None or zenith is None:
        needed = {
            f"--sensor ({', '.join(sorted(registry.all('sensor')))})": name,
            "--level (toa, surface or rrs)": level,
            "--sun-zenith (degrees)": zenith,
        }
        asked = " and ".join(flag for flag, value in needed.items() if value is None)
        raise InputError(f"{scene.id} does not say what it is. Give {asked}.")
    sensor = _sensor(scene, name, context)
    flags = {
        f"sensor {sensor.name}": opened.sensor,
        f"level {level}": settings.level,
        f"sun zenith {zenith:.1f}°": opened.sun_zenith,
    }
    if facts := [fact for fact, flag in flags.items() if flag is None]:
        context.infer(f"{scene.id}: {', '.join(facts)}, from its metadata.")
    changes = {k: v for k in ("scale", "offset") if (v := getattr(settings, k)) is not None}
    time = opened.time or scene.time
    return replace(
        scene,
        sensor=sensor.name,
        level=level,
        sun_zenith=zenith,
        time=time and (time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)),
        bands=tuple(replace(band, **changes) for band in scene.bands),
        other_offsets=() if "offset" in changes else scene.other_offsets,
    )


def _sensor(scene: Scene, name: str, context: Context) -> Sensor:
    """The sensor of that name, or the scene's own if that is a member of the named family."""
    named: Sensor = context.registry.get("sensor", name)
    own: Sensor | None = context.registry.all("sensor").get(scene.sensor or "")
    if own is None:
        return named
    if own.family == named.name:
        return own
    if (own.family or own.name) != (named.family or named.name):
        context.warn(
            f"{scene.id} says that it is from {own.name}, but is read as {named.name}, whose "
            "bands differ. Leave --sensor out unless the file is wrong.",
            code="sensor_overridden",
        )
    return named
