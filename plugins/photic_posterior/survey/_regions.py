"""Fits one scene: first as a whole, then each of its regions that shows a seabed."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from photic_core import Job, Window

from .. import _constants as c
from ..map._features import green_red
from ..map._inversion import Inversion, Reading, scepticism
from ..map._mapper import SceneMapper
from ..map._sampling import find_baseline, gather, stratified
from ..map._scales import Scales
from ..map._tiling import Tiling
from ..pixels import _kernel as k
from ..pixels._fit import Fit, fit_image, fit_region
from ..pixels._mixture import Table
from ..pixels._sample import UNIT, Baseline, Sample, View
from ..pixels._seabed import Seabed
from ..pixels._search import Search, newton
from ..pixels._sensitivity import shared_error

WHOLE_IMAGE_PIXELS, LEAST_REGION_PIXELS = 1_200_000, 100_000
LEAST_SEABED = 0.1  # of a region's sample, for it to have a fit of its own

Map = Callable[[Any, Iterable[Any]], Iterator[Any]]


@dataclass(frozen=True)
class RegionFit:
    window: Window
    table: Table
    fit: Fit
    inversion: Inversion
    seabed: Sample  #: the sampled pixels that the plain reading takes for one
    confirmed: float  #: the share of those that the sceptic does too


class SceneFit(NamedTuple):
    mapper: SceneMapper
    regions: list[RegionFit]  #: those that hold water

    def nearest(self, window: Window) -> RegionFit:
        return _nearest(self.regions, window)

    @property
    def shows_seabed(self) -> bool:
        return any(each.inversion.sceptic and len(each.seabed.smoothness) for each in self.regions)

    @property
    def confirmed(self) -> float | None:
        """The share of its seabed that the sceptic sees too; None if it has too little."""
        counts = [len(region.seabed.smoothness) for region in self.regions]
        if max(counts) < LEAST_SEABED * c.SAMPLE_PIXELS:
            return None
        return float(np.average([region.confirmed for region in self.regions], weights=counts))


class _Look(NamedTuple):
    window: Window
    baseline: Baseline
    sample: View


def fit_scene(job: Job, tiling: Tiling, search: Search, each: Map = map) -> SceneFit | None:
    """`job` has one scene. Gives None if that shows no water. `each` may work in threads."""
    (scene,), windows, scales = job.scenes, tiling.windows(), Scales.of(job.grid.pixel_metres)
    budget = max(WHOLE_IMAGE_PIXELS // len(windows), LEAST_REGION_PIXELS)
    looks = list(filter(None, each(lambda w: _look(job, w, budget, scales), windows)))
    if not looks:
        return None
    forward, seabed = job.forward_model(scene, c.NODES), Seabed(job.bottoms)
    baselines = [_baseline(look, looks) for look in looks]
    samples = [b.sample(look.sample) for b, look in zip(baselines, looks, strict=True)]

    def tables(baseline: Baseline) -> list[Table]:
        return [
            Table(forward, seabed, baseline, scene.floored, sceptic) for sceptic in (False, True)
        ]

    def search_for(table: Table) -> Search:
        return newton if table.sceptical else search

    pooled, main = _pooled(samples, green_red(scene)[0])
    whole = tables(baselines[main])
    fits = list(each(lambda table: fit_image(table, pooled, search_for(table)), whole))
    plain, sceptic = map(Reading.of, whole, fits)
    image = _judged(job.grid.window, plain, sceptic, pooled, None)

    def region(index: int) -> RegionFit:
        own, sample, window = tables(baselines[index]), samples[index], looks[index].window
        plain = Reading.of(own[0], fits[0])
        if k.shows_seabed(k.moments(sample, plain.lookup)).mean() < LEAST_SEABED:
            return _judged(window, plain, Reading.of(own[1], fits[1]), sample, image)
        refits = [fit_region(t, sample, f, search_for(t)) for t, f in zip(own, fits, strict=True)]
        plain, sceptic = map(Reading.of, own, refits)
        return _judged(window, plain, sceptic, sample, None)

    regions = [image] if len(looks) == 1 else list(each(region, range(len(looks))))
    colours = scene.nearest(490), *green_red(scene)
    inversions = [_nearest(regions, window).inversion for window in windows]
    return SceneFit(SceneMapper(tiling, inversions, scales, colours, scene.tide), regions)


def _look(job: Job, window: Window, budget: int, scales: Scales) -> _Look | None:
    if (gathered := gather(job, window, budget, scales)) is None:
        return None
    colours = green_red(job.scenes[0])
    baseline = find_baseline(gathered, colours, job.scenes[0].floored)
    picked = stratified(gathered.view.rrs[colours[0]] - baseline.rrs[colours[0]])
    return _Look(window, baseline, gathered.view.take(picked))


def _distance(a: Window, b: Window) -> float:
    return float(np.hypot(a.row - b.row, a.col - b.col))


def _nearest(regions: list[RegionFit], window: Window) -> RegionFit:
    return min(regions, key=lambda region: _distance(region.window, window))


def _baseline(look: _Look, looks: list[_Look]) -> Baseline:
    """The region's own deep water, or else a neighbour's, or else its darkest water."""
    reach = 1.5 * max(look.window.shape)
    for other in sorted(looks, key=lambda other: _distance(other.window, look.window)):
        if other.baseline.deep and _distance(other.window, look.window) <= reach:
            return other.baseline
    return look.baseline


def _pooled(samples: list[Sample], green: int) -> tuple[Sample, int]:
    """One sample for the whole image, and the region that gives most of its light."""
    if len(samples) == 1:
        return samples[0], 0
    joined = Sample.join(samples)
    picked = stratified(joined.excess[green] / UNIT)
    light = np.bincount(picked // c.SAMPLE_PIXELS, joined.excess[green, picked])
    return joined.take(picked), int(light.argmax())


def _judged(
    window: Window, plain: Reading, sceptic: Reading, sample: Sample, image: RegionFit | None
) -> RegionFit:
    """Sets the two readings against each other. `image` speaks for a region with little seabed."""
    rows = k.moments(sample, plain.lookup)
    shown = np.flatnonzero(k.shows_seabed(rows))
    seabed = sample.take(shown)
    if image:
        confirmed, shared = image.confirmed, image.inversion.shared
    else:
        agrees = scepticism(rows[:, shown], k.moments(seabed, sceptic.lookup)) < 0.5
        confirmed = float(agrees.mean()) if len(agrees) else 0.0
        shared = shared_error(plain.table, plain.fit, seabed)
    inversion = Inversion(plain, sceptic.lookup if confirmed >= c.CONFIRMED[0] else None, shared)
    return RegionFit(window, plain.table, plain.fit, inversion, seabed, confirmed)
