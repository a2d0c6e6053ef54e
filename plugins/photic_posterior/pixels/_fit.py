"""Empirical Bayes: the water and seabed that make a sample of pixels most likely."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from scipy.special import expit

from .. import _constants as c
from ._likelihood import Chances, Likelihood, coefficients
from ._mixture import DEEP, FIRST_PLUME, LOADS, MIXTURES, STEP, Table
from ._sample import Sample
from ._search import Cost, Search

ROUNDS = 3
IMAGE_STEPS, REGION_STEPS = 12, 6  # of a search
BROWN_WATER = (0.008, 0.4)  # backscatter and absorption added to clear seas, 1/m


@dataclass(frozen=True)
class Fit:
    theta: np.ndarray  #: the parameters, in units of their prior σ
    information: np.ndarray  #: what the sample adds to their precision
    frequencies: np.ndarray  #: how common each state is
    rival: np.ndarray | float = 0.0  #: from `theta` to another account of the sample
    rival_chance: float = 0.0


def usual_frequencies() -> np.ndarray:
    spacing = np.gradient(c.DEPTHS) / np.sqrt(c.DEPTHS + 0.2)
    seabeds = np.repeat(0.8 * spacing / spacing.sum() / MIXTURES, MIXTURES)
    plumes = (LOADS + c.COASTAL_WATER[0]) ** -1.2  # heavy loads are rarer
    shadows = np.full(len(c.SHADOWS), c.SHADOW_PRIOR / len(c.SHADOWS))
    return np.r_[seabeds, 0.2, c.PLUME_PRIOR * plumes / plumes.sum(), shadows]


class Objective:
    """Minus the log posterior of the told parameters, whose prior is `around.theta` ± `spread`."""

    def __init__(self, table: Table, sample: Sample, around: Fit, spread: float) -> None:
        self.table, self.centre, self.spread = table, around.theta, spread
        self.likelihood = Likelihood(sample, around.frequencies)
        #: Those of the least costly point so far, which is where a search goes next.
        self._best: tuple[float, np.ndarray, Chances] | None = None

    def chances(self, point: np.ndarray, tables: np.ndarray | None = None) -> Chances:
        if self._best and np.array_equal(point, self._best[1]):
            return self._best[2]
        if tables is None:
            tables = coefficients(self.table.gaussians(self._theta(point)))
        return self.likelihood.chances(tables)

    def _theta(self, point: np.ndarray) -> np.ndarray:
        theta = self.centre.copy()
        theta[self.table.told] = point
        return theta

    def __call__(self, point: np.ndarray, full: bool) -> Cost:
        told, spread = self.table.told, self.spread
        gaussians = self.table.gaussians(self._theta(point), told if full else None)
        tables, rough = coefficients(gaussians), gaussians.misfit
        found = self.chances(point, tables)
        off, weight = (point - self.centre[told]) / spread, c.EFFECTIVE_PIXELS / c.SAMPLE_PIXELS
        evidence = np.log(found.totals, dtype=float).sum()
        value = 0.5 * (off @ off + rough[0] @ rough[0]) - weight * evidence
        if not self._best or value < self._best[0]:
            self._best = value, point.copy(), found
        if not full:
            return Cost(value)
        scores = self.likelihood.slopes(found.weights, tables) / found.totals[:, None]
        jacobian = (rough[1:] - rough[0]) / STEP
        gradient = off / spread - weight * scores.sum(0) + jacobian @ rough[0]
        scores -= scores.mean(0)
        information = weight * scores.T @ scores + jacobian @ jacobian.T
        return Cost(value, gradient, np.eye(len(point)) / spread**2 + information)


def fit_image(table: Table, sample: Sample, search: Search) -> Fit:
    """Searches from clear water and from brown, since neither is found from the other.

    Both often fit about as well, with other depths. The loser is kept, so that σ can cover it.
    """
    size = len(table.names)
    prior = Fit(np.zeros(size), np.zeros((size, size)), usual_frequencies())
    water = [table.names.index(f"log_{each.name}") for each in table.forward.iop.parameters]
    brown = prior.theta.copy()
    brown[water] = np.log1p(table.water.added(*BROWN_WATER) / table.water.typical)
    # The model errs in the same way at every pixel, so the image tells less than it seems to. The
    # plain reading therefore keeps near its priors at first. The sceptic goes where it is led.
    trust = 1.0 if table.sceptical else c.IMAGE_TRUST
    fits, costs = [], []
    for start in (prior.theta, brown / table.spreads):
        fit = _round(table, sample, replace(prior, theta=start), prior.theta, trust**0.5, search)
        around, point = replace(fit, theta=prior.theta), fit.theta[table.told]
        costs.append(trust * Objective(table, sample, around, trust**0.5)(point, False).value)
        fits.append(fit)
    if not table.sceptical:
        costs[1] += np.log(c.CLEAR_ODDS)
    fit, loser = (fits[index] for index in np.argsort(costs))
    fit = replace(fit, rival=loser.theta - fit.theta, rival_chance=expit(-np.ptp(costs)))
    for _ in range(ROUNDS - 1):
        fit = _round(table, sample, fit, prior.theta, 1, search)
    return fit


def fit_region(table: Table, sample: Sample, image: Fit, search: Search) -> Fit:
    """One region's fit, whose priors are centred on its whole image's."""
    return _round(table, sample, image, image.theta, 1, search, REGION_STEPS)


def _round(
    table: Table,
    sample: Sample,
    fit: Fit,
    centre: np.ndarray,
    spread: float,
    search: Search,
    steps: int = IMAGE_STEPS,
) -> Fit:
    cost = Objective(table, sample, replace(fit, theta=centre), spread)
    theta, information = fit.theta.copy(), np.zeros_like(fit.information)
    theta[table.told], curvature = search(cost, theta[table.told], steps)
    information[np.ix_(table.told, table.told)] = curvature - np.eye(len(curvature)) / spread**2
    frequencies = _frequencies(cost.chances(theta[table.told]).states.mean(0, dtype=float))
    return replace(fit, theta=theta, information=information, frequencies=frequencies)


def _frequencies(shares: np.ndarray) -> np.ndarray:
    """Learn how common each depth, seabed and plume is, keeping some weight on them all."""
    usual, learn = usual_frequencies(), c.LEARNING
    found = shares[:FIRST_PLUME] + 1e-9
    found /= found.sum()
    seabed = found[:DEEP].reshape(-1, MIXTURES)
    by_depth = learn * ndimage.gaussian_filter1d(seabed.sum(1), 2.5)
    by_depth += (1 - learn) * usual[:DEEP].reshape(seabed.shape).sum(1)
    by_mixture = learn * seabed.sum(0) / seabed.sum() + (1 - learn) / MIXTURES
    local = ndimage.gaussian_filter1d(seabed, 5, axis=0) + 1e-3 * by_mixture
    by_mixture = (by_mixture + local / local.sum(1, keepdims=True)) / 2
    deep = learn * found[DEEP] + (1 - learn) * usual[DEEP]
    others = learn * shares[FIRST_PLUME:] + usual[FIRST_PLUME:]
    return np.r_[(by_depth[:, None] * by_mixture).ravel(), deep, others]
