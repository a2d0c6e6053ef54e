"""The mixture weights π: how common each state is, before an image is seen and after."""

import numpy as np
from scipy import ndimage

from ._numerics import TINY
from ._states import (
    COASTAL_WATER,
    DEEP_STATE,
    DEPTHS,
    PLUME_LOADS,
    PLUME_STAINS,
    SAND_FRACTIONS,
    SEABED_STATES,
    SHADOW_LOSSES,
)

DEEP_PRIOR, PLUME_PRIOR, SHADOW_PRIOR = 0.2, 0.04, 0.02
LEARNING = 0.7  # the weight of the sample against the prior
#: One σ of the smoothing along depth, in steps: of the depths, and of the seabeds found at each.
DEPTH_SMOOTHING, SEABED_SMOOTHING = 2.5, 5


def prior_weights() -> np.ndarray:
    """π before the image is seen, (states,). Shallow water and light plumes are commonest."""
    by_depth = np.gradient(DEPTHS) / np.sqrt(DEPTHS + 0.2)
    seabeds = np.repeat(by_depth, len(SAND_FRACTIONS))
    plumes = np.tile((PLUME_LOADS + COASTAL_WATER[0]) ** -1.2, len(PLUME_STAINS))
    return np.r_[
        (1 - DEEP_PRIOR) * seabeds / seabeds.sum(),
        DEEP_PRIOR,
        PLUME_PRIOR * plumes / plumes.sum(),
        np.full(len(SHADOW_LOSSES), SHADOW_PRIOR / len(SHADOW_LOSSES)),
    ]


def learned_weights(shares: np.ndarray) -> np.ndarray:
    """π from the sample's mean responsibilities, (states,), keeping some weight on every state.

    The weights of seabeds and deep water sum to one by themselves, so a large plume does not
    make the seabed beside it less likely.
    """
    prior = prior_weights()
    clear = shares[: DEEP_STATE + 1] + TINY
    clear /= clear.sum()
    found, expected = (each[SEABED_STATES].reshape(len(DEPTHS), -1) for each in (clear, prior))

    by_depth = _mix(ndimage.gaussian_filter1d(found.sum(1), DEPTH_SMOOTHING), expected.sum(1))
    overall = _mix(found.sum(0) / found.sum(), 1 / len(SAND_FRACTIONS))
    near_depth = ndimage.gaussian_filter1d(found, SEABED_SMOOTHING, axis=0) + overall / 1000
    by_seabed = (overall + near_depth / near_depth.sum(1, keepdims=True)) / 2
    return np.r_[
        (by_depth[:, None] * by_seabed).ravel(),
        _mix(clear[DEEP_STATE], prior[DEEP_STATE]),
        LEARNING * shares[DEEP_STATE + 1 :] + prior[DEEP_STATE + 1 :],
    ]


def _mix(found: np.ndarray, expected: np.ndarray | float) -> np.ndarray:
    return np.asarray(LEARNING * found + (1 - LEARNING) * expected)
