"""Uses soundings: inside the physics first, then on what is left. Checks itself on unseen ones."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from photic_core import Flag, InputError, Job, Soundings

from .. import _constants as c
from ..fit._likelihood import Pixels
from ..fit._sensitivity import fit_soundings
from ..invert import _decide
from ..invert._mapper import HALO, Mapper, Patch
from ..invert._position import HALF, fitted_placement, mean_shift, place
from ..invert._regions import Layout
from ..look import _view
from ..look._sampling import colours
from ..look._view import View
from ..regions._region_fit import RegionFit
from ._between import LEAST_POINTS, Between, trusted
from ._correction import Points, Residuals

LEAST_SOUNDINGS = 3
MOST_IN_PHYSICS = 400
HIDDEN = Flag.DEEP | Flag.TURBID


class Surroundings:
    """The pixels around each sounding, stacked as one tall image that maps like the real one."""

    def __init__(self, job: Job, soundings: Soundings, mapper: Mapper) -> None:
        self.rows, self.cols = soundings.pixels(job.grid)
        self.metres = (np.c_[self.rows, self.cols] + 0.5) * job.grid.pixel_metres
        self.half = half = _decide.NEAR + HALF
        down, across = np.mgrid[-half : half + 1, -half : half + 1].reshape(2, 1, -1)
        rows, cols = self.rows[:, None] + down, self.cols[:, None] + across
        order, parts, self._murk = [], [], np.zeros(len(soundings), np.float32)
        for indices, tile in job.around(self.rows, self.cols, HALO):
            top, left, _, width = tile.window
            where = (rows[indices] - top) * width + cols[indices] - left
            order.append(indices)
            murk = mapper.map(Patch.of(tile, colours(job))).murk
            self._murk[indices] = murk[self.rows[indices] - top, self.cols[indices] - left]
            parts.append(_view.views(tile, colours(job), where.ravel()))
        place = np.argsort(np.concatenate(order))[:, None] * down.size + np.arange(down.size)
        self._views = [View.join(list(scene)) for scene in zip(*parts, strict=True)]
        self._place, self._rows, self._cols = place, rows, cols
        self._water = np.any([view.seen for view in self._views], 0)[place]

    def pixels(self, which: np.ndarray, shift: tuple[float, float]) -> list[View]:
        """The pixel that shows each of some soundings, or the one under it if that is not water."""
        centre = self._place.shape[1] // 2
        moved = centre + round(shift[0]) * (2 * self.half + 1) + round(shift[1])
        at = self._place[which, np.where(self._water[which, moved], moved, centre)]
        return [view.take(at) for view in self._views]

    def mapped(self, mapper: Mapper) -> "Physics":
        water, side = self._water, 2 * self.half + 1
        views = [view.take(self._place[water]) for view in self._views]
        patch = Patch(water.reshape(-1, side), self._rows[water], self._cols[water], views)
        found = mapper.map(patch, self._murk.repeat(side)[:, None])
        at = ..., slice(self.half, None, side), self.half
        estimate, near = found.estimate, slice(self.half - HALF, self.half + HALF + 1)
        depths = np.where(estimate.shown, estimate.depth, np.float32(np.nan))
        variance = c.OWN_VARIANCE * estimate.variance[at]
        return Physics(
            Points(self.metres, estimate.depth[at], variance, found.colour[at].T),
            depths.reshape(-1, side, side)[:, near, near],
            estimate.shown[at],
            ~estimate.shown[at] & ((estimate.flags[at] & HIDDEN.value) > 0),
        )


class Physics(NamedTuple):
    """What the physics says at each sounding."""

    points: Points
    around: np.ndarray  #: depths of the pixels about it
    shown: np.ndarray
    hidden: np.ndarray  #: whether it lies in water that hides the seabed

    @property
    def sigma(self) -> np.ndarray:
        return np.asarray(np.sqrt(self.points.variance + c.SIGMA_FLOOR**2))

    def placed(self, placement: np.ndarray) -> Points:
        side = 2 * HALF + 1
        depth, misplaced = place(self.around.reshape(-1, side), placement)[:, HALF::side, HALF]
        return self.points._replace(depth=depth, variance=self.points.variance + misplaced)


@dataclass
class Calibration:
    regions: list[RegionFit]
    placement: np.ndarray
    residuals: Residuals
    between: Between | None
    predicted: np.ndarray  #: (2, soundings): depth and σ at every sounding, fitted or not


class Calibrator:
    def __init__(
        self, job: Job, soundings: Soundings, layout: Layout, regions: list[RegionFit], fill: bool
    ) -> None:
        self.layout, self.regions, self.fill, self.soundings = layout, regions, fill, soundings
        self.tide = max(scene.tide for scene in job.scenes)
        self.column = soundings.depth + self.tide
        self.around = Surroundings(job, soundings, self._mapper(regions))
        self.first = self.around.mapped(self._mapper(regions))
        self.usable, self.pixel = self.first.shown, job.grid.pixel_metres
        if len(soundings) < LEAST_SOUNDINGS or not self.usable.any():
            raise InputError(
                f"Too few soundings: they cover {len(soundings)} pixels, {self.usable.sum()} of "
                f"them where the seabed can be seen. Give at least {LEAST_SOUNDINGS}, with some in "
                "clear, shallow water, or leave --soundings out."
            )

    def _mapper(self, regions: list[RegionFit]) -> Mapper:
        return Mapper(self.layout, [region.inversion for region in regions])

    def _placement(self, physics: Physics, training: np.ndarray) -> np.ndarray:
        used = training & physics.shown
        around, sigma = physics.around[used], physics.sigma[used]
        return fitted_placement(around, self.column[used], sigma, self.pixel)

    def calibrate(self, training: np.ndarray) -> Calibration:
        shift, regions = mean_shift(self._placement(self.first, training)), list(self.regions)
        for index, weight in self.layout.weights(self.around.rows, self.around.cols).items():
            chosen = training & self.usable & (weight > 0)
            regions[index] = self._refit(regions[index], chosen, shift)
        physics = self.around.mapped(self._mapper(regions))
        if not (training & physics.shown).any():  # the refit lost sight of them
            regions, physics = self.regions, self.first
        placement = self._placement(physics, training)
        points, shown, hidden = physics.placed(placement), physics.shown, physics.hidden
        residuals = Residuals(points.take(training & shown), self.column[training & shown])
        predicted = np.full((2, len(shown)), np.nan)
        predicted[:, shown] = residuals.at(points.take(shown))
        between = None
        if self.fill and (training & hidden).sum() >= LEAST_POINTS:
            known = training & (shown | hidden)
            between = Between(points.metres[known], self.column[known], hidden[known])
            depth, variance, remoteness = between.at(points.metres[hidden])
            good = trusted(depth, variance, remoteness)
            predicted[:, hidden] = np.where(good, [depth, variance], np.nan)
        predicted = np.array([predicted[0] - self.tide, np.sqrt(predicted[1])])
        return Calibration(regions, placement, residuals, between, predicted)

    def _refit(
        self, region: RegionFit, chosen: np.ndarray, shift: tuple[float, float]
    ) -> RegionFit:
        which = np.flatnonzero(chosen)
        which = which[:: len(which) // MOST_IN_PHYSICS + 1]
        if len(which) < LEAST_SOUNDINGS:
            return region
        anchors = [table.anchor for table in region.scenes.tables]
        pixels = Pixels.of(self.around.pixels(which, shift), anchors)
        sigma = self.first.sigma[which]
        fit = fit_soundings(region.scenes, region.fit, pixels, self.column[which], sigma)
        return replace(region, fit=fit)

    def held_out(self, job: Job) -> np.ndarray | None:
        """Depth and σ at each sounding from the other folds alone; None if there are too few."""
        folds = self.soundings.folds()
        left_out = [folds == fold for fold in np.unique(folds)]
        if any((self.usable & ~test).sum() < LEAST_SOUNDINGS for test in left_out):
            return None
        result = np.full((2, len(folds)), np.nan)
        calibrations = job.map(lambda test: self.calibrate(~test), left_out)
        for test, calibration in zip(left_out, calibrations, strict=True):
            result[:, test] = calibration.predicted[:, test]
        return result
