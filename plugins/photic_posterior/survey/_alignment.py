"""Brings several dates to one depth scale.

The seabed stays while water, glint and cloud move. Each date's depths are taken as a straight
line in the true ones. Its errors of scale and tide differ from the others', so their weighted
mean is nearer the truth than any one.
"""

from typing import NamedTuple

import numpy as np

from ..map._position import DEGREES
from ..map._uncertainty import SIGMA_FLOOR
from ..pixels._numerics import TINY

ROUNDS = 4
LINE_SPREADS = np.array([0.4, 0.25])  # the priors' σ of a date's offset in metres, and of its scale
LEAST_OVERLAP, MOST_OVERLAP = 30, 300  # pixels: to compare dates, and that any number count for
LEAST_CORRELATION = 0.4  # with the others' depths, where these vary enough to tell
LEAST_SHARED = 0.2  # share of depth: a wrong fit can be very sure of itself
LOCAL_CHANGE = 0.05  # share of depth by which a pixel differs between dates, beyond its σ
MOST_SIGMAS = 3  # by which a date's scale may differ from the rest's
RECURRING = 0.4  # share of a date's variance that is the same on every date


class Probe(NamedTuple):
    """Each date's water column at a common tide, at the same pixels: (dates, pixels), metres."""

    depth: np.ndarray
    sigma: np.ndarray  #: each pixel's own
    shared: np.ndarray


class Alignment(NamedTuple):
    """The arrays run over the dates."""

    offsets: np.ndarray  #: offset + factor × depth is on the common scale
    factors: np.ndarray
    weights: np.ndarray  #: each date's share in that scale; zero for one that cannot agree
    trust: np.ndarray  #: the weight of each date's pixels: its trust, times up to 1.25 if it agrees
    ratios: np.ndarray  #: each date's typical depth over the common one
    correlations: np.ndarray  #: with the others' depths; one where that cannot be told
    shared_factor: float  #: on one date's shared error
    scatter: float  #: the error of the common scale, as a share of depth, from their disagreement


def align(probe: Probe, trust: np.ndarray) -> Alignment:
    """Fit each date's line to the dates' weighted mean, and that mean to the lines, in turn.

    Every date must show a seabed at some probed pixel. `trust`, (dates,), is from zero to one.
    """
    seen = np.isfinite(probe.depth)
    depth, overlap = np.where(seen, probe.depth, 0), seen & (seen.sum(0) > 1)
    precision = np.where(seen, 1 / (probe.sigma**2 + (LOCAL_CHANGE * depth + SIGMA_FLOOR) ** 2), 0)
    scale_error = np.hypot(np.nanmedian(probe.shared / (depth + 1), 1), LEAST_SHARED)
    prior_weights = trust * np.sqrt(seen.sum(1)) / scale_error**2

    # A date's depth is offset + scale × the common one, so its factor is about 1 / scale.
    offsets, scales, agreement = np.zeros(len(depth)), np.ones(len(depth)), np.ones(len(depth))
    for _ in range(ROUNDS):
        aligned = (depth - offsets[:, None]) / scales[:, None]
        pixel_weights = seen * (prior_weights * np.maximum(agreement, 1e-6))[:, None]
        common = (pixel_weights * aligned).sum(0) / (pixel_weights.sum(0) + TINY)
        for date, used in enumerate(overlap):
            line = _robust_line(common[used], depth[date, used], precision[date, used])
            offsets[date], scales[date] = line

        typical = max(float(np.median(common[seen.any(0)])), 2)
        log_ratios = np.log(np.maximum(offsets + scales * typical, SIGMA_FLOOR) / typical)
        z_scores = (log_ratios - _weighted_median(log_ratios, prior_weights)) / scale_error
        correlations = _correlations(aligned, pixel_weights, precision)
        agreement = _student_weights(z_scores**2)
        # With three dates or more, an odd one goes if those that agree outweigh it.
        odd = (np.abs(z_scores) > MOST_SIGMAS) | (correlations < LEAST_CORRELATION)
        agreement[odd & (len(depth) > 2) & (prior_weights < prior_weights[~odd].sum())] = 0

    weights = prior_weights * agreement / (prior_weights @ agreement)
    effective_dates = 1 / (weights @ weights)
    factors = (weights @ scales) / scales
    log_ratios -= weights @ log_ratios
    return Alignment(
        offsets=weights @ offsets - offsets * factors,
        factors=factors,
        weights=weights,
        trust=trust * agreement,
        ratios=np.exp(log_ratios),
        correlations=correlations,
        shared_factor=float(np.sqrt(RECURRING + (1 - RECURRING) / effective_dates)),
        scatter=float(np.sqrt(weights @ log_ratios**2 / effective_dates)),
    )


def _student_weights(squared_sigmas: np.ndarray) -> np.ndarray:
    """The weights that make least squares a fit of Student's t."""
    return np.asarray((DEGREES + 1) / (DEGREES + squared_sigmas))


def _robust_line(common: np.ndarray, depth: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """The offset and scale of one date's depths on the common ones, heedless of local faults."""
    design, identity = np.c_[np.ones(len(common)), common], np.array([0.0, 1.0])
    counted, prior = min(1, MOST_OVERLAP / (len(common) + 1)), LINE_SPREADS**-2
    line = identity
    for _ in range(ROUNDS):
        weights = counted * precision * _student_weights((depth - design @ line) ** 2 * precision)
        weighted = design.T * weights
        line = np.linalg.solve(
            weighted @ design + np.diag(prior), weighted @ depth + prior * identity
        )
    return np.array([line[0], max(line[1], 1 / 3)])


def _weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values)
    middles = np.cumsum(weights[order]) - weights[order] / 2
    return float(np.interp(weights.sum() / 2, middles, values[order]))


def _correlations(aligned: np.ndarray, weights: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Spearman's correlation of each date with the weighted mean of the others."""
    total, total_weight, result = (weights * aligned).sum(0), weights.sum(0), np.ones(len(weights))
    for date, (depth, own) in enumerate(zip(aligned, weights, strict=True)):
        both = (own > 0) & (total_weight - own > total_weight / 1000)
        others = (total - own * depth)[both] / (total_weight - own)[both]
        if both.sum() >= LEAST_OVERLAP and others.var() * np.median(precision[date, both]) > 1:
            ranks = (values.argsort().argsort() for values in (depth[both], others))
            result[date] = np.corrcoef(*ranks)[0, 1]
    return result
