"""One pass counts once: its tiles go together, and its reprocessings give way to the newest."""

from collections.abc import Iterable, Sequence
from datetime import timedelta

import shapely

from photic_core import Area

from ..items._footprints import middle
from ..items._granule import Granule

# Longer than one datatake, whose start is some catalogues' time, and shorter than half an orbit.
PASS_GAP = timedelta(minutes=40)
# Footprints are simplified, so a neighbour is kept wherever the edge is this near (degrees).
FOOTPRINT_ERROR = 0.003


def by_pass(granules: Iterable[Granule]) -> list[list[Granule]]:
    """Granules by pass, in the order in which each pass first appears."""
    passes: list[list[Granule]] = []
    for granule in granules:
        same = next((members for members in passes if _same_pass(members[0], granule)), None)
        if same is None:
            passes.append([granule])
        else:
            same.append(granule)
    return passes


def _same_pass(one: Granule, other: Granule) -> bool:
    a, b = one.scene, other.scene
    return a.sensor == b.sensor and bool(a.time and b.time and abs(a.time - b.time) < PASS_GAP)


def needed(members: Sequence[Granule], area: Area | None) -> list[Granule]:
    """The granules that cover the area, newest processing first, then those that cover most.

    Two items of one tile may be a reprocessing or the halves of a split datastrip. Names do
    not tell which, but footprints do.
    """
    near = middle(area) if area else members[0].scene.grid.centre[0]
    outlines = {granule: granule.outline(near) for granule in members}
    whole = area.geometry if area else shapely.union_all(list(outlines.values()))

    def merit(granule: Granule) -> tuple[object, ...]:
        item, share = granule.item, outlines[granule].intersection(whole).area / whole.area
        sure_of_offset = "earthsearch:boa_offset_applied" not in item.properties
        surface = granule.scene.level == "surface"
        return surface, item.baseline or 0, round(share, 2), item.processed, sure_of_offset, item.id

    ranked = sorted(members, key=merit, reverse=True)
    kept = ranked[:1]
    for granule in ranked[1:]:
        outline, wanted = outlines[granule], outlines[granule].intersection(whole)
        same_tile = [outlines[k] for k in kept if k.scene.grid == granule.scene.grid]
        repeated = shapely.union_all(same_tile).buffer(FOOTPRINT_ERROR) if same_tile else None
        covered = shapely.union_all([outlines[k] for k in kept]).buffer(-FOOTPRINT_ERROR)
        adds = wanted.difference(covered).area > 0 and not (repeated and repeated.covers(outline))
        if adds and granule.scene.level == kept[0].scene.level:
            kept.append(granule)
    return kept
