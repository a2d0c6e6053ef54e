"""Finds the pixels in which the sea cannot be seen, and says what hides it.

Whether a pixel is masked depends on its own spectrum. Why it is masked depends on the colour of
the masked pixels around it: a sensor exposes its bands one after another, so that the edge of a
moving cloud or wave has a false colour, which cancels over a few pixels.

Every threshold is in Rrs, 1/sr: a reflectance divided by π.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from photic_core import Flag

from ._neighbourhood import BOX_RADIUS, box_sum, dilate, erode

# The near infrared of water: the most above deep water's, and the most with haze and glint.
WATER_INFRARED_EXCESS, WATER_INFRARED = 0.015, 0.055
# A difference in the near infrared that is smaller than this may be noise.
INFRARED_MARGIN = 0.0015
# White light that waves do not explain is subtracted, and is cloud once it passes these.
THIN_CLOUD, CLOUD_OVER_SEABED = 0.0007, 0.005
# Ratios of excess over deep water. Plants are below the first, and soil and sand below the second.
LAND_BLUE_TO_INFRARED, LAND_BLUE_TO_RED = 0.6, 0.8
PLANT_BLUE_TO_INFRARED = 0.3  # No false colour at the edge of a cloud is below this.
SEABED_GREEN_TO_INFRARED = 1.7  # A submerged seabed is above this.
# Foam is below both, since the water between its bubbles absorbs (Frouin et al. 1996).
FOAM_INFRARED_TO_RED, FOAM_SHORTWAVE_TO_INFRARED = 0.85, 0.4

CLOUD_CORE = 2  # Pixels that a cloud covers on each side of its centre. Boats are smaller.
CLOUD_FRINGE = 3  # Pixels beyond a cloud's visible edge that are not trusted.
SMALLEST_CLOUD_METRES = 50  # In pixels this wide, one that is white is a cloud and not a boat.
SHORE_PIXELS = 2  # From certain land, within which a pixel's own colour can make it land.
SPECK_FRINGE = 1
#: Pixels of context that the flags need.
MASK_HALO = SPECK_FRINGE + BOX_RADIUS + SHORE_PIXELS + CLOUD_CORE + CLOUD_FRINGE


class Excess(NamedTuple):
    """Rrs above that of deep water and the local haze. Each array is (rows, columns)."""

    blue: np.ndarray
    green: np.ndarray
    red: np.ndarray
    infrared: np.ndarray
    shortwave: np.ndarray | None


class Obstacles(NamedTuple):
    """Masks, (rows, columns), of the pixels whose own spectrum is not that of open water."""

    opaque: np.ndarray  #: too bright in the near infrared for water
    white_specks: np.ndarray  #: white, and clearly brighter than the waves
    veiled: np.ndarray  #: under more white light than can be subtracted
    glaring: np.ndarray  #: under so much haze and glint together that stripes pass for shoals
    overcast: np.ndarray  #: among so much cloud that the gaps are lit by it


def may_be_water(green: np.ndarray, infrared: np.ndarray) -> np.ndarray:
    """A first guess at water, before anything is known of the scene: NDWI > 0 (McFeeters 1996)."""
    return (infrared < green + INFRARED_MARGIN) & (infrared < WATER_INFRARED)


def is_white(excess: Excess) -> np.ndarray:
    """Where the light is that of cloud, foam, a hull or glint, and not of land or a seabed."""
    is_seabed = excess.green >= SEABED_GREEN_TO_INFRARED * excess.infrared
    return ~is_seabed & ~_has_colour_of_land(excess)


def flag_obstacles(
    obstacles: Obstacles, excess: Excess, pixel_metres: float, *, fringes: bool, glinted: bool
) -> np.ndarray:
    """Mask the obstacles and their fringes, and give each masked pixel its reason.

    Parameters
    ----------
    obstacles, excess
        Of one window, whose outer `MASK_HALO` pixels serve only as context.
    pixel_metres
        The side of a pixel.
    fringes
        Whether to mask a margin around clouds and specks. A subsampled image needs none.
    glinted
        Whether the scene's translucent white light is sun glint and not thin cloud.

    Returns
    -------
    (rows, columns) of uint16. Each is zero or one of LAND, CLOUD, GLINT and SURFACE.
    """
    reach = CLOUD_CORE + CLOUD_FRINGE * fringes
    cores = erode(obstacles.veiled, CLOUD_CORE)
    small = obstacles.opaque | dilate(obstacles.white_specks, SPECK_FRINGE * fringes)
    masked = small | dilate(cores, reach) | obstacles.glaring | obstacles.overcast
    flags = np.zeros(masked.shape, np.uint16)
    if not masked.any():
        return flags

    around = _summed(excess, small | obstacles.veiled)
    foam = _is_foam(around) & dilate(obstacles.opaque, BOX_RADIUS)
    land = obstacles.opaque & _has_colour_of_land(around) & ~foam
    # The colour of a few faint pixels says nothing, so together they must outshine any water.
    land &= around.infrared > WATER_INFRARED
    # Sand beside bright surf is outshone by it, and is land by its own colour.
    shore = dilate(land, SHORE_PIXELS)
    land |= shore & obstacles.opaque & _has_colour_of_land(excess)

    wide = cores | erode(obstacles.glaring, CLOUD_CORE)
    cloud = dilate(wide & ~shore & ~foam, reach) | obstacles.overcast
    # A high cloud's false colours can be wider than the sum, so only plants count as land there.
    plants = (around.blue < PLANT_BLUE_TO_INFRARED * around.infrared) & (
        excess.infrared > WATER_INFRARED
    )
    land &= plants | ~cloud
    if pixel_metres >= SMALLEST_CLOUD_METRES:
        cloud |= ~foam & ~shore

    flags[masked] = Flag.SURFACE
    flags[masked & cloud] = Flag.CLOUD
    if glinted:
        flags[masked & cloud & (excess.infrared < WATER_INFRARED)] = Flag.GLINT
    flags[land] = Flag.LAND
    return flags


def _summed(excess: Excess, chosen: np.ndarray) -> Excess:
    """The summed spectrum of the chosen pixels around each pixel. Green is not summed."""

    def total(band: np.ndarray) -> np.ndarray:
        return box_sum(np.where(chosen & np.isfinite(band), band, np.float32(0)))

    shortwave = None if excess.shortwave is None else total(excess.shortwave)
    return Excess(
        total(excess.blue), excess.green, total(excess.red), total(excess.infrared), shortwave
    )


def _is_foam(light: Excess) -> np.ndarray:
    foam = light.infrared < FOAM_INFRARED_TO_RED * light.red
    if light.shortwave is not None:
        foam &= light.shortwave < FOAM_SHORTWAVE_TO_INFRARED * light.infrared
    return foam


def _has_colour_of_land(light: Excess) -> np.ndarray:
    is_green_land = light.blue <= LAND_BLUE_TO_INFRARED * light.infrared
    return np.asarray(is_green_land | (light.blue <= LAND_BLUE_TO_RED * light.red))
