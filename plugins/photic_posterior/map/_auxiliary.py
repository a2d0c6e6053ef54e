"""The seabed, water and misfit of each mapped pixel.

Given a pixel's likeliest state, its own departures from that state are linear in its colour, so
each companion is a row of one small matrix.
"""

from functools import reduce

import numpy as np

from ..pixels._mixture import DEEP, MIXTURES, Gaussians, Table
from ..pixels._sample import UNIT
from ._cells import FIRST_CELL


class Companions:
    """One region's matrices. A stack of maps holds: albedo, each fraction, least attenuation,
    misfit, the water's parameters, and ones."""

    def __init__(self, table: Table, theta: np.ndarray, gaussians: Gaussians) -> None:
        p = table.parameters(theta)
        mean, ways = gaussians.mean[0, :DEEP], gaussians.ways[:DEEP]
        pulls = ways @ np.linalg.inv(gaussians.covariance[0, :DEEP])
        seabed, water = pulls[:, :-2], pulls[:, -2:] * np.exp(p["water_spread"].item())
        albedo, mixed = table.seabed.albedo(p, np.array([550.0]))[0], table.seabed.fractions
        fractions = np.pad(mixed, [(0, 0), (0, albedo.shape[1] - mixed.shape[1]), (0, 0)])
        bed = np.concatenate([albedo, fractions], 2)[np.arange(DEEP) % MIXTURES]

        iops = table.iops(p)[0]
        varied = iops * np.exp(np.r_[0 * iops, table.water.ways])
        attenuation = table.forward.integrate(table.forward.water(varied).k)
        logs = np.log(np.c_[attenuation[:, attenuation[0].argmin()], varied])
        brightness, bands = (gaussians.signal + UNIT * gaussians.deep).mean(1), mean.shape[1]
        misfit = np.eye(bands) - ways.swapaxes(1, 2) @ pulls
        misfit *= (100 / np.sqrt(bands) / brightness)[:, None, None]
        changes = bed[:, 1:].swapaxes(1, 2) @ seabed, (logs[1:] - logs[0]).T @ water, misfit
        gain = np.concatenate(changes, 1)
        constant = -(gain @ mean[..., None])
        constant[:, : bed.shape[2], 0] += bed[:, 0]
        constant[:, bed.shape[2] : -bands, 0] += logs[0]
        #: (bands + 1, rows, states), ending with a constant. The rows are: albedo and
        #: fractions; logs of the least k and the water's parameters; misfit by band.
        self._matrix = np.ascontiguousarray(np.concatenate([gain, constant], 2).T, np.float32)
        self._beds = bed.shape[2]
        self.maps = self._beds + logs.shape[1] + 2

    def at(self, centres: np.ndarray, states: np.ndarray) -> np.ndarray:
        """(maps, cells), from the cells' excess and likeliest states."""
        bands, beds = len(centres), self._beds
        values = self._matrix[bands].take(states, 1)
        for gains, excess in zip(self._matrix, centres, strict=False):
            values += gains.take(states, 1) * excess
        result = np.zeros((self.maps, FIRST_CELL + len(states)), np.float32)
        rows, fractions = result[:, FIRST_CELL:], np.maximum(values[1:beds], 0)
        rows[0] = values[0].clip(0, 1)
        rows[1:beds] = fractions / (reduce(np.add, fractions) + np.float32(1e-12))
        rows[[beds, *range(beds + 2, self.maps - 1)]] = np.exp(np.minimum(values[beds:-bands], 5))
        rows[beds + 1] = np.sqrt(reduce(np.add, values[-bands:] ** 2))
        rows[-1] = 1
        return result
