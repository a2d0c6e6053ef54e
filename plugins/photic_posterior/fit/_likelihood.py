"""The chance of each state for a batch of pixels, in plain numpy, and its slope in the parameters.

The fit works with this, and tests hold the compiled kernel to it.
"""

from typing import NamedTuple

import numpy as np

from .. import _constants as c
from ..look._view import Sample
from ..states._table import FIRST_PLUME, FIRST_SHADOW, STEP, Gaussians


def features(sample: Sample) -> np.ndarray:
    """(pixels, terms): the terms of a quadratic in each pixel's excess."""
    y = sample.excess.astype(float)
    rows, cols = np.triu_indices(len(y))
    return np.r_[y[rows] * y[cols], y, np.ones((1, y.shape[1]))].T


def whitening(covariance: np.ndarray) -> np.ndarray:
    """The inverse of each covariance's Cholesky factor: lower triangular, (..., bands, bands).

    Written out by rows, which for thousands of tiny matrices is far quicker than LAPACK.
    """
    matrix = np.ascontiguousarray(np.moveaxis(covariance, (-2, -1), (0, 1)))
    result = np.zeros_like(matrix)
    for row in range(len(matrix)):
        factor = (result[:row, :row] * matrix[row, :row]).sum(1)
        result[row, row] = (matrix[row, row] - (factor * factor).sum(0)) ** -0.5
        result[row, :row] = -result[row, row] * (factor[:, None] * result[:row, :row]).sum(0)
    return np.moveaxis(result, (0, 1), (-2, -1))


def coefficients(gaussians: Gaussians) -> np.ndarray:
    """(trials, states, terms): a pixel's log densities are its features times these.

    They are relative to the density of a pixel that is none of the states.
    """
    root = np.moveaxis(whitening(gaussians.covariance), (-2, -1), (0, 1))
    centre = (root * np.moveaxis(gaussians.mean, -1, 0)).sum(1)
    rows, cols = np.triu_indices(len(root))
    quadratic = (root[:, rows] * root[:, cols]).sum(0)
    quadratic *= np.where(rows == cols, -0.5, -1.0)[:, None, None]
    constant = np.log(root.diagonal().prod(-1)) - 0.5 * (centre * centre).sum(0) - c.OUTLIER
    terms = np.concatenate([quadratic, (root * centre[:, None]).sum(0), constant[None]])
    return np.moveaxis(terms, 0, -1)


class Chances(NamedTuple):
    evidence: np.ndarray  #: (pixels,): log density of each pixel
    states: np.ndarray  #: (pixels, states); what they lack of one is the chance of none


def chances(sample: Sample, table: np.ndarray, prior: np.ndarray) -> Chances:
    """`table` holds one trial's coefficients."""
    density = (features(sample) @ table.T).astype(np.float32) + np.log(prior, dtype=np.float32)
    density[:, FIRST_PLUME:FIRST_SHADOW] += sample.smoothness[:, None]
    # Clipped, since numbers too small for float32 are very slow to work with.
    weights = np.exp(density.clip(-35, 60, out=density), out=density)
    total = 1 + weights.sum(1, dtype=float)
    weights *= (1 / total[:, None]).astype(np.float32)
    return Chances(np.log(total), weights)


def slopes(sample: Sample, weights: np.ndarray, tables: np.ndarray) -> np.ndarray:
    """(pixels, parameters): Σ over states of `weights` times the slope of the log density.

    `weights` are for the leading states. `tables` holds the coefficients of a trial and its steps.
    """
    states = weights.shape[1]
    steps = ((tables[1:, :states] - tables[0, :states]) / STEP).transpose(1, 0, 2)
    pulled = weights.astype(float) @ steps.reshape(states, -1)
    pulled = pulled.reshape(len(weights), *steps.shape[1:])
    return np.asarray((pulled @ features(sample)[..., None])[..., 0])
