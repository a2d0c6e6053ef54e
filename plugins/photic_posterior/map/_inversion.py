"""One region's fitted tables, in the form that inverts pixels quickly."""

from typing import NamedTuple

import numpy as np

from .. import _constants as c
from ..pixels import _kernel as k
from ..pixels._fit import Fit
from ..pixels._mixture import DEEP, Gaussians, Table
from ..pixels._sample import Sample, View
from ..pixels._sensitivity import CURVE_DEPTHS
from ._auxiliary import Companions
from ._cells import DARKER, FIRST_CELL, Share, index_cells

SHADOW_SIGMAS = 4.0
VIOLET_NM = 460  # light in a shorter band alone comes from the air, since no seabed is violet
# What is known of a pixel from its colour alone. The first three are multiplied by the fourth,
# the chance that clear water there shows its seabed, so that regions can be averaged: the mean and
# mean square of depth, and the variance that neighbours share. Then come the chance that the
# sceptic sees none, and the chances of a plume, a shadow and an unknown cause.
ROWS = FIRST, SECOND, SHARED, SEEN, SCEPTICISM, TURBID, SHADOW, STRAY = tuple(range(8))


class Reading(NamedTuple):
    """A table at the parameters that were fitted."""

    table: Table
    fit: Fit
    gaussians: Gaussians
    lookup: k.Lookup

    @classmethod
    def of(cls, table: Table, fit: Fit) -> "Reading":
        gaussians = table.gaussians(fit.theta)
        return cls(table, fit, gaussians, k.Lookup.of(gaussians, fit.frequencies))


def scepticism(plain: np.ndarray, sceptic: np.ndarray) -> np.ndarray:
    """How far the sceptic's rows deny the seabed that the plain reading sees, from 0 to 1."""
    gap = np.abs(sceptic[k.FIRST] - plain[k.FIRST]) / (plain[k.FIRST] + 1)
    elsewhere = np.clip(gap / c.WIDEST_GAP - 0.5, 0, 1)
    return np.asarray(1 - (1 - sceptic[k.UNSEEN]) * (1 - elsewhere))


class Inversion:
    """`shared` is the error that the region's depths share, at each of `CURVE_DEPTHS`.

    With no `sceptic`, the region's seabed was judged false, and none of it is confirmed.
    """

    def __init__(self, reading: Reading, sceptic: k.Lookup | None, shared: np.ndarray) -> None:
        table, fit, gaussians, self.plain = reading
        self.baseline, self.sceptic, self.shared = table.baseline, sceptic, shared
        self.companions = Companions(table, fit.theta, gaussians)
        mean, spread = gaussians.mean[0, DEEP], np.diag(gaussians.covariance[0, DEEP]) ** 0.5
        bright = np.where(table.centres < VIOLET_NM, np.inf, mean + c.BRIGHTER_SIGMAS * spread)
        limits = table.baseline.rrs, bright, mean - SHADOW_SIGMAS * spread
        self._limits = np.array(limits, np.float32)

    def cells(self, seen: View, water: np.ndarray, share: Share) -> tuple[np.ndarray, np.ndarray]:
        """As `index_cells` gives them."""
        return index_cells(seen.rrs, water, share, *self._limits)

    def rows(self, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`ROWS` for every cell, and the likeliest state at each centre."""
        sample = Sample(centres, np.zeros(centres.shape[1], np.float32))
        found = k.moments(sample, self.plain)
        result = np.zeros((len(ROWS), FIRST_CELL + centres.shape[1]), np.float32)
        # What is only darker than open sea may be a dark seabed, but a shadow explains it as well.
        result[SHADOW, DARKER] = result[SCEPTICISM] = 1
        rows, depth = result[:, FIRST_CELL:], found[k.FIRST]
        rows[SHARED] = np.interp(depth, CURVE_DEPTHS, self.shared) ** 2
        rows[FIRST] = depth
        if self.sceptic:
            other = k.moments(sample, self.sceptic)
            rows[SCEPTICISM] = scepticism(found, other)
            rows[FIRST] += c.SCEPTIC_WEIGHT * (other[k.FIRST] - depth)
            rows[SHARED] += (other[k.FIRST] - rows[FIRST]) ** 2
        rows[SECOND] = found[k.SECOND] + rows[FIRST] ** 2 - depth**2
        rows[SEEN] = 1 - found[k.UNSEEN]
        rows[:SEEN] *= rows[SEEN]
        rows[TURBID:] = found[k.TURBID : k.BEST]
        return result, found[k.BEST].astype(int)

    @property
    def sight(self) -> float:
        """The greatest depth at which a seabed of middling brightness shows."""
        visible = self.plain.visible.reshape(len(c.DEPTHS), -1)
        return float((c.DEPTHS * visible[:, visible.shape[1] // 2]).max())
