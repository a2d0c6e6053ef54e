"""The chance of each state for a sample of pixels, and its slope in the parameters.

The fit works with this, and tests hold the inversion's kernel to it.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from .. import _constants as c
from ._mixture import FIRST_PLUME, FIRST_SHADOW, STEP, Gaussians
from ._sample import Sample


def coefficients(gaussians: Gaussians) -> np.ndarray:
    """(states, trials, terms): these times a pixel's quadratic terms give its log densities."""
    # A tuple's length is part of its type, which lets the compiler unroll the loops over bands.
    return _coefficients(gaussians.mean, gaussians.covariance, (0,) * gaussians.mean.shape[2])


@numba.njit(nogil=True, cache=True, error_model="numpy")
def _coefficients(mean: np.ndarray, covariance: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    trials, states, bands = mean.shape[0], mean.shape[1], len(shape)
    result = np.zeros((states, trials, (bands + 1) * (bands + 2) // 2))
    # Each row of `root` turns a pixel's bands, and a one after them, into a unit normal.
    root, factor = np.zeros((bands, bands + 1)), np.zeros(bands)
    for trial in range(trials):
        for state in range(states):
            height = 1.0
            for row in range(bands):
                rest = covariance[trial, state, row, row]
                for col in range(row):  # a row of the Cholesky factor
                    total = 0.0
                    for k in range(col + 1):
                        total += root[col, k] * covariance[trial, state, row, k]
                    factor[col] = total
                    rest -= total * total
                root[row, row] = scale = 1 / math.sqrt(rest)
                centre = scale * mean[trial, state, row]
                for col in range(row):
                    total = 0.0
                    for k in range(col, row):
                        total -= factor[k] * root[k, col]
                    root[row, col] = scale * total
                    centre += scale * total * mean[trial, state, col]
                root[row, bands] = -centre
                height *= scale
            term = 0
            for first in range(bands + 1):
                for second in range(first, bands + 1):
                    total = 0.0
                    for row in range(bands):
                        total += root[row, first] * root[row, second]
                    result[state, trial, term] = -0.5 * total if first == second else -total
                    term += 1
            result[state, trial, term - 1] += math.log(height)
    return result


class Chances(NamedTuple):
    weights: np.ndarray  #: (pixels, states): densities, over that of a pixel that is none of them
    totals: np.ndarray  #: (pixels,): their sums, with one for that

    @property
    def states(self) -> np.ndarray:
        """(pixels, states); what they lack of one is the chance of none."""
        return np.asarray(self.weights / self.totals[:, None])


class Likelihood:
    """Of one sample, given how common each state is."""

    def __init__(self, sample: Sample, frequencies: np.ndarray) -> None:
        values = np.vstack([sample.excess, np.ones(len(sample.smoothness))])
        rows, cols = np.triu_indices(len(values))
        self._terms = np.ascontiguousarray((values[rows] * values[cols]).T)
        self._prior = np.empty((len(self._terms), len(frequencies)), np.float32)
        self._prior[:] = np.log(frequencies) - c.OUTLIER
        self._prior[:, FIRST_PLUME:FIRST_SHADOW] += sample.smoothness[:, None]

    def chances(self, tables: np.ndarray) -> Chances:
        """By the first trial's coefficients."""
        density = (self._terms @ tables[:, 0].T).astype(np.float32)
        density += self._prior
        # Clipped, since numbers too small for float32 are very slow to work with.
        weights = np.exp(density.clip(-35, 60, out=density), out=density)
        return Chances(weights, 1 + weights.sum(1))

    def slopes(self, weights: np.ndarray, tables: np.ndarray) -> np.ndarray:
        """(pixels, parameters): Σ over states of `weights` times the slope of the log density.

        `weights` are for the leading states. `tables` are those of a trial and its steps.
        """
        states = weights.shape[1]
        steps = (tables[:states, 1:] - tables[:states, :1]).astype(np.float32)
        pulled = weights.astype(np.float32, copy=False) @ steps.reshape(states, -1)
        pulled = pulled.reshape(len(weights), *steps.shape[1:])
        return np.asarray(np.einsum("pkt,pt->pk", pulled, self._terms) / STEP)
