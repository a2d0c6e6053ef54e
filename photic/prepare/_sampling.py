"""Chooses the parts of a large image from which its statistics are learned."""

from dataclasses import dataclass

import numpy as np

from photic_core import Grid, Window

OVERVIEW_PIXELS = 512
PATCH = 128
STRATA = 7  # classes of brightness, equal in its logarithm
DARKEST_RRS = 5e-4  # keeps that logarithm finite over deep water
RARITY_POWER = 0.7  # 0 would sample by area and miss small shoals; 1 would take classes equally
LEAST_WATER_SHARE = 0.25  # of the wettest patch's, under which a near one is not worth its place


@dataclass(frozen=True, eq=False)
class Overview:
    """A thinned look at a scene: where water is, and how far its green exceeds the darkest."""

    grid: Grid
    extent: Window
    water: np.ndarray
    brightness: np.ndarray
    focus: Window | None = None  #: the part of `extent` that samples keep close to


def sample_windows(region: Window, overview: Overview, pixels: int) -> list[Window]:
    """All of a small region; of a large one, patches across its range of brightness."""
    if region.height * region.width <= pixels:
        return list(region.split(4 * PATCH))
    patches = list(region.split(PATCH))
    across, down = -(-region.width // PATCH), -(-region.height // PATCH)
    rows, cols = (
        (((np.arange(few) + 0.5) * many / few - start) // PATCH).astype(int)
        for few, many, start in zip(
            overview.grid.shape, overview.extent.shape, region, strict=False
        )
    )
    inside = tuple(slice(*np.searchsorted(at, [0, n])) for at, n in ((rows, down), (cols, across)))
    water = overview.water[inside]
    patch = (rows[inside[0], None] * across + cols[inside[1]])[water]
    brightness = overview.brightness[inside][water].astype(float)
    wet = np.bincount(patch, minlength=len(patches))
    candidates = np.flatnonzero(wet)
    wanted = max(4, pixels // PATCH**2)
    if len(candidates) > wanted:
        mean = np.bincount(patch, brightness)[candidates] / wet[candidates]
        level = np.log(np.maximum(mean, 0) + DARKEST_RRS)
        strata = np.digitize(level, np.linspace(level.min(), level.max(), STRATA + 1)[1:-1])
        chance = wet[candidates] * np.bincount(strata)[strata] ** -RARITY_POWER
        chosen = np.random.default_rng(0).choice(candidates, wanted, False, chance / chance.sum())
        if overview.focus:
            places = np.array([patches[index][:2] for index in candidates]) + PATCH // 2
            order = _nearest_first(places, wet[candidates], overview.focus)
            quotas = np.bincount(strata[np.searchsorted(candidates, chosen)])
            picks = [order[strata[order] == each][:quota] for each, quota in enumerate(quotas)]
            chosen = candidates[np.concatenate(picks)]
        candidates = np.sort(chosen)
    return [patches[index] for index in candidates]


def _nearest_first(centres: np.ndarray, water: np.ndarray, focus: Window) -> np.ndarray:
    """An order of patches: those in `focus` at random, then ring by ring, and the driest last.

    Files are fetched and decoded in blocks far larger than a patch, so patches that are scattered
    over the surroundings cost all of them. Taking each class of brightness from as near the area
    as it is found costs a few blocks, and the same few on every date.
    """
    start = np.array([focus.row, focus.col])
    beyond = np.maximum(start - centres, centres - (start + focus.shape))
    ring = np.ceil(beyond.max(1).clip(0) / PATCH)
    is_mostly_dry = water < LEAST_WATER_SHARE * water.max()
    return np.lexsort((np.random.default_rng(0).random(len(water)), ring, is_mostly_dry))
