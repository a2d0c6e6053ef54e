"""What is kept of a fitted region: one row of float32 numbers, so that any cache can hold it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from photic_core import Minima

from .._physics.inversion import Inversion, Unknowns
from .._physics.optics import SLOPES, Optics

NUDGE = 0.02  # of ln H and ln B, for derivatives
LIKELY_CHANGE = 0.2  # of ln H and of ln B, between pixels that match
UNEXPLAINED = 0.01  # of Rrs: how much such pixels differ for other reasons


class SolutionColumns:
    """Names for the columns of a row. All describe the region's central pixel."""

    def __init__(self, scenes: Sequence[Optics]) -> None:
        self.noise = np.concatenate([scene.noise for scene in scenes])
        shapes = {
            "depth": (),
            "first": (),  # the first depth
            "albedo": (),  # of the whole bottom, at 550 nm
            "error": (),  # E_photic
            "k_min": (),  # mean over scenes of the least k among the bands
            "signal": (),  # the modelled difference from deep water, in units of noise
            "hit": (),  # 1 if the cache gave it
            "slopes": (len(scenes),),  # Y
            "water": (len(scenes), len(scenes[0].ranges) + 1),  # as in `Unknowns`
            "modelled": self.noise.shape,
            "gain": self.noise.shape,  # the change in ln H for a change in each channel
            "origin": (),  # gain · the measured spectrum
        }
        self._record = np.dtype([(name, np.float32, shape) for name, shape in shapes.items()])

    def blank(self, count: int) -> np.ndarray:
        return np.zeros((count, self._record.itemsize // 4), np.float32)

    def named(self, rows: np.ndarray) -> Any:
        """A view of contiguous rows whose attributes are the columns."""
        return rows.view(self._record)[:, 0].view(np.recarray)

    def rows(
        self, inversion: Inversion, minima: Minima, measured: np.ndarray, slopes: np.ndarray
    ) -> np.ndarray:
        water, *others = inversion.unknowns(np.asarray(minima.points))
        middle = inversion.pixels // 2
        depth, albedo, share = (values[..., [middle] * 3] for values in others)
        # The pixel as fitted, a little deeper, and a little brighter.
        nudged = Unknowns(water, depth * [1, 1 + NUDGE, 1], albedo * [1, 1, 1 + NUDGE], share)
        spectra = inversion.modelled(nudged, slopes)

        deep, k_min = [], []
        for index, scene in enumerate(inversion.scenes):
            optics = np.exp(water[:, index, :-1]), SLOPES[slopes[:, index, None]]
            deep.append(scene.deep_rrs(*optics) + water[:, index, -1:])
            k_min.append(scene.k_min(*optics))
        rows = self.blank(len(water))
        found = self.named(rows)
        found.depth, found.error, found.k_min = depth[:, 0], minima.values, np.mean(k_min, axis=0)
        found.slopes, found.water, found.modelled = SLOPES[slopes], water, spectra[:, 0]
        found.albedo = np.average(albedo[..., 0], axis=1, weights=share[..., 0])
        found.signal = np.linalg.norm((spectra[:, 0] - np.hstack(deep)) / self.noise, axis=1)
        found.gain = self._gain(spectra[:, 0], (spectra[:, 1:] - spectra[:, :1]) / NUDGE)
        found.origin = (found.gain * measured[:, middle]).sum(1)
        return rows

    def _gain(self, spectra: np.ndarray, derivatives: np.ndarray) -> np.ndarray:
        """Damped least squares for ln H, where ln B may change too."""
        weighted = derivatives / (self.noise**2 + (UNEXPLAINED * spectra[:, None]) ** 2)
        normal = weighted @ derivatives.transpose(0, 2, 1) + np.eye(2) / LIKELY_CHANGE**2
        return np.linalg.solve(normal, weighted)[:, 0]


def carried_depth(entries: Any, spectra: np.ndarray, first: np.ndarray) -> np.ndarray:
    """The depths of pixels that match cached `entries` closely, but not exactly.

    Pixels come deepest first, so a plain copy would be too deep. The difference in their spectra
    and that in their first depths each say by how much; they err differently, and are averaged.
    """
    change = np.einsum("ij,ij->i", entries.gain, spectra) - entries.origin
    change = np.clip(change, -2 * LIKELY_CHANGE, 2 * LIKELY_CHANGE)
    guided = np.log(first / entries.first)
    return entries.depth * np.exp(np.where(np.isnan(guided), change, (change + guided) / 2))
