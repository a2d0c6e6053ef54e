"""What water, seabeds and plants must look like, whatever the place and the weather.

Every limit is in surface reflectance. Those on the seabed's colour are ratios of light above the
darkest water's, so that haze, glint and a wrong scale leave them alone.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from photic_core._settings import Level

BLUE, GREEN, RED, INFRARED = range(4)  # The rows of every spectrum here.

LEAST_PIXELS = 60  # Of shallows or plants, to judge them by.
EXTREME_SHARE = 0.05  # The darkest water, the brightest shallows or the greenest plants.
OUTLIER_PERCENT = 0.5
CLEARLY_MORE = 1.2  # The ratio by which one band must exceed another.
RED_NOISE = 0.001

BRIGHTEST_CLOUD = 1.5
DIMMEST_SCENE = 0.003  # Something in any scene is brighter.
DIMMEST_CLEAR_SCENE = 0.03
DIMMEST_SHALLOWS = 0.075  # Something is brighter wherever a seabed returns red light.
LOWEST_OVERCORRECTED = -0.04  # Agencies' corrections overshoot a little over water.
HAZIEST_CLEAR_WATER = 0.07  # In the near infrared.
BLUEST_DEEP_WATER = 0.055  # Above its own near infrared: twice that of the clearest ocean.
LEAST_OFFSET = 0.093  # ESA's 0.1, less what a correction overshoots.
EVEN_SEA = 0.07  # Of their level. A clear sea's darkest pixels vary less, and a cloud's more.
FAINTEST_SEABED, BRIGHTEST_SEABED = 0.01, 0.5
WATER_INFRARED_TO_VISIBLE = 0.8  # The most for anything wet.
SHALLOW_RED_TO_BLUE = 0.15  # Above this, too little water covers a seabed to make it blue.
DEEPER_INFRARED_TO_GREEN = 0.35
PURPLE_GREEN_SHARE, MOST_PURPLE = 0.7, 0.2  # Of both blue and red, and of the shallows' pixels.
PLANTS_INFRARED = 0.13, 0.72


class Fault(NamedTuple):
    """One way in which a scene is physically unlikely.

    A fault of brightness points to the scale, offset or level, and one of colour to the order of
    the bands. No real scene has an "impossible" fault, few have a "wrong" one, and some are "odd".
    """

    kind: Literal["brightness", "colour"]
    severity: Literal["impossible", "wrong", "odd"]
    text: str


RED_WATER = Fault("colour", "wrong", "the darkest water is more red than blue, as mud can be")


class Spectra:
    """A sample of a scene's pixels, and the faults that it shows.

    Parameters
    ----------
    pixels : (4, pixels)
        Finite surface reflectance in blue, green, red and the near infrared.
    level
        The processing level from which they were converted.
    """

    def __init__(self, pixels: np.ndarray, level: Level) -> None:
        self.pixels, self.level = pixels, level
        self._dark = _typical_of_highest(pixels, -pixels.sum(0))
        self._brightest = float(np.percentile(pixels.max(0), 100 - OUTLIER_PERCENT))

    @cached_property
    def faults(self) -> list[Fault]:
        """Every fault. One that is impossible comes first."""
        return [*self._of_range(), *self._of_deep_water(), *self._of_seabed(), *self._of_plants()]

    @property
    def is_clear_sea(self) -> bool:
        """Whether it is faultless and shows water. A grey overcast is faultless at many scales."""
        blue, green, _, infrared = self._dark
        wettest = min(HAZIEST_CLEAR_WATER, WATER_INFRARED_TO_VISIBLE * max(blue, green))
        is_lit = self._brightest > DIMMEST_CLEAR_SCENE
        return bool(infrared < wettest and is_lit and not self.faults)

    @cached_property
    def disorder(self) -> float:
        """How far the bands are from their usual order of brightness. It is 0 at a clear coast.

        Deep water darkens from blue to the infrared, and shallows and plants peak in green. Each
        step against that order counts, as a share of its spectrum's range.
        """
        blue, green, red, infrared = self._dark / (np.ptp(self._dark) + FAINTEST_SEABED)
        steps = [(green - blue) / 2, red - green, infrared - red]
        if self._shallows is not None:
            blue, green, red, infrared = self._shallows / self._shallows.max()
            steps += [blue - green, red - green, infrared - red]
        if self._plants is not None:
            blue, green, red = self._plants[:INFRARED] / self._plants[:INFRARED].max()
            steps += [blue - green, red - green]
        return float(np.clip(steps, 0, None).sum())

    def _of_range(self) -> Iterator[Fault]:
        median = np.median(self.pixels[GREEN])
        is_glaring = self._dark[GREEN] > BRIGHTEST_SEABED and self._brightest > 2 * BRIGHTEST_CLOUD
        if median > BRIGHTEST_CLOUD or is_glaring or self._brightest < DIMMEST_SCENE:
            yield Fault("brightness", "impossible", f"green would have a median of {median:.3g}")
        elif (lowest := self._dark.min()) < LOWEST_OVERCORRECTED:
            yield Fault("brightness", "wrong", f"dark water has a reflectance of {lowest:.3f}")
        elif self.level == "toa" and self._dark[BLUE] < 0:
            yield Fault("brightness", "odd", "water is darker in blue than clean air alone")

    def _of_deep_water(self) -> Iterator[Fault]:
        blue, green, red, infrared = self._dark
        is_water = infrared < min(red, HAZIEST_CLEAR_WATER)
        if is_water and red > CLEARLY_MORE * max(blue, 0) + RED_NOISE:
            yield RED_WATER
        elif blue < green < red <= infrared < HAZIEST_CLEAR_WATER:
            yield Fault("colour", "odd", "the darkest pixels brighten from blue to infrared")

        bluest = max(BLUEST_DEEP_WATER, CLEARLY_MORE * (green - infrared))
        if blue - infrared > bluest and blue > 2 * infrared:
            yield Fault("brightness", "odd", "deep water is bluer than the clearest ocean")

        floor, sea = np.percentile(self.pixels[INFRARED], [OUTLIER_PERCENT, 3])
        if LEAST_OFFSET < floor < 1 and sea < floor * (1 + EVEN_SEA):
            text = f"a calm, even sea has a reflectance of {infrared:.2f} in the near infrared"
            yield Fault("brightness", "odd", text)

    def _of_seabed(self) -> Iterator[Fault]:
        """Water absorbs red before green, and every seabed is greener than it is blue."""
        if self._shallows is None:
            return
        blue, green, red, infrared = self._shallows
        is_submerged = 2 * infrared < max(blue, green)
        if infrared > max(2 * red, FAINTEST_SEABED):
            yield Fault("colour", "odd", "the shallows return more near infrared than red")
        if red > 2 * max(blue, green):
            yield Fault("colour", "odd", "what looks like water is bright red")
        if is_submerged and red > SHALLOW_RED_TO_BLUE * blue and blue > CLEARLY_MORE * green:
            yield Fault("colour", "odd", "the shallowest seabed is more blue than green")
        light = self._above_dark_water
        purple = light[GREEN] < PURPLE_GREEN_SHARE * np.minimum(light[BLUE], light[RED])
        if purple.mean() > MOST_PURPLE:
            yield Fault("colour", "wrong", "the seabed is purple: red goes deeper than green")
        if is_submerged and green > BRIGHTEST_SEABED:
            yield Fault("brightness", "odd", f"the seabed has a reflectance of {green:.2f}")
        returns_red = is_submerged and 2 * min(blue, red) > green
        if returns_red and self._brightest < DIMMEST_SHALLOWS:
            yield Fault("brightness", "odd", "even the brightest shallows are nearly black")
        # Where the infrared is gone, red is weak too. Mud can be as red, but has less blue.
        deeper = light[:, light[INFRARED] < DEEPER_INFRARED_TO_GREEN * light[GREEN]]
        if 3 * deeper.shape[1] > light.shape[1]:
            reddest_quarter = deeper[:, deeper[RED] >= np.percentile(deeper[RED], 75)]
            blue, green, red, _ = np.median(reddest_quarter, 1)
            if red > green and 2 * blue > green:
                yield Fault("colour", "odd", "the seabed is brighter in red than in green")

    def _of_plants(self) -> Iterator[Fault]:
        """Leaves reflect a fifth to two thirds of the near infrared."""
        if self._plants is None:
            return
        infrared, (least, most) = self._plants[INFRARED], PLANTS_INFRARED
        if not least < infrared < most:
            text = f"plants have a reflectance of {infrared:.2f} in the near infrared"
            yield Fault("brightness", "wrong" if infrared > 1 else "odd", text)

    @cached_property
    def _above_dark_water(self) -> np.ndarray:
        """Light above dark water's, at the pixels where a seabed or a plume may give it."""
        light = self.pixels - self._dark[:, None]
        visible = light[:INFRARED].max(0)
        is_wet = light[INFRARED] < WATER_INFRARED_TO_VISIBLE * visible
        return light[:, is_wet & (visible > FAINTEST_SEABED)]

    @cached_property
    def _shallows(self) -> np.ndarray | None:
        """The spectrum of the brightest shallows, above dark water's, if there are any."""
        light = self._above_dark_water
        if light.shape[1] < LEAST_PIXELS:
            return None
        return _typical_of_highest(light, light[:INFRARED].max(0) - light[INFRARED] / 2)

    @cached_property
    def _plants(self) -> np.ndarray | None:
        """The spectrum of the densest plants, if there are any."""
        visible, infrared = self.pixels[:INFRARED], self.pixels[INFRARED]
        leafy = infrared > np.maximum(4 * np.abs(visible).min(0), np.percentile(visible[GREEN], 95))
        if leafy.sum() < LEAST_PIXELS:
            return None
        plants = _typical_of_highest(self.pixels[:, leafy], (infrared - visible[RED])[leafy])
        return plants if plants[INFRARED] > 2 * plants[:INFRARED].max() > 0 else None


def _typical_of_highest(pixels: np.ndarray, score: np.ndarray) -> np.ndarray:
    """The median spectrum of the `EXTREME_SHARE` of the pixels that score highest."""
    return np.median(pixels[:, score >= np.quantile(score, 1 - EXTREME_SHARE)], 1)
