"""An image lies some metres from where it says, which on a steep slope is an error of depth.

A placement is the chance of each small shift, in pixels, from a place to the pixel that shows it.
"""

import numba
import numpy as np

from .. import _constants as c

HALF = 2
EFFECTIVE_SOUNDINGS = 100  # the most that any number count for
_PIXELS = np.arange(-HALF, HALF + 1)
_SHIFTS = np.linspace(-HALF, HALF, 8 * HALF + 1)
_BILINEAR = np.maximum(1 - np.abs(_SHIFTS[:, None] - _PIXELS), 0)


def _prior(pixel_metres: float) -> np.ndarray:
    spread = min(c.POSITION_METRES / pixel_metres, 1.0)
    return np.asarray(-3 * np.log1p((_SHIFTS[:, None] ** 2 + _SHIFTS**2) / (4 * spread**2)))


def _placement(log_chance: np.ndarray) -> np.ndarray:
    chance = np.exp(log_chance - log_chance.max())
    return np.asarray(_BILINEAR.T @ (chance / chance.sum()) @ _BILINEAR, np.float32)


def unknown_placement(pixel_metres: float) -> np.ndarray:
    return _placement(_prior(pixel_metres))


def fitted_placement(
    around: np.ndarray, measured: np.ndarray, sigma: np.ndarray, pixel_metres: float
) -> np.ndarray:
    """`around` holds the modelled depths about each sounding, (soundings, rows, columns)."""
    around = np.where(np.isnan(around), around[:, HALF, HALF, None, None], around)
    miss = (_BILINEAR @ around @ _BILINEAR.T).T - measured
    miss -= np.median(miss, -1, keepdims=True)
    loss = (c.DEGREES + 1) / 2 * np.log1p((miss / sigma) ** 2 / c.DEGREES).sum(-1).T
    return _placement(_prior(pixel_metres) - loss / (1 + len(measured) / EFFECTIVE_SOUNDINGS))


def mean_shift(placement: np.ndarray) -> tuple[float, float]:
    """Rows and columns."""
    return float(placement.sum(1) @ _PIXELS), float(placement.sum(0) @ _PIXELS)


@numba.njit(nogil=True, cache=True, error_model="numpy")
def place(depth: np.ndarray, placement: np.ndarray) -> np.ndarray:
    """The mean and variance of depth over the shifts. NaN marks a pixel with no depth."""
    result = np.zeros((2, *depth.shape), np.float32)
    result[0] = depth
    for row in range(HALF, depth.shape[0] - HALF):
        for col in range(HALF, depth.shape[1] - HALF):
            here = depth[row, col]
            if np.isnan(here):
                continue
            first = second = np.float32(0)
            for i in range(2 * HALF + 1):
                for j in range(2 * HALF + 1):
                    gap = depth[row + i - HALF, col + j - HALF] - here
                    if not np.isnan(gap):
                        first += placement[i, j] * gap
                        second += placement[i, j] * gap * gap
            result[0, row, col], result[1, row, col] = here + first, second - first * first
    return result
