"""Chooses the parts of a large image from which its statistics are learned."""

from dataclasses import dataclass

import numpy as np
import scipy

from photic_core import Grid, Window

OVERVIEW_PIXELS = 512  # The longer side of a scene's subsampled read.
PATCH_PIXELS = 128
LEAST_PATCHES = 4
DARKEST_RRS = 5e-4  # Keeps the logarithm of brightness finite over deep water.
DENSITY_BINS, DENSITY_SMOOTHING_BINS = 64, 4
DRAWS = 256  # Patches on a side, after which their random draws repeat.
STRATA = 7  # Classes of brightness, equal in its logarithm.
LEAST_WATER_SHARE = 0.25  # Of the wettest patch's. With less, a near one is not worth its place.


@dataclass(frozen=True, eq=False)
class Overview:
    """A subsampled read of a scene. The arrays are (rows, columns) on `grid`."""

    grid: Grid
    extent: Window  #: the same ground at full resolution
    water: np.ndarray
    brightness: np.ndarray  #: green Rrs above that of the darkest water
    focus: Window | None = None  #: the part of `extent` that samples keep close to


def sample_windows(region: Window, overview: Overview, pixels: int) -> list[Window]:
    """All of a small region, or patches of a large one across its range of brightness.

    Patches are drawn without replacement, with the weight

        water area / density of patches of that brightness

    so that small shoals are not missed in a wide sea. Each place has a fixed exponential draw, and
    those with the least draw / weight are taken (Efraimidis & Spirakis 2006). A small change to
    the image can then swap only the last of them.

    Parameters
    ----------
    region
        The part of the full grid to sample.
    overview
        Where the water is, and how bright.
    pixels
        About how many pixels the windows may hold together.
    """
    if region.height * region.width <= pixels:
        return list(region.split(4 * PATCH_PIXELS))
    patches = list(region.split(PATCH_PIXELS))
    down, across = (-(-side // PATCH_PIXELS) for side in region.shape)
    area, brightness = _water_by_patch(region, overview, down, across)
    chosen = np.flatnonzero(area)
    wanted = max(LEAST_PATCHES, pixels // PATCH_PIXELS**2)
    if len(chosen) > wanted:
        level = np.log(np.maximum(brightness[chosen], 0) + DARKEST_RRS)
        weight = area[chosen] / _density(level)
        rows, cols = np.divmod(chosen, across)
        draws = np.random.default_rng(0).exponential(size=(DRAWS, DRAWS))
        order = np.argsort(draws[rows % DRAWS, cols % DRAWS] / weight, kind="stable")
        drawn = order[:wanted]
        if overview.focus:
            centres = np.array([patches[index][:2] for index in chosen]) + PATCH_PIXELS // 2
            drawn = _replaced(drawn, level, _nearest_first(centres, area[chosen], overview.focus))
        chosen = np.sort(chosen[drawn])
    return [patches[index] for index in chosen]


def _replaced(drawn: np.ndarray, level: np.ndarray, preferred: np.ndarray) -> np.ndarray:
    """As many patches of each class of brightness as were drawn, taken in a preferred order."""
    strata = np.digitize(level, np.linspace(level.min(), level.max(), STRATA + 1)[1:-1])
    quotas = enumerate(np.bincount(strata[drawn]))
    return np.concatenate([preferred[strata[preferred] == each][:quota] for each, quota in quotas])


def _nearest_first(centres: np.ndarray, water: np.ndarray, focus: Window) -> np.ndarray:
    """An order of patches: those in `focus` at random, then ring by ring, and the driest last.

    Files are fetched and decoded in blocks far larger than a patch, so patches that are scattered
    over the surroundings cost all of them. Taking each class of brightness from as near the area
    as it is found costs a few blocks, and the same few on every date.
    """
    start = np.array([focus.row, focus.col])
    beyond = np.maximum(start - centres, centres - (start + focus.shape))
    ring = np.ceil(beyond.max(1).clip(0) / PATCH_PIXELS)
    is_mostly_dry = water < LEAST_WATER_SHARE * water.max()
    return np.lexsort((np.random.default_rng(0).random(len(water)), ring, is_mostly_dry))


def _water_by_patch(
    region: Window, overview: Overview, down: int, across: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each patch's count of overview pixels that are water, and their mean brightness."""

    def patch_of(coarse_pixels: int, fine_pixels: int, start: int) -> np.ndarray:
        centres = (np.arange(coarse_pixels) + 0.5) * fine_pixels / coarse_pixels
        return ((centres - start) // PATCH_PIXELS).astype(int)

    rows = patch_of(overview.grid.height, overview.extent.height, region.row)
    cols = patch_of(overview.grid.width, overview.extent.width, region.col)
    inside = slice(*np.searchsorted(rows, [0, down])), slice(*np.searchsorted(cols, [0, across]))
    water = overview.water[inside]
    patch = (rows[inside[0], None] * across + cols[inside[1]])[water]
    area = np.bincount(patch, minlength=down * across)
    total = np.bincount(patch, overview.brightness[inside][water].astype(float), down * across)
    return area, total / np.maximum(area, 1)


def _density(values: np.ndarray) -> np.ndarray:
    """A kernel estimate of the density at each value, up to a factor."""
    counts, edges = np.histogram(values, DENSITY_BINS)
    smooth = scipy.ndimage.gaussian_filter1d(counts.astype(float), DENSITY_SMOOTHING_BINS)
    return np.asarray(np.interp(values, (edges[:-1] + edges[1:]) / 2, smooth))
