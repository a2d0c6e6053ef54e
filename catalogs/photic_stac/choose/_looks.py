"""A quick look at a pass, from its files' overviews: where it shows water, land and cloud."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from photic_core import Grid, InputError, Scene, SceneBand, Sensor, Settings

GREEN_NM, RED_NM, INFRARED_NM, SHORTWAVE_NM = 560.0, 660.0, 850.0, 1610.0
LOOK_PIXELS = 32, 128  # least and most along a side
# The rest are reflectances.
BRIGHTEST_WATER = 0.15  # in the infrared; glint brighter than this is as bad as cloud
DARKEST_LAND = 0.02  # in the infrared
DARKEST_CLOUD = 0.2  # in green
# Nothing is darker than black, and the darkest water in a tile is darker than 0.08 in the infrared.
DARK_RANGE = (-0.03, 0.08)
DARK_PERCENTILE = 2
NEAR_FLOOR = 0.0005  # an overview averages floored pixels with a few that are not
PLANT_INFRARED_EXCESS = 0.15  # over the red
WATER_GREEN_EXCESS = 0.005  # over the infrared; cloud has none, and land less than none


@dataclass(frozen=True, eq=False)
class Look:
    """A pass on the coarse grid. `spared` is water that the agency's mask calls cloud.

    `floored` is where green or red is cut off at zero, in a product that cannot hold negatives.
    """

    red: np.ndarray
    infrared: np.ndarray
    shortwave: np.ndarray | None
    seen: np.ndarray
    cloud: np.ndarray
    water: np.ndarray
    spared: np.ndarray
    floored: np.ndarray


def coarse_grid(grid: Grid) -> Grid:
    """The same ground, coarse enough to be read from a file's overviews."""
    side, (least, most) = max(grid.shape), LOOK_PIXELS
    return grid.shrink(int(np.clip(side // 8, min(least, side // 4 + 1), most)))


def _band_near(scene: Scene, sensor: Sensor, wavelength: float) -> SceneBand | None:
    held = {band.name: band for band in scene.bands}
    own = replace(sensor, bands=tuple(band for band in sensor.bands if band.name in held))
    band = own.nearest(wavelength)
    return held[band.name] if band else None


def offset_error(scene: Scene, sensor: Sensor, grid: Grid) -> float:
    """What must be added to the stated offset for the darkest pixels to be possible."""
    green, red, infrared = (_band_near(scene, sensor, nm) for nm in (GREEN_NM, RED_NM, INFRARED_NM))
    if not scene.other_offsets or green is None or red is None or infrared is None:
        return 0.0
    values = infrared.read(grid)
    if np.isnan(values).all():
        return 0.0
    dark, (low, high) = np.nanpercentile(values, DARK_PERCENTILE), DARK_RANGE
    # Land and cloud are bright in the infrared with any offset; only water can show one left in.
    if dark > high and not (
        np.median((green.read(grid) - values)[values <= dark]) > WATER_GREEN_EXCESS
    ):
        return 0.0
    # Glint and haze lift water as an offset does. Plants have no glint, and 1600 nm little haze.
    reds, shortwave = red.read(grid), _band_near(scene, sensor, SHORTWAVE_NM)
    if (plants := values - reds > PLANT_INFRARED_EXCESS).any():
        dark = min(dark, np.percentile(reds[plants], 25))
    if shortwave and np.isfinite(longer := shortwave.read(grid)).any():
        dark = min(dark, np.nanpercentile(longer, DARK_PERCENTILE))
    errors = 0.0, *(other - infrared.offset for other in scene.other_offsets)
    return next((error for error in errors if low < dark + error <= high), 0.0)


def look_at(scene: Scene, sensor: Sensor, grid: Grid, settings: Settings) -> Look:
    """Read a few bands of a pass on a coarse grid."""
    error = offset_error(scene, sensor, grid) if settings.offset is None else 0.0

    floored = np.zeros(grid.shape, bool)

    def read(wavelength: float) -> np.ndarray | None:
        band = _band_near(scene, sensor, wavelength)
        if band is None:
            return None
        offset = band.offset + error if settings.offset is None else settings.offset
        values = replace(band, scale=settings.scale or band.scale, offset=offset).read(grid)
        if wavelength <= RED_NM and offset >= 0 and not (values < 0).any():
            floored[values < NEAR_FLOOR] = True
        return values * np.pi if settings.level == "rrs" else values

    green, red, infrared = map(read, (GREEN_NM, RED_NM, INFRARED_NM))
    if green is None or red is None or infrared is None:
        raise InputError("it lacks a green, red or near-infrared band, so it cannot be judged.")
    seen = np.isfinite(green + red + infrared)
    # Land is brighter in the infrared than in the green; cloud is as bright in both.
    wet = seen & (infrared < BRIGHTEST_WATER) & (infrared < np.maximum(green, DARKEST_LAND))
    white = seen & ~wet & (green > DARKEST_CLOUD) & (red < 1.1 * green) & (infrared < 1.3 * green)
    masked = np.zeros(grid.shape, bool)
    if scene.cloud and settings.cloud_mask != "off":
        masked = seen & (scene.cloud.read(grid) > 0)
    spared = masked & wet & (infrared < 0.5 * green)
    if settings.cloud_mask == "relaxed":
        masked, spared = masked & ~spared, np.zeros_like(spared)
    cloud = masked | white
    return Look(red, infrared, read(SHORTWAVE_NM), seen, cloud, wet & ~cloud, spared, floored)


def area_water(looks: Sequence[Look], inside: np.ndarray) -> np.ndarray:
    """The area, less what most clear views show as land. Under lasting cloud there may be water."""
    wet = np.sum([look.water for look in looks], 0)
    dry = np.sum([look.seen & ~look.cloud & ~look.water for look in looks], 0)
    return inside & np.any([look.seen for look in looks], 0) & (wet >= dry)
