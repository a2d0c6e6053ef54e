"""The second stage: learns each scene's statistics, and drops those that cannot serve."""

from photic_core import Context

from ..find._bands import FoundScene
from ..find._dropping import each_usable, without_repeats
from ..find._stage import Found
from ._scene import Prepared, prepare_scene
from ._stack import Stack


def prepare_scenes(found: Found, context: Context) -> Stack:
    names, grid = list(found.scenes), found.extent.grid

    def prepare(each: FoundScene) -> Prepared:
        context.progress("Reading scenes", names.index(each.scene.id), len(names))
        return prepare_scene(each, found.tides[each.scene.id], grid, context)

    usable = each_usable(found.scenes, prepare, context)
    context.progress("Reading scenes", len(names), len(names))
    kept = without_repeats(usable, _signature, "pixels", context)
    scenes, observers = zip(*kept.values(), strict=True)
    return Stack(grid, scenes, observers, found.extent.window)


def _signature(prepared: Prepared) -> object:
    scene, observer = prepared
    return scene.source.time, scene.deep.tobytes(), observer.overview.brightness.tobytes()
