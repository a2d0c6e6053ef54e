"""Tells water from land, cloud and things afloat, and removes glint (Hedley et al. 2005).

Every threshold is in Rrs, 1/sr: a reflectance divided by π.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from photic_core import Field, Flag, Window

MASK_HALO = 7  # pixels of context that finding a cloud and its fringe needs
CLOUD_FRINGE = 3  # pixels beyond a cloud's visible edge that are not trusted
WET_INFRARED = 0.015  # the most near-infrared that water shows above the scene's dark water
BRIGHTEST_WATER_INFRARED = 0.055  # with haze and glint
# Of haze and the waves' peaks together. Beyond it, the bands' slightly different views of the sun
# leave stripes that look like shoals.
MOST_WHITE = 0.022
LEAST_WHITENESS = 0.85  # white light in a visible band, over that in the near infrared
INFRARED_TO_SHORTWAVE = 1.3  # the most for white light; a shallow seabed adds more
FLOOR = 4e-5  # a band that cannot hold negatives stores them at or under this
# White light beyond the waves' own is subtracted, and flagged once it passes these.
THIN_CLOUD, AFLOAT, CLOUD_OVER_SEABED = 0.0007, 0.0015, 0.005
INFRARED_OVER_GREEN = 0.002  # water is darker in the near infrared than in green, but for noise
LEAST_LAND_INFRARED = 0.0012  # above dark water: less is noise, even where green is lower still
# Light is white if it passes these three ratios of excess over dark water.
WHITE_BLUE_TO_INFRARED, WHITE_BLUE_TO_RED, WHITE_GREEN_TO_INFRARED = 0.6, 0.8, 1.7
LAND_BLUE_TO_INFRARED = 0.4  # below this a pixel is land, even in a cloud's fringe
CLOUD_CORE = 2  # pixels on each side of its centre that a veil must cover


class WindowRrs(NamedTuple):
    """A scene's bands in one window, as Rrs with glint still in."""

    visible: np.ndarray
    infrared: np.ndarray
    shortwave: np.ndarray | None


def looks_wet(green: np.ndarray, infrared: np.ndarray) -> np.ndarray:
    """A first guess at water, before anything is known of the scene."""
    return (infrared < green + INFRARED_OVER_GREEN) & (infrared < BRIGHTEST_WATER_INFRARED)


def _local_sum(values: np.ndarray) -> np.ndarray:
    """Over 7 × 7 pixels, in which waves cancel. Its order is fixed, so any window agrees."""
    total = np.pad(values, 3)
    for _ in range(2):
        pairs = total[:-1] + total[1:]
        sevens = pairs[:-5] + pairs[2:-3]
        sevens += pairs[4:-1]
        sevens += total[6:]
        total = sevens.T
    return total


def spread(mask: np.ndarray, pixels: int) -> np.ndarray:
    """A mask grown by some pixels in every direction."""
    for _ in range(pixels if mask.any() else 0):
        rows = mask.copy()
        rows[1:] |= mask[:-1]
        rows[:-1] |= mask[1:]
        mask = rows.copy()
        mask[:, 1:] |= rows[:, :-1]
        mask[:, :-1] |= rows[:, 1:]
    return mask


