"""Pixels as the mixture model sees them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _constants as c

UNIT = 100.0  # excess Rrs is held in percent, which keeps float32 and log densities well scaled


class View(NamedTuple):
    """Maps, or chosen pixels, of one scene."""

    rrs: np.ndarray  #: (bands, ...)
    level: np.ndarray  #: green, broadly smoothed
    texture: np.ndarray  #: of green minus red: a seabed has it, and waves and haze cancel

    def take(self, which: np.ndarray) -> "View":
        """Pixels by their flat indices."""
        rrs = self.rrs.reshape(len(self.rrs), -1).take(which, 1)
        return View(rrs, self.level.take(which), self.texture.take(which))

    @staticmethod
    def join(views: list["View"]) -> "View":
        return View(*(np.concatenate(parts, -1) for parts in zip(*views, strict=True)))


class Sample(NamedTuple):
    """Pixels as the states describe them."""

    excess: np.ndarray  #: (bands, pixels): Rrs above the baseline, in percent
    smoothness: np.ndarray  #: the log odds that texture gives for a plume

    def take(self, which: np.ndarray) -> "Sample":
        return Sample(self.excess.take(which, 1), self.smoothness.take(which))

    @staticmethod
    def join(samples: list["Sample"]) -> "Sample":
        return Sample(*(np.concatenate(parts, -1) for parts in zip(*samples, strict=True)))


@dataclass(frozen=True)
class Baseline:
    """A scene's dark water in one region, from which every pixel's excess is measured."""

    rrs: np.ndarray
    noise: np.ndarray
    level: float
    texture: float
    deep: bool  #: whether it is optically deep, and not merely the darkest seabed

    def sample(self, seen: View) -> Sample:
        """`seen` holds chosen pixels."""
        excess = (seen.rrs - self.rrs.astype(np.float32)[:, None]) * np.float32(UNIT)
        odds = plume_odds(
            seen.level - np.float32(self.level), seen.texture, np.float32(self.texture)
        )
        return Sample(excess, np.log(odds))


def plume_odds(
    lifted: np.ndarray, found: np.ndarray, open_sea: np.ndarray | np.float32
) -> np.ndarray:
    """What texture says for a plume, which has little more than the open sea has.

    `lifted` is how far the level lies above the baseline's.
    """
    own = np.float32(c.PLUME_TEXTURE) * lifted
    ratio = np.minimum((open_sea * open_sea + own * own) / (found * found + np.float32(1e-14)), 10)
    return np.asarray(np.clip(ratio * ratio * ratio, *c.TEXTURE_ODDS))
