"""The explanations of a region's pixels that are averaged, and the probability of each.

Two questions can have more than one good answer. Is the darkest water deep, or a bank's seabed?
Is the water clear, or brown? Choosing one answer would make a map jump when two are close.
"""

from typing import NamedTuple

import numpy as np

from ._deep_water import DeepWater
from ._fit import Fit, Objective, improved
from ._light import Optics
from ._mixture import Mixture
from ._sample import Sample
from ._search import Search
from ._weights import prior_weights

ROUNDS = 3
BROWN_WATER = (0.008, 0.4)  # backscatter and absorption beyond those of clear seas, 1/m
CLEAR_ODDS = 3  # for clear water against brown, where both fit as well
#: The model errs in the same way at every pixel, so an image tells less than it seems to. This is
#: the share of its information that is believed.
IMAGE_TRUST = 0.3
SAME_MODE = 1.0  # two fits whose θ differ by less than this, in all, found the same mode
NEGLIGIBLE = 0.1  # is subtracted from each probability, so that a mode fades out before it goes


class Hypothesis(NamedTuple):
    probability: float
    mixture: Mixture
    fit: Fit


def mixtures(
    optics: Optics, deep_water: DeepWater, floored: tuple[int, ...]
) -> list[tuple[float, Mixture]]:
    """The mixture for deep water in view, and for a bank, each with its probability if not zero."""
    cases = (1 - deep_water.bank, False), (deep_water.bank, True)
    return [(p, Mixture(optics, deep_water, floored, is_bank)) for p, is_bank in cases if p > 0]


def fit_hypotheses(
    candidates: list[tuple[float, Mixture]], sample: Sample, search: Search
) -> list[Hypothesis]:
    """Fit each mixture to the sample, and list all the modes that are found, likeliest first."""
    found = [
        Hypothesis(probability * share, mixture, fit)
        for probability, mixture in candidates
        for share, fit in _modes(mixture, sample, search)
    ]
    return sorted(found, key=lambda each: -each.probability)


def _modes(mixture: Mixture, sample: Sample, search: Search) -> list[tuple[float, Fit]]:
    """Search from clear water and from brown, since neither is found from the other.

    The first round scales the prior's variance by IMAGE_TRUST. That has the same minimum as
    tempering the likelihood by it, and the tempered costs give the modes' probabilities:

        p ∝ prior odds × exp(−IMAGE_TRUST × cost)
    """
    prior, water = mixture.prior, mixture.optics.water
    centre = np.zeros(len(prior.names))  # The prior is centred on clear water.
    brown = centre.copy()
    brown[prior.water] = np.log1p(water.added(*BROWN_WATER) / water.typical)
    fits, costs = [], []
    for theta in (centre, brown / prior.spreads):
        start = Fit(theta, prior_weights(), np.zeros((len(theta), len(theta))))
        fit = improved(start, mixture, sample, search, centre, variance=IMAGE_TRUST)
        objective = Objective(mixture, sample, fit.weights, centre, variance=IMAGE_TRUST)
        fits.append(fit)
        costs.append(objective.value(fit.theta[prior.identifiable]))

    shares = np.array([CLEAR_ODDS, 1]) * np.exp(-IMAGE_TRUST * (np.array(costs) - min(costs)))
    shares = np.maximum(shares / shares.sum() - NEGLIGIBLE, 0)
    if np.linalg.norm(fits[0].theta - fits[1].theta) < SAME_MODE:
        shares = np.array([1.0, 0.0])
    modes = []
    for share, fit in zip(shares / shares.sum(), fits, strict=True):
        if share > 0:
            for _ in range(ROUNDS - 1):
                fit = improved(fit, mixture, sample, search, centre)
            modes.append((float(share), fit))
    return modes


def for_region(
    image: list[Hypothesis], candidates: list[tuple[float, Mixture]]
) -> list[Hypothesis]:
    """The whole image's fits, applied to the mixtures of one of its regions."""
    found = []
    for probability, mixture in candidates:
        alike = [each for each in image if each.mixture.is_bank == mixture.is_bank] or image
        total = sum(each.probability for each in alike)
        found += [Hypothesis(probability * h.probability / total, mixture, h.fit) for h in alike]
    return sorted(found, key=lambda each: -each.probability)


def refitted(hypothesis: Hypothesis, sample: Sample, search: Search) -> Hypothesis:
    """Fit a region's own sample, with priors that are centred on the whole image's fit."""
    _, mixture, fit = hypothesis
    return hypothesis._replace(fit=improved(fit, mixture, sample, search, fit.theta))
