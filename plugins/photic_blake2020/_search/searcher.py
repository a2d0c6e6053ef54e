"""Inverts the regions of one block for one combination of scenes (sections 4.2 to 4.6).

Pixels are taken in order of their spectral angle from deep water. The paper visits them one at a
time. By default they come in runs, which is faster: a few spread through a run are searched, the
cache is asked for the rest, and so on until none is left.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from photic_core import Cache, Optimiser

from .._options import Options
from .._physics.inversion import Inversion, band_slices
from .._physics.metrics import spectral_angle
from .._physics.optics import Optics, slope_index
from .._physics.regions import Regions
from .._physics.seabed import subsets
from .solutions import SolutionColumns, carried_depth
from .starts import COLD_DEPTHS, backscatter_slope, cold_water, with_bottom

RUN = 1024  # pixels
FIRST_BATCH, LARGEST_BATCH = 8, 256  # pixels of a run that are searched between look-ups
LOOK_AHEAD = 64  # pixels looked up at once when they are taken in turn


@dataclass(frozen=True, eq=False)
class Searcher:
    """The scenes, the bottom types in use and the plugins that do the work."""

    scenes: tuple[Optics, ...]
    types: tuple[int, ...]
    options: Options
    optimiser: Optimiser
    cache: Cache | None

    def search(
        self, regions: Regions, chosen: tuple[int, ...], in_runs: bool = False
    ) -> tuple[np.ndarray, Any]:
        """Which regions all the `chosen` scenes see, and their solutions with named columns.

        With `in_runs`, even the preset takes them so.
        """
        return _Search(self, regions, chosen).run(in_runs or not self.options.as_written)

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
        self.usable = pixels.clear.take(chosen, axis=1).all(1) & (pixels.flags == 0)
        self.spectra = self.rrs[regions.centres]
        self.first = np.clip(pixels.depth, *self.options.range("H"))
        self.columns = SolutionColumns(scenes)
        cache = searcher.cache
        self.table = None if cache is None else cache.table(len(scenes), self.columns.noise)
        self.rows = self.columns.blank(len(regions))

    def run(self, in_runs: bool) -> tuple[np.ndarray, Any]:
        wanted = np.flatnonzero(self.usable[self.regions.centres])
        deep = np.concatenate([scene.deep - scene.residual for scene in self.scenes])
        order = wanted[np.argsort(spectral_angle(self.spectra[wanted], deep), kind="stable")]
        (self._in_runs if in_runs else self._in_turn)(order)
        return wanted, self.columns.named(self.rows[wanted])

    def _in_turn(self, order: np.ndarray) -> None:
        """One pixel at a time. The cache changes only at a miss, so those before it go together."""
        done = 0
        while len(ahead := order[done : done + LOOK_AHEAD]):
            missed = self._look_up(ahead)[:1]
            done += int((ahead == missed).argmax()) if len(missed) else len(ahead)
            if len(missed):
                self._solve(missed, recent=order[:done][-1:])
                done += 1

    def _in_runs(self, order: np.ndarray) -> None:
        recent = order[:0]
        for start in range(0, len(order), RUN):
            pending, batch = order[start : start + RUN], FIRST_BATCH
            while len(pending := self._look_up(pending)):
                stride = -(-len(pending) // batch)
                picked = slice(stride // 2, None, stride)
                self._solve(pending[picked], recent)
                recent = np.r_[recent, pending[picked]][-LARGEST_BATCH:]
                pending, batch = np.delete(pending, picked), min(2 * batch, LARGEST_BATCH)

    def _look_up(self, pending: np.ndarray) -> np.ndarray:
        """Take what the cache offers and the pixels bear out, and give those that are left."""
        if self.table is None or not len(pending):
            return pending
        found, rows = self.table.find(self.spectra[pending])
        if not len(found):
            return pending
        rows, which = np.array(rows, np.float32, order="C"), pending[found]
        inversion, spectra = self.inversions[0], self.spectra[which]
        entries = self.columns.named(rows)
        # E_RMS of a whole region of such pixels is smaller by the root of their number.
        errors = inversion.spectral_errors(entries.modelled[:, None], spectra[:, None])
        errors /= np.sqrt(inversion.pixels)
        if not self.options.as_written:
            entries.depth = carried_depth(entries, spectra, self.first[self.regions.centres[which]])
        entries.error, entries.hit = np.maximum(entries.error, errors), 1
        good = errors <= self.table.threshold
        self.rows[which[good]] = rows[good]
        return np.delete(pending, found[good])

    def _solve(self, which: np.ndarray, recent: np.ndarray) -> None:
        """Search some regions, hot started where they are like one of the `recent` ones."""
        members = self.regions.members_within(self.usable, which)
        measured, first = self.rrs[members], self.first[members]
        water, slopes = self._cold_start(measured.mean(1))
        depth = first.astype(float)
        if len(recent):
            self._hot_start(which, recent, water, depth)

        # With neither a first depth nor a hot start, a region is tried from many depths.
        cold = np.isnan(depth).any(1)
        owner = np.arange(len(which)).repeat(np.where(cold, len(COLD_DEPTHS), 1))
        depth = depth[owner]
        depth[cold[owner]] = np.tile(COLD_DEPTHS, cold.sum())[:, None]
        seen, fits = (measured[owner], slopes[owner]), []
        for inversion in self.inversions:
            start = with_bottom(inversion, water[owner], depth, *seen)
            minima = self.optimiser.minimise(inversion.problems(start, *seen))
            fits.append(self.columns.rows(inversion, minima, *seen))
        trials = np.concatenate(fits)
        owner = np.tile(owner, len(self.inversions))
        ranked = np.lexsort((self.columns.named(trials).error, owner))
        rows = trials[ranked[np.searchsorted(owner[ranked], np.arange(len(which)))]]

        found = self.columns.named(rows)
        found.first = self.first[self.regions.centres[which]]
        self.rows[which] = rows
        if self.table is not None:
            self.table.store(self.spectra[which], rows, found.error)

    def _cold_start(self, rrs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Water and Y for regions with these mean spectra."""
        water, slopes = [], []
        for index, scene in enumerate(self.scenes):
            spectra = rrs[:, self.bands[index]]
            water.append(cold_water(scene, spectra))
            slopes.append(backscatter_slope(scene, spectra))
            if self.options.backscatter_slope is not None:
                slopes[-1][:] = slope_index(self.options.backscatter_slope)
        return np.stack(water, axis=1), np.stack(slopes, axis=1)

    def _hot_start(
        self, which: np.ndarray, recent: np.ndarray, water: np.ndarray, depth: np.ndarray
    ) -> None:
        """Take the water, and any missing depth, from a recent region of nearly the same colour."""
        angles = spectral_angle(self.spectra[which, None], self.spectra[recent])
        hot = angles.min(1) < np.radians(self.options.hot_start_angle)
        like = self.columns.named(self.rows[recent[angles.argmin(1)[hot]]])
        # Going only half way from a scene's own water stops a chain of hot starts from drifting.
        known = self.scenes[0].water is not None
        water[hot] = (water[hot] + like.water) / 2 if known else like.water
        depth[hot] = np.where(np.isnan(depth[hot]), like.depth[:, None], depth[hot])
