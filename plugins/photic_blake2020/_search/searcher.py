"""Inverts the regions of one block for one combination of scenes (sections 4.2 to 4.6).

The paper visits one pixel at a time. Here pixels come in runs of similar spectra: a few spread
through a run are searched, the cache is asked for the rest, and so on until none is left.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from photic_core import Cache, Optimiser

from .._options import Options
from .._physics.inversion import Inversion, Unknowns, band_slices
from .._physics.metrics import spectral_angle
from .._physics.optics import SLOPES, Optics, slope_index
from .._physics.regions import Regions
from .._physics.seabed import subsets, unmix
from .solutions import Layout, carried_depth
from .starts import COLD_DEPTHS, backscatter_slope, cold_water

RUN = 1024
FIRST_BATCH = 8
LARGEST_BATCH = 256


@dataclass(frozen=True, eq=False)
class Searcher:
    """The scenes, the bottom types in use and the plugins that do the work."""

    scenes: tuple[Optics, ...]
    types: tuple[int, ...]
    options: Options
    optimiser: Optimiser
    cache: Cache | None

    def search(self, regions: Regions, chosen: tuple[int, ...]) -> tuple[np.ndarray, Any]:
        """Which regions all the `chosen` scenes see, and their solutions, named by `Layout`."""
        return _Search(self, regions, chosen).run()

    def channels(self, chosen: tuple[int, ...]) -> np.ndarray:
        slices = band_slices(self.scenes)
        return np.r_[tuple(slices[scene] for scene in chosen)]

    def corrected(self, rrs: np.ndarray) -> np.ndarray:
        """All channels without the atmosphere's residual."""
        residual = [np.broadcast_to(scene.residual, scene.deep.shape) for scene in self.scenes]
        return rrs - np.concatenate(residual).astype(rrs.dtype)


