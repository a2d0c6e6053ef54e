"""What soundings add: the first depth, the alignment, and an honest test of both."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from photic_core import InputError, Job

from .._first_depth.anchor import anchored
from .._first_depth.lyzenga import LEAST_SOUNDINGS, Attenuation, Lyzenga
from .._physics.inversion import band_slices
from .._physics.regions import Regions
from .combinations import Alignment
from .estimator import Estimator
from .uncertainty import ModelError

LEAST_USABLE = 10
NO_FOLD = -1
MOST_FITTED, MOST_ALIGNED = 2000, 500  # soundings
LEAST_SKILL = 0.1  # share of the held-out variance that must be explained


def with_anchors(
    estimator: Estimator, albedos: np.ndarray, regions: Regions, depth: np.ndarray
) -> Estimator:
    """With each scene anchored on those central pixels whose `depth` is known."""
    searcher, pixels, centres = estimator.searcher, regions.pixels, regions.centres
    if not searcher.options.anchor:
        return estimator
    scenes = []
    for index, bands in enumerate(band_slices(searcher.scenes)):
        known = pixels.clear[centres, index] & (pixels.flags[centres] == 0) & np.isfinite(depth)
        seen = pixels.smooth[centres[known], bands], depth[known]
        scenes.append(anchored(searcher.scenes[index], albedos, *seen, searcher.optimiser))
    return replace(estimator, searcher=replace(searcher, scenes=tuple(scenes)))


class HeldOut(NamedTuple):
    """At each sounding, from fits that never saw its fold."""

    depth: np.ndarray
    first: np.ndarray
    folds: np.ndarray

    def sigma(self, measured: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """The error of each depth, as the other folds' errors foretell it."""
        sigma = np.full(len(measured), np.nan)
        for fold in np.unique(self.folds):
            inside, others = self.folds == fold, self.folds != fold
            error = ModelError.fit(self.depth[others], measured[others], noise[others])
            sigma[inside] = error.sigma(self.depth[inside], noise[inside])
        return sigma


@dataclass(frozen=True, eq=False)
class Calibration:
    """Soundings and the regions around them. `attenuations` are given for a Lyzenga fit."""

    blank: Estimator
    albedos: np.ndarray
    attenuations: Sequence[Attenuation] | None
    regions: Regions
    depth: np.ndarray

    @property
    def usable(self) -> np.ndarray:
        return self.regions.pixels.flags[self.regions.centres] == 0

    def check_enough(self) -> None:
        if (count := self.usable.sum()) < LEAST_USABLE:
            raise InputError(
                f"blake2020 needs soundings in at least {LEAST_USABLE} pixels where the bottom "
                f"shows, and has {count} (of {len(self.depth)} in the image). Add soundings, or "
                "use --method posterior."
            )

    def fit(self, allowed: np.ndarray) -> Estimator | None:
        """From the `allowed` soundings alone, unless they are too few."""
        which = np.flatnonzero(allowed & self.usable)
        if len(which) < LEAST_SOUNDINGS:
            return None
        which = np.random.default_rng(0).permutation(which)[:MOST_FITTED]
        regions, depth = self.regions.take(which), self.depth[which]
        estimator = with_anchors(self.blank, self.albedos, regions, depth)
        searcher = estimator.searcher
        options, optimiser = searcher.options, searcher.optimiser
        if self.attenuations:
            seen = regions.pixels.smooth[regions.centres], regions.pixels.clear[regions.centres]
            fit = Lyzenga.fit(searcher.scenes, self.attenuations, *seen, depth, options, optimiser)
            estimator = replace(estimator, lyzenga=fit)
        if options.align:
            depth = depth[:MOST_ALIGNED]
            estimate = estimator.estimate(regions.take(np.arange(len(depth))))
            mapped = estimate.flags == 0
            if mapped.sum() < LEAST_SOUNDINGS:
                return None
            alignment = Alignment.fit(estimate.each[:, mapped], depth[mapped], optimiser)
            estimator = replace(estimator, alignment=alignment)
        return estimator

    def cross_validate(self, folds: np.ndarray, job: Job) -> tuple[Estimator, HeldOut]:
        """The fit to all soundings, and each fold as mapped by a whole new fit without it."""
        depth, first = np.full((2, len(folds)), np.nan)

        def without(fold: int) -> Estimator | None:
            inside, estimator = np.flatnonzero(folds == fold), self.fit(folds != fold)
            if estimator and len(inside):
                estimate = estimator.estimate(self.regions.take(inside))
                depth[inside] = estimate.depth
                first[inside] = np.where(estimate.flags, np.nan, estimate.first)
            return estimator

        left_out, fits = [NO_FOLD, *np.unique(folds).tolist()], []
        for estimator in job.map(without, left_out):
            fits.append(estimator)
            job.context.progress("Fitting to soundings", len(fits), len(left_out))
        if fits[0] is None:
            raise InputError(
                "blake2020 cannot explain the colour of the water at the soundings. Check "
                "--level, --scale and any blake2020.ranges, or use --method posterior."
            )
        return fits[0], HeldOut(depth, first, folds)

    def check_skill(self, held_out: HeldOut) -> None:
        """Refuse a fit that does little better on unseen soundings than their mean depth."""
        answered = np.isfinite(held_out.depth)
        if answered.sum() < LEAST_SOUNDINGS:
            raise InputError(
                "blake2020 cannot test its fit: too few soundings are left once each patch of "
                "them is held out. Give soundings spread over more of the area, or use "
                "--method posterior."
            )
        measured = self.depth[answered]
        rmse = np.sqrt(np.mean((held_out.depth[answered] - measured) ** 2))
        if not rmse**2 < (1 - LEAST_SKILL) * measured.var():
            raise InputError(
                f"The blake2020 fit has no skill: on held-out soundings its RMSE is {rmse:.2f} m, "
                f"against {measured.std():.2f} m for guessing their mean depth. Check that the "
                "soundings are in the right place and span a range of depths, or leave them out."
            )
