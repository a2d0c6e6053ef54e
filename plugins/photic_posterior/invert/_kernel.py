"""The compiled inversion. `_likelihood.py` says the same in plain numpy."""

from typing import Any, NamedTuple

import numba
import numpy as np

BLOCK = 128  # pixels that go through the states together, so that each step is a vector operation
FAST = {"contract", "nnan", "ninf", "nsz"}
# The mean and mean square of depth where the seabed is seen; the chance that it is not; the
# chances that no date shows it for a plume, a shadow or an unknown cause; the likeliest state.
ROWS = FIRST, SECOND, UNSEEN, TURBID, SHADOW, STRAY, BEST = tuple(range(7))
# Running values for each pixel of a block, each `BLOCK` long within one array.
SHOWN, MEAN, SQUARE, PLUMES, SHADOWS, DATES, FLOOR, TOP = range(0, 8 * BLOCK, BLOCK)
STATE_BITS = 1023  # room for the shared states' numbers


class Lookup(NamedTuple):
    """Every scene's Gaussians in float32, with bands padded by zeros to the most of any scene."""

    whitening: np.ndarray  #: (scenes, states, bands, bands), lower triangular, over √2
    centre: np.ndarray  #: (scenes, states, bands): the whitened means
    constant: np.ndarray  #: (scenes, states): log density at the mean, over the outlier's
    log_prior: np.ndarray  #: (shared states,)
    depth: np.ndarray  #: (shared states,)
    visible: np.ndarray  #: (shared states,): 0 where the seabed is lost in the noise, else 1
    first_shadow: int  #: the states between the shared ones and this are plumes


def moments(
    excess: np.ndarray, seen: np.ndarray, smoothness: np.ndarray, lookup: Lookup
) -> np.ndarray:
    """The rows named in `ROWS` for each pixel. `excess` is (scenes, bands, pixels), without NaN."""
    result = np.empty((len(ROWS), excess.shape[2]), np.float32)
    # A tuple's length is part of its type, which lets the compiler unroll the loops over bands.
    seen, smoothness = np.ascontiguousarray(seen), np.ascontiguousarray(smoothness, np.float32)
    _moments(excess, seen, smoothness, *lookup, (0,) * excess.shape[1], result)
    return result


_inlined = numba.njit(forceinline=True, fastmath=FAST)


@_inlined
def _exp(x: Any) -> Any:
    """exp(x) within 0.02%, for x clipped to ±60. Unlike the library's, it vectorises."""
    power = min(max(x, np.float32(-60)), np.float32(60)) * np.float32(1.442695)
    whole = np.floor(power)
    t = power - whole
    part = np.float32(0.695976) + t * (np.float32(0.224940) + t * np.float32(0.079083))
    scale = np.int32((whole + np.float32(127)) * np.float32(2**23)).view(np.float32)
    return (np.float32(1) + t * part) * scale


@_inlined
def _density(gaussians: Any, scene: int, k: int, y: np.ndarray, p: int, bands: int) -> Any:
    whitening, centre, constant = gaussians
    value = constant[scene, k]
    for i in range(bands):
        t = -centre[scene, k, i]
        for j in range(i + 1):
            t += whitening[scene, k, i, j] * y[j * BLOCK + p]
        value -= t * t
    return value


@_inlined
def _count(weights: np.ndarray, best: np.ndarray, p: int, weight: Any, k: int) -> None:
    """Positive floats sort as their bits do, so one integer holds the best weight and its state."""
    weights[p] += weight
    best[p] = max(best[p], np.int32(np.float32(weight).view(np.int32) & ~STATE_BITS | k))


@_inlined
def _close_depth(sums: np.ndarray, weights: np.ndarray, z: Any) -> None:
    """Add the weights of one depth's visible states to the running values."""
    for p in range(BLOCK):
        sums[SHOWN + p] += weights[p]
        sums[MEAN + p] += weights[p] * z
        sums[SQUARE + p] += weights[p] * (z * z)
        weights[p] = 0


