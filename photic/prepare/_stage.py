"""The second stage: learns each scene's statistics, and drops those that cannot serve."""

from functools import partial

from photic_core import Context, InputError

from ..find._bands import FoundScene
from ..find._dropping import each_usable, without_repeats
from ..find._extent import Extent
from ..find._stage import Found
from ._scene import Prepared, prepare_scene
from ._stack import Stack


def prepare_scenes(found: Found, context: Context) -> Stack:
    names, extent = list(found.scenes), found.extent
    dates = [(each, found.tides[each.scene.id]) for each in found.scenes.values()]
    elsewhere = context._in_processes(partial(_prepared_or_refused, extent, context), dates)

    def prepare(each: FoundScene) -> Prepared:
        context.progress("Reading scenes", names.index(each.scene.id), len(names))
        outcome = next(elsewhere) if elsewhere else None
        if isinstance(outcome, InputError):
            raise outcome
        return outcome or prepare_scene(each, found.tides[each.scene.id], extent, context)

    usable = each_usable(found.scenes, prepare, context)
    context.progress("Reading scenes", len(names), len(names))
    kept = without_repeats(usable, _signature, "pixels", context)
    scenes, observers = zip(*kept.values(), strict=True)
    return Stack(extent.grid, scenes, observers, extent.window)


def _prepared_or_refused(
    extent: Extent, context: Context, date: tuple[FoundScene, float]
) -> Prepared | InputError | None:
    """Prepare a scene with its tide in a worker. An error is returned, so that the others go on.

    One without a code may be the worker's own, such as a file that it cannot reach. That must not
    cost the map a date, so None asks the run to try for itself.
    """
    try:
        return prepare_scene(*date, extent, context)
    except InputError as error:
        return error if error.code else None


def _signature(prepared: Prepared) -> object:
    scene, observer = prepared
    return scene.source.time, scene.deep.tobytes(), observer.overview.brightness.tobytes()
