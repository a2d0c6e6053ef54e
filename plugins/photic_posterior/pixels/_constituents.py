"""Sediment and dissolved matter, in the terms of whichever model of the water the user chose."""

import numpy as np

from photic_core import Iop

from ._numerics import TINY

#: One σ of the change between pixels in the logarithm of backscatter, and of absorption.
PIXEL_BACKSCATTER, PIXEL_ABSORPTION = 0.15, 0.08


class Constituents:
    """Finds what each parameter of an `Iop` does, by doubling it.

    Attributes
    ----------
    typical, low, high : (parameters,)
        The usual values of clear seas, and the limits.
    pixel_factors : (3, parameters)
        Factors on the parameters: none, one σ more backscatter, and one σ more absorption.
    """

    def __init__(self, iop: Iop) -> None:
        self.names = [each.name for each in iop.parameters]
        self.typical, self.low, self.high = np.array(
            [[each.typical, each.low, each.high] for each in iop.parameters]
        ).T
        count = len(self.names)
        trials = np.vstack([self.typical, self.typical * (1 + np.eye(count))])
        absorption, backscatter = (
            np.broadcast_to(values, (count + 1, 2)) + TINY
            for values in iop.coefficients(trials, np.array([440.0, 670.0]))
        )
        absorbs_blue, absorbs_red = (absorption[1:] - absorption[0]).T
        scatters_blue = backscatter[1:, 0] - backscatter[0, 0]
        is_particle = scatters_blue / backscatter[0, 0] > absorbs_blue / absorption[0, 0]
        # Of the absorbers, dissolved matter is the one that takes least red for its blue.
        redness = np.where(is_particle, np.inf, absorbs_red / (absorbs_blue + TINY))
        is_dissolved = (redness == redness.min()) & ~is_particle

        self.pixel_factors = np.exp(
            [np.zeros(count), PIXEL_BACKSCATTER * is_particle, PIXEL_ABSORPTION * ~is_particle]
        )
        self._sediment = self.typical * is_particle / (scatters_blue @ is_particle + TINY)
        self._dissolved = self.typical * is_dissolved / (absorbs_blue @ is_dissolved + TINY)

    def added(self, backscatter: np.ndarray | float, absorption: np.ndarray | float) -> np.ndarray:
        """The rise in the parameters, (..., parameters), that adds these, in 1/m at 440 nm."""
        outer = np.multiply.outer
        return np.asarray(outer(backscatter, self._sediment) + outer(absorption, self._dissolved))

    def scaled(self, values: np.ndarray, logarithms: np.ndarray) -> np.ndarray:
        """values × exp(logarithms), within the model's limits."""
        return np.asarray(np.clip(values * np.exp(logarithms), self.low, self.high))
