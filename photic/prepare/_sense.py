"""What water, land and air must look like, whatever the place and the weather.

Every limit is in surface reflectance. Those on colour are ratios, of light above the darkest
water's, so that haze, glint and a wrong scale leave them alone.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from photic_core._settings import Level

FEWEST_PIXELS, LEAST_SHARE = 20, 0.01  # of shallows or plants, to judge by
DARKEST_SHARE = 0.05
BRIGHTEST_CLOUD = 1.5
DIMMEST_SCENE, DIMMEST_CLEAR_SCENE = 0.003, 0.03  # what something in any scene exceeds
LOWEST_OVERCORRECTED = -0.04  # agencies' corrections overshoot a little over water
HAZIEST_CLEAR_WATER = 0.07  # in the near infrared
BLUEST_DEEP_WATER = 0.055  # over its own near infrared: twice that of the clearest ocean
BRIGHTEST_DEEP_WATER = 0.08  # in green, likewise: a bank of white sand
FAINTEST_SEABED, BRIGHTEST_SEABED = 0.01, 0.5
DIMMEST_SHALLOWS = 0.05  # the brightest bed, where it is so shallow that red returns
PLANTS_INFRARED = (0.13, 0.72)
LEAST_OFFSET = 0.093  # ESA's 0.1, less what a correction overshoots
EVEN_SEA = 0.07  # of their level: the darkest pixels of a clear sea vary less, and of cloud more


class Fault(NamedTuple):
    """`weight` is "impossible" if no scene is so, and "odd" if some real ones are."""

    of: Literal["brightness", "colour"]
    weight: Literal["impossible", "wrong", "odd"]
    text: str


RED_WATER = Fault("colour", "wrong", "the darkest water is more red than blue, as mud can be")


class Colours:
    """Pixels as reflectance: (4, pixels) of blue, green, red and near infrared, all finite."""

    def __init__(self, pixels: np.ndarray, level: Level) -> None:
        self.pixels, self.level = pixels, level
        self.dark = _typical(pixels, -pixels.sum(0), DARKEST_SHARE)
        self._fewest = max(FEWEST_PIXELS, LEAST_SHARE * pixels.shape[1])
        self.brightest = float(np.percentile(pixels.max(0), 99.5))

    @cached_property
    def faults(self) -> list[Fault]:
        return [*self._of_range(), *self._of_deep_water(), *self._of_seabed(), *self._of_plants()]

    @property
    def is_clear_sea(self) -> bool:
        """Faultless, and with water in view: a grey overcast is faultless at many scales."""
        blue, green, _, infrared = self.dark
        is_water = infrared < min(HAZIEST_CLEAR_WATER, 0.8 * max(blue, green))
        return bool(is_water and self.brightest > DIMMEST_CLEAR_SCENE and not self.faults)

    def _of_range(self) -> Iterator[Fault]:
        middle = np.median(self.pixels[1])
        is_glaring = self.dark[1] > BRIGHTEST_SEABED and self.brightest > 2 * BRIGHTEST_CLOUD
        if middle > BRIGHTEST_CLOUD or is_glaring or self.brightest < DIMMEST_SCENE:
            yield Fault("brightness", "impossible", f"green would have a median of {middle:.3g}")
        elif (lowest := self.dark.min()) < LOWEST_OVERCORRECTED:
            yield Fault("brightness", "wrong", f"dark water has a reflectance of {lowest:.3f}")
        elif self.level == "toa" and self.dark[0] < 0:
            yield Fault("brightness", "odd", "water is darker in blue than clean air alone")

    def _of_deep_water(self) -> Iterator[Fault]:
        blue, green, red, infrared = self.dark
        if infrared < min(red, HAZIEST_CLEAR_WATER) and red > 1.2 * max(blue, 0) + 0.001:
            yield RED_WATER
        elif blue < green < red <= infrared < HAZIEST_CLEAR_WATER:
            yield Fault("colour", "odd", "the darkest pixels brighten from blue to infrared")
        if (
            blue - infrared > max(BLUEST_DEEP_WATER, 1.4 * (green - infrared))
            and blue > 2 * infrared
        ):
            yield Fault("brightness", "odd", "deep water is bluer than the clearest ocean")
        elif self.level == "rrs" and green - infrared > BRIGHTEST_DEEP_WATER:
            yield Fault("brightness", "odd", "the darkest water is as bright as a bank of sand")
        floor, sea = np.percentile(self.pixels[3], [0.5, 3])
        if LEAST_OFFSET < floor < 1 and sea < floor * (1 + EVEN_SEA):
            text = f"a calm, even sea has a reflectance of {infrared:.2f} in the near infrared"
            yield Fault("brightness", "odd", text)

    def _of_seabed(self) -> Iterator[Fault]:
        """Water takes the near infrared first, then red. Every seabed is greener than blue."""
        if self._shallows is None:
            return
        light, (blue, green, red, infrared) = self._lit, self._shallows
        is_submerged = infrared < 0.4 * max(blue, green)
        if infrared > red + 0.2 * max(blue, green):
            yield Fault("colour", "odd", "the shallows return more near infrared than red")
        if red > 2 * max(blue, green):
            yield Fault("colour", "odd", "what looks like water is bright red")
        if is_submerged and red > 0.15 * blue and blue > 1.1 * green:
            yield Fault("colour", "odd", "the shallowest seabed is more blue than green")
        if np.mean(light[1] < 0.7 * np.minimum(light[0], light[2])) > 0.2:
            yield Fault("colour", "wrong", "the seabed is purple: red goes deeper than green")
        if is_submerged and green > BRIGHTEST_SEABED:
            yield Fault("brightness", "odd", f"the seabed has a reflectance of {green:.2f}")
        is_shallow = is_submerged and min(blue, red) > 0.5 * green
        if is_shallow and green < DIMMEST_SHALLOWS and self.brightest < 1.5 * DIMMEST_SHALLOWS:
            yield Fault("brightness", "odd", "even the brightest shallows are nearly black")
        deeper = light[:, light[3] < 0.35 * light[1]]
        if 3 * deeper.shape[1] > light.shape[1]:
            blue, green, red, _ = _typical(deeper, deeper[2], 0.25)
            if red > green and blue > 0.5 * green:  # mud is as red, but has less blue
                yield Fault("colour", "odd", "the seabed is brighter in red than in green")

    def _of_plants(self) -> Iterator[Fault]:
        """Leaves are green, and reflect a fifth to two thirds of the near infrared."""
        if self._plants is None:
            return
        blue, green, _, infrared = self._plants
        if not PLANTS_INFRARED[0] < infrared < PLANTS_INFRARED[1]:
            text = f"plants have a reflectance of {infrared:.2f} in the near infrared"
            yield Fault("brightness", "wrong" if infrared > 1 else "odd", text)
        if blue > 1.25 * green and blue - self.dark[0] > green - self.dark[1]:
            yield Fault("colour", "odd", "plants are more blue than green")

    @cached_property
    def disorder(self) -> float:
        """How far the colours are from their usual order: 0 at a clear coast."""
        blue, green, red, infrared = self.dark / (np.ptp(self.dark) + FAINTEST_SEABED)
        rises = [(green - blue) / 2, red - green, infrared - red]
        if self._shallows is not None:
            blue, green, red, infrared = self._shallows / self._shallows.max()
            rises += [blue - green, red - green, infrared - red]
        if self._plants is not None:
            blue, green, red = self._plants[:3] / self._plants[:3].max()
            rises += [blue - green, red - green]
        return float(np.clip(rises, 0, None).sum())

    @cached_property
    def _lit(self) -> np.ndarray:
        """Light above dark water's, at the pixels where a seabed or a plume may give it."""
        light = self.pixels - self.dark[:, None]
        visible = light[:3].max(0)
        return light[:, (visible > FAINTEST_SEABED) & (light[3] < 0.8 * visible)]

    @cached_property
    def _shallows(self) -> np.ndarray | None:
        light = self._lit
        if light.shape[1] < self._fewest:
            return None
        return _typical(light, light[:3].max(0) - light[3] / 2, 0.05)

    @cached_property
    def _plants(self) -> np.ndarray | None:
        visible, infrared = self.pixels[:3], self.pixels[3]
        leafy = infrared > np.maximum(4 * np.abs(visible).min(0), np.percentile(visible[1], 95))
        if leafy.sum() < self._fewest:
            return None
        plants = _typical(self.pixels[:, leafy], (infrared - visible[2])[leafy], 0.2)
        return plants if plants[3] > 2 * plants[:3].max() > 0 else None


def _typical(pixels: np.ndarray, score: np.ndarray, share: float) -> np.ndarray:
    """The median of the share of pixels that score highest."""
    return np.median(pixels[:, score >= np.quantile(score, 1 - share)], 1)
