"""Judges passes over the area's water from their overviews, as a person would by eye."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from photic_core import Grid, InputError, Scene, Settings

from ..items._granule import Granule
from ._passes import INFRARED_NM, band_near, offset_error

GREEN_NM, RED_NM, SHORTWAVE_NM = 560.0, 660.0, 1610.0
BRIGHTEST_WATER = 0.15  # infrared reflectance; glint brighter than this is as bad as cloud
# The reflectance of each fault that would, alone, halve a pass's quality.
HALVING = {"glint": 0.03, "haze": 0.02, "turbidity": 0.01}


@dataclass(frozen=True, eq=False)
class Look:
    """A pass on the coarse grid. `spared` is water that the agency's mask calls cloud."""

    red: np.ndarray
    infrared: np.ndarray
    shortwave: np.ndarray | None
    seen: np.ndarray
    cloud: np.ndarray
    water: np.ndarray
    spared: np.ndarray


@dataclass(frozen=True)
class Measures:
    """Shares of the area's water, and reflectances over the part that is clear."""

    covered: float
    cloud: float
    clear: float
    masked_water: float
    glint: float = 0.0
    haze: float = 0.0
    turbidity: float = 0.0

    @property
    def quality(self) -> float:
        return 1 / (1 + sum(getattr(self, fault) / half for fault, half in HALVING.items()))

    @property
    def score(self) -> float:
        return self.clear * self.quality

    def __str__(self) -> str:
        return (
            f"{self.clear:.0%} of the area's water clear, {self.cloud:.0%} under cloud, glint "
            f"{self.glint:.3f}, haze {self.haze:.3f}, turbidity {self.turbidity:.3f}"
        )


def look_at(scene: Scene, granule: Granule, grid: Grid, settings: Settings) -> Look:
    """Read a few bands of a pass on a coarse grid."""
    error = offset_error(scene, granule, grid) if settings.offset is None else 0.0

    def read(wavelength: float) -> np.ndarray | None:
        band = band_near(scene, granule, wavelength)
        if band is None:
            return None
        offset = band.offset + error if settings.offset is None else settings.offset
        values = replace(band, scale=settings.scale or band.scale, offset=offset).read(grid)
        return values * np.pi if settings.level == "rrs" else values

    green, red, infrared = map(read, (GREEN_NM, RED_NM, INFRARED_NM))
    if green is None or red is None or infrared is None:
        raise InputError("it lacks a green, red or near-infrared band, so it cannot be judged.")
    seen = np.isfinite(green + red + infrared)
    # Land is brighter in the infrared than in the green; cloud is as bright in both.
    wet = seen & (infrared < BRIGHTEST_WATER) & (infrared < np.maximum(green, 0.02))
    white = seen & ~wet & (green > 0.2) & (red < 1.1 * green) & (infrared < 1.3 * green)
    masked = np.zeros(grid.shape, bool)
    if scene.cloud and settings.cloud_mask != "off":
        masked = seen & (scene.cloud.read(grid) > 0)
    spared = masked & wet & (infrared < 0.5 * green)
    if settings.cloud_mask == "relaxed":
        masked, spared = masked & ~spared, np.zeros_like(spared)
    cloud = masked | white
    return Look(red, infrared, read(SHORTWAVE_NM), seen, cloud, wet & ~cloud, spared)


def the_water(looks: Sequence[Look], inside: np.ndarray) -> np.ndarray:
    """The area, less what most clear views show as land. Under lasting cloud there may be water."""
    wet = np.sum([look.water for look in looks], 0)
    dry = np.sum([look.seen & ~look.cloud & ~look.water for look in looks], 0)
    return inside & np.any([look.seen for look in looks], 0) & (wet >= dry)


def measure(look: Look, water: np.ndarray) -> Measures:
    """Clear water is black in the infrared. Glint is as bright at 1600 nm as at 850 nm and haze
    is not. Sediment reddens all the water, and a shoal only part of it.
    """
    clear = look.water & water

    def share(mask: np.ndarray) -> float:
        return float((mask & water).sum() / max(water.sum(), 1))

    shares = share(look.seen), share(look.cloud), share(clear), share(look.spared)
    if not clear.any():
        return Measures(*shares)
    infrared = look.infrared[clear]
    shortwave = np.array([]) if look.shortwave is None else look.shortwave[clear]
    if np.isfinite(shortwave).any():
        glint = max(float(np.nanmedian(shortwave)), 0.0)
    else:  # glint comes in patches, and haze lies evenly
        glint = float(np.median(infrared) - np.percentile(infrared, 5))
    haze = max(float(np.median(infrared)) - glint, 0.0)
    turbidity = max(float(np.percentile(look.red[clear] - infrared, 25)), 0.0)
    return Measures(*shares, glint, haze, turbidity)
