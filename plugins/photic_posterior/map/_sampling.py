"""Reads a bounded part of a region, and keeps what its fit needs."""

from typing import NamedTuple

import numpy as np

from photic_core import Flag, Job, Window

from ..pixels._bands import Binning
from ..pixels._deep_water import DeepWater, Features, find_deep_water
from ..pixels._sample import PERCENT, stratified
from ..pixels._sediment import sediment_log_odds
from ._features import measure, texture
from ._filters import MaskedBlur
from ._scales import Scales

KEPT_PIXELS = 120_000
CLOUDY_SHARE = 0.001
LEAST_PIXELS, LEAST_OFFSHORE = 30, 300
#: The share of water around a pixel: for little light to spill from land, and for no texture to.
OFFSHORE_COVERAGE, CLEAR_OF_SHORE = 0.9, 0.999


class RegionSample(NamedTuple):
    window: Window
    deep_water: DeepWater
    sediment_log_odds: float
    pixels: Features  #: those chosen for the fit
    cloudy: bool  #: whether there is cloud to cast a shadow


def sample_region(
    job: Job, region: Window, budget: int, binning: Binning, scales: Scales
) -> RegionSample | None:
    """Sample a one-scene job, reading about `budget` pixels. Gives None if it shows no water."""
    windows, colours = job.sample_windows(region, budget), binning.colours
    step = 1 + 2 * (sum(w.height * w.width for w in windows) // (2 * KEPT_PIXELS))
    parts, coverage, red_texture, cloudy = [], [], [], False
    for window in windows:
        tile = job.read(window, scales.texture_halo)
        seen, inside = tile.observations[0], np.zeros(tile.window.shape, bool)
        inside[window.within(tile.window)] = True
        cloudy |= bool((seen.flags[inside] == Flag.CLOUD).mean() > CLOUDY_SHARE)
        where = np.flatnonzero(inside & seen.water)[::step]
        if len(where):
            fine, broad = (MaskedBlur(seen.water, sigma) for sigma in (scales.fine, scales.broad))
            parts.append(measure(seen, binning, scales).take(where))
            coverage.append(broad.coverage.take(where))
            in_red = binning.apply(seen.rrs)[colours.red]
            red_texture.append(texture(in_red, fine, broad)[0].take(where))
    if sum(map(len, coverage)) < LEAST_PIXELS:
        return None

    pixels, is_offshore = Features.join(parts), np.concatenate(coverage) > OFFSHORE_COVERAGE
    away = np.flatnonzero(is_offshore | (is_offshore.sum() < LEAST_OFFSHORE))
    deep_water = find_deep_water(pixels.take(away), np.concatenate(red_texture)[away], colours)
    _, green, red = deep_water.rrs[list(colours)]
    noise = np.sqrt(deep_water.covariance[colours.green, colours.green])
    # The shore and its surf are sharp whatever the water holds, so their texture is left out.
    pattern = np.sqrt(np.maximum(pixels.texture**2 - deep_water.texture**2, 0))
    pattern[np.concatenate(coverage) < CLEAR_OF_SHORE] = np.nan
    sediment = sediment_log_odds(pixels.broad_green, pixels.broad_red, (green, red), noise, pattern)
    chosen = stratified(PERCENT * (pixels.rrs - deep_water.rrs[:, None]), colours)
    return RegionSample(region, deep_water, sediment, pixels.take(chosen), cloudy)
