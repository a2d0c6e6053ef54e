"""Fits the map's position and errors to soundings, and checks itself on those that it left out."""

from typing import NamedTuple

import numpy as np

from photic_core import Job, Soundings

from ...map._position import fitted_placement
from ._between import LEAST_POINTS, Between, trusted
from ._correction import Residuals
from ._physics import Physics

LEAST_SOUNDINGS = 3


class Calibration(NamedTuple):
    placement: np.ndarray
    residuals: Residuals
    between: Between | None
    predicted: np.ndarray  #: (2, soundings): depth and σ at every sounding, fitted or not


class Calibrator:
    """`tide` is the level at which `physics` gives its depths."""

    def __init__(
        self, job: Job, soundings: Soundings, physics: Physics, tide: float, fill: bool
    ) -> None:
        self.job, self.soundings, self.physics, self.tide = job, soundings, physics, tide
        self.column, self.fill = soundings.depth + tide, fill

    def calibrate(self, training: np.ndarray) -> Calibration:
        physics, column = self.physics, self.column
        shown, hidden, used = physics.shown, physics.hidden, training & physics.shown
        placement = fitted_placement(
            physics.around[used], column[used], physics.sigma[used], self.job.grid.pixel_metres
        )
        points = physics.placed(placement)
        residuals = Residuals(points.take(used), column[used], physics.shared[used])
        predicted = np.full((2, len(shown)), np.nan)
        predicted[:, shown] = residuals.at(points.take(shown))
        between = None
        if self.fill and (training & hidden).sum() >= LEAST_POINTS:
            known = training & (shown | hidden)
            between = Between(points.metres[known], column[known], hidden[known])
            depth, variance, remoteness = between.at(points.metres[hidden])
            good = trusted(depth, variance, remoteness)
            predicted[:, hidden] = np.where(good, [depth, variance], np.nan)
        predicted = np.array([predicted[0] - self.tide, np.sqrt(predicted[1])])
        return Calibration(placement, residuals, between, predicted)

    def held_out(self) -> np.ndarray | None:
        """Depth and σ at each sounding from the other folds alone; None if there are too few."""
        folds = self.soundings.folds()
        left_out = [folds == fold for fold in np.unique(folds)]
        if any((self.physics.shown & ~test).sum() < LEAST_SOUNDINGS for test in left_out):
            return None
        result = np.full((2, len(folds)), np.nan)
        calibrations = self.job.map(lambda test: self.calibrate(~test), left_out)
        for test, calibration in zip(left_out, calibrations, strict=True):
            result[:, test] = calibration.predicted[:, test]
        return result
