"""Chooses the best passes over an area."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import shapely
from rasterio import features

from photic_core import Area, Grid, InputError
from photic_io import spanning

from .._options import Options
from ..items._footprints import middle
from ..items._granule import Granule
from ._examine import Pass, examine
from ._funnel import Funnel
from ._looks import area_water, coarse_grid
from ._measures import Measures, measure

ROUNDS = 3  # of `stac.candidates` passes each, while too few are usable
SEEN_WEIGHT = 0.25  # worth of another view of water, against a first one
POOR_QUALITY = 0.5  # of the best pass's
NEW_WATER = 0.05  # share of the water that makes a poor pass worth having
COUNTING_WATER = 0.5  # of all the water shown, that finer passes must show to set the grid
NOTABLE_MASKING = 0.01  # share of the water


def choose(groups: Sequence[list[Granule]], area: Area, funnel: Funnel, options: Options) -> None:
    """Decide on every granule. The kept scenes cover the area.

    They come best first, except that the one whose pixels the map is to take leads.
    """
    if not groups:
        return
    wanted = funnel.context.settings.max_scenes
    groups = sorted(groups, key=lambda members: -_promise(members, area))
    grid = coarse_grid(_covering(groups[0][0].scene.grid, groups, area))
    inside = features.geometry_mask(
        [area.in_pixels(grid)], grid.shape, features.Affine.identity(), True, invert=True
    )
    batch, passes = max(options.candidates, wanted), list[Pass]()
    for examined in range(batch, (ROUNDS + 1) * batch, batch):
        passes += examine(groups[examined - batch : examined], area, grid, funnel)
        looks = {each: each.look for each in passes if each.look}
        water = area_water(list(looks.values()), inside) if looks else inside
        measures = {each: measure(look, water) for each, look in looks.items()}
        if sum(not _fault(found, options) for found in measures.values()) >= wanted:
            break
    for granule in (granule for members in groups[examined:] for granule in members):
        reason = f"{examined} passes promised more by their metadata; see stac.candidates."
        funnel.drop(granule.item, "shortlist", reason)
    for each in passes:
        if fault := _fault(measures[each], options):
            each.drop(funnel, *fault, measures.pop(each))
    chosen = _best(measures, water, funnel)
    if chosen:
        funnel.context.infer(f"Passes over the area: {len(groups)}; chosen: {len(chosen)}.")
    for each in _finest_first(chosen, water):
        rank = chosen.index(each) + 1
        reason = f"Ranked {rank} of {len(groups)} passes: {measures[each]}.{_hint(measures[each])}"
        # Not cut to the area: the water is learned from its surroundings too.
        whole = spanning(each.scene.grid, {g.scene.grid for other in chosen for g in other.used})
        scene = replace(each.scene, grid=whole, notes=(reason, *each.scene.notes))
        replace(each, scene=scene).keep(funnel, reason, measures[each])


def _finest_first(chosen: list[Pass], water: np.ndarray) -> list[Pass]:
    """Move to the front the best pass of the finest pixels in which most of the water is seen.

    A sliver of a fine pass would only make a map that looks sharper than it is.
    """
    size = {each: round(each.scene.grid.pixel_metres) for each in chosen}
    clear = {each: each.look.water & water for each in chosen if each.look}

    def water_seen(coarsest: float) -> int:
        return int(np.any([clear[each] for each in chosen if size[each] <= coarsest], 0).sum())

    for leader in sorted(chosen, key=size.__getitem__):
        if water_seen(size[leader]) >= COUNTING_WATER * water_seen(np.inf):
            return [leader, *(each for each in chosen if each is not leader)]
    return chosen


def _promise(members: Sequence[Granule], area: Area) -> float:
    """The clear share of the area that a pass's metadata suggests."""
    outline = shapely.union_all([granule.outline(middle(area)) for granule in members])
    share = outline.intersection(area.geometry).area / area.geometry.area
    cloud = np.mean([granule.item.cloud_cover or 0 for granule in members])
    return float(round(share, 2) * (1 - cloud / 100))


def _covering(grid: Grid, groups: Iterable[list[Granule]], area: Area) -> Grid:
    """The pixels of a grid over the area, as far as any of the passes reaches."""
    whole = spanning(grid, {granule.scene.grid for members in groups for granule in members})
    window = area.window(whole)
    if window is None:
        raise InputError("The area is too wide for one map. Split it into smaller boxes.")
    return whole.crop(window.overlap(whole.window) or window)


def _fault(found: Measures, options: Options) -> tuple[str, str] | None:
    if found.clear == found.cloud == 0:
        return "no_water", "it shows no water in the area."
    if found.clear == 0 or 100 * found.clear < options.min_clear * found.covered:
        clear = f"{found.clear / found.covered:.0%} of the water in view is clear"
        return "cloud", f"{clear}, and stac.min_clear is {options.min_clear:g}.{_hint(found)}"
    return None


def _hint(found: Measures) -> str:
    if found.masked_water < NOTABLE_MASKING:
        return ""
    return (
        f" The agency's mask removes {found.masked_water:.0%} of the water though it looks clear; "
        "--cloud-mask relaxed keeps it."
    )


def _best(measures: dict[Pass, Measures], water: np.ndarray, funnel: Funnel) -> list[Pass]:
    """Take passes one by one, favouring water that none so far has shown."""
    clear = {each: each.look.water[water] for each in measures if each.look}
    unseen, chosen = np.ones(water.sum(), bool), list[Pass]()
    new = {each: measures[each].clear for each in clear}  # share of the water that it alone shows

    def worth(each: Pass) -> float:
        found = measures[each]
        return found.quality * (new[each] + SEEN_WEIGHT * (found.clear - new[each]))

    while new:
        each = max(new, key=worth)
        found, adds = measures[each], new.pop(each)
        if len(chosen) == funnel.context.settings.max_scenes:
            each.drop(funnel, "rank", f"{len(chosen)} ranked higher. It has {found}.", found)
        elif (
            chosen
            and adds < NEW_WATER
            and found.quality < POOR_QUALITY * measures[chosen[0]].quality
        ):
            each.drop(funnel, "quality", f"it is far worse than the best, with {found}.", found)
        else:
            chosen.append(each)
            if adds:
                unseen &= ~clear[each]
                new = {other: (clear[other] & unseen).mean() for other in new}
    return chosen
