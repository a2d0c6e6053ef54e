"""Kriging, or Gaussian-process regression, with fitted variances and tolerance of outliers.

See Rasmussen & Williams 2006, Gaussian Processes for Machine Learning, chapters 2 and 5.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Generic, Self, TypeVar

import numpy as np
import scipy  # It loads its parts when they are first used, and most runs have no soundings.

from photic_core import Field, Window

from ...map._position import DEGREES

NOISE_LOG_SPREAD = 0.5  # one σ of the logarithm of the factor on the noise's σ
MOST_TUNING_POINTS = 250  # the variances are fitted on these, since the cost is cubic
CHUNK = 256  # points predicted at once, which bounds the memory
LATTICE_METRES, MOST_LATTICE_CELLS = 50.0, 200  # a cell's least side, and the most along an axis


@dataclass(frozen=True)
class Points:
    """Places on the grid. A subclass adds other arrays with one row for each."""

    metres: np.ndarray  #: (points, 2), down and across from the grid's corner

    def __len__(self) -> int:
        return len(self.metres)

    def take(self, which: np.ndarray | slice) -> Self:
        """Some of the points."""
        return replace(self, **{f.name: getattr(self, f.name)[which] for f in fields(self)})

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The points of all the parts, in order."""
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))


P = TypeVar("P", bound=Points)


@dataclass(frozen=True)
class Term(Generic[P]):
    """One independent part of the kriged quantity. Its covariance is size² × kernel."""

    kernel: Callable[[P, P], np.ndarray]  #: between two sets of points, as (first, second)
    size: float  #: the median of the size's log-normal prior
    log_spread: float  #: one σ of the size's logarithm


