"""Prepared pixels, as a model receives them."""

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
        return self.flags == 0


@dataclass(frozen=True, eq=False)
class Tile:
    """Every scene in one window. `window` includes `halo` pixels on each side."""

    window: Window
    halo: int
    observations: tuple[Observation, ...]

    @property
    def flags(self) -> np.ndarray:
        """Zero where any scene sees water; elsewhere, why none does."""
        if len(self.observations) == 1:
            return self.observations[0].flags.copy()
        each = np.stack([observation.flags for observation in self.observations])
        why = np.bitwise_or.reduce(np.where(each == Flag.NO_DATA, 0, each)).astype(np.uint16)
        why[why == 0] = Flag.NO_DATA
        why[(each == 0).any(0)] = 0
        return why
