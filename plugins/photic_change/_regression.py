"""Straight lines between two sets of depths, fitted so that outliers have no pull."""

from typing import NamedTuple

import numpy as np

TUKEY_LIMIT = 4.685  # robust standard deviations
LEAST_SPREAD = 0.02  # metres
#: In m². Depths that vary by less than its root cannot show a scale, so that stays near 1.
SCALE_RIDGE = 0.05
ITERATIONS = 8


class Line(NamedTuple):
    """depth → offset + scale × depth, in metres."""

    offset: float = 0.0
    scale: float = 1.0

    def __call__(self, depth: np.ndarray) -> np.ndarray:
        return self.offset + self.scale * depth

    def then(self, other: "Line") -> "Line":
        """This line followed by another."""
        return Line(other.offset + other.scale * self.offset, other.scale * self.scale)

    @property
    def inverse(self) -> "Line":
        return Line(-self.offset / self.scale, 1 / self.scale)


def spread(errors: np.ndarray) -> float:
    """A robust standard deviation about zero, from the median absolute error."""
    return max(1.4826 * float(np.median(np.abs(errors))), LEAST_SPREAD)


def fit_line(x: np.ndarray, y: np.ndarray) -> Line:
    """The line of y on x by Tukey's biweight, over the points that have both."""
    both = np.isfinite(x + y)
    x, excess = x[both].astype(float), (y - x)[both].astype(float)
    if not len(x):
        return Line()
    offset, slope = float(np.median(excess)), 0.0
    for _ in range(ITERATIONS):
        residual = excess - offset - slope * x
        weights = np.clip(1 - (residual / (TUKEY_LIMIT * spread(residual))) ** 2, 0, None) ** 2
        weights /= weights.sum()
        centred = x - weights @ x
        slope = float(weights @ (centred * excess) / (weights @ centred**2 + SCALE_RIDGE))
        offset = float(weights @ (excess - slope * x))
    return Line(offset, 1 + slope)
