"""Fits every date alone, judges each, and makes those that can serve agree."""

from typing import NamedTuple

import numpy as np

from photic_core import Job, Verdict, Window

from ..map._mapper import SceneMapper, Wanted, halo
from ..map._tiling import Tiling
from ..pixels._search import Search
from ._alignment import LEAST_OVERLAP, Probe, agree
from ._blend import Blend, Date
from ._regions import SceneFit, fit_scene
from ._verdicts import GOOD, NO_SEABED, check_tides, disagreement, verdict_alone

PROBED_AREA, PROBED_PIXELS = 300_000, 20_000
DOUBTFUL_TRUST = 0.3
ALL_WATERS, MOST_WATERS = 32, 8  # up to the first, every date's water is written; else the second


class Dates(NamedTuple):
    """The lists run over the job's scenes."""

    blend: Blend
    fits: list[SceneFit | None]
    verdicts: list[Verdict]
    weights: list[float]


def fit_dates(job: Job, tiling: Tiling, search: Search) -> Dates:
    tide = max(scene.tide for scene in job.scenes)
    fits, probes = _each_alone(job, tiling, search, tide)
    earlier = [job.context.verdicts.get(scene.source.id, GOOD) for scene in job.scenes]
    verdicts = [verdict_alone(*each) for each in zip(fits, earlier, strict=True)]
    if not probes:  # one date, or too little seabed to compare
        dates = [Date(index, fit.mapper) for index, fit in enumerate(fits) if fit]
        weights = [bool(fit) / max(len(dates), 1) for fit in fits]
        return Dates(_blend(job, dates, tide), fits, verdicts, weights)

    probe = Probe(*np.stack(list(probes.values()), 1, dtype=float))
    good = [verdicts[index].level == earlier[index].level == "good" for index in probes]
    found = agree(probe, np.where(good, 1, DOUBTFUL_TRUST))
    dates, weights, place = [], [0.0] * len(fits), {index: at for at, index in enumerate(probes)}
    for index, fit in enumerate(fits):
        if fit is None or (at := place.get(index)) is None:
            verdicts[index] = verdicts[index] if verdicts[index].level == "unusable" else NO_SEABED
        elif not found.weights[at]:
            verdicts[index] = disagreement(found.ratios[at], found.correlations[at])
        else:
            (offset, factor), weights[index] = found.lines[at].tolist(), float(found.weights[at])
            dates.append(Date(index, fit.mapper, offset, factor, float(found.trust[at])))
    dates.sort(key=lambda date: -weights[date.scene])
    check_tides(job, dates, float(np.nanmedian(probe.depth)))
    blend = _blend(job, dates, tide, found.shared_factor, found.scatter)
    return Dates(blend, fits, verdicts, weights)


def _blend(job: Job, dates: list[Date], tide: float, *errors: float) -> Blend:
    count, heaviest = len(job.scenes), sorted(date.scene for date in dates[:MOST_WATERS])
    waters = tuple(range(count) if count <= ALL_WATERS else heaviest)
    return Blend(dates, tide, len(job.iop.parameters), waters, *errors)


def _each_alone(
    job: Job, tiling: Tiling, search: Search, tide: float
) -> tuple[list[SceneFit | None], dict[int, np.ndarray]]:
    """Each date's fit; and if there are several, the probe of each that shows a seabed."""
    count = len(job.scenes)
    windows = job.sample_windows(pixels=PROBED_AREA) if count > 1 else []

    def one(index: int) -> tuple[SceneFit | None, np.ndarray | None]:
        # The threads go to the dates if there are several, and otherwise to the regions.
        fit = fit_scene(job.only(index), tiling, search, map if count > 1 else job.map)
        if not (fit and windows and fit.shows_seabed):
            return fit, None
        return fit, _probe(job.only(index), fit.mapper, windows, tide)

    fits, probes = [], {}
    for index, (fit, probe) in enumerate(job.map(one, range(count))):
        job.context.progress("Fitting the scene", index + 1, count + 1)
        fits.append(fit)
        if probe is not None and np.isfinite(probe[0]).sum() >= LEAST_OVERLAP:
            probes[index] = probe
    return fits, probes


def _probe(job: Job, mapper: SceneMapper, windows: list[Window], tide: float) -> np.ndarray:
    """A date's depth, own σ and shared σ on a lattice that is the same for every date."""
    step = int(np.sqrt(sum(w.height * w.width for w in windows) / PROBED_PIXELS)) + 1
    parts = []
    for window in windows:
        tile = job.read(window, halo(mapper.scales))
        mapped = mapper.map(tile.observations[0], tile.window, Wanted())
        depth, variance, shared, _ = mapped.estimate
        maps = np.stack([depth + (tide - mapper.tide), np.sqrt(variance), shared])
        inner = maps[(..., *window.within(tile.window))]
        parts.append(np.where(np.isnan(inner[0]), np.nan, inner)[:, ::step, ::step].reshape(3, -1))
    return np.concatenate(parts, 1, dtype=np.float16)
