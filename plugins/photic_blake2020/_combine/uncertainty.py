"""The error of a depth: sensor noise by Monte Carlo (section 5.6), and everything else."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from .._first_depth.guides import contrast
from .._physics.regions import Regions
from .estimator import Estimator

SAMPLES = 96  # regions in the Monte Carlo trials
LEVELS = 6  # groups of them, by contrast with deep water
LEAST_SIGMA = 0.1  # m
MOST_ERRORS = 2000  # held-out errors to which a `ModelError` is fitted
TRIED_METRES, TRIED_FRACTIONS = np.geomspace(LEAST_SIGMA, 8, 24), np.geomspace(0.03, 1, 20)


class NoiseCurve(NamedTuple):
    """Depth's standard deviation under noise, against the logarithm of `contrast`."""

    levels: np.ndarray
    sigmas: np.ndarray

    @classmethod
    def simulate(cls, estimator: Estimator, sample: Regions) -> NoiseCurve:
        """From trials on a few regions of every contrast."""
        sample = estimator.guided(sample)
        levels = _levels(estimator, sample)
        usable = np.flatnonzero(sample.pixels.flags[sample.centres] == 0)
        usable = usable[np.argsort(levels[usable], kind="stable")]
        picked = usable[np.linspace(0, len(usable) - 1, min(len(usable), SAMPLES)).astype(int)]
        variances = _trial_variances(estimator.uncached(), sample.take(picked))
        solved = np.flatnonzero(np.isfinite(variances))
        if not len(solved):
            return cls(np.zeros(1), np.zeros(1))
        groups = np.array_split(solved, min(LEVELS, len(solved)))
        return cls(
            np.array([levels[picked[group]].mean() for group in groups]),
            np.sqrt([variances[group].mean() for group in groups]),
        )


def noise_error(curve: NoiseCurve, estimator: Estimator, regions: Regions) -> np.ndarray:
    """Each region's σ from noise, in metres. The paper gives every one trials of its own."""
    if estimator.searcher.options.as_written:
        return np.sqrt(np.nan_to_num(_trial_variances(estimator, estimator.guided(regions))))
    return np.interp(_levels(estimator, regions), curve.levels, curve.sigmas)


def _trial_variances(estimator: Estimator, regions: Regions) -> np.ndarray:
    """Of depth, as regions are inverted again and again with deep water's noise added.

    The first depth stays as it is: its own error is counted elsewhere.
    """
    searcher, pixels, random = estimator.searcher, regions.pixels, np.random.default_rng(0)
    noise = np.concatenate([scene.noise for scene in searcher.scenes])
    # The paper's noise stays within one standard deviation.
    draw = partial(random.uniform, -1, 1) if searcher.options.as_written else random.standard_normal
    depths = np.full((searcher.options.trials, len(regions)), np.nan)
    for depth in depths:
        noisy = pixels._replace(
            rrs=(pixels.rrs + noise * draw(pixels.rrs.shape)).astype(np.float32)
        )
        for chosen in reversed(estimator.combinations):  # the fullest that sees each region
            left = np.flatnonzero(np.isnan(depth))
            unsolved = Regions(noisy, regions.members[left])
            which, found = searcher.search(unsolved, chosen, in_runs=True)
            depth[left[which]] = found.depth
    return np.asarray(depths.var(0, ddof=1))


def _levels(estimator: Estimator, regions: Regions) -> np.ndarray:
    pixels, centres = regions.pixels, regions.centres
    return np.log1p(
        contrast(estimator.searcher.scenes, pixels.smooth[centres], pixels.clear[centres])
    )


@dataclass(frozen=True)
class ModelError:
    """What noise does not explain: `metres` and a `fraction` of depth, in quadrature.

    Unless these were `measured` on soundings, `Estimate.doubt` is added too.
    """

    metres: float = 0.0
    fraction: float = 0.0
    measured: bool = False

    def sigma(
        self, depth: np.ndarray, noise: np.ndarray, doubt: np.ndarray | float = 0.0
    ) -> np.ndarray:
        """The total error of `depth`. All are in metres."""
        variance = noise**2 + max(self.metres, LEAST_SIGMA) ** 2 + (self.fraction * depth) ** 2
        return np.sqrt(variance if self.measured else variance + doubt**2)

    @classmethod
    def fit(cls, depth: np.ndarray, measured: np.ndarray, noise: np.ndarray) -> ModelError:
        """The most likely pair for the errors of held-out depths."""
        seen = np.flatnonzero(np.isfinite(depth))
        seen = seen[:: len(seen) // MOST_ERRORS + 1]
        depth, errors, noise = depth[seen], (depth - measured)[seen], noise[seen]

        def cost(error: ModelError) -> float:
            sigma = error.sigma(depth, noise)
            return (np.square(errors / sigma) / 2 + np.log(sigma)).sum()

        pairs = product(TRIED_METRES.tolist(), TRIED_FRACTIONS.tolist())
        return min((cls(metres, fraction, measured=True) for metres, fraction in pairs), key=cost)

    @classmethod
    def held_out(
        cls, depth: np.ndarray, measured: np.ndarray, noise: np.ndarray, folds: np.ndarray
    ) -> np.ndarray:
        """The σ of each held-out depth, as the other folds' errors foretell it."""
        sigma = np.full(len(measured), np.nan)
        for inside in folds == np.unique(folds)[:, None]:
            error = cls.fit(depth[~inside], measured[~inside], noise[~inside])
            sigma[inside] = error.sigma(depth[inside], noise[inside])
        return sigma