def squared_distance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between the rows of two arrays, as (first, second)."""
    return np.asarray(scipy.spatial.distance.cdist(first, second, "sqeuclidean"))


def matern(first: Points, second: Points, length: float) -> np.ndarray:
    """The Matérn 3/2 correlation (1 + r) exp(−r), where r = √3 distance / length in metres."""
    r = np.sqrt(3 * squared_distance(first.metres, second.metres)) / length
    # Far smaller numbers would be subnormal in products, which makes the algebra slow.
    return np.asarray((1 + r) * np.exp(-np.minimum(r, 60)))


class Kriging(Generic[P]):
    """Values y as a sum of zero-mean Gaussian processes and noise.

    K = Σ_t size_t² kernel_t + noise_factor × diag(noise)

    The sizes and the factor maximise the marginal likelihood times their priors. A value that lies
    over 2σ from what the others predict has its noise raised until it lies at about 2σ.

    Parameters
    ----------
    terms
        The processes. Predictions can be asked of any of them alone.
    points, values, noise : (points,)
        The data, and the variance expected of each one's own error.

    Attributes
    ----------
    variances
        Each term's fitted size².
    standardised_errors : (points,)
        Each value less its leave-one-out prediction, in σ.
    """

    def __init__(
        self, terms: Sequence[Term[P]], points: P, values: np.ndarray, noise: np.ndarray
    ) -> None:
        self.terms, self.points = terms, points
        self.variances = {term: term.size**2 for term in terms}
        self.noise_factor = 1.0
        kernels = [term.kernel(points, points) for term in terms]
        few = evenly(len(values), MOST_TUNING_POINTS)
        few_kernels = [kernel[np.ix_(few, few)] for kernel in kernels]
        # Outliers distort the sizes, and the sizes decide what is an outlier, so the two alternate.
        inflation = np.ones(len(values))
        for _ in range(2):
            inflation = self._solve(kernels, values, noise, inflation)
            self._fit_sizes([*few_kernels, np.diag((noise * inflation)[few])], values[few])
            inflation = self._solve(kernels, values, noise, inflation)

    def _solve(
        self,
        kernels: list[np.ndarray],
        values: np.ndarray,
        noise: np.ndarray,
        inflation: np.ndarray,
    ) -> np.ndarray:
        """Find K⁻¹ y with each noise inflated, and return the inflation that each now calls for."""
        noise = self.noise_factor * noise
        signal = sum(self.variances[t] * k for t, k in zip(self.terms, kernels, strict=True))
        self._inverse = scipy.linalg.inv(signal + np.diag(noise * inflation))
        self._weights = self._inverse @ values
        # Each point is judged by what the others predict of it, so that it cannot vouch for itself.
        error = self._weights / np.diag(self._inverse)
        expected = 1 / np.diag(self._inverse) - noise * (inflation - 1)
        self.standardised_errors = error / np.sqrt(expected)
        return np.asarray(1 + np.maximum(error**2 - DEGREES * expected, 0) / noise)

    def _fit_sizes(self, kernels: list[np.ndarray], values: np.ndarray) -> None:
        """Minimise yᵀ K⁻¹ y / 2 + log |K| / 2 − log prior. The last kernel is the noise's."""
        centre = np.log([*(term.size for term in self.terms), 1.0])
        spread = np.array([*(term.log_spread for term in self.terms), NOISE_LOG_SPREAD])

        def cost_and_gradient(log_sizes: np.ndarray) -> tuple[float, np.ndarray]:
            variances = np.exp(2 * log_sizes)
            root = scipy.linalg.cho_factor(
                sum(v * kernel for v, kernel in zip(variances, kernels, strict=True))
            )
            inverse = scipy.linalg.cho_solve(root, np.eye(len(values)))
            weights, departure = inverse @ values, (log_sizes - centre) / spread
            cost = (values @ weights + departure @ departure) / 2 + np.log(np.diag(root[0])).sum()
            by_covariance = inverse - np.outer(weights, weights)
            gradient = variances * [np.vdot(by_covariance, kernel) for kernel in kernels]
            return cost, gradient + departure / spread

        bounds = list(zip(centre - 5 * spread, centre + 5 * spread, strict=True))
        found = scipy.optimize.minimize(
            cost_and_gradient, centre, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-4
        )
        *variances, self.noise_factor = np.exp(2 * found.x).tolist()
        self.variances = dict(zip(self.terms, variances, strict=True))

    def _prior(self, first: P, second: P, terms: Sequence[Term[P]]) -> np.ndarray:
        covariance = np.zeros((len(first), len(second)))
        for term in terms:
            covariance += self.variances[term] * term.kernel(first, second)
        return covariance

    def mean(self, points: P, terms: Sequence[Term[P]] | None = None) -> np.ndarray:
        """The posterior mean kᵀ K⁻¹ y of the sum of some terms, or of all, as (points,)."""
        terms = terms or self.terms
        means = [self._prior(some, self.points, terms) @ self._weights for some in _chunks(points)]
        return np.concatenate(means)

    def variance(self, points: P, terms: Sequence[Term[P]] | None = None) -> np.ndarray:
        """The posterior variance k₀ − kᵀ K⁻¹ k of that sum, without the noise, as (points,)."""
        terms, variances = terms or self.terms, []
        for some in _chunks(points):
            with_data = self._prior(some, self.points, terms)
            explained = ((with_data @ self._inverse) * with_data).sum(1)
            variances.append(np.diag(self._prior(some, some, terms)) - explained)
        return np.asarray(np.maximum(np.concatenate(variances), 0))


def _chunks(points: P) -> Iterator[P]:
    for start in range(0, max(len(points), 1), CHUNK):
        yield points.take(slice(start, start + CHUNK))


def evenly(count: int, most: int) -> np.ndarray:
    """The indices of at most `most` evenly spaced items of `count`."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(int))


def pixel_centres(rows: np.ndarray, cols: np.ndarray, pixel_metres: float) -> np.ndarray:
    """Metres down and across the grid, as (pixels, 2)."""
    return np.asarray((np.column_stack([rows, cols]) + 0.5) * pixel_metres)


class Lattice:
    """A coarse grid that covers some places and a margin, all in metres.

    Kriging every pixel would be slow, so it is done once at the cells' centres, `metres`.
    """

    def __init__(self, metres: np.ndarray, margin: float, pixel_metres: float) -> None:
        corner = np.floor((metres.min(0) - margin) / pixel_metres).astype(int)
        size = np.ceil((np.ptp(metres, axis=0) + 2 * margin) / pixel_metres).astype(int) + 1
        cells = size * pixel_metres // max(LATTICE_METRES, pixel_metres)
        self.extent = Window(*corner.tolist(), *size.tolist())
        self.shape = tuple(np.clip(cells, 2, MOST_LATTICE_CELLS).astype(int))
        centres = np.indices(self.shape).reshape(2, -1).T + 0.5
        self.metres = (corner + centres * size / self.shape) * pixel_metres

    def field(self, *values: np.ndarray) -> Field:
        """Quantities at the cells' centres, for bilinear interpolation to any pixel."""
        return Field(np.reshape(values, (len(values), *self.shape)), self.extent)
