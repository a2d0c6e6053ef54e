"""Tells water from land, cloud and things afloat, and removes glint (Hedley et al. 2005).

Every threshold is in Rrs, 1/sr: a reflectance divided by π.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntFlag
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ._field import Field
from ._grid import Window

MASK_HALO = 7
CLOUD_FRINGE = 3  # pixels beyond a cloud's visible edge that are not trusted
WET_INFRARED = 0.015  # the most near-infrared that water shows above the scene's dark water
BRIGHTEST_WATER_INFRARED = 0.055
MOST_GLINT = 0.025


class Flag(IntFlag):
    """Why a pixel is blank or suspect: the bits of flags.tif."""

    NO_DATA = 1
    LAND = 2
    CLOUD = 4  #: or its shadow
    GLINT = 8
    DEEP = 16
    TURBID = 32
    POOR_FIT = 64
    SURFACE = 128  #: a boat, surf or anything else afloat


class Pixels(NamedTuple):
    """A scene's bands in one window, as Rrs with glint still in."""

    visible: np.ndarray
    infrared: np.ndarray
    shortwave: np.ndarray | None


def looks_wet(green: np.ndarray, infrared: np.ndarray) -> np.ndarray:
    """A first guess at water, before anything is known of the scene."""
    return (infrared < green + 0.002) & (infrared < BRIGHTEST_WATER_INFRARED)


def spread(mask: np.ndarray, pixels: int) -> np.ndarray:
    """A mask grown by some pixels in every direction."""
    return ndimage.maximum_filter(mask, 2 * pixels + 1) if mask.any() else mask


@dataclass(frozen=True, eq=False)
class Surface:
    """What a scene's dark water looks like, against which every pixel is judged."""

    blue_green_red: tuple[int, int, int]
    dark: np.ndarray  #: Rrs of each visible band
    dark_infrared: float
    dark_shortwave: float
    haze: Field  #: slow changes of the near infrared over water, across the scene
    glint_slopes: np.ndarray  #: each visible band's glint for a unit in the near infrared
    glint_limit: float  #: the near infrared that waves can explain; more has another cause

    def clean(self, pixels: Pixels, window: Window) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Glint-free Rrs, the near infrared's excess over dark water, and flags."""
        haze = self.haze.at(window)
        excess = pixels.infrared - np.float32(self.dark_infrared) - haze
        limit = np.float32(self.glint_limit)
        # Very shallow beds and nearby land brighten the near infrared too. Only the shortwave
        # infrared, which they hardly touch, can vouch for more glint than waves explain.
        most = limit
        if pixels.shortwave is not None:
            most = np.fmax(limit, pixels.shortwave - np.float32(self.dark_shortwave) - haze)
        glint = haze + np.minimum(np.maximum(excess, -limit), most)
        slopes = self.glint_slopes.astype(np.float32)[:, None, None]
        return pixels.visible - slopes * glint, excess, self._flags(pixels, excess, haze, glint)

    def _flags(
        self, pixels: Pixels, excess: np.ndarray, haze: np.ndarray, glint: np.ndarray
    ) -> np.ndarray:
        blue, green, red = (
            pixels.visible[band] - np.float32(self.dark[band]) - haze
            for band in self.blue_green_red
        )
        valid = np.isfinite(pixels.visible.sum(0) + excess)
        raised = excess > max(self.glint_limit, 0.0012)
        dry = (excess > max(WET_INFRARED, self.glint_limit)) | (
            raised & (pixels.infrared > pixels.visible[self.blue_green_red[1]] + 0.002)
        )
        # Cloud, foam and hulls are white. A seabed is far brighter in green than in the infrared,
        # and land is darker in blue.
        white = raised & (blue > 0.7 * excess) & (blue > 0.8 * red) & (green < 1.7 * excess)
        cloud = white
        if white.any():
            cloud = spread(ndimage.minimum_filter(white, 5), 2 + CLOUD_FRINGE)
        flags = np.zeros(excess.shape, np.uint16)
        flags[spread(white, 1)] = Flag.SURFACE
        flags[cloud] = Flag.CLOUD
        flags[dry & ~white & ((flags == 0) | (blue < 0.4 * excess))] = Flag.LAND
        flags[(flags == 0) & (glint > MOST_GLINT)] = Flag.GLINT
        flags[~valid] = Flag.NO_DATA
        return flags
