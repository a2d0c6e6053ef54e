"""The first stage: everything that can be known and checked before the images are read."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from photic_core import Context

from ._bands import FoundScene, choose_bands
from ._changes import InputWatch
from ._dropping import each_usable
from ._extent import Extent, find_extent, on_the_map, report_area_left_out, report_lost_detail
from ._inputs import Opened, check_count, open_scenes
from ._metadata import complete
from ._passes import join_passes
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
    tide_source: tuple[list[float], str | None]  #: the levels and their datum, as first found
    watch: InputWatch

    def without_soundings(self, context: Context) -> "Found":
        levels, tide_datum = self.tide_source
        return replace(
            self,
            tides=dict(zip(self.scenes, levels, strict=True)),
            survey=Survey(None),
            datum=vertical_datum(tide_datum, None, len(levels), context),
        )


def find(context: Context) -> Found:
    settings = context.settings
    opened = open_scenes(context)
    passes = find_passes(opened, context)
    watch = InputWatch(each.scene for each in passes.values())
    extent = find_extent([each.scene.grid for each in passes.values()], context.area)
    found = each_usable(passes, lambda each: on_the_map(each, extent, context), context)
    check_count(len(found), context)
    if context.area and settings.inputs:  # a catalogue judges cover as it chooses
        report_area_left_out(extent, context.area, context)
    scenes = [each.scene for each in found.values()]
    if settings.inputs:
        report_lost_detail(extent, scenes, context)
    if extent.window != extent.grid.window:
        height, width = (side * extent.grid.pixel_metres / 1000 for side in extent.grid.shape)
        context.infer(f"The water is learned from {width:.3g} × {height:.3g} km around the area.")
    survey = find_soundings(extent, context)
    soundings = survey.to_fit
    told = _told_tides({name: opened[name].told.tide for name in found}, context)
    levels, tide_datum = water_levels(scenes, told, extent.mapped_grid, context)
    tides = dict(zip(found, on_soundings_datum(levels, soundings, settings), strict=True))
    datum = vertical_datum(tide_datum, soundings, len(scenes), context)
    return Found(found, tides, extent, survey, datum, (levels, tide_datum), watch)


def find_passes(opened: Mapping[str, Opened], context: Context) -> dict[str, FoundScene]:
    """One scene for each pass that can be used, with its metadata complete."""
    completed = {name: complete(each, context) for name, each in opened.items()}
    usable = each_usable(completed, lambda scene: choose_bands(scene, context.registry), context)
    return join_passes(usable, context)


def _told_tides(tides: Mapping[str, float | None], context: Context) -> list[float | None]:
    """A gap in a table's tides takes their mean: zero may be far off, as on a chart's datum."""
    known = [tide for tide in tides.values() if tide is not None]
    if not known or context.settings.tide_gauge or context.settings.tide_model:
        return [None] * len(tides)
    mean = sum(known) / len(known)
    if lacking := [name for name, tide in tides.items() if tide is None]:
        context.warn(
            f"No tide is given for {', '.join(lacking)}, so the others' mean of {mean:.2f} m is "
            "used. Fill it in.",
            code="no_tides",
        )
    return [mean if tide is None else tide for tide in tides.values()]
