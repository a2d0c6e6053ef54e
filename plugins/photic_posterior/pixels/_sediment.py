"""Whether what brightens a region's shallows could all be suspended sediment.

Near a shore, stirred sediment and a shallow seabed can have the same colour, and a fit will make
a seabed of either. So a region must show something that sediment cannot. There are two such signs.

Sediment scatters nearly white light, so it always brightens red by some share of green. A seabed
under a few metres of water adds green and no red at all. And turbulence keeps sediment smooth,
while a reef has sharp patterns, even where it is too shallow to lose its red.
"""

import numpy as np
from scipy.special import expit

from ._numerics import ramp

BRIGHT_GREEN, BRIGHT_SIGMAS = 0.002, 4  # the excess that makes a pixel bright: 1/sr, and in noise
#: A sign must show in this share of the bright pixels, and if possible in this many.
LEAST_SHARE, LEAST_PIXELS = 0.1, 30
#: The least redness at which a region is as likely to show sediment as seabed, and the change in
#: it that multiplies the odds by e.
SEDIMENT_REDNESS, REDNESS_SCALE = 0.19, 0.02
SHOALING_REDNESS = 0.25  # the least range of redness over a seabed that rises to the shore
CERTAIN = 5  # log odds
#: Texture in 1/sr: the most that plumes show, and what only a seabed does.
PLUME_TEXTURE, REEF_TEXTURE = 3e-4, 8e-4
#: The same for the excess of green minus red, which stands in for texture where there is no image.
PLUME_GREENNESS, REEF_GREENNESS = 0.008, 0.012
MUDDY_RED = 0.01  # 1/sr: water that is this red, and redder than it is green, is mud
RED_PIXEL, RED_PIXEL_LOG_ODDS = 0.4, 2  # a pixel this red has such log odds over one with no red


def sediment_log_odds(
    green: np.ndarray,
    red: np.ndarray,
    deep: tuple[float, float],
    noise: float,
    texture: np.ndarray | None,
) -> float:
    """The log odds that a region's bright water shows sediment, and no seabed.

        min((least redness − 0.19) / 0.02, 5) − 10 × pattern

    Redness is the red excess divided by the green excess, and its least is a low quantile. Pattern
    rises from zero to one with a high quantile of texture, and can outweigh any redness.

    Parameters
    ----------
    green, red : (pixels,)
        Rrs in 1/sr, best smoothed so that noise does not widen their ratio.
    deep
        Deep water's green and red.
    noise
        One σ of green over deep water, in 1/sr.
    texture : (pixels,)
        Above the open sea's, in 1/sr, with NaN beside a shore. None if there is no image.
    """
    if deep[1] > max(deep[0], MUDDY_RED):
        return CERTAIN  # Even the darkest water is mud, so there is nothing to compare with.
    green, red = green - deep[0], red - deep[1]
    bright = max(BRIGHT_GREEN, BRIGHT_SIGMAS * noise)
    weights = ramp(green, bright / 2, 3 * bright / 2)
    if not weights.any():
        return -CERTAIN
    ratios = red / np.maximum(green, bright / 2)
    least, most = _low_quantile(ratios, weights), _high_quantile(ratios, weights)
    # A seabed grows much redder as it shoals. Water of one colour is suspect at half the redness.
    redness = least * (2 - ramp(most - least, 0, SHOALING_REDNESS))
    if texture is None:
        pattern = ramp(_high_quantile(green - red, weights), PLUME_GREENNESS, REEF_GREENNESS)
    else:
        greatest = _high_quantile(np.nan_to_num(texture), weights * np.isfinite(texture))
        pattern = ramp(greatest, PLUME_TEXTURE, REEF_TEXTURE)
    by_colour = min((redness - SEDIMENT_REDNESS) / REDNESS_SCALE, CERTAIN)
    return float(by_colour - 2 * CERTAIN * pattern)


def _low_quantile(values: np.ndarray, weights: np.ndarray) -> float:
    """The weighted 10th percentile, or up to the median of few pixels. Zero if there are none."""
    values, weights, total = values[weights > 0], weights[weights > 0], weights.sum()
    if not total:
        return 0.0
    order, under = np.argsort(values), np.clip(LEAST_PIXELS, LEAST_SHARE * total, total / 2)
    return float(np.interp(under, np.cumsum(weights[order]), values[order]))


def _high_quantile(values: np.ndarray, weights: np.ndarray) -> float:
    return -_low_quantile(-values, weights)


def sediment_probability(log_odds: float, pixel_redness: np.ndarray) -> np.ndarray:
    """The probability that a pixel's light comes from sediment, and not from the seabed.

    The region sets the odds, and the pixel's own redness adjusts them. So as a region grows
    muddier its reddest pixels go blank first, and the map shrinks gradually.
    """
    of_pixel = RED_PIXEL_LOG_ODDS * (ramp(pixel_redness, 0, RED_PIXEL) - 1 / 2)
    return np.asarray(expit(log_odds + of_pixel))
