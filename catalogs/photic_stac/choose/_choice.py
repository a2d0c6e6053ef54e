"""Chooses the best passes over an area."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from rasterio import features

from photic_core import Area, Grid, InputError, Scene, Settings

from .._options import Options
from ..items._footprints import middle
from ..items._granule import Granule
from ..pixels._gdal import mount
from ._funnel import Funnel, Verdict
from ._looks import Look, Measures, look_at, measure, the_water
from ._passes import joined, needed, overview, spanning

CONNECTIONS = 4  # Copernicus allows an account no more
ROUNDS = 3  # of `stac.candidates` passes each, while too few are usable
SEEN_WEIGHT = 0.25  # worth of another view of water, against a first one
POOR_QUALITY = 0.5  # of the best pass's
NEW_WATER = 0.05  # share of the water that makes a poor pass worth having


@dataclass(eq=False)
class Pass:
    """The granules of one pass, and what has been found out about it."""

    members: list[Granule]
    used: list[Granule] = field(default_factory=list)
    faults: dict[Granule, str] = field(default_factory=dict)
    scene: Scene | None = None
    look: Look | None = None

    def assemble(self, area: Area | None, settings: Settings, grid: Grid | None = None) -> None:
        """Join the tiles, and look at them on a grid. A dead one gives way to an older copy."""
        while left := [granule for granule in self.members if granule not in self.faults]:
            self.used = needed(left, area)
            suspects = self.used
            try:
                for granule in self.used:
                    suspects = [granule]
                    self.look = look_at(granule.scene, granule, grid, settings) if grid else None
                suspects = self.used
                self.scene = joined(self.used, area)
                if grid and len(self.used) > 1:
                    self.look = look_at(self.scene, self.used[0], grid, settings)
                return
            except InputError as error:
                self.faults |= dict.fromkeys(suspects, str(error))
        self.used, self.scene, self.look = [], None, None

    def account(self, funnel: Funnel) -> None:
        """Record the granules that are not part of its scene."""
        for granule in self.members:
            if granule in self.faults:
                funnel.drop(granule.item, "unreadable", self.faults[granule])
            elif granule not in self.used:
                reason = f"it is the same pass as {self.used[0].item.id}, and adds nothing to it."
                funnel.drop(granule.item, "duplicate", reason)

    def drop(self, funnel: Funnel, why: str, reason: str, measures: Measures | None = None) -> None:
        for granule in self.used:
            funnel.drop(granule.item, why, reason, measures)

    def keep(self, funnel: Funnel, reason: str, measures: Measures | None = None) -> None:
        first, *others = self.used
        funnel.verdicts.append(Verdict(first.item, None, reason, measures, self.scene))
        for granule in others:
            funnel.verdicts.append(Verdict(granule.item, None, f"Part of {first.item.id}."))


def choose(groups: Sequence[list[Granule]], area: Area, funnel: Funnel, options: Options) -> None:
    """Give every granule a verdict. The kept scenes come best first, and cover the area."""
    if not groups:
        return
    settings = funnel.context.settings
    passes = sorted(map(Pass, groups), key=lambda each: -_promise(each, area))
    grid = overview(_covering(passes[0].members[0].scene.grid, passes, area))
    inside = features.geometry_mask(
        [area.in_pixels(grid)], grid.shape, features.Affine.identity(), True, invert=True
    )
    batch, examined, measures = max(options.candidates, settings.max_scenes), 0, {}
    while examined < min(len(passes), ROUNDS * batch):
        _examine(passes[examined : examined + batch], area, grid, funnel)
        examined += batch
        looks = {each: each.look for each in passes if each.look}
        water = the_water(list(looks.values()), inside) if looks else inside
        measures = {each: measure(look, water) for each, look in looks.items()}
        if sum(not _fault(found, options) for found in measures.values()) >= settings.max_scenes:
            break
    for each in passes[examined:]:
        each.used = needed(each.members, area)
        reason = f"{examined} passes promised more by their metadata; see stac.candidates."
        each.drop(funnel, "shortlist", reason)
    for each in passes:
        each.account(funnel)
        if each in measures and (fault := _fault(measures[each], options)):
            each.drop(funnel, *fault, measures.pop(each))
    chosen = _best(measures, water, funnel)
    if chosen:
        funnel.context.infer(f"Passes over the area: {len(passes)}; chosen: {len(chosen)}.")
    for rank, each in enumerate(chosen, 1):
        assert each.scene
        reason = f"Ranked {rank} of {len(passes)} passes: {measures[each]}.{_hint(measures[each])}"
        each.scene = replace(
            each.scene,
            grid=_covering(each.scene.grid, chosen, area),
            notes=(reason, *each.scene.notes),
        )
        each.keep(funnel, reason, measures[each])


def _promise(each: Pass, area: Area) -> float:
    """The clear share of the area that the metadata suggests."""
    outline = shapely.union_all([granule.outline(middle(area)) for granule in each.members])
    share = outline.intersection(area.geometry).area / area.geometry.area
    cloud = np.mean([granule.item.cloud_cover or 0 for granule in each.members])
    return float(round(share, 2) * (1 - cloud / 100))


def _covering(grid: Grid, passes: Sequence[Pass], area: Area) -> Grid:
    """The pixels of a grid over the area, as far as any of the passes reaches."""
    tiles = {granule.scene.grid for each in passes for granule in each.used or each.members}
    whole = spanning(grid, tiles)
    window = area.window(whole)
    if window is None:
        raise InputError("The area is too wide for one map. Split it into smaller boxes.")
    return whole.crop(window.overlap(whole.window) or window)


def _examine(passes: Sequence[Pass], area: Area, grid: Grid, funnel: Funnel) -> None:
    context = funnel.context
    mount()
    pool = ThreadPoolExecutor(CONNECTIONS)
    try:
        work = pool.map(lambda each: each.assemble(area, context.settings, grid), passes)
        for done, _ in enumerate(work, 1):
            context.progress("choose scenes", done, len(passes))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _fault(found: Measures, options: Options) -> tuple[str, str] | None:
    if found.clear == found.cloud == 0:
        return "no_water", "it shows no water in the area."
    if found.clear == 0 or 100 * found.clear < options.min_clear * found.covered:
        clear = f"{found.clear / found.covered:.0%} of the water in view is clear"
        return "cloud", f"{clear}, and stac.min_clear is {options.min_clear:g}.{_hint(found)}"
    return None


def _hint(found: Measures) -> str:
    if found.masked_water < 0.01:
        return ""
    return (
        f" The agency's mask removes {found.masked_water:.0%} of the water though it looks clear; "
        "--cloud-mask relaxed keeps it."
    )


def _best(measures: dict[Pass, Measures], water: np.ndarray, funnel: Funnel) -> list[Pass]:
    """Take passes one by one, favouring water that none so far has shown."""
    clear = {each: each.look.water[water] for each in measures if each.look}
    unseen, chosen, left = np.ones(water.sum(), bool), list[Pass](), list(measures)
    while left:
        worth = np.where(unseen, 1, SEEN_WEIGHT)
        each = max(left, key=lambda p: measures[p].quality * worth[clear[p]].sum())
        left.remove(each)
        found, adds = measures[each], (clear[each] & unseen).mean()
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
            unseen &= ~clear[each]
    return chosen
