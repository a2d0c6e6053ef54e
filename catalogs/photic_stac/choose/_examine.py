"""Makes a scene of each pass, and looks at it."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from photic_core import Area, Grid, InputError, Scene
from photic_io.web import Unavailable

from ..items._granule import Granule
from ..pixels._gdal import mount
from ._funnel import Decision, Funnel
from ._looks import Look, look_at
from ._measures import Measures
from ._mosaic import joined
from ._passes import needed

CONNECTIONS = 4  # Copernicus allows an account no more


@dataclass(frozen=True, eq=False)
class Pass:
    """The granules that a pass needs, the scene that they make, and a look if one was asked for."""

    used: list[Granule]
    scene: Scene
    look: Look | None

    def drop(self, funnel: Funnel, why: str, reason: str, measures: Measures | None = None) -> None:
        for granule in self.used:
            funnel.drop(granule.item, why, reason, measures)

    def keep(self, funnel: Funnel, reason: str, measures: Measures | None = None) -> None:
        first, *others = (granule.item for granule in self.used)
        funnel.decisions.append(Decision(first, None, reason, measures, self.scene))
        funnel.decisions += [Decision(item, None, f"Part of {first.id}.") for item in others]


def examine(
    groups: Sequence[list[Granule]], area: Area | None, grid: Grid | None, funnel: Funnel
) -> list[Pass]:
    """The passes that can be read, seen on a coarse grid. Unused granules go to the funnel."""
    failed = threading.Event()

    def attempt(members: list[Granule]) -> tuple[Pass | None, dict[Granule, str]]:
        try:
            return (None, {}) if failed.is_set() else _assemble(members, area, grid, funnel)
        except BaseException:
            failed.set()
            raise

    mount()
    pool, passes = ThreadPoolExecutor(CONNECTIONS), []
    try:
        for done, (found, faults) in enumerate(pool.map(attempt, groups)):
            funnel.context.progress("Choosing scenes", done + 1, len(groups))
            for granule, fault in faults.items():
                funnel.drop(granule.item, "unreadable", fault)
            if found:
                passes.append(found)
                for granule in groups[done]:
                    if granule not in (*faults, *found.used):
                        same = f"it is the same pass as {found.scene.id}, and adds nothing to it."
                        funnel.drop(granule.item, "duplicate", same)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return passes


def _assemble(
    members: list[Granule], area: Area | None, grid: Grid | None, funnel: Funnel
) -> tuple[Pass | None, dict[Granule, str]]:
    """A pass, and why some granules cannot be read. A dead one gives way to an older copy."""
    settings, faults = funnel.context.settings, dict[Granule, str]()
    while left := [granule for granule in members if granule not in faults]:
        suspects = used = needed(left, area)
        try:
            for granule in used:
                suspects = [granule]
                look = look_at(granule.scene, granule.sensor, grid, settings) if grid else None
            suspects = used
            scene = joined(used, area)
            if grid and len(used) > 1:
                look = look_at(scene, used[0].sensor, grid, settings)
            return Pass(used, scene, look), faults
        except (InputError, Unavailable) as error:
            faults |= dict.fromkeys(suspects, funnel.excuse(error))
    return None, faults