class _Search:
    def __init__(self, searcher: Searcher, regions: Regions, chosen: tuple[int, ...]) -> None:
        self.regions, self.options, self.optimiser = regions, searcher.options, searcher.optimiser
        self.scenes = scenes = tuple(searcher.scenes[scene] for scene in chosen)
        pairs = self.options.bottom_search == "pairs"
        mixtures = subsets(searcher.types, 2) if pairs else [searcher.types]
        self.inversions = [Inversion(scenes, types, self.options) for types in mixtures]
        self.bands = band_slices(scenes)

        pixels = regions.pixels
        self.rrs = searcher.corrected(pixels.rrs).take(searcher.channels(chosen), axis=1)
        self.infrared = pixels.infrared.take(chosen, axis=1)
        self.usable = pixels.clear.take(chosen, axis=1).all(1) & (pixels.flags == 0)
        self.spectra = self.rrs[regions.centres]
        self.first = np.clip(pixels.depth, *self.options.range("H"))
        self.layout = Layout(scenes)
        cache = searcher.cache
        self.table = None if cache is None else cache.table(len(scenes), self.layout.noise)
        self.rows = self.layout.blank(len(regions))
        self.recent = np.empty(0, np.intp)

    def run(self) -> tuple[np.ndarray, Any]:
        wanted = np.flatnonzero(self.usable[self.regions.centres])
        deep = np.concatenate([scene.deep - scene.residual for scene in self.scenes])
        order = wanted[np.argsort(spectral_angle(self.spectra[wanted], deep), kind="stable")]
        for start in range(0, len(order), RUN):
            pending, batch = order[start : start + RUN], FIRST_BATCH
            while len(pending := self._look_up(pending)):
                stride = -(-len(pending) // batch)
                picked = slice(stride // 2, None, stride)
                self._solve(pending[picked])
                pending, batch = np.delete(pending, picked), min(2 * batch, LARGEST_BATCH)
        return wanted, self.layout.named(self.rows[wanted])

    def _look_up(self, pending: np.ndarray) -> np.ndarray:
        """Take what the cache offers and the pixels bear out, and give those that are left."""
        if self.table is None or not len(pending):
            return pending
        found, rows = self.table.find(self.spectra[pending])
        if not len(found):
            return pending
        rows, which = np.array(rows, np.float32, order="C"), pending[found]
        inversion, entries, spectra = (
            self.inversions[0],
            self.layout.named(rows),
            self.spectra[which],
        )
        # E_RMS of a whole region of such pixels is smaller by the root of their number.
        errors = inversion.spectral_errors(entries.modelled[:, None], spectra[:, None])
        errors /= np.sqrt(inversion.pixels)
        entries.depth = carried_depth(entries, spectra, self.first[self.regions.centres[which]])
        entries.error, entries.hit = np.maximum(entries.error, errors), 1
        good = errors <= self.table.threshold
        self.rows[which[good]] = rows[good]
        return np.delete(pending, found[good])

    def _solve(self, which: np.ndarray) -> None:
        members = self.regions.members_within(self.usable, which)
        measured, first = self.rrs[members], self.first[members]
        water, slopes = self._cold_start(measured.mean(1), self.infrared[members].mean(1))
        depth = first.astype(float)
        self._hot_start(which, water, depth)

        # With neither a first depth nor a hot start, a region is tried from many depths.
        cold = np.isnan(depth).any(1)
        owner = np.arange(len(which)).repeat(np.where(cold, len(COLD_DEPTHS), 1))
        depth = depth[owner]
        depth[cold[owner]] = np.tile(COLD_DEPTHS, cold.sum())[:, None]
        batch = water[owner], depth, measured[owner], slopes[owner]
        trials = np.concatenate([self._fit(inversion, *batch) for inversion in self.inversions])
        owner = np.tile(owner, len(self.inversions))
        ranked = np.lexsort((self.layout.named(trials).error, owner))
        rows = trials[ranked[np.searchsorted(owner[ranked], np.arange(len(which)))]]

        found = self.layout.named(rows)
        found.first = self.first[self.regions.centres[which]]
        self.rows[which], self.recent = rows, np.r_[self.recent, which][-LARGEST_BATCH:]
        if self.table is not None:
            self.table.store(self.spectra[which], rows, found.error)

    def _cold_start(self, rrs: np.ndarray, infrared: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Water and Y for regions with these mean spectra."""
        water, slopes = [], []
        for index, scene in enumerate(self.scenes):
            spectra = rrs[:, self.bands[index]]
            water.append(cold_water(scene, spectra, infrared[:, index]))
            slopes.append(backscatter_slope(scene, spectra))
            if self.options.backscatter_slope is not None:
                slopes[-1][:] = slope_index(self.options.backscatter_slope)
        return np.stack(water, axis=1), np.stack(slopes, axis=1)

    def _hot_start(self, which: np.ndarray, water: np.ndarray, depth: np.ndarray) -> None:
        """Take the water, and any missing depth, from a recent region of nearly the same colour."""
        if not len(self.recent):
            return
        angles = spectral_angle(self.spectra[which, None], self.spectra[self.recent])
        hot = angles.min(1) < np.radians(self.options.hot_start_angle)
        like = self.layout.named(self.rows[self.recent[angles.argmin(1)[hot]]])
        # Going only half way from a scene's own water stops a chain of hot starts from drifting.
        anchored = self.scenes[0].water is not None
        water[hot] = (water[hot] + like.water) / 2 if anchored else like.water
        depth[hot] = np.where(np.isnan(depth[hot]), like.depth[:, None], depth[hot])

    def _fit(
        self,
        inversion: Inversion,
        water: np.ndarray,
        depth: np.ndarray,
        measured: np.ndarray,
        slopes: np.ndarray,
    ) -> np.ndarray:
        """A row for each start."""
        start = Unknowns(water, depth, *self._bottom(inversion, water, depth, measured, slopes))
        minima = self.optimiser.minimise(inversion.problems(start, measured, slopes))
        return self.layout.rows(inversion, minima, measured, slopes)

    def _bottom(
        self,
        inversion: Inversion,
        water: np.ndarray,
        depth: np.ndarray,
        measured: np.ndarray,
        slopes: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The start of B and q (section 4.4)."""
        count, pixels, types = len(water), inversion.pixels, inversion.types
        ones = np.ones((count, len(types), pixels))
        if self.options.bottom_start != "matched":
            blue = [
                bands.start + scene.nearest(490)
                for bands, scene in zip(self.bands, self.scenes, strict=True)
            ]
            return self.options.bottom_start * measured[:, None, :, blue].mean(-1) * ones, ones
        amounts = unmix(
            self.scenes,
            measured.reshape(count * pixels, -1),
            water.repeat(pixels, axis=0),
            SLOPES[slopes].repeat(pixels, axis=0),
            depth.ravel(),
            types,
            largest=2,
        )
        amounts = amounts.reshape(count, pixels, -1).transpose(0, 2, 1) + 1e-4
        albedo = amounts.sum(1, keepdims=True)
        return albedo * ones, amounts / albedo
