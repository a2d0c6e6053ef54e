"""The error of a depth: sensor noise by Monte Carlo (section 5.6), and everything else."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._first_depth.guides import contrast
from .._physics.regions import Pixels, Regions
from .estimator import Estimate, Estimator

SAMPLES = 96
LEVELS = 6
LEAST_SIGMA = 0.1  # m


class NoiseCurve(NamedTuple):
    """Depth's standard deviation under noise, against the logarithm of `contrast`."""

    levels: np.ndarray
    sigmas: np.ndarray

    @classmethod
    def simulate(cls, estimator: Estimator, sample: Regions) -> NoiseCurve:
        """Invert regions of every contrast again and again, with deep water's noise added.

        The first depth stays as it is: its own error is counted elsewhere.
        """
        scenes, trials = estimator.searcher.scenes, estimator.searcher.options.trials
        sample = estimator.guided(sample)
        levels = _levels(estimator, sample)
        usable = np.flatnonzero(sample.pixels.flags[sample.centres] == 0)
        usable = usable[np.argsort(levels[usable], kind="stable")]
        picked = usable[np.linspace(0, len(usable) - 1, min(len(usable), SAMPLES)).astype(int)]
        copies = Regions.joined([sample.take(picked)] * trials)
        noise = np.concatenate([scene.noise for scene in scenes])
        rrs = copies.pixels.rrs + np.random.default_rng(0).normal(0, noise, copies.pixels.rrs.shape)
        noisy = Pixels(rrs.astype(np.float32), *copies.pixels[1:])

        # Each region is inverted for the fullest combination that sees it.
        searcher, depths = estimator.uncached().searcher, np.full(len(copies), np.nan)
        for chosen in reversed(estimator.combinations):
            left = np.flatnonzero(np.isnan(depths))
            which, found = searcher.search(Regions(noisy, copies.members[left]), chosen)
            depths[left[which]] = found.depth
        variances = depths.reshape(trials, -1).var(0, ddof=1)
        solved = np.flatnonzero(np.isfinite(variances))
        if not len(solved):
            return cls(np.zeros(1), np.zeros(1))
        groups = np.array_split(solved, min(LEVELS, len(solved)))
        return cls(
            np.array([levels[picked[group]].mean() for group in groups]),
            np.sqrt([variances[group].mean() for group in groups]),
        )

    def at(self, estimator: Estimator, regions: Regions) -> np.ndarray:
        return np.interp(_levels(estimator, regions), self.levels, self.sigmas)


def _levels(estimator: Estimator, regions: Regions) -> np.ndarray:
    pixels, centres = regions.pixels, regions.centres
    return np.log1p(
        contrast(estimator.searcher.scenes, pixels.smooth[centres], pixels.clear[centres])
    )


@dataclass(frozen=True)
class ModelError:
    """What noise does not explain: `metres` and a `fraction` of depth, in quadrature.

    Unless these were `measured` on soundings, the first depth's own error is added, and so is
    the distance that the search moved from it.
    """

    metres: float = 0.0
    fraction: float = 0.0
    measured: bool = False

    def total(self, estimate: Estimate, noise: np.ndarray) -> np.ndarray:
        variance = self._variance(estimate.depth, noise)
        if not self.measured:
            variance += (
                estimate.first_sigma**2 + np.nan_to_num(estimate.depth - estimate.first) ** 2
            )
        return np.sqrt(variance)

    def sigma(self, depth: np.ndarray, noise: np.ndarray) -> np.ndarray:
        return np.sqrt(self._variance(depth, noise))

    def _variance(self, depth: np.ndarray, noise: np.ndarray) -> np.ndarray:
        return noise**2 + max(self.metres, LEAST_SIGMA) ** 2 + (self.fraction * depth) ** 2

    @classmethod
    def fit(cls, depth: np.ndarray, measured: np.ndarray, noise: np.ndarray) -> ModelError:
        """The most likely pair for the errors of held-out depths."""
        seen = np.flatnonzero(np.isfinite(depth))
        seen = seen[:: len(seen) // 2000 + 1]
        depth, squares, noise = depth[seen], (depth - measured)[seen] ** 2, noise[seen]

        def cost(error: ModelError) -> float:
            variance = error._variance(depth, noise)
            return (squares / variance + np.log(variance)).sum()

        blank = cls(measured=True)
        trials = [
            replace(blank, metres=float(metres), fraction=float(fraction))
            for metres in np.geomspace(LEAST_SIGMA, 8, 24)
            for fraction in np.geomspace(0.03, 1, 20)
        ]
        return min(trials, key=cost)
