"""The scorer: how mapped depths compare with measured ones. A figure with no data is NaN."""

from typing import NamedTuple

import numpy as np

SCORED_DEPTH = 15.0  # m
BEYOND_SIGHT = 35.0  # m


class Row(NamedTuple):
    """What a check found for one site, or for a part of it."""

    label: str
    held_out: bool
    figures: dict[str, float]


def mean(values: np.ndarray | list[float]) -> float:
    return float(np.mean(values)) if np.size(values) else np.nan


def median(values: np.ndarray | list[float]) -> float:
    """The median of the values that are not NaN."""
    known = np.asarray(values, float)[~np.isnan(values)]
    return float(np.median(known)) if known.size else np.nan


def is_hit(reference: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Whether each depth is within 0.5 m + 10% of the reference. A blank is a miss."""
    return np.abs(depth - reference) <= 0.5 + 0.1 * reference


def within(reference: np.ndarray, depth: np.ndarray, tolerance: np.ndarray) -> float:
    """The share of the depths given that are within a tolerance of the reference."""
    error = np.abs(depth - reference)
    return mean((error <= tolerance)[np.isfinite(error)])


def score(
    measured: np.ndarray, depth: np.ndarray, sigma: np.ndarray | None = None
) -> dict[str, float]:
    """Accuracy where the measured depth is under 15 m, and the coverage of σ at any depth.

    Parameters
    ----------
    measured : (points,)
        Metres, positive down.
    depth, sigma : (points,) or (maps, points)
        Metres, with NaN for a blank. Several maps are pooled.
    """
    measured = np.broadcast_to(measured, depth.shape)
    shallow, answered = measured < SCORED_DEPTH, np.isfinite(depth)
    error = (depth - measured)[shallow & answered]
    found = {
        "answered": mean(answered[shallow]),
        "hits": mean(is_hit(measured, depth)[shallow]),
        "rmse": float(np.sqrt(mean(error**2))),
        "bias": mean(error),
    }
    if sigma is not None:
        found["within_1_sigma"] = within(measured, depth, sigma)
        found["within_2_sigma"] = within(measured, depth, 2 * sigma)
        found["sigma_over_depth"] = median(sigma[measured > 0] / measured[measured > 0])
    found["deep_left_blank"] = mean(~answered[measured > BEYOND_SIGHT])
    return found
