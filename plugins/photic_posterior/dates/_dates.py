"""Fits every date alone, judges each, and makes those that can serve agree."""

from typing import NamedTuple

import numpy as np

from photic_core import InputError, Job, Verdict, Window

from .. import _constants as c
from ..fit._search import Search
from ..invert._mapper import SceneMapper, Wanted, halo
from ..look._tiling import Tiling
from ..regions._scene_fit import SceneFit, fit_scene
from ._agreement import LEAST_CORRELATION, LEAST_OVERLAP, Probe, agree
from ._blend import Blend, Date

PROBED_AREA, PROBED_PIXELS = 300_000, 20_000
DOUBTFUL_TRUST = 0.3
ALL_WATERS, MOST_WATERS = 32, 8  # up to the first, every date's water is written; else the second
GOOD = Verdict("good", "no_fault_found", "No fault was found.")
NO_WATER = Verdict("unusable", "no_water", "It shows no clear water in the area.")
NO_SEABED = Verdict("unusable", "no_seabed", "It shows no seabed: the water is deep or murky.")


class Dates(NamedTuple):
    """The lists run over the job's scenes."""

    blend: Blend
    fits: list[SceneFit | None]
    verdicts: list[Verdict]
    weights: list[float]


def fit_dates(job: Job, tiling: Tiling, search: Search) -> Dates:
    count, tide = len(job.scenes), max(scene.tide for scene in job.scenes)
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
    if not any(fits):
        raise InputError(
            "No clear water is in view once land, cloud and glint are masked. "
            "Choose another date, or a larger area.",
            code="no_water",
        )
    verdicts = [_verdict(fit) for fit in fits]
    weights, spread = np.zeros(count), (1.0, 0.0)
    if not probes:  # one date, or too little seabed to compare
        dates = [Date(index, fit.mapper) for index, fit in enumerate(fits) if fit]
        weights[[date.scene for date in dates]] = 1 / len(dates)
    else:
        for index in set(range(count)) - probes.keys():
            verdicts[index] = verdicts[index] if verdicts[index].level == "unusable" else NO_SEABED
        known = [
            (verdicts[i], job.context.verdicts.get(job.scenes[i].source.id, GOOD)) for i in probes
        ]
        trust = [1 if a.level == b.level == "good" else DOUBTFUL_TRUST for a, b in known]
        found = agree(Probe(*np.stack(list(probes.values()), 1, dtype=float)), np.array(trust))
        weights[list(probes)], spread, dates = (
            found.weights,
            (found.shared_factor, found.scatter),
            [],
        )
        for at, index in enumerate(probes):
            if not found.weights[at]:
                verdicts[index] = _disagreement(found.ratios[at], found.correlations[at])
            elif fit := fits[index]:
                offset, factor = found.lines[at].tolist()
                dates.append(Date(index, fit.mapper, offset, factor, float(found.trust[at])))
        dates.sort(key=lambda date: -weights[date.scene])
    waters = range(count) if count <= ALL_WATERS else sorted(d.scene for d in dates[:MOST_WATERS])
    blend = Blend(dates, tide, len(job.iop.parameters), tuple(waters), *spread)
    return Dates(blend, fits, verdicts, weights.tolist())


def _probe(job: Job, mapper: SceneMapper, windows: list[Window], tide: float) -> np.ndarray:
    """A date's depth, own σ and shared σ on a lattice that is the same for every date."""
    step = int(np.sqrt(sum(w.height * w.width for w in windows) / PROBED_PIXELS)) + 1
    parts = []
    for window in windows:
        tile = job.read(window, halo(mapper.scales))
        depth, variance, shared, _ = mapper.map(
            tile.observations[0], tile.window, Wanted()
        ).estimate
        maps = np.stack([depth + (tide - mapper.tide), np.sqrt(variance), shared])
        inner = maps[(..., *window.within(tile.window))]
        parts.append(np.where(np.isnan(inner[0]), np.nan, inner)[:, ::step, ::step].reshape(3, -1))
    return np.concatenate(parts, 1, dtype=np.float16)


def _verdict(fit: SceneFit | None) -> Verdict:
    if fit is None:
        return NO_WATER
    if fit.confirmed is not None and fit.confirmed < c.CONFIRMED[1]:
        reason = (
            f"Sediment or haze explains {1 - fit.confirmed:.0%} of what looks like a seabed, and "
            "that is left blank. A date after calm, dry weather may do better."
        )
        return Verdict("doubtful" if fit.shows_seabed else "unusable", "turbid_water", reason)
    if not all(region.table.baseline.deep for region in fit.regions):
        reason = (
            "No deep water is in view in some or all of the area, so its colour had to be "
            "estimated and σ is wider. An area that takes in some open sea would do better."
        )
        return Verdict("doubtful", "no_deep_water", reason)
    if any(region.table.overcorrected and not region.table.floored for region in fit.regions):
        reason = (
            "The product's atmospheric correction left the open sea darker than black, so σ is "
            "wider. The top-of-atmosphere product of the same date may do better."
        )
        return Verdict("doubtful", "overcorrected", reason)
    return GOOD


def _disagreement(ratio: float, correlation: float) -> Verdict:
    if correlation < LEAST_CORRELATION:
        reason = f"Its depths do not follow the other dates' (correlation {correlation:.2f})."
    else:
        reason = f"Its depths are {ratio:.2f} times the other dates', more than its σ allows."
    return Verdict("unusable", "dates_disagree", f"{reason} It is left out.")
