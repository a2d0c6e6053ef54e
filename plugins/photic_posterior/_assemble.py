"""The steps from a job to a model, and what the user should be told along the way."""

import math

import numpy as np

from photic_core import Job, Soundings
from photic_io import require_plausible

from . import _constants as c
from ._describe import describe, shared_fraction
from ._method import Options
from ._model import PosteriorModel
from .invert._mapper import Mapper
from .invert._position import mean_shift, unknown_placement
from .invert._regions import Layout
from .look._sampling import colours
from .regions._region_fit import RegionFit, fit_regions
from .soundings._calibration import Calibrator

STRAY_SIGMAS = 4


def assemble(job: Job, options: Options) -> PosteriorModel:
    context, optimiser = job.context, None
    if name := context.settings.optimiser:
        optimiser = context.registry.get("optimiser", name).configured(context)
    if len(job.bottoms.types) > c.MOST_BOTTOM_TYPES:
        context.warn(
            f"Of the {len(job.bottoms.types)} types in {job.bottoms.name}, the brightest and the "
            f"first {c.MOST_BOTTOM_TYPES - 1} others are used. Put the commonest first."
        )
    layout = Layout.of(job.grid, options.region_km * 1000)
    regions = fit_regions(job, layout.windows(), optimiser)
    if not all(table.anchor.deep for region in regions for table in region.scenes.tables):
        context.warn(
            "No deep water is in view in some or all of the area, so its colour had to be "
            "estimated and σ is wider. An area that takes in some open sea would do better."
        )
    if job.soundings is None:
        return _model(job, layout, regions)
    return _with_soundings(job, job.soundings, layout, regions, options)


def _model(job: Job, layout: Layout, regions: list[RegionFit]) -> PosteriorModel:
    mapper = Mapper(layout, [region.inversion for region in regions])
    tide, placement = max(s.tide for s in job.scenes), unknown_placement(job.grid.pixel_metres)
    model = PosteriorModel(mapper, colours(job), tide, placement)
    distinct = list({region.window: region for region in regions}.values())
    model.bottom_names = regions[0].scenes.tables[0].seabed.names
    model.summary = describe(job, distinct)
    model.shared_error = shared_fraction(distinct)
    return model


def _with_soundings(
    job: Job, soundings: Soundings, layout: Layout, regions: list[RegionFit], options: Options
) -> PosteriorModel:
    context, pixel = job.context, job.grid.pixel_metres
    calibrator = Calibrator(job, soundings, layout, regions, options.interpolate)
    usable = calibrator.usable
    alone = np.where(usable, calibrator.first.points.depth, np.nan)
    sigma = np.hypot(calibrator.first.sigma, shared_fraction(regions) * alone)
    require_plausible(soundings, alone - calibrator.tide, sigma, context)
    calibration = calibrator.calibrate(np.ones(len(soundings), bool))
    model = _model(job, layout, calibration.regions)
    model.placement = calibration.placement
    model.correction = calibration.residuals.tabulated(pixel, job.grid.window)
    model.between = calibration.between.tabulated(pixel) if calibration.between else None
    model.held_out = calibrator.held_out(job)
    model.shared_error = calibration.residuals.shared_fraction()
    offset = calibration.residuals.datum_offset()
    shift = [round(each, 2) for each in mean_shift(calibration.placement)]
    found = {"datum_offset_m": round(offset, 3), "image_shift_pixels": shift}
    model.summary = {**model.summary, **found}
    context.infer(
        f"{usable.sum():,} soundings lie on seabed that can be seen. They shift the depths by "
        f"{offset:+.2f} m to their datum, "
        f"and the map by {math.hypot(*shift) * pixel:.0f} m sideways."
    )
    if strays := int((np.abs(calibration.residuals.kriging.surprise) > STRAY_SIGMAS).sum()):
        context.infer(f"{strays:,} soundings disagree with the rest, and count for little.")
    if model.held_out is None:
        context.warn("The soundings are too few or too close together to measure accuracy.")
    if model.between:
        context.warn(
            "Where the seabed cannot be seen, depths near soundings are interpolated from them "
            "and flagged so: a shoal between soundings would be missed. "
            "--set posterior.interpolate=false leaves that water blank."
        )
    return model
