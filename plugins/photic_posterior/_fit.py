"""Empirical Bayes: the water and seabed that make a sample of pixels most likely."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import ndimage

from . import _constants as c
from ._table import (
    SEABED_NAMES,
    SEABED_STATES,
    SHARED_STATES,
    Gaussians,
    SceneTable,
    seabed_spreads,
)

STEP = 1e-4
SEABED = len(SEABED_NAMES)


def flat_prior() -> np.ndarray:
    spacing = np.gradient(c.DEPTHS) / np.sqrt(c.DEPTHS + 0.2)
    mixtures = len(c.SAND_FRACTIONS)
    return np.append(np.repeat(0.8 * spacing / spacing.sum() / mixtures, mixtures), 0.2)


def coefficients(gaussians: Gaussians) -> np.ndarray:
    """(trials, states, features): a pixel's log densities are its `features` times these."""
    precision = np.linalg.inv(gaussians.covariance)
    linear = (precision @ gaussians.mean[..., None])[..., 0]
    volume = np.linalg.slogdet(gaussians.covariance)[1]
    constant = gaussians.lost - 0.5 * (volume + (linear * gaussians.mean).sum(-1))
    rows, cols = np.triu_indices(linear.shape[-1])
    quadratic = precision[..., rows, cols] * np.where(rows == cols, -0.5, -1.0)
    return np.concatenate([quadratic, linear, constant[..., None]], -1)


def features(excess: np.ndarray) -> np.ndarray:
    rows, cols = np.triu_indices(excess.shape[1])
    return np.c_[excess[:, rows] * excess[:, cols], excess, np.ones(len(excess))]


def _exp(values: np.ndarray) -> np.ndarray:
    """Clipped, since numbers too small for float32 are very slow to work with."""
    return np.exp(np.maximum(values, -40), dtype=np.float32)


@dataclass
class Sample:
    """Pixels to fit: for each scene their excess, (pixels, bands), with NaN where unseen."""

    excess: list[np.ndarray]

    @cached_property
    def seen(self) -> list[np.ndarray]:
        return [np.isfinite(each[:, 0]) for each in self.excess]

    @cached_property
    def features(self) -> list[np.ndarray]:
        pairs = zip(self.excess, self.seen, strict=True)
        return [features(np.nan_to_num(each)) * seen[:, None] for each, seen in pairs]

    def __len__(self) -> int:
        return len(self.excess[0])


@dataclass
class Fit:
    """Parameters in units of their prior σ, and how common each state is."""

    theta: np.ndarray
    prior: np.ndarray
    plumes: np.ndarray  #: (scenes, plume states)
    covariance: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    cost: float = np.inf


