"""Gaussian-process regression that chooses its own flexibility and distrusts stray points."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy  # which loads its parts when they are first used: most runs have no soundings

from photic_core import Field, Window

from ...map._position import DEGREES

TUNING_POINTS = 250
CHUNK = 1024
LATTICE_METRES, LATTICE_SIDE = 50.0, 200

Covariance = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Term:
    """One part of the covariance, between rows of features. Its size has a log-normal prior."""

    covariance: Covariance
    size: float
    log_spread: float = 0.7


def squared_distance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.asarray(sum((a[:, i, None] - b[None, :, i]) ** 2 for i in range(a.shape[1])))


def matern(a: np.ndarray, b: np.ndarray, length: float) -> np.ndarray:
    reach = np.sqrt(3 * squared_distance(a, b)) / length
    return np.asarray((1 + reach) * np.exp(-np.minimum(reach, 60)))


class Kriging:
    """`values` at `features` are the sum of the terms, plus `noise` times a fitted factor."""

    def __init__(
        self, terms: list[Term], features: np.ndarray, values: np.ndarray, noise: np.ndarray
    ) -> None:
        self.terms, self.features = terms, features
        parts = [term.covariance(features, features) for term in terms]
        variances = np.array([*(term.size for term in terms), 1.0]) ** 2
        few = evenly(len(values), TUNING_POINTS)
        inflation = np.ones(len(values))
        for attempt in range(4):
            if attempt % 2:
                tuning = [part[np.ix_(few, few)] for part in parts]
                variances = self._tune([*tuning, np.diag((noise * inflation)[few])], values[few])
            total = sum(v * part for v, part in zip(variances, parts, strict=False))
            self._inverse = scipy.linalg.inv(total + np.diag(variances[-1] * noise * inflation))
            self.weights = self._inverse @ values
            # Judge each point by what the others predict of it, so that it cannot vouch for itself.
            miss = self.weights / np.diag(self._inverse)
            usual = 1 / np.diag(self._inverse) - variances[-1] * noise * (inflation - 1)
            excess = np.maximum(miss**2 / usual - DEGREES, 0)
            inflation = 1 + excess * usual / (variances[-1] * noise)
        self.variances, self.noise_factor = variances[:-1], float(variances[-1])
        #: How far each point lies from what the others predict, in σ.
        self.surprise = miss / np.sqrt(usual)

    def _tune(self, parts: list[np.ndarray], values: np.ndarray) -> np.ndarray:
        centre = np.log([*(term.size for term in self.terms), 1.0])
        spread = np.array([*(term.log_spread for term in self.terms), 0.5])

        def cost(logs: np.ndarray) -> tuple[float, np.ndarray]:
            variances = np.exp(2 * logs)
            root = scipy.linalg.cho_factor(
                sum(v * p for v, p in zip(variances, parts, strict=True))
            )
            inverse = scipy.linalg.cho_solve(root, np.eye(len(values)))
            weights, off = inverse @ values, (logs - centre) / spread
            lack = inverse - np.outer(weights, weights)
            value = 0.5 * (values @ weights + off @ off) + np.log(np.diag(root[0])).sum()
            return value, variances * [np.vdot(lack, part) for part in parts] + off / spread

        bounds = list(zip(centre - 4 * spread, centre + 4 * spread, strict=True))
        found = scipy.optimize.minimize(
            cost, centre, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-4}
        )
        return np.asarray(np.exp(2 * found.x))

    def _between(self, features: np.ndarray, others: np.ndarray, terms: slice) -> np.ndarray:
        pairs = zip(self.variances[terms], self.terms[terms], strict=True)
        return np.asarray(sum(v * term.covariance(features, others) for v, term in pairs))

    def mean(self, features: np.ndarray, terms: slice = slice(None)) -> np.ndarray:
        """The sum of some of the terms at new points."""
        chunks = np.array_split(features, len(features) // CHUNK + 1)
        return np.concatenate(
            [self._between(x, self.features, terms) @ self.weights for x in chunks]
        )

    def variance(self, features: np.ndarray, terms: slice = slice(None)) -> np.ndarray:
        """What stays unknown of `mean`, without the noise."""
        result = []
        for x in np.array_split(features, len(features) // 128 + 1):
            link = self._between(x, self.features, terms)
            own = np.diag(self._between(x, x, terms))
            result.append(own - ((link @ self._inverse) * link).sum(1))
        return np.asarray(np.maximum(np.concatenate(result), 0))


def evenly(count: int, most: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(int))


class Lattice:
    """Points around the soundings, at which what varies by place is worked out once."""

    def __init__(self, metres: np.ndarray, pixel: float, reach: float) -> None:
        corner = np.floor((metres.min(0) - reach) / pixel).astype(int)
        size = np.ceil((np.ptp(metres, axis=0) + 2 * reach) / pixel).astype(int) + 1
        self.extent = Window(*corner.tolist(), *size.tolist())
        self.shape = np.clip(size * pixel // max(LATTICE_METRES, pixel), 2, LATTICE_SIDE).astype(
            int
        )
        cells = np.indices(tuple(self.shape)).reshape(2, -1).T + 0.5
        self.metres = (corner + cells * size / self.shape) * pixel

    def field(self, *values: np.ndarray) -> Field:
        return Field(np.reshape(values, (len(values), *self.shape)), self.extent)
