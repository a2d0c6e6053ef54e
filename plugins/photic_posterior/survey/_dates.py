"""Fits every date alone, judges each, and aligns those that can serve."""

from functools import partial
from typing import NamedTuple

import numpy as np

from photic_core import Job, Verdict, Window

from ..map._mapper import SceneMapper, Wanted, halo
from ..map._tiling import Tiling
from ..pixels._search import Search
from . import _verdicts as verdicts
from ._alignment import LEAST_OVERLAP, Probe, align
from ._blend import Blend, Date
from ._regions import SceneFit, fit_scene

PROBED_AREA, PROBED_PIXELS = 300_000, 20_000  # that are mapped to align the dates, and are kept
DOUBTFUL_TRUST = 0.3
ALL_WATERS, MOST_WATERS = 32, 8  # up to the first, every date's water is written; else the second


class Plan(NamedTuple):
    """What the fits of all dates have in common."""

    tiling: Tiling
    search: Search
    without: frozenset[str]
    probed: list[Window]  #: where dates are compared, or nowhere if there is only one
    tide: float  #: the highest, to which the water columns are referred


class Dates(NamedTuple):
    """The lists run over the job's scenes."""

    blend: Blend
    fits: list[SceneFit | None]
    verdicts: list[Verdict]
    weights: list[float]


def fit_dates(job: Job, tiling: Tiling, search: Search, without: frozenset[str]) -> Dates:
    count, tide = len(job.scenes), max(scene.tide for scene in job.scenes)
    probed = job.sample_windows(pixels=PROBED_AREA) if count > 1 else []
    work = partial(fit_date, Plan(tiling, search, without, probed, tide))
    fits, probes = [], {}
    for index, (fit, mapped) in enumerate(job.map_scenes(work)):
        job.context.progress("Fitting the scene", index + 1, count + 1)
        fits.append(fit)
        if mapped is not None and np.isfinite(mapped[0]).sum() >= LEAST_OVERLAP:
            probes[index] = mapped

    earlier = [job.context.verdicts.get(scene.source.id, verdicts.GOOD) for scene in job.scenes]
    judged = [verdicts.of_scene(*each) for each in zip(fits, earlier, strict=True)]
    if not probes:  # There is one date, or too little seabed to compare.
        dates = [Date(index, fit.mapper) for index, fit in enumerate(fits) if fit]
        weights = [bool(fit) / max(len(dates), 1) for fit in fits]
        return Dates(Blend(dates, tide, _water_dates(dates, count)), fits, judged, weights)

    probe = Probe(*np.stack(list(probes.values()), 1, dtype=float))
    good = [judged[index].level == earlier[index].level == "good" for index in probes]
    found = align(probe, np.where(good, 1, DOUBTFUL_TRUST))
    dates, weights, rows = [], [0.0] * count, {index: row for row, index in enumerate(probes)}
    for index, fit in enumerate(fits):
        if fit is None or (row := rows.get(index)) is None:
            judged[index] = verdicts.of_unused(judged[index])
        elif not found.weights[row]:
            judged[index] = verdicts.of_disagreeing(found.ratios[row], found.correlations[row])
        else:
            weights[index] = float(found.weights[row])
            line = float(found.offsets[row]), float(found.factors[row])
            dates.append(Date(index, fit.mapper, *line, float(found.trust[row])))
    dates.sort(key=lambda date: -weights[date.scene])

    if doubt := verdicts.of_stack(dates, float(np.nanmedian(probe.depth)), found.scatter):
        job.context.warn(doubt.reason, code=doubt.code)
        judged = [doubt if each.level == "good" else each for each in judged]
    blend = Blend(dates, tide, _water_dates(dates, count), found.shared_factor, found.scatter)
    return Dates(blend, fits, judged, weights)


def fit_date(plan: Plan, job: Job) -> tuple[SceneFit | None, np.ndarray | None]:
    """Fit a job of one scene. If it shows a seabed and there are others, probe it too."""
    fit = fit_scene(job, plan.tiling, plan.search, plan.without, job.map)
    if not (fit and plan.probed and verdicts.shows_seabed(fit)):
        return fit, None
    return fit, _probe(job, fit.mapper, plan)


def _water_dates(dates: list[Date], count: int) -> tuple[int, ...]:
    highest_weighted = sorted(date.scene for date in dates[:MOST_WATERS])
    return tuple(range(count) if count <= ALL_WATERS else highest_weighted)


def _probe(job: Job, mapper: SceneMapper, plan: Plan) -> np.ndarray:
    """A date's depth, own σ and shared σ, (3, pixels), on a lattice that all dates share."""
    step = int(np.sqrt(sum(w.height * w.width for w in plan.probed) / PROBED_PIXELS)) + 1
    parts = []
    for window in plan.probed:
        tile = job.read(window, halo(mapper.scales))
        mapped = mapper.map(tile.observations[0], tile.window, Wanted())
        depth, variance, shared, _ = mapped.estimate
        maps = np.stack([depth + (plan.tide - mapper.tide), np.sqrt(variance), shared])
        maps[:, np.isnan(depth) | (mapped.rules > 0)] = np.nan
        parts.append(maps[(..., *window.within(tile.window))][:, ::step, ::step].reshape(3, -1))
    return np.concatenate(parts, 1, dtype=np.float16)
