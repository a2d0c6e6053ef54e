"""What soundings add: the first depth, the alignment, and an honest test of both."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from photic_core import InputError, Job
from photic_io import NoSoundings

from .._first_depth.lyzenga import LEAST_SOUNDINGS, Attenuation, Lyzenga
from .._first_depth.residual import with_residual
from .._physics.inversion import band_slices
from .._physics.regions import Regions
from .combinations import Alignment
from .estimator import Estimator

LEAST_USABLE = 10  # pixels with a sounding and a bottom that shows
MOST_FITTED, MOST_ALIGNED = 2000, 500  # soundings
LEAST_SKILL = 0.1  # share of the held-out variance of ln(1 + H) that must be explained


def with_residuals(
    estimator: Estimator, albedos: np.ndarray, regions: Regions, depth: np.ndarray
) -> Estimator:
    """With each scene's residual and water, from those central pixels whose `depth` is known."""
    searcher, pixels, centres = estimator.searcher, regions.pixels, regions.centres
    if not searcher.options.anchor:
        return estimator
    scenes = []
    for index, bands in enumerate(band_slices(searcher.scenes)):
        known = pixels.clear[centres, index] & (pixels.flags[centres] == 0) & np.isfinite(depth)
        seen = pixels.smooth[centres[known], bands], depth[known]
        scenes.append(with_residual(searcher.scenes[index], albedos, *seen, searcher.optimiser))
    return replace(estimator, searcher=replace(searcher, scenes=tuple(scenes)))


class HeldOut(NamedTuple):
    """At each sounding, in metres, from fits that never saw its fold."""

    depth: np.ndarray
    first: np.ndarray
    doubt: np.ndarray  #: `Estimate.doubt`


@dataclass(frozen=True, eq=False)
class Calibration:
    """Soundings, `depth` metres deep, and the regions around them.

    `attenuations` are given for a Lyzenga fit. `blend` is for a first depth that the soundings
    have already improved, from which the search may do more harm than good.
    """

    blank: Estimator
    albedos: np.ndarray
    attenuations: Sequence[Attenuation] | None
    regions: Regions
    depth: np.ndarray
    blend: bool

    @property
    def usable(self) -> np.ndarray:
        return self.regions.pixels.flags[self.regions.centres] == 0

    def fit(self, allowed: np.ndarray) -> Estimator | None:
        """From the `allowed` soundings alone, unless they are too few."""
        which = np.flatnonzero(allowed & self.usable)
        if len(which) < LEAST_SOUNDINGS:
            return None
        which = np.random.default_rng(0).permutation(which)[:MOST_FITTED]
        regions, depth = self.regions.take(which), self.depth[which]
        estimator = with_residuals(self.blank, self.albedos, regions, depth)
        searcher = estimator.searcher
        options, optimiser = searcher.options, searcher.optimiser
        if self.attenuations:
            fit = Lyzenga.fit(
                searcher.scenes, self.attenuations, regions, depth, options, optimiser
            )
            estimator = replace(estimator, lyzenga=fit)
        if not options.align:
            return estimator
        estimate = estimator.estimate(regions.take(np.arange(len(depth))[:MOST_ALIGNED]))
        mapped = np.flatnonzero(estimate.flags == 0)
        if len(mapped) < LEAST_SOUNDINGS:
            return None
        each, first, depth = estimate.each[:, mapped], estimate.first[mapped], depth[mapped]
        alignment = Alignment.fit(each, depth, optimiser, options.as_written)
        share = best_share(first, alignment.apply(each), depth) if self.blend else 1.0
        return replace(estimator, alignment=alignment, search_share=share)

    def held_out(self, folds: np.ndarray, job: Job) -> HeldOut:
        """Each fold as mapped by a whole new fit without it."""
        found = np.full((3, len(folds)), np.nan)

        def without(fold: int) -> None:
            inside, estimator = np.flatnonzero(folds == fold), self.fit(folds != fold)
            if estimator:
                estimate = estimator.estimate(self.regions.take(inside))
                first = np.where(estimate.flags, np.nan, estimate.first)
                found[:, inside] = estimate.depth, first, estimate.doubt

        list(job.map(without, np.unique(folds).tolist()))
        return HeldOut(*found)

    def require(self, estimator: Estimator | None, held_out: HeldOut) -> None:
        """Refuse a fit that failed, or does little better on unseen soundings than their mean.

        The run goes on without the soundings, unless they were to give its first depth.
        """
        refusal = InputError if self.attenuations else NoSoundings
        answered = np.isfinite(held_out.depth)
        if (count := self.usable.sum()) < LEAST_USABLE:
            raise refusal(
                f"blake2020 needs soundings in at least {LEAST_USABLE} pixels where the bottom "
                f"shows, and has {count} (of {len(self.depth)} in the image). Add soundings, or "
                "use --method posterior."
            )
        if estimator is None:
            raise InputError(
                "blake2020 cannot explain the colour of the water at the soundings. Check "
                "--level, --scale and any blake2020.ranges, or use --method posterior."
            )
        if answered.sum() < LEAST_SOUNDINGS:
            raise refusal(
                "blake2020 cannot test its fit: too few soundings are left once each patch of "
                "them is held out. Give soundings spread over more of the area, or use "
                "--method posterior."
            )
        # Relative errors, as in the fit: in metres, a few deep soundings outweigh all the rest.
        found, measured = np.log1p([held_out.depth[answered], self.depth[answered]])
        error = np.sqrt(np.mean((found - measured) ** 2))
        if not error**2 < (1 - LEAST_SKILL) * measured.var():
            raise refusal(
                "The blake2020 fit has no skill: on held-out soundings it errs by a factor of "
                f"{np.exp(error):.2f}, against {np.exp(measured.std()):.2f} for guessing one depth "
                "for all. Check that the soundings are in the right place and span a range of "
                "depths."
            )


def best_share(first: np.ndarray, searched: np.ndarray, measured: np.ndarray) -> float:
    """The share of the way from `first` to `searched` depths that is nearest to `measured` ones."""
    share = np.linalg.lstsq((searched - first)[:, None], measured - first)[0][0]
    return float(np.clip(share, 0, 1))
