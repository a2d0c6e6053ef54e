"""An image lies some metres from where it says, which on a steep slope is an error of depth.

A placement is the probability of each shift, in whole pixels, from a place to the pixel that
shows it: a small square array, with no shift at its centre.
"""

import numba
import numpy as np

HALF = 2  # the largest shift, in pixels
POSITION_METRES = 6.0  # one σ each way, which is 15 m at 95%
DEGREES = 4  # of the Student's t that errors follow, so that stray values lose their pull
EFFECTIVE_SOUNDINGS = 100  # the most that any number count for
_PIXELS = np.arange(-HALF, HALF + 1)
_SHIFTS = np.linspace(-HALF, HALF, 8 * HALF + 1)  # in quarters of a pixel
_BILINEAR = np.maximum(1 - np.abs(_SHIFTS[:, None] - _PIXELS), 0)


def _log_prior(pixel_metres: float) -> np.ndarray:
    """A bivariate Student's t over `_SHIFTS`."""
    sigma = min(POSITION_METRES / pixel_metres, 1)
    squared = (_SHIFTS[:, None] ** 2 + _SHIFTS**2) / sigma**2
    return np.asarray(-(DEGREES + 2) / 2 * np.log1p(squared / DEGREES))


def _placement(log_probability: np.ndarray) -> np.ndarray:
    """Share the probabilities of fine shifts among the whole pixels."""
    probability = np.exp(log_probability - log_probability.max())
    return np.asarray(_BILINEAR.T @ (probability / probability.sum()) @ _BILINEAR, np.float32)


def unknown_placement(pixel_metres: float) -> np.ndarray:
    return _placement(_log_prior(pixel_metres))


def fitted_placement(
    around: np.ndarray, measured: np.ndarray, sigma: np.ndarray, pixel_metres: float
) -> np.ndarray:
    """The posterior over shifts, by how well each makes the map match some soundings.

    Parameters
    ----------
    around : (soundings, rows, columns)
        The mapped depths about each sounding, in metres.
    measured, sigma : (soundings,)
        Its depth, and the map's σ there.
    """
    around = np.where(np.isnan(around), around[:, HALF, HALF, None, None], around)
    errors = (_BILINEAR @ around @ _BILINEAR.T).T - measured
    errors -= np.median(errors, -1, keepdims=True)  # the datum is fitted later
    loss = (DEGREES + 1) / 2 * np.log1p((errors / sigma) ** 2 / DEGREES).sum(-1).T
    return _placement(_log_prior(pixel_metres) - loss / (1 + len(measured) / EFFECTIVE_SOUNDINGS))


def mean_shift(placement: np.ndarray) -> tuple[float, float]:
    """In rows and columns."""
    return float(placement.sum(1) @ _PIXELS), float(placement.sum(0) @ _PIXELS)


@numba.njit(nogil=True, cache=True, error_model="numpy")
def place(depth: np.ndarray, placement: np.ndarray) -> np.ndarray:
    """The mean and variance of depth over the shifts, as (2, rows, columns).

    NaN marks a pixel with no depth. Such a neighbour counts as having the pixel's own.
    """
    result = np.zeros((2, *depth.shape), np.float32)
    result[0] = depth
    for row in range(HALF, depth.shape[0] - HALF):
        for col in range(HALF, depth.shape[1] - HALF):
            here = depth[row, col]
            if np.isnan(here):
                continue
            mean = square = np.float32(0)
            for i in range(2 * HALF + 1):
                for j in range(2 * HALF + 1):
                    gap = depth[row + i - HALF, col + j - HALF] - here
                    if not np.isnan(gap):
                        mean += placement[i, j] * gap
                        square += placement[i, j] * gap * gap
            result[0, row, col], result[1, row, col] = here + mean, square - mean * mean
    return result