@numba.njit(nogil=True, cache=True, fastmath=FAST, error_model="numpy")
def _moments(
    excess: np.ndarray,
    seen: np.ndarray,
    smoothness: np.ndarray,
    whitening: np.ndarray,
    centre: np.ndarray,
    constant: np.ndarray,
    log_prior: np.ndarray,
    depth: np.ndarray,
    visible: np.ndarray,
    first_shadow: int,
    shape: tuple[int, ...],
    result: np.ndarray,
) -> None:
    bands, (scenes, states), shared = len(shape), constant.shape, len(log_prior)
    gaussians = whitening, centre, constant
    zero, one = np.float32(0), np.float32(1)
    y, sums = np.zeros(bands * BLOCK, np.float32), np.zeros(TOP + BLOCK, np.float32)
    use, smooth = np.zeros(BLOCK, np.float32), np.zeros(BLOCK, np.float32)
    plume, shadow = np.zeros(BLOCK, np.float32), np.zeros(BLOCK, np.float32)
    joint, closest = np.zeros((shared, BLOCK), np.float32), np.zeros((shared, BLOCK), np.float32)
    pending, lost = np.zeros(BLOCK, np.float32), np.zeros(BLOCK, np.float32)
    best = np.zeros(BLOCK, np.int32)
    found = np.zeros((len(ROWS), BLOCK), np.float32)
    for start in range(0, excess.shape[2], BLOCK):
        count = min(BLOCK, excess.shape[2] - start)
        sums[:] = 0
        for scene in range(scenes):
            for p in range(count):
                use[p], smooth[p] = seen[scene, start + p], smoothness[scene, start + p]
                for band in range(bands):
                    y[band * BLOCK + p] = excess[scene, band, start + p]
            # What this date can be besides a view of the seabed: a plume, a shadow or anything.
            plume[:], shadow[:] = 0, 0
            for k in range(shared, first_shadow):
                for p in range(BLOCK):
                    plume[p] += _exp(_density(gaussians, scene, k, y, p, bands) + smooth[p])
            for k in range(first_shadow, states):
                for p in range(BLOCK):
                    shadow[p] += _exp(_density(gaussians, scene, k, y, p, bands))
            for p in range(BLOCK):
                sums[FLOOR + p] = one + plume[p] + shadow[p]
                sums[PLUMES + p] += use[p] * plume[p] / sums[FLOOR + p]
                sums[SHADOWS + p] += use[p] * shadow[p] / sums[FLOOR + p]
                sums[DATES + p] += use[p]
            if scenes == 1:
                break
            for p in range(BLOCK):
                smooth[p] = np.log(sums[FLOOR + p]) if use[p] > zero else np.float32(1e9)
            for k in range(shared):
                for p in range(BLOCK):
                    gain = _density(gaussians, scene, k, y, p, bands) - smooth[p]
                    joint[k, p] = max(gain, zero) + (joint[k, p] if scene else zero)
                    closest[k, p] = max(gain, closest[k, p]) if scene else gain

        if scenes > 1:  # their product could overflow, so it is taken relative to the best state's
            sums[TOP:] = -1e30
            for k in range(shared):
                for p in range(BLOCK):
                    joint[k, p] += min(closest[k, p], zero) + log_prior[k]  # some date must fit
                    sums[TOP + p] = max(sums[TOP + p], joint[k, p])
            for p in range(BLOCK):
                sums[FLOOR + p] = _exp(-sums[TOP + p])
        lost[:], best[:] = 0, 0
        for k in range(shared):
            weights = pending if visible[k] else lost
            if scenes == 1:
                for p in range(BLOCK):
                    weight = _exp(_density(gaussians, 0, k, y, p, bands) + log_prior[k])
                    _count(weights, best, p, weight, k)
            else:
                for p in range(BLOCK):
                    _count(weights, best, p, _exp(joint[k, p] - sums[TOP + p]), k)
            if k + 1 == shared or depth[k + 1] != depth[k]:
                _close_depth(sums, pending, depth[k])

        for p in range(BLOCK):  # a shorter loop would round its last pixels differently
            dates, shown = max(sums[DATES + p], one), sums[SHOWN + p] + np.float32(1e-30)
            other = sums[FLOOR + p] / (sums[FLOOR + p] + shown + lost[p]) / dates
            found[FIRST, p], found[SECOND, p] = sums[MEAN + p] / shown, sums[SQUARE + p] / shown
            found[UNSEEN, p] = lost[p] / (shown + lost[p])
            found[TURBID, p], found[SHADOW, p] = other * sums[PLUMES + p], other * sums[SHADOWS + p]
            found[STRAY, p] = other * (dates - sums[PLUMES + p] - sums[SHADOWS + p])
            found[BEST, p] = best[p] & STATE_BITS
        for row in range(len(ROWS)):
            for p in range(count):
                result[row, start + p] = found[row, p]
