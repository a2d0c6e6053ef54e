"""The seabed stays while water, glint and cloud move, so dates are checked against each other.

Each date's depths are taken as a line in the true ones. Its errors of scale and of tide differ
from the others', so their weighted mean is nearer the truth than any one.
"""

from typing import NamedTuple

import numpy as np

from .. import _constants as c

ROUNDS = 4
LINE_SPREADS = np.array([0.4, 0.25])  # of a date's offset in metres, and of its scale
LEAST_OVERLAP = 30  # probed pixels; ten times this is the most that any number count for
LEAST_CORRELATION = 0.4  # with the others' depths, where these vary enough to tell
LEAST_SHARED = 0.2  # of depth: a wrong fit can be very sure of itself
MOST_SIGMAS = 3.0  # by which a date's scale may differ from the rest's
RECURRING = 0.4  # share of a date's variance that is the same on every date


class Probe(NamedTuple):
    """Each date's water column at a common tide, at the same few pixels: (dates, pixels)."""

    depth: np.ndarray
    sigma: np.ndarray  #: each pixel's own
    shared: np.ndarray


class Agreement(NamedTuple):
    lines: np.ndarray  #: (dates, 2): the offset and factor that bring a date to the common scale
    weights: np.ndarray  #: each date's say in that scale; zero for one that cannot agree
    trust: np.ndarray  #: in each date's pixels
    ratios: np.ndarray  #: each date's typical depth over the common one
    correlations: np.ndarray  #: with the others' depths; one where that cannot be told
    shared_factor: float  #: on one date's shared error
    scatter: float  #: error of the common scale, as a share of depth, from their disagreement


def agree(probe: Probe, trust: np.ndarray) -> Agreement:
    """Every date must show a seabed at some probed pixel. `trust` is what is known of each."""
    seen = np.isfinite(probe.depth)
    depth = np.where(seen, probe.depth, 0)
    precision = np.where(seen, 1 / (probe.sigma**2 + (0.05 * depth + c.SIGMA_FLOOR) ** 2), 0)
    error = np.hypot(np.nanmedian(probe.shared / (depth + 1), 1), LEAST_SHARED)
    say = trust * np.sqrt(seen.sum(1)) / error**2
    lines, belief = np.tile([0.0, 1.0], (len(depth), 1)), np.ones(len(depth))
    for _ in range(ROUNDS):
        aligned = (depth - lines[:, :1]) / lines[:, 1:]
        pull = seen * (say * np.maximum(belief, 1e-6))[:, None]
        common = (pull * aligned).sum(0) / (pull.sum(0) + 1e-30)
        checked = seen & (seen.sum(0) > 1)
        lines = np.array(
            [
                _line(common[k], d[k], p[k])
                for d, p, k in zip(depth, precision, checked, strict=True)
            ]
        )
        typical = max(float(np.median(common[seen.any(0)])), 2.0)
        logs = np.log(np.maximum(lines @ [1, typical], 0.1) / typical)
        misses = (logs - _median(logs, say)) / error
        correlations = _correlations(aligned, pull, precision)
        belief = (c.DEGREES + 1) / (c.DEGREES + misses**2)
        # With three or more, an odd date goes if those that agree outweigh it.
        odd = (np.abs(misses) > MOST_SIGMAS) | (correlations < LEAST_CORRELATION)
        belief[odd & (len(depth) > 2) & (say < say[~odd].sum())] = 0
    weights = say * belief / (say * belief).sum()
    (offset, scale), count = weights @ lines, 1 / (weights @ weights)
    factors = scale / lines[:, 1]
    logs -= weights @ logs
    return Agreement(
        lines=np.c_[offset - lines[:, 0] * factors, factors],
        weights=weights,
        trust=trust * belief,
        ratios=np.exp(logs),
        correlations=correlations,
        shared_factor=float(np.sqrt(RECURRING + (1 - RECURRING) / count)),
        scatter=float(np.sqrt(weights @ logs**2 / count)),
    )


def _line(common: np.ndarray, depth: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """The offset and scale of one date's depths on the common ones, heedless of local faults."""
    design, line = np.c_[np.ones(len(common)), common], np.array([0.0, 1.0])
    counted = min(1, 10 * LEAST_OVERLAP / (len(common) + 1))
    for _ in range(ROUNDS):
        misses = (depth - design @ line) ** 2 * precision
        weighted = design.T * counted * precision * (c.DEGREES + 1) / (c.DEGREES + misses)
        prior = LINE_SPREADS**-2
        line = np.linalg.solve(
            weighted @ design + np.diag(prior), weighted @ depth + prior * [0, 1]
        )
    return np.array([line[0], max(line[1], 0.3)])


def _median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values)
    middles = np.cumsum(weights[order]) - weights[order] / 2
    return float(np.interp(weights.sum() / 2, middles, values[order]))


def _correlations(aligned: np.ndarray, pull: np.ndarray, precision: np.ndarray) -> np.ndarray:
    total, weight, result = (pull * aligned).sum(0), pull.sum(0), np.ones(len(pull))
    for date, (depth, own) in enumerate(zip(aligned, pull, strict=True)):
        both = (own > 0) & (weight - own > 1e-3 * weight)
        others = (total - own * depth)[both] / (weight - own)[both]
        if both.sum() >= LEAST_OVERLAP and others.var() * np.median(precision[date, both]) > 1:
            ranks = (values.argsort().argsort() for values in (depth[both], others))
            result[date] = np.corrcoef(*ranks)[0, 1]
    return result