@dataclass(frozen=True, eq=False)
class Surface:
    """What a scene's dark water looks like, against which every pixel is judged."""

    blue_green_red: tuple[int, ...]
    dark: np.ndarray  #: Rrs of each visible band
    dark_infrared: float
    dark_shortwave: float
    haze: Field  #: slow changes of the near infrared over water, across the scene
    glint_slopes: np.ndarray  #: each visible band's glint for a unit in the near infrared
    glint_limit: float  #: the near infrared that waves can explain; more has another cause
    glinty: bool = False  #: whether its white light is mostly glint, and not cloud
    floored: tuple[int, ...] = ()  #: the visible bands that were cut off at zero

    def clean(
        self, pixels: WindowRrs, window: Window, fringes: bool = True
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Glint-free Rrs, the near infrared's excess over dark water, and flags."""
        haze = self.haze.at(window)
        excess = pixels.infrared - np.float32(self.dark_infrared) - haze
        blue, green, red = (
            pixels.visible[band] - np.float32(self.dark[band]) - haze
            for band in self.blue_green_red
        )
        # Cloud, foam, hulls and glint are white. A seabed is far brighter in green than in the
        # infrared, and land is darker in blue.
        white = (blue > WHITE_BLUE_TO_INFRARED * excess) & (blue > WHITE_BLUE_TO_RED * red)
        white &= green < WHITE_GREEN_TO_INFRARED * excess
        # Very shallow beds and nearby land brighten the near infrared too, so more of it than
        # waves explain is removed only where it is white, or the shortwave infrared vouches for it.
        limit = np.float32(self.glint_limit)
        beyond = np.maximum(excess - limit, 0)
        shortwave = None
        veil = beyond * (white | (self.glinty and pixels.shortwave is None))
        if pixels.shortwave is not None:
            shortwave = pixels.shortwave - np.float32(self.dark_shortwave) - haze
            veil = np.fmax(veil, np.minimum(beyond, shortwave - limit))

        above_green = pixels.infrared > pixels.visible[self.blue_green_red[1]] + INFRARED_OVER_GREEN
        dry = excess > max(WET_INFRARED, limit)
        dry |= above_green & (beyond > 0) & (excess > LEAST_LAND_INFRARED)
        rrs = pixels.visible - self._glint(excess, shortwave, ~dry & np.isfinite(excess))
        rrs -= haze + veil
        for band in self.floored:
            rrs[band] = np.maximum(rrs[band], 0) * (pixels.visible[band] > FLOOR)

        flags = np.zeros(excess.shape, np.uint16)
        flags[spread(white & (beyond > AFLOAT + limit), int(fringes))] = Flag.SURFACE
        # Waves and boats are small; a veil five pixels across is cloud.
        veiled = np.where(white, veil > THIN_CLOUD, ~dry & (veil > CLOUD_OVER_SEABED))
        cores = ~spread(~veiled, CLOUD_CORE)
        flags[spread(cores, CLOUD_CORE + CLOUD_FRINGE * fringes)] = Flag.CLOUD
        flags[dry & ~white & ((flags == 0) | (blue < LAND_BLUE_TO_INFRARED * excess))] = Flag.LAND
        too_white = haze + veil > MOST_WHITE - self.dark_infrared - limit
        flags[(flags == 0) & too_white] = Flag.CLOUD
        if self.glinty:
            shiny = (blue > LAND_BLUE_TO_INFRARED * excess) & (excess < BRIGHTEST_WATER_INFRARED)
            flags[(flags > 0) & (shiny | ~dry)] = Flag.GLINT
        flags[~np.isfinite(rrs.sum(0))] = Flag.NO_DATA
        return rrs, excess, flags

    def _glint(
        self, excess: np.ndarray, shortwave: np.ndarray | None, wet: np.ndarray
    ) -> np.ndarray:
        """The white light in each visible band, up to what waves can explain.

        Single waves move between one band's exposure and the next, so little of their ripple
        shows in both, and the fitted slopes are low. Their mean is as white as ever.
        """
        limit = np.float32(self.glint_limit)
        waves = excess.clip(-limit, limit)
        share = np.maximum(_local_sum(wet.view(np.uint8)), 1)
        broad = _local_sum(np.where(wet, waves, 0)) / share
        slopes = self.glint_slopes.astype(np.float32)[:, None, None]
        vouched = broad
        if shortwave is not None:
            most = _local_sum(np.where(wet, np.nan_to_num(shortwave), 0)) / share
            vouched = np.minimum(broad, INFRARED_TO_SHORTWAVE * np.maximum(most, 0))
        return np.asarray(slopes * waves + np.maximum(LEAST_WHITENESS - slopes, 0) * vouched)
