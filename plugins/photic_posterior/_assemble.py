"""The steps from a job to a model, and what the user should be told along the way."""

from photic_core import Job

from ._describe import describe, shared_fraction
from ._model import PosteriorModel
from ._options import Options
from .map import _mapper, _position
from .map._rules import RULES
from .map._scales import Scales
from .map._tiling import Tiling
from .pixels._seabed import MOST_BOTTOM_TYPES, Seabed
from .pixels._search import Search, by_optimiser, newton
from .survey._dates import fit_dates
from .survey.soundings._adjustment import Adjustment
from .survey.soundings._calibration import Calibration, calibrate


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
        calibration = calibrate(job, job.soundings, dates.blend, halo, options.interpolate)
    else:
        unknown = Adjustment(_position.unknown_placement(pixel))
        calibration = Calibration(unknown, shared_fraction(dates), {})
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
        calibration.adjustment,
        water_names if any(map(job.wants, auxiliary)) else None,
        without,
        halo=halo,
        water_scenes=tuple(ids[index] for index in dates.blend.water_dates),
        seabed_bands=tuple(b.name for d in dates.blend.dates[:1] for b in d.mapper.binning.bands),
        blanking_rules=tuple(rule.name for rule in RULES),
        bottom_names=Seabed(job.bottoms).names,
        summary=describe(job, dates) | calibration.summary,
        shared_error=calibration.shared_error,
        held_out=calibration.held_out,
        verdicts=dict(zip(ids, dates.verdicts, strict=True)),
        weights=dict(zip(ids, dates.weights, strict=True)),
    )
