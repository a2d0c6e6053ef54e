"""The water level of each scene, and the name of the level that depths are measured from."""

from dataclasses import replace

from photic_core import Context, Grid, InputError, Soundings

from ._scenes import Chosen

WATER_SURFACE = "water surface at acquisition"


def with_tides(
    scenes: list[Chosen], grid: Grid, soundings: Soundings | None, context: Context
) -> tuple[list[Chosen], str]:
    settings = context.settings
    sources = [name for name in ("gauge", "model") if getattr(settings, f"tide_{name}")]
    if len(sources) + bool(settings.tide) > 1:
        raise InputError("Give only one of --tide, --tide-gauge and --tide-model.")
    datum = "datum of the given tides" if settings.tide else None
    if sources:
        if undated := [chosen.scene.id for chosen in scenes if chosen.scene.time is None]:
            raise InputError(f"Tides need the time of {', '.join(undated)}. Give --time.")
        times = [chosen.scene.time for chosen in scenes]
        installed = context.registry.all("tide")
        source = installed.get(settings.tide_model or "") or context.registry.get(
            "tide", sources[0]
        )
        levels, datum = source.levels(times, *grid.centre, context)
        scenes = [replace(c, tide=float(level)) for c, level in zip(scenes, levels, strict=True)]
    if soundings is not None:
        datum = soundings.datum or "datum of the soundings"
    if datum is None and settings.datum:
        raise InputError(
            f"Nothing ties the depths to --datum {settings.datum}. Give tides or soundings too."
        )
    if datum is None and len(scenes) > 1:
        context.warn(
            "No tides were given, so every scene is taken to have the same water level. "
            "Give --tide, --tide-gauge or --tide-model."
        )
    return scenes, settings.datum or datum or WATER_SURFACE
