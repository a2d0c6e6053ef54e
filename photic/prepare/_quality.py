"""Faults of a whole scene that a subsampled read shows: floored bands and strong glint."""

import numpy as np
import scipy

from photic_core import Flag

from ._correction import ZERO_RRS
from ._masks import THIN_CLOUD, WATER_INFRARED, may_be_water
from ._neighbourhood import erode

FLOORED_SHARE = 0.05  # Of the water, at one least value. Noise never piles up so.
LEAST_SPARKLE = 0.06  # A glinted pixel's usual departure from its neighbours, over their level.
HIGH_SUN, SHEEN = 35, 0.012  # Degrees from the zenith, and near-infrared Rrs in 1/sr.
MOST_THICK_SHARE = 0.1  # The share of a glinted sea that can be too bright for water.


def floored_bands(rrs: np.ndarray, water: np.ndarray) -> tuple[int, ...]:
    """Indices of the bands, (bands, rows, columns), whose negative values were stored as zero."""
    floored = []
    for index, values in enumerate(rrs[:, water]):
        least = values.min()
        if abs(least) <= ZERO_RRS and (values == least).mean() >= FLOORED_SHARE:
            floored.append(index)
    return tuple(floored)


def is_glinted(
    green: np.ndarray, infrared: np.ndarray, flags: np.ndarray, sun_zenith: float
) -> bool:
    """Whether what `flags` takes for cloud is sun glint.

    The two have the same spectrum. But glint sparkles from one pixel to the next, where thin
    cloud is smooth, and it has no thick core. Coarse pixels average the sparkle away, so under a
    high sun a bright, even sheen over all the sea is glint too. All arrays are (rows, columns).
    """
    clouded = infrared[flags == Flag.CLOUD]
    water = erode(may_be_water(green, infrared), 1)
    if not water.any() or (clouded > WATER_INFRARED).sum() > MOST_THICK_SHARE * len(clouded):
        return False
    level = scipy.ndimage.uniform_filter(np.nan_to_num(infrared), 3)
    if sun_zenith <= HIGH_SUN and np.median(level[water]) > SHEEN:
        return True
    brighter_half = water & (level >= np.median(level[water]))
    sparkle = np.median(np.abs(infrared - level)[brighter_half])
    return bool(sparkle > max(THIN_CLOUD, LEAST_SPARKLE * np.median(level[brighter_half])))
