"""Prepared pixels, as a model receives them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ._flags import Flag
from ._grid import Window


@dataclass(frozen=True, eq=False)
class Observation:
    """One scene in one window.

    `rrs` is (bands, rows, columns): float32 Rrs in 1/sr, free of glint, unsmoothed, and
    meaningful only where `flags` is zero. `infrared` is the near-infrared band's excess over
    dark water, in the same units, before glint was removed.
    """

    rrs: np.ndarray
    infrared: np.ndarray
    flags: np.ndarray
    #: Water that only the product's own cloud mask removed.
    _masked_water: np.ndarray | None = None

    @property
    def water(self) -> np.ndarray:
        """Where nothing is flagged."""
        return self.flags == 0


@dataclass(frozen=True, eq=False)
class Tile:
    """Every scene in one window. `window` includes `halo` pixels on each side."""

    window: Window
    halo: int
    observations: Sequence[Observation]

    @property
    def flags(self) -> np.ndarray:
        """Zero where any scene sees water; elsewhere, why none does."""
        why = self.observations[0].flags.copy()
        for index in range(1, len(self.observations)):
            why = either(why, self.observations[index].flags)
        return why


def either(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Two scenes' flags as one: zero if either sees water, and no data only if neither has any."""
    both = (first | second) & ~np.uint16(Flag.NO_DATA)
    both[both == 0] = Flag.NO_DATA
    both[both & Flag.LAND > 0] = Flag.LAND  # whatever hid it on another date
    both[(first == 0) | (second == 0)] = 0
    return np.asarray(both)
