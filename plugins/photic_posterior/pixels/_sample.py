"""Pixels as the mixture model sees them, and the choice of those that a fit uses."""

import math
from typing import NamedTuple

import numpy as np

#: Reflectance is modelled in hundredths of 1/sr, which keeps float32 and log densities in range.
PERCENT = 100.0
#: The sample takes one pixel from each stratum of green, then red, then blue minus green.
STRATA = (25, 8, 4)
SAMPLE_PIXELS = math.prod(STRATA)
RARITY_POWER = 0.75  # 0 would sample by area, and 1 would take each brightness equally
LEAST_EXCESS = 0.05  # percent: less than this is as good as none


class Colours(NamedTuple):
    """The indices of the bands nearest to 490, 560 and 660 nm."""

    blue: int
    green: int
    red: int

    @classmethod
    def of(cls, centres: np.ndarray) -> "Colours":
        return cls(*(int(np.abs(centres - nm).argmin()) for nm in (490, 560, 660)))


class Sample(NamedTuple):
    """Some pixels of one scene."""

    excess: np.ndarray  #: (bands, pixels): Rrs above that of deep water, in percent
    plume_odds: np.ndarray  #: (pixels,): the factor by which texture favours a plume

    @property
    def size(self) -> int:
        return len(self.plume_odds)

    def take(self, which: np.ndarray) -> "Sample":
        return Sample(self.excess.take(which, 1), self.plume_odds.take(which))

    @staticmethod
    def join(samples: list["Sample"]) -> "Sample":
        return Sample(*(np.concatenate(parts, -1) for parts in zip(*samples, strict=True)))


def stratified(excess: np.ndarray, colours: Colours) -> np.ndarray:
    """Choose the pixels for a fit, so that they span the image's colours.

    Rare brightnesses are favoured, or the open sea would swamp a small reef. Stratifying by all
    three colours gives nearly the same sample, and so the same fit, after a small change in the
    image.

    Parameters
    ----------
    excess : (bands, pixels)
        Rrs above that of deep water, in percent.

    Returns
    -------
    (SAMPLE_PIXELS,) indices, which repeat if there are few pixels.
    """
    blue, green, red = excess[list(colours)]
    brightness = np.log(np.maximum(green, 0) + LEAST_EXCESS)
    limits = np.percentile(brightness, [1, 99.5])
    counts, edges = np.histogram(brightness.clip(*limits), 11)
    middles = (edges[1:] + edges[:-1]) / 2
    weights = np.maximum(np.interp(brightness, middles, counts), 1) ** -RARITY_POWER
    weights /= weights.sum()

    # Each pass sorts within the strata so far, then cuts them into parts of equal weight.
    stratum, strata = np.zeros(len(green)), 1
    for key, parts in zip((green, red, blue - green), STRATA, strict=True):
        # The key is scaled to under one, so that it orders pixels only within their stratum.
        order = np.argsort(stratum + (key - key.min()) / (np.ptp(key) + 1))
        cumulative = np.cumsum(weights[order])
        strata *= parts
        stratum[order] = np.floor((cumulative - weights[order] / 2) * strata)
    # The golden ratio spreads the picks evenly through their strata, so that tails are kept.
    index = np.arange(SAMPLE_PIXELS)
    positions = (index + (index * (np.sqrt(5) - 1) / 2) % 1) / SAMPLE_PIXELS
    return np.asarray(order[np.searchsorted(cumulative, positions)])
