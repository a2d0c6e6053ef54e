"""The smooth step that stands wherever a threshold would make a map jump."""

import numpy as np
from numpy.typing import ArrayLike


def ramp(values: ArrayLike, start: float, end: float) -> np.ndarray:
    """Zero up to `start`, one from `end`, and a straight line between."""
    return np.asarray(np.clip((np.asarray(values) - start) / (end - start), 0, 1))
