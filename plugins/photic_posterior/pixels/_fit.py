"""Empirical Bayes: the θ and π that make a sample of pixels most probable."""

from typing import NamedTuple

import numpy as np

from ._likelihood import (
    DIFFERENCE_STEP,
    Evaluation,
    Likelihood,
    quadratic_coefficients,
    with_steps,
)
from ._mixture import Mixture
from ._sample import Sample
from ._search import Search, Slopes
from ._weights import learned_weights

#: Neighbouring pixels share their model error, so the whole sample counts as this many.
EFFECTIVE_PIXELS = 60


class Fit(NamedTuple):
    theta: np.ndarray  #: (size,), in units of the priors' σ
    weights: np.ndarray  #: (states,): π
    information: np.ndarray  #: (size, size): what the sample adds to the precision of θ


class Objective:
    """Minus the log posterior of the identifiable parameters, for fixed mixture weights.

        cost = |θ − centre|² / 2 v + |penalties|² / 2 − (60 / n) Σ_pixels log Σ_s π_s N(y; μ_s, Σ_s)

    The prior's variance v is one, or less to hold θ nearer to `centre`.
    """

    def __init__(
        self,
        mixture: Mixture,
        sample: Sample,
        weights: np.ndarray,
        centre: np.ndarray,
        variance: float = 1,
    ) -> None:
        self._mixture, self._free = mixture, mixture.prior.identifiable
        self._likelihood = Likelihood(sample, weights)
        self._pixel_weight = EFFECTIVE_PIXELS / sample.size
        self._centre, self._variance = centre, variance
        # A search asks next for the slopes at its best point, so that evaluation is kept.
        self._best: tuple[float, np.ndarray, Evaluation] | None = None

    def theta(self, point: np.ndarray) -> np.ndarray:
        """All of θ, from its identifiable parameters."""
        theta = self._centre.copy()
        theta[self._free] = point
        return theta

    def evaluate(self, point: np.ndarray) -> tuple[float, Evaluation]:
        """The cost at a point, and the sample's responsibilities there."""
        if self._best and np.array_equal(point, self._best[1]):
            return self._best[0], self._best[2]
        components = self._mixture.components(self.theta(point))
        evaluation = self._likelihood.evaluate(quadratic_coefficients(components))
        offset, penalties = point - self._centre[self._free], components.penalties[:, 0]
        value = (offset @ offset / self._variance + penalties @ penalties) / 2
        value -= self._pixel_weight * evaluation.log_likelihood
        if not self._best or value < self._best[0]:
            self._best = value, point.copy(), evaluation
        return value, evaluation

    def value(self, point: np.ndarray) -> float:
        return self.evaluate(point)[0]

    def slopes(self, point: np.ndarray) -> Slopes:
        """The curvature is the covariance of the pixels' gradients (Berndt et al. 1974)."""
        value, evaluation = self.evaluate(point)
        components = self._mixture.components(with_steps(self.theta(point), self._free))
        coefficients, penalties = quadratic_coefficients(components), components.penalties
        scores = self._likelihood.gradients(evaluation.responsibilities, coefficients)
        jacobian = (penalties[:, 1:] - penalties[:, :1]) / DIFFERENCE_STEP

        gradient = (point - self._centre[self._free]) / self._variance
        gradient += penalties[:, 0] @ jacobian - self._pixel_weight * scores.sum(0)
        scores -= scores.mean(0)
        information = self._pixel_weight * scores.T @ scores + jacobian.T @ jacobian
        return Slopes(value, gradient, np.eye(len(point)) / self._variance + information)


def improved(
    fit: Fit,
    mixture: Mixture,
    sample: Sample,
    search: Search,
    centre: np.ndarray,
    variance: float = 1,
) -> Fit:
    """One round of fitting: the best θ for the fit's π, then the π that follows from it.

    `centre` and `variance` are those of the prior on θ.
    """
    free = mixture.prior.identifiable
    objective = Objective(mixture, sample, fit.weights, centre, variance)
    point, curvature = search(objective, fit.theta[free])
    information = np.zeros((len(free), len(free)))
    information[np.ix_(free, free)] = curvature - np.eye(len(point)) / variance
    shares = objective.evaluate(point)[1].responsibilities.mean(0, dtype=float)
    return Fit(objective.theta(point), learned_weights(shares), information)
