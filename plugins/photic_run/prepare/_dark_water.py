"""The level, noise and glint of a scene's darkest open water."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ._masks import Pixels, looks_wet, spread

DARK_QUANTILES = (0.02, 0.12)  # the very darkest is often shadow
ENOUGH_PIXELS = 300
GLINT_SIGMAS = 4


def open_water(
    pixels: Pixels, usable: np.ndarray, haze: np.ndarray, wettest: float, green: int
) -> np.ndarray:
    """A column for each water pixel of a window, as `DarkWater.of` takes them.

    The rows are: whether it is offshore, its haze, then for every band in turn its value, its
    local mean, and its step from the pixel beside it.
    """
    shortwave = pixels.infrared if pixels.shortwave is None else pixels.shortwave
    bands = np.concatenate([pixels.visible, [pixels.infrared, shortwave]])
    wet = usable & np.isfinite(bands[:-1]).all(0) & (pixels.infrared - haze < wettest)
    wet &= looks_wet(pixels.visible[green], pixels.infrared)
    bands = np.where(wet, np.nan_to_num(bands), 0)
    share = ndimage.uniform_filter(wet.astype(np.float32), 9)
    local = ndimage.uniform_filter(bands, (1, 9, 9))[:, wet] / share[wet]
    steps = np.diff(bands, prepend=bands[..., :1]) * np.roll(wet, 1, 1)
    return np.concatenate([[~spread(~wet, 4)[wet], haze[wet]], bands[:, wet], local, steps[:, wet]])


@dataclass(frozen=True, eq=False)
class DarkWater:
    mean: np.ndarray
    covariance: np.ndarray
    infrared: float
    shortwave: float
    glint_slopes: np.ndarray
    glint_limit: float
    sharp: np.ndarray  #: whether each visible band has pixels about as fine as green's

    @classmethod
    def of(cls, sample: np.ndarray, green: int) -> DarkWater:
        if sample[0].sum() >= ENOUGH_PIXELS:
            sample = sample[:, sample[0] > 0]
        level = np.split(sample[2:], 3)[1][green] - sample[1]
        least, most = DARK_QUANTILES
        low, high = np.quantile(level, [least, np.clip(ENOUGH_PIXELS / 3 / len(level), most, 1)])
        sample = sample[:, (level >= low) & (level <= high)].astype(float)
        haze, (bands, local, steps) = sample[1], np.split(sample[2:], 3)
        ripple = bands - local
        slopes = np.clip(ripple[:-2] @ ripple[-2] / (ripple[-2] @ ripple[-2] + 1e-20), 0, 1.5)
        infrared = bands[-2] - haze
        limit = GLINT_SIGMAS * infrared.std()
        waves = np.clip(infrared - infrared.mean(), -limit, limit)
        clean = bands[:-2] - haze - slopes[:, None] * waves
        roughness = np.abs(steps[:-2]).mean(1) / (np.abs(ripple[:-2]).mean(1) + 1e-12)
        return cls(
            mean=clean.mean(1),
            covariance=np.cov(clean) + 1e-12 * np.eye(len(clean)),
            infrared=float(infrared.mean()),
            shortwave=float((bands[-1] - haze).mean()),
            glint_slopes=slopes,
            glint_limit=float(limit),
            sharp=roughness >= 0.6 * roughness[green],
        )
