"""The seabed, water and misfit of each mapped pixel.

Given a pixel's likeliest state, its own departures from that state are linear in its colour, so
each companion is a row of one small matrix.
"""

import numba
import numpy as np

from ..look._view import UNIT
from ..states._table import DEEP, MIXTURES, Gaussians, Table


class Companions:
    """One region's matrices. A stack of maps holds: albedo, each fraction, least attenuation,
    misfit, then the water's parameters."""

    def __init__(self, table: Table, theta: np.ndarray, gaussians: Gaussians) -> None:
        p = table.parameters(theta)
        mean, ways = gaussians.mean[0, :DEEP], gaussians.ways[0, :DEEP]
        pulls = ways @ np.linalg.inv(gaussians.covariance[0, :DEEP])
        seabed, water = pulls[:, :-2], pulls[:, -2:] * np.exp(p["water_spread"].item())
        albedo, mixed = table.seabed.albedo(p, np.array([550.0]))[0], table.seabed.fractions
        fractions = np.pad(mixed, [(0, 0), (0, albedo.shape[1] - mixed.shape[1]), (0, 0)])
        bed = np.concatenate([albedo, fractions], 2)[np.arange(DEEP) % MIXTURES]

        iops = table.iops(p)[0]
        varied = iops * np.exp(np.r_[0 * iops, table.water.ways])
        attenuation = table.forward.integrate(table.forward.water(varied).k)
        logs = np.log(np.c_[attenuation[:, attenuation[0].argmin()], varied])
        brightness, bands = (gaussians.signal[0] + UNIT * gaussians.deep[0]).mean(1), mean.shape[1]
        misfit = np.eye(bands) - ways.swapaxes(1, 2) @ pulls
        misfit *= (100 / np.sqrt(bands) / brightness)[:, None, None]
        changes = bed[:, 1:].swapaxes(1, 2) @ seabed, (logs[1:] - logs[0]).T @ water, misfit
        gain = np.concatenate(changes, 1)
        constant = -(gain @ mean[..., None])
        constant[:, : bed.shape[2], 0] += bed[:, 0]
        constant[:, bed.shape[2] : -bands, 0] += logs[0]
        #: (states, rows, bands + 1), whose last column is a constant. The rows are: albedo and
        #: fractions; logs of the least k and the water's parameters; misfit by band.
        self._matrix = np.concatenate([gain, constant], 2).astype(np.float32)
        self._beds = bed.shape[2]
        self.maps = self._beds + logs.shape[1] + 1

    def add(
        self,
        maps: np.ndarray,
        places: np.ndarray,
        weight: np.ndarray,
        state: np.ndarray,
        excess: np.ndarray,
    ) -> None:
        """Add this region's weighted share of some pixels, at flat `places`; -1 skips one."""
        flat, shape = maps.reshape(len(maps), -1), (0,) * len(excess)
        _add(flat, places, weight, state, excess, self._matrix, self._beds, shape)


@numba.njit(nogil=True, cache=True, error_model="numpy")
def _add(
    maps: np.ndarray,
    places: np.ndarray,
    weight: np.ndarray,
    state: np.ndarray,
    excess: np.ndarray,
    matrix: np.ndarray,
    beds: int,
    shape: tuple[int, ...],
) -> None:
    bands, rows = len(shape), matrix.shape[1]
    zero, one, values = np.float32(0), np.float32(1), np.zeros(rows, np.float32)
    for p in range(len(places)):
        at, k, share = places[p], state[p], weight[p]
        if at < 0:
            continue
        if np.isnan(maps[0, at]):
            for row in range(len(maps)):
                maps[row, at] = 0
        for row in range(rows):
            value = matrix[k, row, bands]
            for band in range(bands):
                value += matrix[k, row, band] * excess[band, p]
            values[row] = value
        total, misfit = np.float32(1e-12), zero
        for row in range(1, beds):
            total += max(values[row], zero)
        maps[0, at] += share * min(max(values[0], zero), one)
        for row in range(1, beds):
            maps[row, at] += share / total * max(values[row], zero)
        for row in range(beds, rows - bands):
            maps[row + (row > beds), at] += share * np.exp(min(values[row], np.float32(5)))
        for row in range(rows - bands, rows):
            misfit += values[row] * values[row]
        maps[beds + 1, at] += share * np.sqrt(misfit)
