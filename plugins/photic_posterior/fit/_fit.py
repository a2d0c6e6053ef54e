"""Empirical Bayes: the water and seabed that make a sample of pixels most likely."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from photic_core import Optimiser, Problems

from .. import _constants as c
from ..states._table import DEEP, MIXTURES, SHARED, Gaussians, SceneTable
from ._likelihood import Chances, Pixels, chances, coefficients, slopes

STEP = 1e-4


@dataclass(frozen=True)
class Fit:
    """Parameters in units of their prior σ, their precision, and how common each state is."""

    theta: np.ndarray
    precision: np.ndarray
    prior: np.ndarray
    stray_prior: np.ndarray  #: (scenes, plumes and shadows)


class Cost(NamedTuple):
    value: float
    gradient: np.ndarray = np.zeros(0)
    curvature: np.ndarray = np.zeros(0)


def flat_prior() -> np.ndarray:
    spacing = np.gradient(c.DEPTHS) / np.sqrt(c.DEPTHS + 0.2)
    return np.append(np.repeat(0.8 * spacing / spacing.sum() / MIXTURES, MIXTURES), 0.2)


class Scenes:
    """A region's scenes, with one vector of parameters: the seabed's, then each scene's own."""

    def __init__(self, tables: list[SceneTable]) -> None:
        self.tables = tables
        named = list(tables[0].seabed.spreads().items())
        shared, self.columns = np.arange(len(named)), []
        for table in tables:
            own = list(table.spreads().items())
            self.columns.append(np.r_[shared, len(named) + np.arange(len(own))])
            named += own
        self.names = [name for name, _ in named]
        self.spreads = np.array([spread for _, spread in named])
        self.told = np.array([name not in c.UNTOLD for name in self.names])
        # Every date shows the same seabed, so together they tell no more of it than one does.
        self.spreads[shared[self.told[shared]]] /= np.sqrt(len(tables))

    def start(self) -> Fit:
        plumes = c.PLUMES[:, 0] ** -c.PLUME_RARITY
        shadows = np.full(len(c.SHADOWS), c.SHADOW_PRIOR / len(c.SHADOWS))
        strays = [c.PLUME_PRIOR * plumes / plumes.sum(), shadows]
        stray_prior = np.tile(np.concatenate(strays), (len(self.tables), 1))
        return Fit(np.zeros(len(self.names)), np.eye(len(self.names)), flat_prior(), stray_prior)

    def parameters(self, trials: np.ndarray, scene: int) -> dict[str, np.ndarray]:
        values = np.atleast_2d(trials) * self.spreads
        return {self.names[index]: values[:, index, None, None] for index in self.columns[scene]}

    def gaussians(
        self, theta: np.ndarray, free: np.ndarray | None = None, dates: int | None = None
    ) -> list[Gaussians]:
        """For each scene, the trial `theta`, then a small step in each of its `free` parameters."""
        result = []
        for scene, columns in enumerate(self.columns):
            moved = columns[:0] if free is None else columns[free[columns]]
            trials = np.r_[theta[None], theta + STEP * np.eye(len(theta))[moved]]
            result.append(self.tables[scene].gaussians(self.parameters(trials, scene), dates))
        return result

    def chances(self, fit: Fit, pixels: Pixels, tables: list[np.ndarray] | None = None) -> Chances:
        tables = tables or [coefficients(each) for each in self.gaussians(fit.theta)]
        return chances(pixels, tables, fit.prior, fit.stray_prior)

    def slopes(
        self, pixels: Pixels, weights: list[np.ndarray], tables: list[np.ndarray], free: np.ndarray
    ) -> np.ndarray:
        """(pixels, parameters), given weights on the leading states of each scene."""
        result = np.zeros((len(pixels), len(free)))
        for scene, columns in enumerate(self.columns):
            table = tables[scene][:, : weights[scene].shape[1]]
            steps = (table[1:] - table[0]) / STEP
            result[:, columns[free[columns]]] += slopes(
                pixels.features[scene], weights[scene], steps
            )
        return result


def _alone(sample: Pixels, fit: Fit, gaussians: list[Gaussians]) -> tuple[list, list[Chances]]:
    """Each date's coefficients, and its chances with no regard to the others.

    Dates share only their seabed's parameters in the fit. Were they to share each pixel's state
    too, the fit could gain by bending every depth to make them agree.
    """
    tables = [coefficients(each) for each in gaussians]
    each = zip(sample.dates, tables, fit.stray_prior, strict=True)
    return tables, [chances(date, [table], fit.prior, strays[None]) for date, table, strays in each]


def _shares(sample: Pixels, found: list[Chances]) -> list[np.ndarray]:
    return [each.shares * seen[:, None] for each, seen in zip(found, sample.seen, strict=True)]


def image_cost(scenes: Scenes, sample: Pixels, fit: Fit, theta: np.ndarray, full: bool) -> Cost:
    free = scenes.told
    gaussians = scenes.gaussians(theta, free if full else None, dates=1)
    tables, found = _alone(sample, fit, gaussians)
    rough = [each.misfit for each in gaussians]
    value = 0.5 * (theta @ theta + sum(each[0] @ each[0] for each in rough))
    weight = c.EFFECTIVE_PIXELS / len(sample)
    value -= weight * sum(each.evidence.sum() for each in found)
    if not full:
        return Cost(value)
    scores = scenes.slopes(sample, _shares(sample, found), tables, free)
    gradient = theta - weight * scores.sum(0)
    scores -= scores.mean(0)
    curvature = np.eye(len(theta)) + weight * scores.T @ scores
    for each, columns in zip(rough, scenes.columns, strict=True):
        moved, jacobian = columns[free[columns]], (each[1:] - each[0]) / STEP
        gradient[moved] += jacobian @ each[0]
        curvature[np.ix_(moved, moved)] += jacobian @ jacobian.T
    return Cost(value, gradient, curvature)


