"""Applies what the soundings taught to the map of one tile."""

from typing import NamedTuple

import numpy as np

from photic_core import Flag, Window

from ...map._mapper import Estimate
from ...map._position import place
from ...map._uncertainty import FINAL_TERMS, total_variance
from ._correction import ImageDepths, TabulatedCorrection
from ._interpolation import TabulatedInterpolation
from ._samples import is_hidden


class Adjustment(NamedTuple):
    """What is known beyond the images: without soundings, only how far they may be misplaced."""

    placement: np.ndarray
    correction: TabulatedCorrection | None = None
    interpolation: TabulatedInterpolation | None = None

    def apply(
        self, estimate: Estimate, colour: np.ndarray | None, window: Window, without: frozenset[str]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The final water column in metres, its variance and the flags, each (rows, columns).

        The estimate's depth and flags are overwritten. `colour` is (2, rows, columns), and
        `without` names the terms of σ that are switched off.
        """
        depth, own, shared, flags = estimate
        visible = np.isfinite(depth)
        # Only soundings move the map: to average over unknown shifts would flatten its shoals.
        placed, over_shifts = place(depth, self.placement)
        variance = own + shared**2 + total_variance(FINAL_TERMS, over_shifts, without)
        if self.correction and colour is not None and visible.any():
            image = ImageDepths(
                metres=np.zeros((visible.sum(), 2)),  # The tables are read by window instead.
                depth=placed[visible],
                variance=(own + over_shifts)[visible],
                shared=shared[visible],
                colour=colour[:, visible].T,
            )
            depth[visible], variance[visible] = self.correction.at(image, window, visible)
        if self.interpolation:
            hidden = is_hidden(estimate)
            depth[hidden], variance[hidden] = self.interpolation.at(window, hidden)
            flags[hidden & np.isfinite(depth)] |= Flag.INTERPOLATED.value
        return depth, variance, flags
