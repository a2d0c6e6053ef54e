"""Makes each pass count once: its tiles are joined, and its copies dropped.

A copy would count as a second date that confirms every plume and error of the first.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from photic_core import Context, Grid, InputError, Window
from photic_io import mosaic, spanning
from photic_io._rasters import window_on

from ._bands import FoundScene, choose_bands

ONE_PASS = timedelta(minutes=20)  # the next orbit is 100 minutes later
SUN_ACROSS_TILES = 2  # degrees
LOOK_PIXELS = 32
SAME_PIXELS = 0.01  # relative difference: resampling makes less, and another date more
NEW_GROUND = 0.02  # share of a tile's pixels: fewer may be only the blur of an edge


def join_passes(found: Mapping[str, FoundScene], context: Context) -> dict[str, FoundScene]:
    """A scene for each pass, under the id of its first tile."""
    timed = len(context.settings.time) != 1  # one time for all tells no two scenes apart
    order, passes = list(found.values()), list[list[FoundScene]]()
    for each in order:
        joined = [each]
        for tiles in list(passes):
            answers = [_one_pass(tile, other, timed) for tile in tiles for other in joined]
            if True in answers and False not in answers:
                passes.remove(tiles)
                joined += tiles
        passes.append(sorted(joined, key=order.index))
    passes.sort(key=lambda tiles: order.index(tiles[0]))
    return {tiles[0].scene.id: _joined(tiles, context) for tiles in passes}


def _one_pass(one: FoundScene, other: FoundScene, timed: bool) -> bool | None:
    """None if they are too far apart to tell, or to join."""
    a, b = one.scene, other.scene
    if a.sensor not in (b.sensor, other.sensor.family) and b.sensor != one.sensor.family:
        return False
    if timed and a.time and b.time:
        if abs(a.time - b.time) > ONE_PASS:
            return False
        return bool(_shared(a.grid, b.grid, reach=max(a.grid.shape))) or None
    same_sun = abs(one.sun_zenith - other.sun_zenith) < SUN_ACROSS_TILES
    if a.grid == b.grid or not same_sun or not _alike(one, other):
        return False
    if not _shared(a.grid, b.grid, reach=1):
        return None
    common = _shared(a.grid, b.grid)
    return common is None or _same_pixels(one, other, common)


def _shared(grid: Grid, other: Grid, reach: int = 0) -> Window | None:
    window = window_on(grid, other)
    return window and window.grow(reach).overlap(grid.window)


def _alike(one: FoundScene, other: FoundScene) -> bool:
    names = [[band.name for band in each.bands] for each in (one, other)]
    return one.scene.level == other.scene.level and names[0] == names[1]


def _same_pixels(one: FoundScene, other: FoundScene, common: Window) -> bool:
    """Whether two scenes agree in the middle of the ground that both hold."""
    middle = Window(common.row + common.height // 2, common.col + common.width // 2, 1, 1)
    grid = one.scene.grid.crop(middle.grow(LOOK_PIXELS).overlap(common) or middle)
    try:
        a, b = (np.stack([band.read(grid) for band in e.scene.bands]) for e in (one, other))
    except InputError:
        return False  # the damaged one is dropped when it is prepared
    both = (np.isfinite(a + b) & (a != 0) & (b != 0)).all(0)
    if not both.any():  # tiles may only abut, but whole dates may have a gap in the middle
        return 2 * common.height * common.width < one.scene.grid.height * one.scene.grid.width
    return bool(np.median(np.abs(a[:, both] / b[:, both] - 1).mean(0)) < SAME_PIXELS)


def _joined(tiles: Sequence[FoundScene], context: Context) -> FoundScene:
    first, *others = tiles
    kept = [first]
    for tile in others:
        name, copy = tile.scene.id, f"same pass as {first.scene.id}"
        if not _adds_ground(tile, kept):
            context.drop(name, f"The {copy}.")
            context.warn(f"Dropped {name}: the {copy}.", code="scene_repeated")
        elif _alike(first, tile):
            kept.append(tile)
        else:
            reason = f"It is the {copy}, with another level or other bands, so cannot be joined."
            context.drop(name, reason)
            context.warn(
                f"Dropped {name}, and with it ground that only it covers. {reason}",
                code="ground_left_out",
            )
    if len(kept) == 1:
        return first
    names = ", ".join(tile.scene.id for tile in kept)
    context.infer(f"{names} are tiles of one image, so they are joined and count as one date.")
    scenes = [replace(tile.scene, bands=tile.stored) for tile in kept]
    return choose_bands(mosaic(scenes), context.registry)


def _adds_ground(tile: FoundScene, kept: Sequence[FoundScene]) -> bool:
    """Whether it reaches further, or fills a gap, as the halves of a split granule do."""
    grids = [each.scene.grid for each in kept]
    if spanning(grids[0], [*grids, tile.scene.grid]) != spanning(grids[0], grids):
        return True
    look = tile.scene.grid.shrink(2 * LOOK_PIXELS)
    try:
        own, *held = (np.isfinite(e.scene.bands[e.green].read(look)) for e in (tile, *kept))
    except InputError:
        return False
    return bool((own & ~np.any(held, 0)).sum() > NEW_GROUND * own.sum())
