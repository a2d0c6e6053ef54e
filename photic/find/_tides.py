"""The water level of each scene, and the name of the level that depths are measured from."""

import re
from collections.abc import Sequence

import numpy as np

from photic_core import (
    Context,
    Grid,
    InputError,
    Registry,
    Scene,
    Settings,
    Soundings,
    TideSource,
    fold_name,
)

WATER_SURFACE = "water surface at acquisition"


def water_levels(
    scenes: Sequence[Scene], told: Sequence[float | None], grid: Grid, context: Context
) -> tuple[list[float], str | None]:
    """Metres above a datum for each scene, and that datum's name if any tide is known.

    `told` holds each scene's tide from --tide or a table of scenes.
    """
    settings = context.settings
    if sum(map(bool, (settings.tide, settings.tide_gauge, settings.tide_model))) > 1:
        raise InputError("Give only one of --tide, --tide-gauge and --tide-model.")
    if not settings.tide_gauge and not settings.tide_model:
        datum = "datum of the given tides" if any(tide is not None for tide in told) else None
        return [level or 0.0 for level in told], datum
    if undated := [scene.id for scene in scenes if scene.time is None]:
        raise InputError(f"Tides need the time of {', '.join(undated)}. Give --time.")
    source = _source(settings.tide_model, context.registry)
    levels, datum = source.levels([s.time for s in scenes if s.time], *grid.centre, context)
    return [float(level) for level in levels], datum


def _source(model: str | None, registry: Registry) -> TideSource:
    """The gauge, or the plugin that --tide-model names, or else the one for pyTMD's models."""
    if not model:
        return registry.get("tide", "gauge")
    is_plugin = fold_name(model) in map(fold_name, registry.all("tide"))
    return registry.get("tide", model if is_plugin else "model")


def on_soundings_datum(
    levels: list[float], soundings: Soundings | None, settings: Settings
) -> list[float]:
    """Levels about mean sea level, raised by the sea's height above the soundings' datum."""
    if soundings is None or soundings.surface is None or settings.tide or settings.tide_gauge:
        return levels
    return [level + round(float(np.median(soundings.surface)), 2) for level in levels]


def vertical_datum(
    of_tides: str | None, soundings: Soundings | None, scenes: int, context: Context
) -> str:
    """What depths are measured from: the soundings' datum, or the tides', or the surface."""
    named = context.settings.datum
    datum = of_tides if soundings is None else soundings.datum or "datum of the soundings"
    lost = datum is None and context.settings.soundings  # they were given, but none is in the area
    fixed = soundings is not None and soundings.surface is not None
    if named and (lost or (fixed and not re.search("(?i)geoid|egm|surface", named))):
        actual = datum or WATER_SURFACE
        context.warn(f"Depths are below the {actual}, not --datum {named}.", code="datum_unused")
        named = None
    if datum is None and named:
        raise InputError(
            f"Nothing ties the depths to --datum {named}. Give tides or soundings too."
        )
    if datum is None and scenes > 1:
        context.warn(
            "No tides were given, so every scene is taken to have the same water level. "
            "Give --tide, --tide-gauge or --tide-model.",
            code="no_tides",
        )
    return named or datum or WATER_SURFACE
