"""The seabed, water and misfit of each mapped pixel.

Given a pixel's likeliest state, its own departures from that state are linear in its colour, so
each companion is a row of one small matrix.
"""

import numpy as np

from . import _kernel as k
from ._likelihood import Pixels
from ._table import DEEP, MIXTURES, Gaussians, SceneTable
from ._view import UNIT


class SceneCompanions:
    def __init__(self, table: SceneTable, p: dict[str, np.ndarray], gaussians: Gaussians) -> None:
        mean, ways = gaussians.mean[0, :DEEP], gaussians.ways[0, :DEEP]
        pulls = ways @ np.linalg.inv(gaussians.covariance[0, :DEEP])
        seabed, water = pulls[:, :-2], pulls[:, -2:] * np.exp(p["water_spread"].item())
        mixture = np.arange(DEEP) % MIXTURES
        albedo = table.seabed.albedo(p, np.array([550.0]))[0]
        fractions = np.zeros((*albedo.shape[:2], table.seabed.fractions.shape[2]))
        fractions[:, : table.seabed.fractions.shape[1]] = table.seabed.fractions
        bed = np.concatenate([albedo, fractions], 2)[mixture]
        self.seabed = bed[:, 0].astype(np.float32)

        iops = table.iops(p)[0]
        varied = iops * np.exp(np.r_[0 * iops, table.water_ways])
        attenuation = table.forward.integrate(table.forward.water(varied).k)
        logs = np.log(np.c_[varied, attenuation[:, attenuation[0].argmin()]])
        explained = ways.swapaxes(1, 2) @ np.concatenate([table.dates * seabed, pulls[:, -2:]], 1)
        brightness = (gaussians.signal[0, :DEEP] + UNIT * gaussians.deep[0]).mean(1)
        misfit = (np.eye(mean.shape[1]) - explained) * (100 / brightness)[:, None, None]
        gain = np.concatenate(
            [bed[:, 1:].swapaxes(1, 2) @ seabed, (logs[1:] - logs[0]).T @ water, misfit], 1
        )
        base = -(gain @ mean[..., None])[..., 0]
        self.splits = np.cumsum([bed.shape[2], logs.shape[1]])
        base[:, self.splits[0] : self.splits[1]] += logs[0]
        self.gain, self.base = gain.astype(np.float32), base.astype(np.float32)

    def rows(self, state: np.ndarray, excess: np.ndarray) -> list[np.ndarray]:
        """Changes to the seabed; logs of the water's parameters and least k; misfit by band."""
        excess = np.ascontiguousarray(excess, np.float32)
        return np.split(k.project(self.gain, self.base, state, excess), self.splits)


def companions(
    scenes: list[SceneCompanions], names: list[str], pixels: Pixels, best: np.ndarray
) -> dict[str, np.ndarray]:
    """Layers by name, with pixels on the last axis."""
    state = np.minimum(best.astype(np.int32), DEEP - 1)
    seabed = np.ascontiguousarray(scenes[0].seabed.T).take(state, 1)
    least, misfit = np.zeros((2, len(state)), np.float32)
    waters = []
    for scene, excess, seen in zip(scenes, pixels.excess, pixels.seen, strict=True):
        change, logs, residual = scene.rows(state, excess)
        water = np.exp(logs.clip(-20, 5))
        seabed += change * seen
        least += water[-1] * seen
        misfit += (residual * residual).mean(0) * seen
        waters.append(np.where(seen, water[:-1], np.float32(np.nan)))
    dates = pixels.seen.sum(0, dtype=np.float32)
    fractions = np.maximum(seabed[1:], np.float32(1e-9))
    return {
        "albedo": seabed[0].clip(0, 1),
        "bottom": fractions / fractions.sum(0),
        "k_min": least / dates,
        "fit_error": np.sqrt(misfit / dates),
        **{f"iop_{name}": np.stack([w[i] for w in waters]) for i, name in enumerate(names)},
    }
