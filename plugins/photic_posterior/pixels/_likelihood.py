"""The likelihood of a sample under the mixture, and its gradient in θ.

A Gaussian's log density is linear in the products of a pixel's bands. So the densities of all
pixels in all states are one matrix product, and so are their gradients.
"""

from typing import NamedTuple

import numpy as np

from ._mixture import Components
from ._sample import Sample
from ._states import PLUME_STATES

OUTLIER_LOG_DENSITY = -4.0  # of a pixel that is in none of the states
DIFFERENCE_STEP = 1e-4  # for gradients, in a prior's σ


def with_steps(theta: np.ndarray, which: np.ndarray) -> np.ndarray:
    """θ, then θ with a small step in each of the parameters `which`: (trials, size)."""
    return np.vstack([theta, theta + DIFFERENCE_STEP * np.eye(len(theta))[which]])


def quadratic_coefficients(components: Components) -> np.ndarray:
    """Coefficients c such that log N(y; μ, Σ) = Σ_{i ≤ j} c_ij z_i z_j, where z = (y, 1).

    Sweeping the matrix [[Σ, μ], [μᵀ, 0]] on each band in turn (Goodnight 1979) gives
    [[−Σ⁻¹, Σ⁻¹μ], [μᵀΣ⁻¹, −μᵀΣ⁻¹μ]], and its pivots multiply to the determinant of Σ.
    The constant in 2π is left out.

    Returns
    -------
    (states, trials, terms), the terms in the order of `numpy.triu_indices`.
    """
    bands = len(components.mean)
    matrix = np.zeros((bands + 1, bands + 1, *components.mean.shape[1:]))
    matrix[:bands, :bands] = components.covariance
    matrix[:bands, bands] = matrix[bands, :bands] = components.mean
    determinant = np.ones(matrix.shape[2:])
    for band in range(bands):
        pivot = matrix[band, band].copy()
        row = matrix[band] / pivot
        matrix -= matrix[:, band, None] * row
        matrix[band] = matrix[:, band] = row
        matrix[band, band] = -1 / pivot
        determinant *= pivot
    matrix[bands, bands] -= np.log(determinant)
    rows, cols = np.triu_indices(bands + 1)
    return np.asarray(matrix[rows, cols].T * np.where(rows == cols, 0.5, 1))


class Evaluation(NamedTuple):
    responsibilities: np.ndarray  #: (pixels, states): each row lacks of one the outlier's share
    log_likelihood: float  #: of the sample, less that of a sample of outliers


class Likelihood:
    """Of one sample, given the mixture weights π, (states,)."""

    def __init__(self, sample: Sample, weights: np.ndarray) -> None:
        z = np.vstack([sample.excess, np.ones(sample.size)])
        rows, cols = np.triu_indices(len(z))
        self._products = np.ascontiguousarray((z[rows] * z[cols]).T)
        self._log_prior = np.empty((sample.size, len(weights)), np.float32)
        self._log_prior[:] = np.log(weights) - OUTLIER_LOG_DENSITY
        self._log_prior[:, PLUME_STATES] += np.log(sample.plume_odds)[:, None]

    def evaluate(self, coefficients: np.ndarray) -> Evaluation:
        """The probability that each pixel is in each state, for the first trial of θ.

        p(s | y) = π_s N(y; μ_s, Σ_s) / (p_outlier + Σ_t π_t N(y; μ_t, Σ_t))
        """
        density = (self._products @ coefficients[:, 0].T).astype(np.float32)
        density += self._log_prior
        # Numbers too small for float32 are very slow to work with, so they are clipped.
        np.exp(density.clip(-35, 40, out=density), out=density)
        totals = 1 + density.sum(1)
        density /= totals[:, None]
        return Evaluation(density, float(np.log(totals, dtype=float).sum()))

    def gradients(self, factors: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        """Σ_s factor_s ∂ log N(y; μ_s, Σ_s) / ∂θ for each pixel, (pixels, parameters).

        With the responsibilities as `factors`, this is the gradient of each pixel's log
        likelihood. `factors`, (pixels, states), may cover only the leading states.
        `coefficients` are those of the trials that `with_steps` gives.
        """
        pixels, states = factors.shape
        steps = (coefficients[:states, 1:] - coefficients[:states, :1]).astype(np.float32)
        mixed = factors.astype(np.float32, copy=False) @ steps.reshape(states, -1)
        mixed = mixed.reshape(pixels, *steps.shape[1:])
        return np.asarray(np.einsum("pkt,pt->pk", mixed, self._products) / DIFFERENCE_STEP)