def fit_images(scenes: Scenes, sample: Pixels, optimiser: Optimiser | None = None) -> Fit:
    single = len(scenes.tables) == 1
    fit = _likeliest_water(scenes, sample) if single else _one_by_one(scenes, sample)
    for _ in range(c.ROUNDS if single else 1):
        theta, curvature = descend(partial(image_cost, scenes, sample, fit), fit.theta)
        fit = _frequencies(scenes, sample, replace(fit, theta=theta, precision=curvature))
    return fit if optimiser is None else _polish(scenes, sample, fit, optimiser)


def _likeliest_water(scene: Scenes, sample: Pixels) -> Fit:
    """Start from the best of a few waters: from clear water, brown is never found."""
    fit, (table,) = scene.start(), scene.tables
    water, trials = [scene.names.index(name) for name in table.names], []
    for factors in itertools.product(c.START_SEDIMENT, c.START_ABSORPTION):
        trials.append(fit.theta.copy())
        trials[-1][water] = np.log(factors) @ table.kinds / scene.spreads[water]
    best = min(trials, key=lambda theta: image_cost(scene, sample, fit, theta, False).value)
    return replace(fit, theta=best)


def _one_by_one(scenes: Scenes, sample: Pixels) -> Fit:
    """Start from each date's own fit, with the mean of their seabeds."""
    values, weights = np.zeros((2, len(scenes.names)))
    fits, seen = [], sample.seen.sum(1) + 1
    for scene, (table, columns) in enumerate(zip(scenes.tables, scenes.columns, strict=True)):
        alone = Scenes([replace(table, dates=1)])
        fits.append(fit_images(alone, sample.dates[scene]))
        values[columns] += seen[scene] * fits[-1].theta * alone.spreads
        weights[columns] += seen[scene]
    return replace(
        scenes.start(),
        theta=values / weights / scenes.spreads,
        prior=np.average([fit.prior for fit in fits], 0, seen),
        stray_prior=np.concatenate([fit.stray_prior for fit in fits]),
    )


def _frequencies(scenes: Scenes, sample: Pixels, fit: Fit) -> Fit:
    """Learn how common each depth, seabed and plume is, keeping some weight on them all."""
    alone = _alone(sample, fit, scenes.gaussians(fit.theta, dates=1))[1]
    by_scene = [each.sum(0, dtype=float) for each in _shares(sample, alone)]
    found, flat = np.sum(by_scene, 0)[:SHARED] + 1e-9, flat_prior()
    found /= found.sum()
    seabed = found[:DEEP].reshape(-1, MIXTURES)
    by_depth = 0.7 * ndimage.gaussian_filter1d(seabed.sum(1), 2.5)
    by_depth += 0.3 * flat[:DEEP].reshape(seabed.shape).sum(1)
    by_mixture = 0.7 * seabed.sum(0) / seabed.sum() + 0.3 / MIXTURES
    local = ndimage.gaussian_filter1d(seabed, 5, axis=0) + 1e-3 * by_mixture
    by_mixture = (by_mixture + local / local.sum(1, keepdims=True)) / 2
    prior = np.append(by_depth[:, None] * by_mixture, 0.7 * found[DEEP] + 0.3 * flat[DEEP])
    strays = np.array(by_scene)[:, SHARED:] / np.maximum(sample.seen.sum(1, keepdims=True), 1)
    return replace(
        fit, prior=prior, stray_prior=c.PLUME_LEARNING * strays + scenes.start().stray_prior
    )


def descend(
    cost: Callable[[np.ndarray, bool], Cost], theta: np.ndarray, steps: int = 12
) -> tuple[np.ndarray, np.ndarray]:
    """Newton steps, shortened or lengthened as the cost allows. Gives the end and its curvature."""
    for _ in range(steps):
        value, gradient, curvature = cost(theta, True)
        step = -np.linalg.solve(curvature, gradient)
        step /= max(1, np.abs(step).max())
        best = cost(theta + step, False).value
        factor = 2.0 if best < value + 0.7 * gradient @ step else 0.4 if best >= value else 1.0
        for _ in range(0 if factor == 1 else 3):
            tried = cost(theta + factor * step, False).value
            if tried >= best:
                break
            best, step = tried, factor * step
        if best < value:
            theta = theta + step
        if value - best < 0.02:
            break
    return theta, curvature


def _polish(scenes: Scenes, sample: Pixels, fit: Fit, optimiser: Optimiser) -> Fit:
    """Let the optimiser that the user named search on from Newton's answer."""

    def whole(point: np.ndarray) -> np.ndarray:
        theta = fit.theta.copy()
        theta[scenes.told] = point
        return theta

    def objective(points: np.ndarray, which: np.ndarray) -> np.ndarray:
        return np.array([image_cost(scenes, sample, fit, whole(p), False).value for p in points])

    start = fit.theta[scenes.told][None]
    problems = Problems(objective, start, start[0] - 1, start[0] + 1, max_evaluations=300)
    points = np.r_[start, optimiser.minimise(problems).points]
    return replace(fit, theta=whole(points[objective(points, np.zeros(2, int)).argmin()]))
