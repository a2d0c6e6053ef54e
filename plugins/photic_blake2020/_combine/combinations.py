"""One depth from the inversions of many combinations of scenes (sections 5.1 to 5.3)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from photic_core import Optimiser, Problems

from .._physics.metrics import relative_weights

SOUNDINGS_FOR_EACH_UNKNOWN = 10
# Bounds and first moves of c, a and b.
LOW, HIGH, STEP = np.array([(0.01, 0.2, 0.5), (10.0, 5.0, 1.5), (0.5, 0.1, 0.05)])


def count_combinations(scenes: int, sizes: tuple[int, ...]) -> int:
    return sum(math.comb(scenes, size) for size in {min(size, scenes) for size in sizes})


def scene_combinations(
    scenes: Sequence[int], sizes: tuple[int, ...], most: int
) -> list[tuple[int, ...]]:
    """Every combination of each size, smallest first.

    If there are over `most`, the sizes share that number, each spread evenly through its own.
    Single scenes are all kept, since cloud may leave a pixel no other.
    """
    chosen: list[tuple[int, ...]] = []
    wanted = sorted({min(size, len(scenes)) for size in sizes})
    crowded = count_combinations(len(scenes), sizes) > most
    for done, size in enumerate(wanted):
        count = math.comb(len(scenes), size)
        share = max(1, (most - len(chosen)) // (len(wanted) - done))
        stride = -(-count // share) if crowded and size > 1 else 1
        chosen += islice(combinations(scenes, size), 0, None, stride)
    return chosen


class Alignment(NamedTuple):
    """H_aligned = Σ c_i a_i H_i^b_i / Σ c_i, over the combinations that see a pixel."""

    c: np.ndarray
    a: np.ndarray
    b: np.ndarray

    def apply(self, depths: np.ndarray) -> np.ndarray:
        """From (combinations, n) with NaN."""
        c, a, b = (values[:, None] for values in self)
        with np.errstate(invalid="ignore"):
            return np.nansum(c * a * depths**b, axis=0) / (c * np.isfinite(depths)).sum(0)

    @classmethod
    def fit(
        cls, depths: np.ndarray, soundings: np.ndarray, optimiser: Optimiser, each: bool = False
    ) -> Alignment:
        """Minimise E_aligned from c = a = b = 1, for `depths` (combinations, n) in metres.

        With few soundings one a and b serve all, unless `each` combination must have its own.
        """
        count, weights = len(depths), relative_weights(soundings)
        free = count if each or len(soundings) >= 3 * count * SOUNDINGS_FOR_EACH_UNKNOWN else 1
        seen, logs = np.isfinite(depths).astype(float), np.log(np.nan_to_num(depths, nan=1))

        def unpacked(point: np.ndarray) -> Alignment:
            return cls(*np.broadcast_to(point.reshape(3, free), (3, count)))

        def error(point: np.ndarray) -> float:
            c, a, b = unpacked(point)
            aligned = (c * a) @ (np.exp(b[:, None] * logs) * seen) / (c @ seen)
            return np.sqrt(weights @ (aligned - soundings) ** 2)

        problem = Problems(
            lambda points, which: np.array([error(point) for point in points]),
            np.ones(3 * free),
            LOW.repeat(free),
            HIGH.repeat(free),
            step=STEP.repeat(free),
            tolerance=1e-5,
        )
        return unpacked(optimiser.minimise(problem).points[0])
