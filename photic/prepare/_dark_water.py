"""The level, noise and glint of a scene's darkest open water."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from ._masks import WindowRrs, looks_wet, spread

DARK_QUANTILES = (0.02, 0.12)  # the very darkest is often shadow
ENOUGH_PIXELS = 300
GLINT_SIGMAS = 4  # of dark water's near infrared: the most that waves explain
LOCAL_PIXELS = 9  # side of the mean against which a pixel's ripple is measured
OFFSHORE_PIXELS = 4  # from anything dry, whose light spills onto the water beside it
STEEPEST_GLINT = 1.5  # glint is nearly white, so a steeper slope on the infrared is not glint


def open_water(
    pixels: WindowRrs, usable: np.ndarray, haze: np.ndarray, wettest: float, green: int
) -> np.ndarray:
    """A column for each water pixel of a window, as `DarkWater.of` takes them.

    The rows are: whether it is offshore, its haze, then for every band in turn its value and
    its local mean.
    """
    shortwave = pixels.infrared if pixels.shortwave is None else pixels.shortwave
    bands = np.concatenate([pixels.visible, [pixels.infrared, shortwave]])
    wet = usable & np.isfinite(bands[:-1]).all(0) & (pixels.infrared - haze < wettest)
    wet &= looks_wet(pixels.visible[green], pixels.infrared)
    bands = np.where(wet, np.nan_to_num(bands), 0)
    share = scipy.ndimage.uniform_filter(wet.astype(np.float32), LOCAL_PIXELS)
    local = scipy.ndimage.uniform_filter(bands, (1, LOCAL_PIXELS, LOCAL_PIXELS))
    local = local[:, wet] / share[wet]
    offshore = ~spread(~wet, OFFSHORE_PIXELS)
    return np.concatenate([[offshore[wet], haze[wet]], bands[:, wet], local])


@dataclass(frozen=True, eq=False)
class DarkWater:
    """Statistics of the darkest open water, in Rrs. Arrays are over the visible bands."""

    mean: np.ndarray
    covariance: np.ndarray
    infrared: float
    shortwave: float
    glint_slopes: np.ndarray
    glint_limit: float

    @classmethod
    def of(cls, sample: np.ndarray, green: int) -> DarkWater:
        if sample[0].sum() >= ENOUGH_PIXELS:
            sample = sample[:, sample[0] > 0]
        level = np.split(sample[2:], 2)[1][green] - sample[1]
        least, most = DARK_QUANTILES
        low, high = np.quantile(level, [least, np.clip(ENOUGH_PIXELS / 3 / len(level), most, 1)])
        sample = sample[:, (level >= low) & (level <= high)].astype(float)
        haze, (bands, local) = sample[1], np.split(sample[2:], 2)
        ripple = bands - local
        slopes = ripple[:-2] @ ripple[-2] / (ripple[-2] @ ripple[-2] + 1e-20)
        slopes = slopes.clip(0, STEEPEST_GLINT)
        infrared = bands[-2] - haze
        limit = GLINT_SIGMAS * infrared.std()
        waves = np.clip(infrared - infrared.mean(), -limit, limit)
        clean = bands[:-2] - haze - slopes[:, None] * waves
        return cls(
            mean=clean.mean(1),
            covariance=np.cov(clean) + 1e-12 * np.eye(len(clean)),
            infrared=float(infrared.mean()),
            shortwave=float((bands[-1] - haze).mean()),
            glint_slopes=slopes,
            glint_limit=float(limit),
        )
