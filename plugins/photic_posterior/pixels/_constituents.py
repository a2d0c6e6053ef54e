"""Sediment and stain, in the terms of whichever model of the water the user chose."""

import numpy as np

from photic_core import Iop

from .. import _constants as c


class Constituents:
    """Each array runs over the model's parameters."""

    def __init__(self, iop: Iop) -> None:
        count = len(iop.parameters)
        self.typical = typical = np.array([each.typical for each in iop.parameters])
        self.limits = np.array([[each.low, each.high] for each in iop.parameters]).T
        doubled = typical * (1 + np.eye(count + 1, count, -1))
        a, bb = (
            np.broadcast_to(values, (count + 1, 3)) + 1e-9
            for values in iop.coefficients(doubled, np.array([440.0, 560, 670]))
        )
        more_a, more_bb = a[1:] - a[0], bb[1:] - bb[0]
        scatters = more_bb[:, 0] * a[0, 0] > more_a[:, 0] * bb[0, 0]
        #: (2, parameters): one σ of the logarithms' change between pixels, in each of two ways.
        self.ways = np.array([scatters, ~scatters]) * np.array(c.PIXEL_WATER)[:, None]
        # Of the absorbers, dissolved matter is the one that leaves most red alone.
        browning = np.where(scatters, -np.inf, 1 - more_a[:, 2] / (more_a[:, 0] + 1e-12))
        stains = (browning == browning.max()) & ~scatters
        #: What adds 1/m of backscatter at 440 nm, and what adds 1/m of absorption.
        self.sediment = typical * scatters / max(more_bb[scatters, 0].sum(), 1e-9)
        self.stain = typical * stains / max(more_a[stains, 0].sum(), 1e-9)

    def added(self, backscatter: np.ndarray | float, absorption: np.ndarray | float) -> np.ndarray:
        """What adds these, in 1/m at 440 nm: (..., parameters)."""
        outer = np.multiply.outer
        return np.asarray(outer(backscatter, self.sediment) + outer(absorption, self.stain))
