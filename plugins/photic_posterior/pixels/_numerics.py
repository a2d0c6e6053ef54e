"""Small numerical aids."""

import numpy as np
from numpy.typing import ArrayLike

#: Is added to a divisor that may be zero.
TINY = np.float32(1e-30)


def ramp(values: ArrayLike, start: float, end: float) -> np.ndarray:
    """Zero up to `start`, one from `end`, and a straight line between.

    It stands wherever a threshold would make a map jump.
    """
    return np.asarray(np.clip((np.asarray(values) - start) / (end - start), 0, 1))
