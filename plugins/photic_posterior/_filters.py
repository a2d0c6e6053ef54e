"""Compiled image filters. Each pixel's result is the same whatever tile it lies in."""

import math

import numba
import numpy as np

REACH_SIGMAS = 2.5


def reach(sigma: float) -> int:
    return math.ceil(REACH_SIGMAS * sigma)


def blur(image: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian filter in float32, with zeros beyond the edges."""
    taps = np.exp(-0.5 * (np.arange(-reach(sigma), reach(sigma) + 1) / sigma) ** 2)
    return _convolve(np.ascontiguousarray(image, np.float32), np.float32(taps / taps.sum()))


class MaskedBlur:
    """Means over the pixels of a mask alone."""

    def __init__(self, mask: np.ndarray, sigma: float) -> None:
        self._mask, self._sigma = mask, sigma
        self.coverage = blur(mask, sigma)
        self._scale = 1 / np.maximum(self.coverage, np.float32(1e-6))

    def __call__(self, image: np.ndarray) -> np.ndarray:
        result = blur(np.where(self._mask, image, np.float32(0)), self._sigma)
        result *= self._scale
        return result


@numba.njit(nogil=True, cache=True)
def _convolve(image: np.ndarray, taps: np.ndarray) -> np.ndarray:
    (height, width), half = image.shape, len(taps) // 2
    result = np.zeros((height, width), np.float32)
    padded = np.zeros(width + 2 * half, np.float32)
    line = padded[half : half + width]
    for row in range(height):
        line[:] = 0
        for tap in range(max(0, half - row), min(len(taps), height + half - row)):
            _add_scaled(line, image[row + tap - half], taps[tap])
        for tap in range(len(taps)):
            _add_scaled(result[row], padded[tap : tap + width], taps[tap])
    return result


@numba.njit(inline="always")
def _add_scaled(total: np.ndarray, values: np.ndarray, factor: float) -> None:
    for index in range(len(total)):
        total[index] += factor * values[index]


@numba.njit(nogil=True, cache=True, error_model="numpy")
def share_depths(
    depth: np.ndarray, variance: np.ndarray, half: int, sigma: float, edge: float
) -> np.ndarray:
    """The spatial prior: each depth is averaged with those neighbours that agree with it.

    A neighbour counts by its nearness and its precision, and hardly at all if it differs by more
    than `edge` of their joint σ, so a wall or a pinnacle stays. NaN marks a pixel with no depth.
    """
    height, width = depth.shape
    offsets = np.arange(-half, half + 1)
    near = np.exp(-0.5 * (offsets / sigma) ** 2)
    result = depth.copy()
    for row in range(half, height - half):
        for col in range(half, width - half):
            here, spread = depth[row, col], variance[row, col]
            if np.isnan(here):
                continue
            total = weighted = 0.0
            for i in range(2 * half + 1):
                for j in range(2 * half + 1):
                    gap = depth[row + i - half, col + j - half] - here
                    if not np.isnan(gap):
                        other = variance[row + i - half, col + j - half]
                        joint = edge * edge * (spread + other)
                        weight = near[i] * near[j] * joint**2 / (other * (joint + gap * gap) ** 2)
                        total += weight
                        weighted += weight * gap
            result[row, col] = here + weighted / total
    return result
