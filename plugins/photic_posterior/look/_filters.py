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
    return _convolve(
        np.ascontiguousarray(image, np.float32), (taps / taps.sum()).astype(np.float32)
    )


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
    result = depth.copy()
    totals, weighted = np.zeros(width, np.float32), np.zeros(width, np.float32)
    for row in range(half, height - half):
        mapped = np.flatnonzero(~np.isnan(depth[row, half : width - half]))
        if not len(mapped):
            continue
        first, count = half + mapped[0], mapped[-1] - mapped[0] + 1
        here, spread = depth[row, first : first + count], variance[row, first : first + count]
        totals[:], weighted[:] = 0, 0
        for down in range(-half, half + 1):
            for across in range(-half, half + 1):
                near = np.float32(np.exp(-0.5 * (down * down + across * across) / sigma**2))
                there = depth[row + down, first + across : first + across + count]
                other = variance[row + down, first + across : first + across + count]
                for p in range(count):
                    gap, joint = (
                        there[p] - here[p],
                        np.float32(edge * edge) * (spread[p] + other[p]),
                    )
                    apart = joint + gap * gap
                    weight = near * joint * joint / (other[p] * apart * apart)
                    totals[p] += np.float32(0) if np.isnan(gap) else weight
                    weighted[p] += np.float32(0) if np.isnan(gap) else weight * gap
        for p in range(count):
            result[row, first + p] = here[p] + weighted[p] / totals[p]
    return result
