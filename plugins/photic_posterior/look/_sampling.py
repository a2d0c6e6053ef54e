"""Gathers a region's pixels, finds its dark water, and picks those that the fit will use."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from photic_core import Job, PreparedScene, Window

from .. import _constants as c
from ._filters import MaskedBlur
from ._view import BROAD, HALO, Anchor, View, texture, views

KEPT_PIXELS = 120_000
LEAST_PIXELS = 30
LEAST_TEXTURE = 2e-5
PEAK_SHARE = 0.07  # a darker population that is smaller than this is shadow or seagrass
SEABED_GREEN = 0.003  # green minus red; water any darker is taken for deep, whatever its texture
SEABED_TEXTURE = 3.0  # green's texture over red's; in real deep water it is 0.5 to 1.2


class Gathered(NamedTuple):
    """One scene's pixels, with what only the search for dark water needs."""

    view: View
    offshore: np.ndarray
    red_texture: np.ndarray


def green_red(scene: PreparedScene) -> tuple[int, int]:
    return scene.nearest(560), scene.nearest(660)


def colours(job: Job) -> list[tuple[int, int]]:
    return [green_red(scene) for scene in job.scenes]


def gather(job: Job, region: Window, pixels: int) -> list[Gathered] | None:
    """An even thinning of the region's sample windows, or None if they hold no water."""
    windows, bands = job.sample_windows(region, pixels), colours(job)
    step = 1 + 2 * (sum(w.height * w.width for w in windows) // (2 * KEPT_PIXELS))

    def look(window: Window) -> list[Gathered]:
        tile = job.read(window, HALO)
        wanted = np.zeros(tile.window.shape, bool)
        wanted[window.within(tile.window)] = True
        where = np.flatnonzero(wanted & (tile.flags == 0))[::step]
        found = []
        for seen, each, (_, red) in zip(
            views(tile, bands, where), tile.observations, bands, strict=True
        ):
            broad = MaskedBlur(each.water, BROAD)
            in_red = texture(each.rrs[red], each.water, broad).take(where)
            found.append(Gathered(seen, broad.coverage.take(where) > 0.9, in_red))
        return found

    parts = list(job.map(look, windows))
    if sum(len(part[0].offshore) for part in parts) < LEAST_PIXELS:
        return None
    return [
        Gathered(
            View.join([part.view for part in scene]),
            np.concatenate([part.offshore for part in scene]),
            np.concatenate([part.red_texture for part in scene]),
        )
        for scene in zip(*parts, strict=True)
    ]


def find_anchor(gathered: Gathered, scene: PreparedScene) -> Anchor | None:
    """Deep water is all alike, so it piles up: take the darkest sizeable peak of brightness."""
    seen = gathered.view
    usable = seen.seen & gathered.offshore
    if usable.sum() < 10 * LEAST_PIXELS:
        usable = seen.seen
    if usable.sum() < LEAST_PIXELS:
        return None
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
    in_green, in_red = rrs.mean(1)[list(green_red(scene))]
    deep = bool(rough < SEABED_TEXTURE * red or in_green - in_red < SEABED_GREEN)
    # Over a seabed, what varies is mostly signal: red, which sees least of it, gives the noise.
    noise = np.cov(rrs) if deep else np.eye(len(rrs)) * (3 * red) ** 2
    mean, grain = float(seen.level[dark].mean()), rough if deep else red
    return Anchor(rrs.mean(1), noise, mean, grain, deep, green_red(scene), scene.tide)


def stratified(brightness: np.ndarray) -> np.ndarray:
    """Indices spread over the range of brightness, so that open sea does not swamp the reef."""
    level = np.log(np.maximum(brightness, 0) + 5e-4)
    low, high = np.percentile(level, [1, 99.5])
    strata = np.digitize(level, np.linspace(low, high, 12))
    order = np.argsort(level, kind="stable")
    cumulative = np.cumsum(np.bincount(strata)[strata[order]] ** -c.STRATA_POWER)
    shares = (np.arange(c.SAMPLE_PIXELS) + 0.5) / c.SAMPLE_PIXELS
    return np.asarray(order[np.searchsorted(cumulative, shares * cumulative[-1])])
