"""Compiled image filters. Each pixel's result is the same whatever tile it lies in."""

import math

import numba
import numpy as np

REACH_SIGMAS = 2.5
LEVELS = 255  # `WideMean` rounds each value to one of this many levels


def reach(sigma: float) -> int:
    """The pixels on each side that a Gaussian filter reads."""
    return math.ceil(REACH_SIGMAS * sigma)


def _taps(sigma: float) -> np.ndarray:
    taps = np.exp(-0.5 * (np.arange(reach(sigma) + 1) / sigma) ** 2)
    taps[0] /= 2  # the centre is added as a pair with itself
    return np.asarray(taps / (2 * taps.sum()), np.float32)


def blur(image: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian filter in float32, with zeros beyond the edges."""
    image, whole = np.ascontiguousarray(image, np.float32), np.ones(image.shape, bool)
    return _convolve(image, whole, _taps(sigma), np.empty((0, 0), np.float32))


def wide_reach(sigma: float) -> int:
    """The pixels on each side that `WideMean` reads. Two passes of a box have about that σ."""
    return 2 * round(1.2 * sigma)


class WideMean:
    """Means of values from 0 to 1 over the pixels of a mask, as quickly for any σ.

    The sums are of integers, so they are exact wherever a tile starts.
    """

    def __init__(self, mask: np.ndarray, sigma: float) -> None:
        self._mask, self._half = mask, wide_reach(sigma) // 2
        self._counts = self._sums(mask.astype(np.int32))

    def _sums(self, image: np.ndarray) -> np.ndarray:
        return _box(_box(image, self._half), self._half)

    def __call__(self, image: np.ndarray, where: np.ndarray | None = None) -> np.ndarray:
        """The means as a map, or only at the flat indices `where`."""
        sums, counts = self._sums(_levels(image, self._mask)), self._counts
        if where is not None:
            sums, counts = sums.take(where), counts.take(where)
        return np.asarray(np.divide(sums, np.maximum(counts, 1), dtype=np.float32) / LEVELS)


@numba.njit(nogil=True, cache=True)
def _levels(image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    levels = np.empty(image.shape, np.int32)
    for row in range(len(image)):
        for col in range(image.shape[1]):
            value = image[row, col] * 1.0 if mask[row, col] else 0.0
            levels[row, col] = np.int32(min(max(value, 0.0), 1.0) * LEVELS + 0.5)
    return levels


@numba.njit(nogil=True, cache=True)
def _scatter(maps: np.ndarray, values: np.ndarray, where: np.ndarray, fill: float) -> None:
    for layer in range(len(maps)):
        line, own = maps[layer], values[layer]
        line[:] = fill
        for index, position in enumerate(where):
            line[position] = own[index]


def as_map(
    values: np.ndarray, where: np.ndarray, shape: tuple[int, ...], fill: float
) -> np.ndarray:
    """Put values, (..., pixels), at their flat indices in float32 maps of a shape."""
    maps = np.empty((*values.shape[:-1], *shape), np.float32)
    layers = np.atleast_2d(np.ascontiguousarray(values, np.float32))
    _scatter(maps.reshape(len(layers), -1), layers, where, float(fill))
    return maps


@numba.njit(nogil=True, cache=True)
def _box(image: np.ndarray, half: int) -> np.ndarray:
    """Sums over squares. They are divided by a power of two if they could outgrow int32."""
    (height, width), side = image.shape, 2 * half + 1
    shift = max(0, int(np.ceil(np.log2(side**4 * LEVELS / 2**31) / 2)))
    result, columns = np.empty_like(image), np.zeros(width + side, np.int64)
    line = columns[half + 1 : half + 1 + width]
    for row in range(-half, height):
        if row + half < height:
            for col in range(width):
                line[col] += image[row + half, col]
        if row > half:
            for col in range(width):
                line[col] -= image[row - half - 1, col]
        if row >= 0:
            total = columns[:side].sum()
            for col in range(width):
                total += columns[col + side] - columns[col]
                result[row, col] = total >> shift
    return result


class MaskedBlur:
    """A Gaussian filter over the pixels of a mask alone: blur(mask × image) / blur(mask)."""

    def __init__(self, mask: np.ndarray, sigma: float) -> None:
        self._mask, self._taps = np.ascontiguousarray(mask), _taps(sigma)
        self.coverage = blur(mask, sigma)

    def __call__(self, image: np.ndarray) -> np.ndarray:
        image = np.ascontiguousarray(image, np.float32)
        return _convolve(image, self._mask, self._taps, self.coverage)


@numba.njit(nogil=True, cache=True, error_model="numpy")
def _convolve(
    image: np.ndarray, mask: np.ndarray, taps: np.ndarray, coverage: np.ndarray
) -> np.ndarray:
    """Filters the mask's pixels along rows, then columns, and divides by `coverage` if it is given.

    `taps` run outward from the centre. Only a ring of rows is kept, which stays in the cache.
    """
    height, width = image.shape
    half = len(taps) - 1
    result, padded = np.empty((height, width), np.float32), np.zeros(width + 2 * half, np.float32)
    ring, line = np.zeros((2 * half + 1, width), np.float32), padded[half : half + width]
    for row in range(height + half):
        filtered = ring[row % len(ring)]
        filtered[:] = 0
        if row < height:
            for col in range(width):
                line[col] = image[row, col] if mask[row, col] else np.float32(0)
            for tap in range(half + 1):
                _add_pair(filtered, padded[half - tap :], padded[half + tap :], taps[tap])
        centre = row - half
        if centre >= 0:
            total = result[centre]
            total[:] = 0
            for tap in range(half + 1):
                above, below = ring[(centre - tap) % len(ring)], ring[(centre + tap) % len(ring)]
                _add_pair(total, above, below, taps[tap])
            if len(coverage):
                for col in range(width):
                    total[col] /= max(coverage[centre, col], np.float32(1e-6))
    return result


@numba.njit(inline="always")
def _add_pair(total: np.ndarray, first: np.ndarray, second: np.ndarray, factor: float) -> None:
    for index in range(len(total)):
        total[index] += factor * (first[index] + second[index])
