"""The compiled inversion. `_likelihood.py` says the same in plain numpy."""

from typing import Any, NamedTuple

import numba
import numpy as np

BLOCK = 64  # pixels that go through the states together, so that each step is a vector operation
NEGLIGIBLE = np.float32(-14)  # log weight against the likeliest state
FAST = {"contract", "nnan", "ninf", "nsz"}
# The mean and mean square of depth where the seabed is seen; the chance that it is not; the
# chances that no date shows it for a plume, a shadow or an unknown cause; the likeliest state.
ROWS = FIRST, SECOND, UNSEEN, TURBID, SHADOW, STRAY, BEST = tuple(range(7))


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


@numba.njit(inline="always", fastmath=FAST)
def _exp(x: Any) -> Any:
    """exp(x) for x ≤ 0, within 0.01% wherever it exceeds 0.01."""
    t = max(x, np.float32(-35)) * np.float32(1 / 64)
    y = np.float32(1) + t * (np.float32(1) + t * (np.float32(0.5) + t * np.float32(1 / 6)))
    for _ in range(6):
        y *= y
    return y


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
    zero, one, tiny = np.float32(0), np.float32(1), np.float32(1e-30)
    y = np.zeros(bands * BLOCK, np.float32)
    density = np.zeros((states, BLOCK), np.float32)
    joint = np.zeros((shared, BLOCK), np.float32)
    closest = np.zeros((shared, BLOCK), np.float32)
    floor, use = np.zeros(BLOCK, np.float32), np.zeros(BLOCK, np.float32)
    plume, dates = np.zeros(BLOCK, np.float32), np.zeros(BLOCK, np.float32)
    shadow, smooth = np.zeros(BLOCK, np.float32), np.zeros(BLOCK, np.float32)
    muddy = np.zeros(BLOCK, np.float32)
    top, best = np.zeros(BLOCK, np.float32), np.zeros(BLOCK, np.float32)
    found = np.zeros((len(ROWS), BLOCK), np.float32)
    sums = np.zeros(4 * BLOCK, np.float32)
    for start in range(0, excess.shape[2], BLOCK):
        count = min(BLOCK, excess.shape[2] - start)
        plume[:], shadow[:], dates[:], sums[:] = 0, 0, 0, 0
        for scene in range(scenes):
            for p in range(count):
                use[p], smooth[p] = seen[scene, start + p], smoothness[scene, start + p]
                for band in range(bands):
                    y[band * BLOCK + p] = excess[scene, band, start + p]
            for k in range(states):
                for p in range(BLOCK):
                    value = constant[scene, k]
                    for i in range(bands):
                        t = -centre[scene, k, i]
                        for j in range(i + 1):
                            t += whitening[scene, k, i, j] * y[j * BLOCK + p]
                        value -= t * t
                    density[k, p] = value
            # What this date can be besides a view of the seabed: a plume, a shadow or anything.
            top[:] = 0
            for k in range(shared, states):
                for p in range(BLOCK):
                    density[k, p] += smooth[p] if k < first_shadow else zero
                    top[p] = max(top[p], density[k, p])
            floor[:] = 0
            for k in range(shared, states):
                for p in range(BLOCK):
                    floor[p] += _exp(density[k, p] - top[p])
                    muddy[p] = floor[p] if k < first_shadow else muddy[p]
            for p in range(BLOCK):
                total = floor[p] + _exp(-top[p])
                plume[p] += use[p] * muddy[p] / total
                shadow[p] += use[p] * (floor[p] - muddy[p]) / total
                dates[p] += use[p]
                floor[p] = top[p] + np.log(total)
            if scenes == 1:
                break
            for k in range(shared):
                for p in range(BLOCK):
                    gain = density[k, p] - floor[p] if use[p] > zero else np.float32(-1e30)
                    joint[k, p] = max(gain, zero) + (joint[k, p] if scene else zero)
                    closest[k, p] = max(gain, closest[k, p]) if scene else gain
        if scenes > 1:  # at least one date must see the state
            floor[:] = 0
            for k in range(shared):
                for p in range(BLOCK):
                    density[k, p] = joint[k, p] + min(closest[k, p], zero)
        top[:] = -1e30
        for k in range(shared):
            for p in range(BLOCK):
                value = density[k, p] + log_prior[k]
                best[p] = np.float32(k) if value > top[p] else best[p]
                top[p] = max(top[p], value)
        for k in range(shared):
            prior, z, shown = log_prior[k], depth[k] * visible[k], visible[k]
            # Neighbours are alike, so most states are negligible for the whole block.
            wanted = False
            for p in range(BLOCK):
                wanted |= density[k, p] + prior - top[p] > NEGLIGIBLE
            for p in range(BLOCK if wanted else 0):
                value = density[k, p] + prior - top[p]
                weight = _exp(value) if value > NEGLIGIBLE else zero
                sums[p] += weight
                sums[BLOCK + p] += weight * z
                sums[2 * BLOCK + p] += weight * (z * z)
                sums[3 * BLOCK + p] += weight * shown
        for p in range(BLOCK):  # a shorter loop would round its last pixels differently
            odds = top[p] - floor[p] + np.log(sums[p])
            other = one / (one + np.exp(min(odds, np.float32(60)))) / max(dates[p], one)
            found[FIRST, p] = sums[BLOCK + p] / (sums[3 * BLOCK + p] + tiny)
            found[SECOND, p] = sums[2 * BLOCK + p] / (sums[3 * BLOCK + p] + tiny)
            found[UNSEEN, p] = one - sums[3 * BLOCK + p] / sums[p]
            found[TURBID, p] = other * plume[p]
            found[SHADOW, p] = other * shadow[p]
            found[STRAY, p] = other * (dates[p] - plume[p] - shadow[p])
            found[BEST, p] = best[p]
        for row in range(len(ROWS)):
            for p in range(count):
                result[row, start + p] = found[row, p]