class Fitter:
    def __init__(self, tables: list[SceneTable], sample: Sample) -> None:
        self.tables, self.sample = tables, sample
        self.spreads = np.concatenate([seabed_spreads(), *(table.spreads for table in tables)])
        own = np.arange(SEABED, len(self.spreads)).reshape(len(tables), -1)
        self.columns = [np.r_[:SEABED, each] for each in own]

    def start(self) -> Fit:
        plumes = np.full((len(self.tables), len(c.PLUMES)), c.PLUME_PRIOR / len(c.PLUMES))
        return Fit(np.zeros(len(self.spreads)), flat_prior(), plumes)

    def gaussians(self, theta: np.ndarray, scene: int, slopes: bool = False) -> Gaussians:
        """With `slopes`, a further trial for a small step in each of the scene's parameters."""
        columns = self.columns[scene]
        trials = theta[columns][None]
        if slopes:
            trials = np.r_[trials, trials + STEP * np.eye(len(columns))]
        trials = trials * self.spreads[columns]
        return self.tables[scene].gaussians(trials[:, :SEABED], trials[:, SEABED:])

    def posterior(
        self, fit: Fit, sample: Sample, tabulated: list[np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
        """Each pixel's log evidence, its chance of each shared state, and of each scene's states.

        A date that shows a plume, or nothing known, says nothing of the seabed.
        """
        joint = np.log(fit.prior).astype(np.float32)
        inliers, strays = [], []
        for x, seen, table, plumes in zip(
            sample.features, sample.seen, tabulated, fit.plumes, strict=True
        ):
            density = (x @ table[0].T).astype(np.float32)
            muddy = _exp(density[:, SHARED_STATES:] - c.OUTLIER) * plumes
            stray = 1 + muddy.sum(1, keepdims=True)
            clear = _exp(density[:, :SHARED_STATES] - c.OUTLIER) * seen[:, None]
            either = clear + stray.astype(np.float32)
            inliers.append(clear / either)
            strays.append(muddy / stray)
            joint = joint + np.log(either) * seen[:, None]
        top = joint.max(1, keepdims=True)
        chance = _exp(joint - top)
        total = chance.sum(1, keepdims=True, dtype=float)
        chance /= total.astype(np.float32)
        by_scene = []
        for inlier, stray, seen in zip(inliers, strays, sample.seen, strict=True):
            shares = chance * inlier
            rest = (1 - shares.sum(1, keepdims=True)) * seen[:, None]
            by_scene.append(np.concatenate([shares, rest * stray], 1, dtype=np.float32))
        return (top + np.log(total))[:, 0], chance, by_scene

    def scores(
        self, sample: Sample, by_scene: list[np.ndarray], tabulated: list[np.ndarray]
    ) -> np.ndarray:
        """(pixels, parameters): the slope of each pixel's log evidence."""
        result = np.zeros((len(sample), len(self.spreads)))
        for x, shares, table, columns in zip(
            sample.features, by_scene, tabulated, self.columns, strict=True
        ):
            slopes = ((table[1:] - table[0]) / STEP).transpose(1, 0, 2)
            pulled = shares.astype(float) @ slopes.reshape(len(slopes), -1)
            result[:, columns] += (pulled.reshape(len(x), len(columns), -1) @ x[..., None])[..., 0]
        return result

    def _colour_misfit(self, scene: int, gaussians: Gaussians) -> np.ndarray:
        """Measured minus modelled deep water is the atmosphere's, so should be a smooth spectrum."""
        offset = self.tables[scene].anchor - gaussians.deep
        return np.diff(offset) / (1e-3 + c.DEEP_COLOUR * np.abs(offset).mean(1, keepdims=True))

    def evaluate(self, fit: Fit, theta: np.ndarray, slopes: bool = False) -> tuple:
        """The cost; with `slopes`, also its gradient and an estimate of its curvature."""
        gaussians = [self.gaussians(theta, scene, slopes) for scene in range(len(self.tables))]
        tabulated = [coefficients(each) for each in gaussians]
        evidence, _, by_scene = self.posterior(fit, self.sample, tabulated)
        misfits = [self._colour_misfit(scene, each) for scene, each in enumerate(gaussians)]
        cost = -c.EFFECTIVE_PIXELS * evidence.mean() + 0.5 * theta @ theta
        cost += 0.5 * sum(misfit[0] @ misfit[0] for misfit in misfits)
        if not slopes:
            return (cost,)
        scores = self.scores(self.sample, by_scene, tabulated)
        weight = c.EFFECTIVE_PIXELS / len(scores)
        gradient = theta - weight * scores.sum(0)
        scores -= scores.mean(0)
        curvature = np.eye(len(theta)) + weight * scores.T @ scores
        for misfit, columns in zip(misfits, self.columns, strict=True):
            jacobian = (misfit[1:] - misfit[0]) / STEP
            gradient[columns] += jacobian @ misfit[0]
            curvature[np.ix_(columns, columns)] += jacobian @ jacobian.T
        return cost, gradient, curvature

    def fit(self, fit: Fit | None = None, rounds: int | None = None) -> Fit:
        fit = fit or self.start()
        for _ in range(rounds or c.ROUNDS):
            theta, cost, curvature = descend(lambda *a, fit=fit: self.evaluate(fit, *a), fit.theta)
            fit = self._frequencies(Fit(theta, fit.prior, fit.plumes, np.linalg.inv(curvature), cost))
        return fit

    def _frequencies(self, fit: Fit) -> Fit:
        scenes = range(len(self.tables))
        tabulated = [coefficients(self.gaussians(fit.theta, scene)) for scene in scenes]
        _, _, by_scene = self.posterior(fit, self.sample, tabulated)
        found = np.sum([shares.sum(0, dtype=float) for shares in by_scene], 0)[:SHARED_STATES]
        found = (found + 1e-9) / (found + 1e-9).sum()
        seabed, flat = found[:-1].reshape(len(c.DEPTHS), -1), flat_prior()
        by_depth = 0.7 * ndimage.gaussian_filter1d(seabed.sum(1), 2.5)
        by_depth += 0.3 * flat[:SEABED_STATES].reshape(seabed.shape).sum(1)
        by_mixture = 0.7 * seabed.sum(0) / seabed.sum() + 0.3 / seabed.shape[1]
        prior = np.append(np.outer(by_depth, by_mixture), 0.7 * found[-1] + 0.3 * flat[-1])
        muddy = [
            shares[:, SHARED_STATES:].sum(0) / max(seen.sum(), 1)
            for shares, seen in zip(by_scene, self.sample.seen, strict=True)
        ]
        plumes = np.array(muddy) * c.PLUME_LEARN + self.start().plumes
        return Fit(fit.theta, prior, plumes, fit.covariance, fit.cost)


def descend(
    evaluate: Callable[..., tuple], theta: np.ndarray, steps: int = 12, enough: float = 0.02
) -> tuple[np.ndarray, float, np.ndarray]:
    """Newton steps on the scores' own curvature, halved or doubled as the cost allows."""
    for _ in range(steps):
        cost, gradient, curvature = evaluate(theta, True)
        step = -np.linalg.solve(curvature, gradient)
        step /= max(1, np.abs(step).max())
        (best,) = evaluate(theta + step)
        factor = 2.0 if best < cost + 0.7 * gradient @ step else 0.4 if best >= cost else 1.0
        for _ in range(0 if factor == 1 else 3):
            (tried,) = evaluate(theta + factor * step)
            if tried >= best:
                break
            best, step = tried, factor * step
        if best < cost:
            theta = theta + step
        if cost - best < enough:
            break
    return theta, min(cost, best), curvature
