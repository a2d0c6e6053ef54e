"""What the method looks at in each scene: smoothed colour, and the texture around it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from photic_core import Observation, Tile

from .. import _constants as c
from ._filters import MaskedBlur, reach

FINE, BROAD = 1.0, 2.8  # texture is what lies between these scales, in pixels
HALO = 3 * reach(BROAD)
UNIT = 100.0  # excess Rrs is held in percent, which keeps float32 and log densities well scaled


class View(NamedTuple):
    """Chosen pixels of one scene. The last axis of each array runs over them."""

    seen: np.ndarray  #: whether this scene shows water there
    rrs: np.ndarray  #: (bands, pixels)
    level: np.ndarray  #: green, broadly smoothed
    redness: np.ndarray  #: and red
    texture: np.ndarray  #: of green minus red: a seabed has it, and waves and haze cancel

    def take(self, which: np.ndarray) -> "View":
        return View(*(values.take(which, -1) for values in self))

    @staticmethod
    def join(views: list["View"]) -> "View":
        return View(*(np.concatenate(parts, -1) for parts in zip(*views, strict=True)))


def texture(image: np.ndarray, water: np.ndarray, broad: MaskedBlur) -> np.ndarray:
    detail = MaskedBlur(water, FINE)(image) - broad(image)
    # A second pass removes the curvature of a smooth plume.
    return broad(np.abs(detail - broad(detail)))


def view(observation: Observation, green_red: tuple[int, int], where: np.ndarray) -> View:
    """`where` holds indices into the flattened tile."""
    water, (green, red) = observation.water, (observation.rrs[band] for band in green_red)
    light, broad = MaskedBlur(water, c.BLUR), MaskedBlur(water, BROAD)
    return View(
        water.take(where),
        np.stack([light(band).take(where) for band in observation.rrs]),
        broad(green).take(where),
        broad(red).take(where),
        texture(green - red, water, broad).take(where),
    )


def views(tile: Tile, colours: list[tuple[int, int]], where: np.ndarray) -> list[View]:
    return [view(*pair, where) for pair in zip(tile.observations, colours, strict=True)]


@dataclass(frozen=True)
class Anchor:
    """A scene's dark water in one region, from which every pixel's excess is measured."""

    rrs: np.ndarray
    noise: np.ndarray
    level: float
    texture: float
    deep: bool  #: whether it is optically deep, and not merely the darkest seabed
    green_red: tuple[int, int]
    tide: float

    def excess(self, seen: View) -> np.ndarray:
        return (seen.rrs - self.rrs.astype(np.float32)[:, None]) * (np.float32(UNIT) * seen.seen)

    def smoothness(self, seen: View) -> np.ndarray:
        """Log odds that texture gives for water with no seabed in view, such as a plume."""
        lifted = np.float32(c.PLUME_TEXTURE) * (seen.level - np.float32(self.level))
        expected = np.float32(self.texture**2) + lifted * lifted
        ratio = expected / (seen.texture * seen.texture + np.float32(1e-14))
        return np.clip(np.float32(c.TEXTURE_WEIGHT / 2) * np.log(ratio), *c.TEXTURE_LOG_ODDS)
