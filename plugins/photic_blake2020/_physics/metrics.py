"""The paper's measures of misfit (sections 2 and 3), all in percent."""

from collections.abc import Sequence

import numpy as np

TINY = 1e-12


def spectral_angle(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The angle in radians between spectra along the last axis."""
    dot, a, b = (
        np.einsum("...i,...i->...", x, y, dtype=float)
        for x, y in ((first, second), (first, first), (second, second))
    )
    return np.arccos(np.clip(dot / np.maximum(np.sqrt(a * b), TINY**2), -1, 1))


def brightness(measured: np.ndarray) -> np.ndarray:
    """Σ|Rrs| over (..., pixels, channels): noise can make a dark band negative."""
    return np.abs(measured).sum((-2, -1)) + TINY


def rms_error(modelled: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """E_RMS = √Σ(modelled − measured)² / Σ measured, over (..., pixels, channels)."""
    return 100 * np.sqrt(np.square(modelled - measured).sum((-2, -1))) / brightness(measured)


def angle_error(modelled: np.ndarray, measured: np.ndarray, scenes: Sequence[slice]) -> np.ndarray:
    """E_SAM, the mean spectral angle over pixels and scenes, in percent of a radian."""
    angles = [spectral_angle(modelled[..., bands], measured[..., bands]) for bands in scenes]
    return 100 * sum(angles).mean(-1) / len(scenes)  # type: ignore[union-attr]


def continuity_error(depths: np.ndarray, kappa: float) -> np.ndarray:
    """E_H: the RMS relative distance of (..., pixels) from their mean, where it exceeds κ."""
    apart = depths / depths.mean(-1, keepdims=True) - 1
    return 100 * np.sqrt(np.where(np.abs(apart) > kappa, apart**2, 0).mean(-1))


def sounding_weights(depths: np.ndarray) -> np.ndarray:
    """w = 1 − W/M, where W_i = Σ exp(−(s_i − s_j)²), so that common depths do not dominate.

    M is 5% above the greatest W, which keeps every weight positive.
    """
    crowding = np.exp(-np.square(depths[:, None] - depths)).sum(1)
    return 1 - crowding / (1.05 * crowding.max())


def relative_weights(depths: np.ndarray) -> np.ndarray:
    """Weights v for which √Σ v (H − s)² is E_empirical or E_aligned, as a fraction.

    Errors in under a metre of water count as relative to a metre.
    """
    weights = sounding_weights(depths)
    return weights / weights.sum() / np.maximum(depths, 1.0) ** 2


def weighted_median(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Over the first axis of (k, n), leaving out NaN. An even split gives the mean of two."""
    order = np.argsort(values, axis=0)
    values = np.take_along_axis(values, order, axis=0)
    cumulative = np.cumsum(np.where(np.isnan(values), 0, weights[order]), axis=0)
    half, columns = cumulative[-1] / 2, np.arange(values.shape[1])
    lower, upper = (cumulative >= half).argmax(0), (cumulative > half).argmax(0)
    return (values[lower, columns] + values[upper, columns]) / 2
