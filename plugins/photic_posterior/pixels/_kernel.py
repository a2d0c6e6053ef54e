"""Posterior expectations over the states, compiled, since every colour of an image needs them.

Each pixel's result is the same whichever other pixels come with it.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from ._likelihood import OUTLIER_LOG_DENSITY
from ._mixture import Components

BLOCK = 128  # pixels that go through the states together, so that each step is a vector operation
FAST_MATH = {"contract", "nnan", "ninf", "nsz"}


class Whitened(NamedTuple):
    """The states' Gaussians as log(π N(y) / p_outlier) = constant − |root y − centre|²."""

    root: np.ndarray  #: (states, bands, bands), lower triangular
    centre: np.ndarray  #: (states, bands)
    constant: np.ndarray  #: (states,)

    @classmethod
    def of(cls, components: Components, weights: np.ndarray) -> "Whitened":
        """From the first trial's components, and the mixture weights π."""
        root = np.linalg.inv(np.linalg.cholesky(components.covariance[:, :, 0].T))
        centre = np.einsum("sij,js->si", root, components.mean[:, 0])
        constant = np.log(np.diagonal(root, 0, 1, 2).prod(1) * weights) - OUTLIER_LOG_DENSITY
        arrays = root / np.sqrt(2), centre / np.sqrt(2), constant
        return cls(*(np.ascontiguousarray(array, np.float32) for array in arrays))


def weighted_sums(excess: np.ndarray, gaussians: Whitened, values: np.ndarray) -> np.ndarray:
    """Σ_s values_s π_s N(y; μ_s, Σ_s) / p_outlier, for each pixel y and each row of `values`.

    The ratio of two such sums is a posterior expectation.

    Parameters
    ----------
    excess : (bands, pixels)
        Rrs above that of deep water, in percent.
    values : (quantities, states)
        The value of each quantity in each state. Zeros cost no time.

    Returns
    -------
    (quantities, pixels), in float32.
    """
    excess, values = (np.ascontiguousarray(each, np.float32) for each in (excess, values))
    result = np.empty((len(values), excess.shape[1]), np.float32)
    # A tuple's length is part of its type, which lets the compiler unroll the loops over bands.
    _fill_sums(excess, *gaussians, values, (0,) * len(excess), result)
    return result


@numba.njit(forceinline=True, fastmath=FAST_MATH)
def _exp(x: Any) -> Any:
    """exp(x) within 0.02%, for x clipped to ±60. Unlike the library's, it vectorises."""
    power = min(max(x, np.float32(-60)), np.float32(60)) * np.float32(1 / np.log(2))
    whole = np.floor(power)
    t = power - whole
    # A cubic gives 2**t, and the whole part goes straight into a float's exponent bits.
    cubic = np.float32(0.695976) + t * (np.float32(0.224940) + t * np.float32(0.079083))
    scale = np.int32((whole + np.float32(127)) * np.float32(2**23)).view(np.float32)
    return (np.float32(1) + t * cubic) * scale


@numba.njit(nogil=True, cache=True, fastmath=FAST_MATH, error_model="numpy")
def _fill_sums(
    excess: np.ndarray,
    root: np.ndarray,
    centre: np.ndarray,
    constant: np.ndarray,
    values: np.ndarray,
    one_per_band: tuple[int, ...],
    result: np.ndarray,
) -> None:
    bands, pixels = len(one_per_band), excess.shape[1]
    y, density = np.zeros(bands * BLOCK, np.float32), np.zeros(BLOCK, np.float32)
    sums = np.zeros((len(values), BLOCK), np.float32)
    for start in range(0, pixels, BLOCK):
        count = min(BLOCK, pixels - start)
        for band in range(bands):
            for p in range(count):
                y[band * BLOCK + p] = excess[band, start + p]
        sums[:] = 0
        # A last, short block is still run whole: a shorter loop would round differently.
        for state in range(len(constant)):
            for p in range(BLOCK):
                log_density = constant[state]
                for i in range(bands):
                    whitened = -centre[state, i]
                    for j in range(i + 1):
                        whitened += root[state, i, j] * y[j * BLOCK + p]
                    log_density -= whitened * whitened
                density[p] = _exp(log_density)
            for quantity in range(len(values)):
                value = values[quantity, state]
                if value != 0:
                    for p in range(BLOCK):
                        sums[quantity, p] += value * density[p]
        for quantity in range(len(values)):
            for p in range(count):
                result[quantity, start + p] = sums[quantity, p]
