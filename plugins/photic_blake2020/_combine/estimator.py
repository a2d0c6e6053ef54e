"""Every combination of scenes inverted, and averaged (sections 5.1 to 5.4)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from photic_core import Flag

from .._first_depth.lyzenga import Lyzenga
from .._physics.metrics import weighted_median
from .._physics.regions import Regions
from .._search.searcher import Searcher
from .combinations import Alignment

LEAST_SIGNAL = 2.0  # standard deviations of noise: a fainter modelled bottom is deep water
NOISE_ALLOWANCE = 3.0  # standard deviations of misfit that never count as a poor fit
AT_LIMIT = 0.98  # of the greatest depth allowed


class Estimate(NamedTuple):
    """For the central pixel of each region: means over the combinations, or NaN."""

    depth: np.ndarray  #: NaN where there are flags
    flags: np.ndarray
    suspect: np.ndarray  #: flags that leave the depth standing
    first: np.ndarray  #: the first depth
    first_sigma: np.ndarray
    each: np.ndarray  #: depth, (combinations, regions)
    error: np.ndarray
    k_min: np.ndarray
    albedo: np.ndarray
    slopes: np.ndarray  #: (regions, scenes)
    water: np.ndarray  #: (regions, scenes, parameters + 1), as in `Unknowns`
    lookups: np.ndarray
    hits: np.ndarray

    @property
    def doubt(self) -> np.ndarray:
        """The first depth's σ and the distance moved from it, in quadrature, in metres."""
        return np.hypot(self.first_sigma, np.nan_to_num(self.depth - self.first))


@dataclass(frozen=True, eq=False)
class Estimator:
    """Depth from regions, with whatever was fitted to soundings."""

    searcher: Searcher
    combinations: list[tuple[int, ...]]
    lyzenga: Lyzenga | None = None
    alignment: Alignment | None = None
    search_share: float = 1.0  #: how much of the aligned move from the first depth is kept

    def uncached(self) -> Estimator:
        return replace(self, searcher=replace(self.searcher, cache=None))

    def guided(self, regions: Regions) -> Regions:
        return regions.guided(self.lyzenga.first_depth(regions.pixels)) if self.lyzenga else regions

    def estimate(self, regions: Regions) -> Estimate:
        regions = self.guided(regions)
        searcher, count, centres = self.searcher, len(regions), regions.centres
        scenes, options = searcher.scenes, searcher.options
        measured = searcher.corrected(regions.pixels.rrs[centres])
        noise = np.concatenate([scene.noise for scene in scenes])

        each = np.full((len(self.combinations), count), np.nan, np.float32)
        sums, hits = np.zeros((5, count)), np.zeros(count, np.int32)
        # For each scene: its water, Y, and the number of combinations that it was in.
        by_scene = np.zeros((len(scenes), count, len(scenes[0].ranges) + 3), np.float32)
        for row, chosen in enumerate(self.combinations):
            which, found = searcher.search(regions, chosen)
            channels = searcher.channels(chosen)
            seen = measured[which].take(channels, axis=1)
            allowed = options.poor_fit / 100 * np.linalg.norm(seen, axis=1)
            allowed += NOISE_ALLOWANCE * np.linalg.norm(noise[channels])
            misfit = np.linalg.norm(found.modelled - seen, axis=1) / allowed
            each[row, which] = found.depth
            hits[which] += found.hit > 0
            sums[:, which] += found.error, found.k_min, found.albedo, found.signal, misfit
            for place, scene in enumerate(chosen):
                ones = np.ones(len(which), np.float32)
                by_scene[scene, which] += np.c_[found.water[:, place], found.slopes[:, place], ones]

        lookups = np.isfinite(each).sum(0)
        with np.errstate(invalid="ignore"):
            error, k_min, albedo, signal, misfit = sums / lookups
            by_scene = (by_scene[..., :-1] / by_scene[..., -1:]).transpose(1, 0, 2)
        depth = weighted_median(each, np.array([len(chosen) for chosen in self.combinations]))
        flags = regions.pixels.flags[centres]
        flags[(flags == 0) & (lookups == 0)] = Flag.CLOUD  # no combination is wholly clear
        flags[(signal < LEAST_SIGNAL) | (depth > AT_LIMIT * options.range("H")[1])] = Flag.DEEP
        poor = ~(misfit <= 1) & (lookups > 0)
        if not options.as_written:  # the paper maps a pixel however it fits
            flags[poor] = Flag.POOR_FIT
        if self.alignment:
            depth = self.alignment.apply(each)
        if self.search_share < 1:
            depth += (1 - self.search_share) * (regions.pixels.depth[centres] - depth)
        return Estimate(
            depth=np.where(flags, np.nan, np.clip(depth, *options.range("H"))),
            flags=flags,
            suspect=regions.pixels.suspect[centres] | poor * np.uint16(Flag.POOR_FIT),
            first=regions.pixels.depth[centres],
            first_sigma=regions.pixels.sigma[centres],
            each=each,
            error=error,
            k_min=k_min,
            albedo=albedo,
            slopes=by_scene[..., -1],
            water=by_scene[..., :-1],
            lookups=lookups,
            hits=hits,
        )
