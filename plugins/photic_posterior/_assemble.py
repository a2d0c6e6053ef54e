"""The steps from a job to a model, and what the user should be told along the way."""

import math
from typing import Any, NamedTuple

import numpy as np

from photic_core import Job, Soundings
from photic_io import NoSoundings, require_plausible

from ._describe import describe, shared_fraction
from ._model import Adjustment, PosteriorModel
from ._options import Options
from .map import _mapper, _position
from .map._rules import RULES
from .map._scales import Scales
from .map._tiling import Tiling
from .pixels._seabed import MOST_BOTTOM_TYPES, Seabed
from .pixels._search import Search, by_optimiser, newton
from .survey._blend import Blend
from .survey._dates import fit_dates
from .survey.soundings._calibration import LEAST_SOUNDINGS, Calibrator
from .survey.soundings._physics import Physics

STRAY_SIGMAS = 4


class _Adjusted(NamedTuple):
    adjustment: Adjustment
    shared_error: float | None
    summary: dict[str, Any]
    held_out: np.ndarray | None = None


def assemble(job: Job, options: Options) -> PosteriorModel:
    context, pixel = job.context, job.grid.pixel_metres
    search: Search = newton
    if name := context.settings.optimiser:
        search = by_optimiser(context.registry.get("optimiser", name).configured(context))
    if len(job.bottoms.types) > MOST_BOTTOM_TYPES:
        context.warn(
            f"Of the {len(job.bottoms.types)} types in {job.bottoms.name}, the brightest and the "
            f"first {MOST_BOTTOM_TYPES - 1} others are used. Put the commonest first.",
            code="bottoms_unused",
        )
    if without := frozenset(options.without):
        context.warn(
            f"The method runs without {', '.join(options.without)}, so this map is for study only.",
            code="switched_off",
        )
    dates = fit_dates(job, Tiling.of(job.grid, options.region_km * 1000), search, without)
    ids = [scene.source.id for scene in job.scenes]
    for verdict, weight in zip(dates.verdicts, dates.weights, strict=True):
        if verdict.level == "doubtful" and weight >= 0.5:
            context.warn(verdict.reason, code=verdict.code)

    halo = _mapper.halo(Scales.of(pixel)) + _position.HALF
    if job.soundings is not None:
        adjusted = _with_soundings(job, job.soundings, dates.blend, halo, options)
    else:
        unknown = Adjustment(_position.unknown_placement(pixel))
        adjusted = _Adjusted(unknown, shared_fraction(dates), {})
    water_names = [each.name for each in job.iop.parameters]
    auxiliary = (
        "albedo",
        "seabed",
        "bottom",
        "k_min",
        "fit_error",
        *(f"iop_{n}" for n in water_names),
    )
    return PosteriorModel(
        dates.blend,
        adjusted.adjustment,
        water_names if any(map(job.wants, auxiliary)) else None,
        without,
        halo=halo,
        water_scenes=tuple(ids[index] for index in dates.blend.water_dates),
        seabed_bands=tuple(b.name for d in dates.blend.dates[:1] for b in d.mapper.binning.bands),
        blanking_rules=tuple(rule.name for rule in RULES),
        bottom_names=Seabed(job.bottoms).names,
        summary=describe(job, dates) | adjusted.summary,
        shared_error=adjusted.shared_error,
        held_out=adjusted.held_out,
        verdicts=dict(zip(ids, dates.verdicts, strict=True)),
        weights=dict(zip(ids, dates.weights, strict=True)),
    )


def _with_soundings(
    job: Job, soundings: Soundings, blend: Blend, halo: int, options: Options
) -> _Adjusted:
    context, pixel = job.context, job.grid.pixel_metres
    physics = Physics.at(job, soundings, blend, halo)
    usable, alone = physics.shown.sum(), physics.points.depth - blend.tide
    if len(soundings) < LEAST_SOUNDINGS or not usable:
        raise NoSoundings(
            f"Too few soundings: they cover {len(soundings)} pixels, {usable} of them where the "
            f"seabed can be seen. Give at least {LEAST_SOUNDINGS}, some in clear, shallow water."
        )
    require_plausible(soundings, alone, np.hypot(physics.sigma, physics.shared), context)
    # Light from above finds false bottoms in deep water, so those must not fill it.
    fill = options.interpolate and not soundings.optical
    calibrator = Calibrator(job, soundings, physics, blend.tide, fill)
    placement, residuals, between, _ = calibrator.calibrate(np.ones(len(soundings), bool))
    offset, shift = residuals.datum_offset(), [round(s, 2) for s in _position.mean_shift(placement)]
    context.infer(
        f"{usable:,} soundings lie on seabed that can be seen. They shift the depths by "
        f"{offset:+.2f} m to their datum, "
        f"and the map by {math.hypot(*shift) * pixel:.0f} m sideways."
    )
    if strays := int((np.abs(residuals.kriging.surprise) > STRAY_SIGMAS).sum()):
        context.infer(f"{strays:,} soundings disagree with the rest, and count for little.")
    if (held_out := calibrator.held_out()) is None:
        context.warn(
            "The soundings are too few or too close together to measure accuracy.",
            code="not_validated",
        )
    if between:
        context.warn(
            "Where the seabed cannot be seen, depths near soundings are interpolated from them "
            "and flagged so: a shoal between soundings would be missed. "
            "--set posterior.interpolate=false leaves that water blank.",
            code="interpolated",
        )
    correction = residuals.tabulated(pixel, job.grid.window)
    return _Adjusted(
        Adjustment(placement, correction, between.tabulated(pixel) if between else None),
        residuals.shared_fraction(),
        {"datum_offset_m": round(offset, 3), "image_shift_pixels": shift},
        held_out,
    )
