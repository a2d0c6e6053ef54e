"""A scene's darkest water, from which every pixel's excess is measured."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from photic_core import deep_water_weights

from ._numerics import TINY, ramp
from ._sample import PERCENT, Colours, Sample

LEAST_TEXTURE, MOST_NOISE_TEXTURE = 2e-5, 2e-4  # 1/sr
#: Green minus red Rrs, in 1/sr. Deep water that is clear enough to show a seabed has about 0.004.
BANK_GREENNESS = 0.0075
USUAL_DEEP_SHARE = 0.15  # of the water: deep water is uniform, so much of it has one colour
SEABED_MOTTLING = 2.0  # green's texture over red's: waves and noise give about one
PLUME_TEXTURE = 0.012  # a plume's texture, as a share of its brightness
PLUME_ODDS = (0.135, 20.0)  # the least and the most that texture can say for a plume


class Features(NamedTuple):
    """What is measured at each pixel, as maps or as lists of pixels. All are in 1/sr."""

    rrs: np.ndarray  #: (bands, ...): lightly smoothed, against noise
    broad_green: np.ndarray  #: green, smoothed over some tens of metres
    broad_red: np.ndarray
    texture: np.ndarray  #: of green minus red: a seabed has it, while waves and haze cancel

    def take(self, which: np.ndarray) -> "Features":
        """Pixels by their flat indices."""
        rrs, *others = self
        return Features(rrs.reshape(len(rrs), -1).take(which, 1), *(m.take(which) for m in others))

    @staticmethod
    def join(parts: list["Features"]) -> "Features":
        return Features(*(np.concatenate(each, -1) for each in zip(*parts, strict=True)))


@dataclass(frozen=True)
class DeepWater:
    """The darkest uniform water of a region. Reflectances are Rrs in 1/sr."""

    rrs: np.ndarray  #: (bands,)
    covariance: np.ndarray  #: (bands, bands): the sensor's noise, waves, and any seabed's variety
    texture: float
    red_noise: float  #: one σ in red, which sees least of any seabed
    #: The probability that this water is a bank's darkest seabed, and not optically deep.
    bank: float

    def sample(self, pixels: Features, green: int) -> Sample:
        excess = (pixels.rrs - self.rrs.astype(np.float32)[:, None]) * np.float32(PERCENT)
        brightness = pixels.broad_green - np.float32(self.rrs[green])
        return Sample(excess, plume_odds(brightness, pixels.texture, np.float32(self.texture)))


def find_deep_water(pixels: Features, red_texture: np.ndarray, colours: Colours) -> DeepWater:
    """Describe the darkest uniform water among some pixels, which should lie away from the shore.

    `red_texture`, (pixels,), is the texture of red alone, in 1/sr.
    """
    weights = deep_water_weights(pixels.broad_green)
    rrs = np.average(pixels.rrs, 1, weights).astype(float)
    texture, in_red = (
        float(np.exp(np.average(np.log(np.maximum(values, LEAST_TEXTURE)), weights=weights)))
        for values in (pixels.texture, red_texture)
    )
    # A red band that the product floored at zero has no texture to compare with.
    mottling = texture / in_red if in_red > 1.5 * LEAST_TEXTURE else 1
    bank = bank_probability(rrs[colours.green] - rrs[colours.red], weights.mean(), mottling)
    in_red = min(in_red, MOST_NOISE_TEXTURE)  # The shallowest banks show their seabed in red too.
    covariance = np.cov(pixels.rrs, aweights=weights, bias=True)
    return DeepWater(rrs, covariance, texture + bank * (in_red - texture), 3 * in_red, bank)


def bank_probability(greenness: float, share: float, mottling: float) -> float:
    """The probability that the darkest water in view is a seabed.

    Three signs add up, as logarithms of their ratios to what deep water usually shows.

    Parameters
    ----------
    greenness
        Its green minus red Rrs, in 1/sr. Haze is nearly white, so it cancels.
    share
        The share of the water that has its brightness.
    mottling
        Its texture in green minus red, over its texture in red.
    """
    signs = (
        np.log(np.maximum(greenness, TINY) / BANK_GREENNESS)
        - np.log(share / USUAL_DEEP_SHARE) / 6
        + np.log(max(mottling / SEABED_MOTTLING, 1))
    )
    return float(ramp(signs, -0.15, 0.25))


def plume_odds(
    brightness: np.ndarray, texture: np.ndarray, open_sea: np.ndarray | np.float32
) -> np.ndarray:
    """The factor by which a pixel's texture favours a plume over a seabed.

    A seabed is mottled, while a plume has little more texture than the open sea:

        odds = (expected / texture)⁶,  expected² = open_sea² + (0.012 brightness)²

    `brightness` is green above that of deep water. All three are in 1/sr.
    """
    expected_squared = open_sea**2 + (np.float32(PLUME_TEXTURE) * brightness) ** 2
    ratio = np.minimum(expected_squared / (texture**2 + TINY), 10)
    return np.asarray(np.clip(ratio * ratio * ratio, *PLUME_ODDS))
