"""The compiled inversion. `fit/_likelihood.py` gives the same chances to the fit."""

from typing import Any, NamedTuple

import numba
import numpy as np

from .. import _constants as c
from ._mixture import DEEP, FIRST_PLUME, FIRST_SHADOW, MIXTURES, Gaussians
from ._sample import Sample

BLOCK = 128  # pixels that go through the states together, so that each step is a vector operation
FAST = {"contract", "nnan", "ninf", "nsz"}
# The mean and mean square of depth where the seabed is seen; the chance that it is not, given that
# the water is clear; the chances of a plume, a shadow and an unknown cause; the likeliest state.
ROWS = FIRST, SECOND, UNSEEN, TURBID, SHADOW, STRAY, BEST = tuple(range(7))
# Running sums for each pixel of a block, each `BLOCK` long within one array.
SHOWN, MEAN, SQUARE, LOST, PLUMES, SHADOWS = range(0, 6 * BLOCK, BLOCK)
STATE_BITS = 1023  # room for the states' numbers


class Lookup(NamedTuple):
    """A region's Gaussians in float32."""

    whitening: np.ndarray  #: (states, bands, bands), lower triangular, over √2
    centre: np.ndarray  #: (states, bands): the whitened means
    constant: np.ndarray  #: (states,): log weight at the mean, over the outlier's
    visible: np.ndarray  #: (seabed states,): 0 where the seabed is lost in the noise, else 1

    @classmethod
    def of(cls, gaussians: Gaussians, frequencies: np.ndarray) -> "Lookup":
        root = np.linalg.inv(np.linalg.cholesky(gaussians.covariance[0]))
        centre = (root @ gaussians.mean[0, ..., None])[..., 0]
        constant = np.log(np.diagonal(root, 0, 1, 2).prod(1) * frequencies) - c.OUTLIER
        visible = ((gaussians.signal @ root[DEEP].T) ** 2).sum(1) > c.SEEN_SIGMAS**2
        arrays = root / np.sqrt(2), centre / np.sqrt(2), constant, visible
        return cls(*(np.ascontiguousarray(array, np.float32) for array in arrays))


def moments(sample: Sample, lookup: Lookup) -> np.ndarray:
    """The rows named in `ROWS` for each pixel."""
    excess, smoothness = (np.ascontiguousarray(each, np.float32) for each in sample)
    result = np.empty((len(ROWS), len(smoothness)), np.float32)
    # A tuple's length is part of its type, which lets the compiler unroll the loops over bands.
    _moments(excess, smoothness, *lookup, c.DEPTHS.astype(np.float32), (0,) * len(excess), result)
    return result


_inlined = numba.njit(forceinline=True, fastmath=FAST)


@_inlined
def _exp(x: Any) -> Any:
    """exp(x) within 0.02%, for x clipped to ±60. Unlike the library's, it vectorises."""
    power = min(max(x, np.float32(-60)), np.float32(60)) * np.float32(1.442695)
    whole = np.floor(power)
    t = power - whole
    part = np.float32(0.695976) + t * (np.float32(0.224940) + t * np.float32(0.079083))
    scale = np.int32((whole + np.float32(127)) * np.float32(2**23)).view(np.float32)
    return (np.float32(1) + t * part) * scale


@_inlined
def _weight(gaussians: Any, k: int, y: np.ndarray, p: int, bands: int) -> Any:
    root, centre, constant = gaussians
    value = constant[k]
    for i in range(bands):
        t = -centre[k, i]
        for j in range(i + 1):
            t += root[k, i, j] * y[j * BLOCK + p]
        value -= t * t
    return _exp(value)


@numba.njit(nogil=True, cache=True, fastmath=FAST, error_model="numpy")
def _moments(
    excess: np.ndarray,
    smoothness: np.ndarray,
    root: np.ndarray,
    centre: np.ndarray,
    constant: np.ndarray,
    visible: np.ndarray,
    depths: np.ndarray,
    shape: tuple[int, ...],
    result: np.ndarray,
) -> None:
    bands, gaussians, one = len(shape), (root, centre, constant), np.float32(1)
    y, sums = np.zeros(bands * BLOCK, np.float32), np.zeros(SHADOWS + BLOCK, np.float32)
    pending, lost = np.zeros(BLOCK, np.float32), np.zeros(BLOCK, np.float32)
    smooth, best = np.zeros(BLOCK, np.float32), np.zeros(BLOCK, np.int32)
    found = np.zeros((len(ROWS), BLOCK), np.float32)
    for start in range(0, len(smoothness), BLOCK):
        count = min(BLOCK, len(smoothness) - start)
        sums[:], lost[:], best[:] = 0, 0, 0
        for p in range(count):
            smooth[p] = smoothness[start + p]
            for band in range(bands):
                y[band * BLOCK + p] = excess[band, start + p]
        for step, z in enumerate(depths):
            for k in range(step * MIXTURES, (step + 1) * MIXTURES):
                weights = pending if visible[k] else lost
                for p in range(BLOCK):
                    weight = _weight(gaussians, k, y, p, bands)
                    weights[p] += weight
                    # Positive floats sort as their bits do, so one integer holds weight and state.
                    bits = np.float32(weight).view(np.int32)
                    best[p] = max(best[p], np.int32(bits & ~STATE_BITS | k))
            for p in range(BLOCK):
                sums[SHOWN + p] += pending[p]
                sums[MEAN + p] += pending[p] * z
                sums[SQUARE + p] += pending[p] * (z * z)
                pending[p] = 0
        for p in range(BLOCK):
            sums[LOST + p] = lost[p] + _weight(gaussians, DEEP, y, p, bands)
        for k in range(FIRST_PLUME, FIRST_SHADOW):
            for p in range(BLOCK):
                sums[PLUMES + p] += _weight(gaussians, k, y, p, bands)
        for k in range(FIRST_SHADOW, len(constant)):
            for p in range(BLOCK):
                sums[SHADOWS + p] += _weight(gaussians, k, y, p, bands)

        for p in range(BLOCK):  # a shorter loop would round its last pixels differently
            shown, plumes = sums[SHOWN + p] + np.float32(1e-30), sums[PLUMES + p] * _exp(smooth[p])
            each = one / (one + shown + sums[LOST + p] + plumes + sums[SHADOWS + p])
            found[FIRST, p], found[SECOND, p] = sums[MEAN + p] / shown, sums[SQUARE + p] / shown
            found[UNSEEN, p] = sums[LOST + p] / (shown + sums[LOST + p])
            found[TURBID, p], found[SHADOW, p] = each * plumes, each * sums[SHADOWS + p]
            found[STRAY, p], found[BEST, p] = each, best[p] & STATE_BITS
        for row in range(len(ROWS)):
            for p in range(count):
                result[row, start + p] = found[row, p]


def shows_seabed(rows: np.ndarray) -> np.ndarray:
    """Whether a visible seabed is the likelier account of each pixel."""
    return np.asarray(rows[UNSEEN:BEST].sum(0) < 0.5)
