"""From the light of each state to its mean and covariance.

It is compiled so that fits, which do this hundreds of times, can run side by side in threads.
Constants come in as arguments, since numba's cache does not notice a change in another file.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

# After the seabed's own ways to vary come two of the water, and then these.
WATER_WAYS, LATER_WAYS = 2, 5
LEAK, HAZE, BETWEEN = -3, -2, -1


class Light(NamedTuple):
    """`waters` are the water as it is, and then one σ along each of its ways."""

    scattered: np.ndarray  #: (trials, waters, depths, bands): rrs of the water column
    reaching: np.ndarray  #: (trials, waters, depths, wavelengths): rrs of a white seabed
    albedo: np.ndarray  #: (trials, mixtures, 1 + ways, wavelengths)
    unseen: np.ndarray  #: (trials, waters, states, bands): Rrs of the states with no seabed


class Effects(NamedTuple):
    """What else each trial sets. The first three are (trials, bands), and the rest (trials,)."""

    gain: np.ndarray
    hidden: np.ndarray  #: how far the baseline lies above deep water
    under_floor: np.ndarray  #: how far deep water lies under a band's floor
    red_glow: np.ndarray
    shore_haze: np.ndarray
    water_spread: np.ndarray
    leak: np.ndarray
    noise: np.ndarray


class Setting(NamedTuple):
    """What is the same in every trial."""

    green: int
    reds: np.ndarray  #: (bands,): whether each is one
    floored: np.ndarray  #: (bands,): whether each is
    haze: np.ndarray  #: (bands,): its colour
    haze_spread: np.ndarray  #: (states,)
    usual_deep: np.ndarray  #: (waters, bands): Rrs of the usual open sea
    noise: np.ndarray  #: (bands, bands)
    noise_floor: float
    model_error: float
    unit: float


_inlined = numba.njit(forceinline=True, error_model="numpy")


@numba.njit(nogil=True, cache=True, error_model="numpy")
def fill_gaussians(
    light: Light,
    effects: Effects,
    setting: Setting,
    shape: tuple[int, ...],
    mean: np.ndarray,
    covariance: np.ndarray,
    ways: np.ndarray,
    rrs: np.ndarray,
) -> None:
    """Fills `mean` and `covariance`, and for the first trial the other two, which start at zero.

    `ways` is (states, ways, bands), and `rrs` is (waters, states, bands), with no gain applied.
    `shape` has an item for each band, which lets the compiler unroll the loops over them.
    """
    bands, depths, mixtures = len(shape), light.scattered.shape[2], light.albedo.shape[1]
    for trial in range(len(mean) - 1, -1, -1):  # backward, to end with the first
        _rrs(light, effects.gain[trial], trial, bands, rrs, ways)
        for state in range(len(ways)):
            _vary(effects, setting, trial, state, depths, mixtures, bands, rrs, mean, ways)
            for row in range(bands):
                for col in range(row + 1):
                    total = effects.noise[trial] * setting.noise[row, col]
                    for way in range(ways.shape[1]):
                        total += ways[state, way, row] * ways[state, way, col]
                    total *= setting.unit**2
                    covariance[trial, state, row, col] = covariance[trial, state, col, row] = total
                lift = (rrs[0, state, row] - rrs[0, depths * mixtures, row]) * effects.gain[
                    trial, row
                ]
                error = setting.model_error * (lift + setting.usual_deep[0, row])
                own = (setting.noise_floor**2 + error**2) * setting.unit**2
                covariance[trial, state, row, row] += own
                mean[trial, state, row] *= setting.unit


@_inlined
def _rrs(
    light: Light, gain: np.ndarray, trial: int, bands: int, rrs: np.ndarray, ways: np.ndarray
) -> None:
    """Every state's Rrs in each water, and its change along the seabed's ways."""
    scattered, reaching, albedo, unseen = light
    depths, mixtures, nodes = scattered.shape[2], albedo.shape[1], albedo.shape[3] // bands
    for water in range(len(rrs)):
        for depth in range(depths):
            for mixture in range(mixtures):
                state = depth * mixtures + mixture
                for band in range(bands):
                    below, first = scattered[trial, water, depth, band], band * nodes
                    for at in range(first, first + nodes):
                        below += reaching[trial, water, depth, at] * albedo[trial, mixture, 0, at]
                    through = 1 / (1 - 1.5 * below)  # as in `above_surface`
                    rrs[water, state, band] = 0.5 * below * through
                    for way in range(1, 1 if water else albedo.shape[2]):
                        change = 0.0
                        for at in range(first, first + nodes):
                            change += (
                                reaching[trial, 0, depth, at] * albedo[trial, mixture, way, at]
                            )
                        ways[state, way - 1, band] = 0.5 * change * through**2 * gain[band]
        for state in range(unseen.shape[2]):
            for band in range(bands):
                rrs[water, depths * mixtures + state, band] = unseen[trial, water, state, band]


@_inlined
def _vary(
    effects: Effects,
    setting: Setting,
    trial: int,
    state: int,
    depths: int,
    mixtures: int,
    bands: int,
    rrs: np.ndarray,
    mean: np.ndarray,
    ways: np.ndarray,
) -> None:
    """One state's mean, and the ways to vary that follow the seabed's."""
    deep, green, floor = depths * mixtures, setting.green, setting.noise_floor
    shallow = state < deep
    in_green = (rrs[0, state, green] - rrs[0, deep, green]) * effects.gain[trial, green]
    shallower = state - mixtures if state >= mixtures else state
    deeper = state + mixtures if state + mixtures < deep else state
    for band in range(bands):
        gain, own = effects.gain[trial, band], rrs[0, state, band]
        # Bright shallows leak into red through haze and the sensor's blur. Without this term
        # red alone caps every depth near 2.5 m.
        glow = in_green if shallow and setting.reds[band] else 0.0
        excess = (own - rrs[0, deep, band]) * gain - effects.hidden[trial, band]
        for way in range(WATER_WAYS):
            change = (rrs[1 + way, state, band] - own) * gain
            if shallow:
                change *= effects.water_spread[trial]
            elif state == deep:
                # If these followed the fitted water, a calm sea would pull it toward no sediment.
                change = setting.usual_deep[1 + way, band] - setting.usual_deep[0, band]
            ways[state, way - LATER_WAYS, band] = change
        ways[state, LEAK, band] = effects.leak[trial] * glow
        ways[state, HAZE, band] = setting.haze_spread[state] * setting.haze[band]
        if shallow:
            excess += (
                effects.red_glow[trial] * glow + effects.shore_haze[trial] * setting.haze[band]
            )
            # A quarter of the step to the next depth stands for those between the table's own.
            step = (rrs[0, deeper, band] - rrs[0, shallower, band]) / (deeper - shallower)
            ways[state, BETWEEN, band] = step * mixtures * gain / 4
        if setting.floored[band]:
            # Whatever lies under the floor is stored as the floor, so it says only "no brighter".
            above = (excess - effects.under_floor[trial, band]) / floor
            excess = floor * (max(above, 0.0) + math.log1p(math.exp(-abs(above))))
            showing = 0.5 + 0.5 * math.tanh((above + 2) / 2)
            for way in range(ways.shape[1]):
                ways[state, way, band] *= showing
        mean[trial, state, band] = excess
