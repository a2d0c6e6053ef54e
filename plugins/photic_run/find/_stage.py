"""The first stage: everything that can be known and checked without reading a pixel."""

from collections.abc import Mapping
from dataclasses import dataclass

from photic_core import Context, Scene, Settings

from ._bands import FoundScene, choose_bands
from ._dropping import each_usable, without_repeats
from ._extent import Extent, find_extent
from ._inputs import open_scenes
from ._metadata import complete
from ._soundings import Survey, find_soundings
from ._tides import on_soundings_datum, vertical_datum, water_levels


@dataclass(frozen=True)
class Found:
    """A run's inputs. `scenes` and `tides`, in metres above `datum`, are by scene id."""

    scenes: Mapping[str, FoundScene]
    tides: Mapping[str, float]
    extent: Extent
    survey: Survey
    datum: str


def find(context: Context) -> Found:
    settings = context.settings
    opened = open_scenes(context)
    completed = {name: complete(each, context) for name, each in opened.items()}
    usable = each_usable(completed, lambda scene: choose_bands(scene, context.registry), context)
    found = without_repeats(usable, lambda each: _pass(each.scene, settings), "pass", context)
    scenes = [each.scene for each in found.values()]

    extent = find_extent([scene.grid for scene in scenes], context.area)
    if extent.window != extent.grid.window:
        height, width = (side * extent.grid.pixel_metres / 1000 for side in extent.grid.shape)
        context.infer(f"The water is learned from {width:.3g} × {height:.3g} km around the area.")
    survey = find_soundings(extent, context)
    soundings = survey.to_fit
    told = [opened[name].tide for name in found]
    levels, tide_datum = water_levels(scenes, told, extent.mapped_grid, context)
    levels = on_soundings_datum(levels, soundings, settings)
    datum = vertical_datum(tide_datum, soundings, len(scenes), context)
    return Found(found, dict(zip(found, levels, strict=True)), extent, survey, datum)


def _pass(scene: Scene, settings: Settings) -> object:
    """What two copies of a pass, such as a folder and its archive, have in common."""
    has_own_time = scene.time is not None and not settings.time
    return (scene.sensor, scene.time, scene.grid) if has_own_time else scene.id
