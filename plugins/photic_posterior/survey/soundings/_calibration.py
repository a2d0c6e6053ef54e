"""Fits the map's position and errors to soundings, and cross-validates the result."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from photic_core import Context, Job, Soundings
from photic_io import NoSoundings, require_plausible

from ...map._position import fitted_placement, mean_shift
from .._blend import Blend
from ._adjustment import Adjustment
from ._correction import Correction
from ._interpolation import LEAST_HIDDEN_SOUNDINGS, REACH_METRES, Edge, Interpolation
from ._samples import Sampler, Samples

LEAST_SOUNDINGS = 3
OUTLIER_SIGMAS = 4  # the user is told how many soundings lie further than this from the rest


class Calibration(NamedTuple):
    """What the model and the run's summary take from the soundings."""

    adjustment: Adjustment
    shared_error: float | None  #: as a share of depth
    summary: dict[str, Any]
    held_out: np.ndarray | None = None  #: (2, soundings), cross-validated depth and σ in metres


class Fit(NamedTuple):
    placement: np.ndarray
    correction: Correction
    interpolation: Interpolation | None


@dataclass(frozen=True)
class Calibrator:
    """Fits any subset of the soundings."""

    samples: Samples  #: the map at each sounding
    measured: np.ndarray  #: the water column there at the map's tide, in metres
    edge: Samples | None  #: the edge of the visible seabed, or None to interpolate nothing
    pixel_metres: float
    tracks: np.ndarray | None = None  #: each sounding's, if they came in tracks

    def fit(self, training: np.ndarray) -> Fit:
        """The three steps in turn, on the soundings that the mask `training` picks."""
        used, hidden = training & self.samples.visible, training & self.samples.hidden
        samples, measured = self.samples.take(used), self.measured[used]
        placement = fitted_placement(samples.around, measured, samples.own_sigma, self.pixel_metres)
        tracks = None if self.tracks is None else self.tracks[used]
        correction = Correction(samples.placed(placement), measured, tracks)
        if self.edge is None or hidden.sum() < LEAST_HIDDEN_SOUNDINGS:
            return Fit(placement, correction, None)
        image = self.edge.placed(placement)
        depth, variance = correction.depth(image), image.total_variance
        edge = Edge(image.metres, self.edge.inward, depth, variance, self.pixel_metres)
        interpolation = Interpolation(self.samples.metres[hidden], self.measured[hidden], edge)
        return Fit(placement, correction, interpolation)

    def predict(self, fit: Fit, test: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The water column and its σ in metres, or NaN, at the soundings that `test` picks."""
        samples = self.samples.take(test)
        depth, variance = np.full((2, len(samples)), np.nan)
        visible, hidden = samples.visible, samples.hidden
        image = samples.take(visible).placed(fit.placement)
        depth[visible] = fit.correction.depth(image)
        variance[visible] = fit.correction.variance(image)
        if fit.interpolation:
            depth[hidden], variance[hidden] = fit.interpolation.at(samples.metres[hidden])
        return depth, np.sqrt(variance)


def calibrate(
    job: Job, soundings: Soundings, blend: Blend, halo: int, interpolate: bool
) -> Calibration:
    """Fit the blended map to soundings, and tell the user what they did.

    Raises `NoSoundings` if they are too few, and `InputError` if they contradict the image.
    """
    context, pixel_metres = job.context, job.grid.pixel_metres
    sampler = Sampler(job, blend, halo)
    samples = sampler.at(*soundings.pixels(job.grid))
    usable = int(samples.visible.sum())
    if len(soundings) < LEAST_SOUNDINGS or not usable:
        raise NoSoundings(
            f"Too few soundings: they cover {len(soundings)} pixels, {usable} of them where the "
            f"seabed can be seen. Give at least {LEAST_SOUNDINGS}, some in clear, shallow water."
        )
    sigma = np.sqrt(samples.total_variance)
    require_plausible(soundings, samples.depth - blend.tide, sigma, context)
    edge = None
    # Light from above finds false bottoms in deep water, so such soundings must not fill it.
    if interpolate and not soundings.optical and samples.hidden.sum() >= LEAST_HIDDEN_SOUNDINGS:
        edge = sampler.along_edge(samples.metres[samples.hidden], REACH_METRES)
    measured = soundings.depth + blend.tide
    calibrator = Calibrator(samples, measured, edge, pixel_metres, soundings.group)
    fit = calibrator.fit(np.ones(len(soundings), bool))
    held_out = cross_validate(job, calibrator, soundings.folds(), blend.tide)

    offset, shift = fit.correction.datum_offset(), [round(s, 2) for s in mean_shift(fit.placement)]
    context.infer(
        f"{usable:,} soundings lie on seabed that can be seen. They shift the depths by "
        f"{offset:+.2f} m to their datum, "
        f"and the map by {math.hypot(*shift) * pixel_metres:.0f} m sideways."
    )
    _tell_limits(context, fit, validated=held_out is not None)
    adjustment = Adjustment(
        fit.placement,
        fit.correction.tabulated(pixel_metres, job.grid.window),
        fit.interpolation.tabulated() if fit.interpolation else None,
    )
    summary = {"datum_offset_m": round(offset, 3), "image_shift_pixels": shift}
    return Calibration(adjustment, fit.correction.shared_fraction(), summary, held_out)


def cross_validate(
    job: Job, calibrator: Calibrator, folds: np.ndarray, tide: float
) -> np.ndarray | None:
    """Depth below the datum and σ, as (2, soundings), each from the other folds alone.

    Gives None if a fold leaves too few soundings to fit.
    """
    tests = [folds == fold for fold in np.unique(folds)]
    if any((calibrator.samples.visible & ~test).sum() < LEAST_SOUNDINGS for test in tests):
        return None
    held_out = np.full((2, len(folds)), np.nan)
    predictions = job.map(lambda test: calibrator.predict(calibrator.fit(~test), test), tests)
    for test, (column, sigma) in zip(tests, predictions, strict=True):
        held_out[:, test] = column - tide, sigma
    return held_out


def _tell_limits(context: Context, fit: Fit, validated: bool) -> None:
    errors = fit.correction.kriging.standardised_errors
    if outliers := int((np.abs(errors) > OUTLIER_SIGMAS).sum()):
        context.infer(f"{outliers:,} soundings disagree with the rest, and count for little.")
    if not validated:
        context.warn(
            "The soundings are too few or too close together to measure accuracy.",
            code="not_validated",
        )
    if fit.interpolation:
        context.warn(
            "Where the seabed cannot be seen, depths near soundings are interpolated from them "
            "and flagged so: a shoal between soundings would be missed. "
            "--set posterior.interpolate=false leaves that water blank.",
            code="interpolated",
        )
