"""The reflectance, noise and glint of a scene's deep water, which is its darkest open water."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from photic_core import deep_water_weights

from ._masks import may_be_water
from ._neighbourhood import erode
from ._reader import Pixels

ENOUGH_PIXELS = 300  # For statistics that noise does not move.
GLINT_SIGMAS = 4  # Standard deviations of deep water's near infrared that waves can explain.
LOCAL_PIXELS = 9  # The side of the mean against which a pixel's ripple is measured.
OFFSHORE_PIXELS = 4  # From land or cloud, whose light spills onto the water beside it.
STEEPEST_GLINT = 1.5  # Glint is nearly white, so a steeper slope on the infrared is not glint.
LEAST_VARIANCE = 1e-12  # Keeps a band that is constant from dividing by zero.
INFRARED, SHORTWAVE = -2, -1  # The last two bands of a `WaterSample`.


class WaterSample(NamedTuple):
    """Pixels of open water. The bands are the visible ones, then the near and shortwave infrared.

    The near infrared stands in for a shortwave band that the scene lacks.
    """

    rrs: np.ndarray  #: (bands, pixels), less the local haze
    ripple: np.ndarray  #: (bands, pixels): Rrs less the mean of the water around it
    offshore: np.ndarray  #: (pixels,): whether only water lies around it

    @classmethod
    def joined(cls, samples: Sequence[WaterSample]) -> WaterSample:
        return cls(*(np.concatenate(parts, -1) for parts in zip(*samples, strict=True)))

    def where(self, chosen: np.ndarray) -> WaterSample:
        return WaterSample(*(part[..., chosen] for part in self))


@dataclass(frozen=True, eq=False)
class DeepWater:
    """Statistics of deep water, in Rrs (1/sr). The arrays are over the visible bands."""

    rrs: np.ndarray  #: the mean
    covariance: np.ndarray  #: of the noise that remains once glint is removed
    infrared: float
    shortwave: float
    glint_slopes: np.ndarray  #: each band's glint for one unit in the near infrared
    glint_limit: float  #: the most near infrared, above the mean, that waves can explain


def sample_water(pixels: Pixels, green: int, haze: np.ndarray, usable: np.ndarray) -> WaterSample:
    """The open water among the `usable` pixels of a window. `green` is that band's index."""
    shortwave = pixels.infrared if pixels.shortwave is None else pixels.shortwave
    bands = np.concatenate([pixels.visible, [pixels.infrared, shortwave]])
    water = usable & np.isfinite(bands[:SHORTWAVE]).all(0)
    water &= may_be_water(pixels.visible[green], pixels.infrared)
    bands = np.where(water, np.nan_to_num(bands), 0)
    water_share = scipy.ndimage.uniform_filter(water.astype(np.float32), LOCAL_PIXELS)
    local = scipy.ndimage.uniform_filter(bands, (1, LOCAL_PIXELS, LOCAL_PIXELS))
    rrs, local_mean = bands[:, water], local[:, water] / water_share[water]
    return WaterSample(rrs - haze[water], rrs - local_mean, erode(water, OFFSHORE_PIXELS)[water])


def measure_deep_water(sample: WaterSample, green: int) -> DeepWater:
    """Find the deep water in a sample, and regress each band on its near infrared.

    b = Σ w · r · r_NIR / Σ w · r_NIR²

    The weights w are those of `deep_water_weights`. The slopes b are fitted to the ripple r, so
    that slow changes of water or seabed stay out of them (compare Hedley et al. 2005).
    """
    if sample.offshore.sum() >= ENOUGH_PIXELS:
        sample = sample.where(sample.offshore)
    # White light is taken out first, or a glinted sea would look less uniform than it is.
    local_mean = sample.rrs - sample.ripple
    weights = deep_water_weights(local_mean[green] - local_mean[INFRARED])
    counted = weights > np.finfo(float).eps
    sample, weights = sample.where(counted), weights[counted]
    rrs, ripple = sample.rrs.astype(float), sample.ripple.astype(float)
    mean = np.average(rrs, 1, weights)

    products = np.average(ripple * ripple[INFRARED], 1, weights)
    slopes = products[:INFRARED] / (products[INFRARED] + LEAST_VARIANCE)
    slopes = slopes.clip(0, STEEPEST_GLINT)
    waves = rrs[INFRARED] - mean[INFRARED]
    limit = GLINT_SIGMAS * np.sqrt(np.average(waves**2, weights=weights))
    visible = rrs[:INFRARED] - slopes[:, None] * waves.clip(-limit, limit)
    covariance = np.cov(visible, aweights=weights, bias=True)
    return DeepWater(
        rrs=np.average(visible, 1, weights),
        covariance=covariance + LEAST_VARIANCE * np.eye(len(visible)),
        infrared=float(mean[INFRARED]),
        shortwave=float(mean[SHORTWAVE]),
        glint_slopes=slopes,
        glint_limit=float(limit),
    )
