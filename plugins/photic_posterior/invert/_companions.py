"""The seabed, water and misfit of each mapped pixel.

Given a pixel's likeliest state, its own departures from that state are linear in its colour, so
each companion is a row of one small matrix.
"""

import numba
import numpy as np

from ..fit._fit import Scenes
from ..look._view import UNIT
from ..states._table import DEEP, MIXTURES, Gaussians, SceneTable


class Companions:
    """One region's matrices. A stack of maps holds: albedo, each fraction, least attenuation,
    misfit, then each scene's parameters of the water."""

    def __init__(self, scenes: Scenes, theta: np.ndarray, gaussians: list[Gaussians]) -> None:
        self._names = [each.name for each in scenes.tables[0].forward.iop.parameters]
        bands = max(each.mean.shape[-1] for each in gaussians)
        matrices = []
        for scene, (table, each) in enumerate(zip(scenes.tables, gaussians, strict=True)):
            self._seabed, matrix = _matrix(table, scenes.parameters(theta, scene), each, bands)
            matrices.append(matrix)
        self._matrices = np.array(matrices, np.float32)
        self.maps = self._seabed.shape[1] + 2 + len(gaussians) * len(self._names)

    def add(
        self,
        maps: np.ndarray,
        places: np.ndarray,
        weight: np.ndarray,
        state: np.ndarray,
        excess: np.ndarray,
        seen: np.ndarray,
    ) -> None:
        """Add this region's weighted share of some pixels, at flat `places`; -1 skips one."""
        state = np.minimum(state.astype(np.int32), DEEP - 1)
        flat, shape = maps.reshape(len(maps), -1), (0,) * excess.shape[1]
        _add(flat, places, weight, state, excess, seen, self._seabed, self._matrices, shape)

    def layers(self, maps: np.ndarray) -> dict[str, np.ndarray]:
        beds, count = self._seabed.shape[1], len(self._names)
        waters = {f"iop_{name}": maps[beds + 2 + i :: count] for i, name in enumerate(self._names)}
        named = {"albedo": maps[0], "bottom": maps[1:beds], "k_min": maps[beds]}
        return {**named, "fit_error": maps[beds + 1], **waters}


def _matrix(
    table: SceneTable, p: dict[str, np.ndarray], gaussians: Gaussians, bands: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each state's own albedo and fractions; and (states, rows, bands + 1), whose last column is
    a constant, for: changes to those, logs of the water's parameters and least k, misfit by band.
    """
    mean, ways = gaussians.mean[0, :DEEP], gaussians.ways[0, :DEEP]
    pulls = ways @ np.linalg.inv(gaussians.covariance[0, :DEEP])
    seabed, water = pulls[:, :-2], pulls[:, -2:] * np.exp(p["water_spread"].item())
    albedo, mixed = table.seabed.albedo(p, np.array([550.0]))[0], table.seabed.fractions
    fractions = np.pad(mixed, [(0, 0), (0, albedo.shape[1] - mixed.shape[1]), (0, 0)])
    bed = np.concatenate([albedo, fractions], 2)[np.arange(DEEP) % MIXTURES]

    iops = table.iops(p)[0]
    varied = iops * np.exp(np.r_[0 * iops, table.water_ways])
    attenuation = table.forward.integrate(table.forward.water(varied).k)
    logs = np.log(np.c_[varied, attenuation[:, attenuation[0].argmin()]])
    explained = ways.swapaxes(1, 2) @ np.concatenate([table.dates * seabed, pulls[:, -2:]], 1)
    brightness = (gaussians.signal[0, :DEEP] + UNIT * gaussians.deep[0]).mean(1)
    own = mean.shape[1]
    misfit = (np.eye(own) - explained) * (100 / np.sqrt(own) / brightness)[:, None, None]
    gain = np.concatenate(
        [bed[:, 1:].swapaxes(1, 2) @ seabed, (logs[1:] - logs[0]).T @ water, misfit], 1
    )
    constant = -(gain @ mean[..., None])
    constant[:, bed.shape[2] : -own, 0] += logs[0]
    matrix = np.concatenate([gain, np.zeros((*gain.shape[:2], bands - own)), constant], 2)
    return bed[:, 0].astype(np.float32), np.pad(matrix, [(0, 0), (0, bands - own), (0, 0)])


@numba.njit(nogil=True, cache=True, error_model="numpy")
def _add(
    maps: np.ndarray,
    places: np.ndarray,
    weight: np.ndarray,
    state: np.ndarray,
    excess: np.ndarray,
    seen: np.ndarray,
    seabed: np.ndarray,
    matrices: np.ndarray,
    shape: tuple[int, ...],
) -> None:
    bands, beds, (scenes, _, rows, _) = len(shape), seabed.shape[1], matrices.shape
    waters = rows - beds - 1 - bands
    zero, one = np.float32(0), np.float32(1)
    bed = np.zeros(beds, np.float32)
    for p in range(len(places)):
        at, k, share = places[p], state[p], weight[p]
        if at < 0:
            continue
        if np.isnan(maps[0, at]):
            for row in range(len(maps)):
                maps[row, at] = 0
        for row in range(beds):
            bed[row] = seabed[k, row]
        least = misfit = dates = zero
        for scene in range(scenes):
            first = 2 + scene * waters
            if not seen[scene, p]:
                for row in range(beds, beds + waters):
                    maps[first + row, at] = np.nan
                continue
            dates += one
            for row in range(rows):
                value = matrices[scene, k, row, bands]
                for band in range(bands):
                    value += matrices[scene, k, row, band] * excess[scene, band, p]
                if row < beds:
                    bed[row] += value
                elif row < beds + waters:
                    maps[first + row, at] += share * np.exp(min(value, np.float32(5)))
                elif row == beds + waters:
                    least += np.exp(min(value, np.float32(5)))
                else:
                    misfit += value * value
        total = np.float32(1e-12)
        for row in range(1, beds):
            total += max(bed[row], zero)
        maps[0, at] += share * min(max(bed[0], zero), one)
        for row in range(1, beds):
            maps[row, at] += share / total * max(bed[row], zero)
        maps[beds, at] += share * least / dates
        maps[beds + 1, at] += share * np.sqrt(misfit / dates)
