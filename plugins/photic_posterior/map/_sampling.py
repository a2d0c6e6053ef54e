"""Gathers a region's pixels, finds its dark water, and picks those that the fit will use."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from photic_core import Job, Window

from .. import _constants as c
from ..pixels._sample import Baseline, View
from ._features import green_red, texture, view
from ._filters import MaskedBlur
from ._scales import Scales

KEPT_PIXELS = 120_000
LEAST_PIXELS = 30
LEAST_TEXTURE = 2e-5
PEAK_SHARE = 0.07  # a darker population that is smaller than this is shadow or seagrass
SEABED_GREEN = 0.003  # green minus red; water any darker is taken for deep, whatever its texture
SEABED_TEXTURE = 3.0  # green's texture over red's; in real deep water it is 0.5 to 1.2
RARITY_POWER = 0.75  # 0 would sample by area; 1 would take each class of brightness equally


class Gathered(NamedTuple):
    """A region's pixels, with what only the search for dark water needs."""

    view: View
    offshore: np.ndarray
    red_texture: np.ndarray


def gather(job: Job, region: Window, pixels: int, scales: Scales) -> Gathered | None:
    """An even thinning of a one-scene job's sample windows, or None if they hold no water."""
    windows, colours = job.sample_windows(region, pixels), green_red(job.scenes[0])
    step = 1 + 2 * (sum(w.height * w.width for w in windows) // (2 * KEPT_PIXELS))
    views, offshore, in_red = [], [], []
    for window in windows:
        tile = job.read(window, scales.texture_halo)
        seen, wanted = tile.observations[0], np.zeros(tile.window.shape, bool)
        wanted[window.within(tile.window)] = True
        where = np.flatnonzero(wanted & seen.water)[::step]
        if len(where):
            broad = MaskedBlur(seen.water, scales.broad)
            views.append(view(seen, colours, scales).take(where))
            offshore.append(broad.coverage.take(where) > 0.9)
            in_red.append(texture(seen.rrs[colours[1]], seen.water, scales, broad).take(where))
    if sum(map(len, offshore)) < LEAST_PIXELS:
        return None
    return Gathered(View.join(views), np.concatenate(offshore), np.concatenate(in_red))


def find_baseline(
    gathered: Gathered, colours: tuple[int, int], floored: tuple[int, ...]
) -> Baseline:
    """Deep water is all alike, so it piles up: take the darkest sizeable peak of brightness."""
    seen, usable = gathered.view, gathered.offshore
    if usable.sum() < 10 * LEAST_PIXELS:
        usable = np.ones_like(usable)
    level = seen.level[usable]
    low, tenth, high = np.percentile(level, [0.5, 12, 60])
    width = float(np.clip(2 * np.percentile(seen.texture[usable], 15), 1e-4, 3e-4))
    counts, edges = np.histogram(level, np.arange(low - width, high + 2 * width, width / 4))
    density = ndimage.gaussian_filter1d(counts.astype(float), 4, mode="constant")
    share = ndimage.uniform_filter1d(counts / len(level), 17, mode="constant") * 17
    peaks = (density == ndimage.maximum_filter1d(density, 9)) & (share > PEAK_SHARE)
    peaks &= edges[:-1] < tenth + 4 * width
    if peaks.any():
        dark = np.abs(seen.level - edges[peaks.argmax()] - width / 8) < 2 * width
    else:
        dark = seen.level <= np.percentile(level, max(5, min(100, 100 * LEAST_PIXELS / len(level))))
    dark &= usable
    if dark.sum() < LEAST_PIXELS // 2:
        dark = usable
    rrs = seen.rrs[:, dark].astype(float)
    rough, red = (
        max(LEAST_TEXTURE, float(np.median(values[dark])))
        for values in (seen.texture, gathered.red_texture)
    )
    in_green, in_red = rrs.mean(1)[list(colours)]
    deep = bool(rough < SEABED_TEXTURE * red or in_green - in_red < SEABED_GREEN)
    deep |= colours[1] in floored  # then red has no texture to compare with
    # Over a seabed, what varies is mostly signal: red, which sees least of it, gives the noise.
    noise = np.cov(rrs) if deep else np.eye(len(rrs)) * (3 * red) ** 2
    return Baseline(
        rrs.mean(1), noise, float(seen.level[dark].mean()), rough if deep else red, deep
    )


def stratified(brightness: np.ndarray) -> np.ndarray:
    """Indices spread over the range of brightness, so that open sea does not swamp the reef."""
    level = np.log(np.maximum(brightness, 0) + 5e-4)
    low, high = np.percentile(level, [1, 99.5])
    strata = np.digitize(level, np.linspace(low, high, 12))
    order = np.argsort(level, kind="stable")
    cumulative = np.cumsum((np.bincount(strata).clip(1) ** -RARITY_POWER)[strata[order]])
    shares = (np.arange(c.SAMPLE_PIXELS) + 0.5) / c.SAMPLE_PIXELS
    return np.asarray(order[np.searchsorted(cumulative, shares * cumulative[-1])])
