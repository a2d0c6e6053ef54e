"""One region's fitted tables, in the form that inverts pixels quickly."""

import numpy as np

from .. import _constants as c
from ..fit._fit import Fit
from ..fit._sensitivity import CURVE_DEPTHS
from ..look._view import Sample
from ..states._table import DEEP, Table
from . import _kernel as k
from ._companions import Companions

SHADOW_SIGMAS = 4.0
VIOLET_NM = 460  # light in a shorter band alone comes from the air, since no seabed is violet
# A region adds two rows to the kernel's: the sceptic's chance that no seabed shows, and the square
# of the gap between the two readings' depths. The shared error takes the best state's place.
SHARED, SCEPTICISM, GAP = range(k.BEST, k.BEST + 3)
ROWS = GAP + 1


def lookup(table: Table, fit: Fit) -> k.Lookup:
    return k.Lookup.of(table.gaussians(fit.theta), fit.frequencies)


def scepticism(plain: np.ndarray, sceptic: np.ndarray) -> np.ndarray:
    """How far the sceptic's rows deny the seabed that the plain reading sees, from 0 to 1."""
    gap = np.abs(sceptic[k.FIRST] - plain[k.FIRST]) / (plain[k.FIRST] + 1)
    elsewhere = np.clip(gap / c.WIDEST_GAP - 0.5, 0, 1)
    return np.asarray(1 - (1 - sceptic[k.UNSEEN]) * (1 - elsewhere))


class Inversion:
    """`shared` is the error that the region's depths share, at each of `CURVE_DEPTHS`.

    With no `sceptic`, the region's seabed was judged false, and none of it is confirmed.
    """

    def __init__(
        self, table: Table, fit: Fit, sceptic: k.Lookup | None, shared: np.ndarray
    ) -> None:
        gaussians = table.gaussians(fit.theta)
        self.baseline, self.sceptic, self.shared = table.baseline, sceptic, shared
        self.plain = k.Lookup.of(gaussians, fit.frequencies)
        self.companions = Companions(table, fit.theta, gaussians)
        mean, spread = gaussians.mean[0, DEEP], np.diag(gaussians.covariance[0, DEEP]) ** 0.5
        self._bright = (mean + c.BRIGHTER_SIGMAS * spread).astype(np.float32)[:, None]
        self._bright[table.centres < VIOLET_NM] = np.inf
        self._dark = (mean - SHADOW_SIGMAS * spread).astype(np.float32)[:, None]

    def rows(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        """`ROWS` values for each pixel, and its likeliest state.

        Pixels no brighter than deep water are skipped. That is open sea, which is most of most
        images. What is only darker may be a dark seabed, but a shadow explains it as well.
        """
        which = np.flatnonzero((sample.excess > self._bright).any(0))
        bright = sample.take(which)
        found = k.moments(bright, self.plain)
        result = np.zeros((ROWS, len(sample.smoothness)), np.float32)
        result[k.UNSEEN], result[k.SHADOW] = 1, (sample.excess < self._dark).any(0)
        result[: k.BEST, which] = found[: k.BEST]
        result[SHARED, which] = np.interp(found[k.FIRST], CURVE_DEPTHS, self.shared)
        result[SCEPTICISM] = 1
        if self.sceptic:
            other = k.moments(bright, self.sceptic)
            result[SCEPTICISM, which] = scepticism(found, other)
            moved = found[k.FIRST] + c.SCEPTIC_WEIGHT * (other[k.FIRST] - found[k.FIRST])
            result[k.SECOND, which] += moved**2 - found[k.FIRST] ** 2
            result[k.FIRST, which], result[GAP, which] = moved, (other[k.FIRST] - moved) ** 2
        best = np.zeros(len(sample.smoothness), np.int32)
        best[which] = found[k.BEST]
        return result, best

    @property
    def sight(self) -> float:
        """The greatest depth at which a seabed of middling brightness shows."""
        visible = self.plain.visible.reshape(len(c.DEPTHS), -1)
        return float((c.DEPTHS * visible[:, visible.shape[1] // 2]).max())
