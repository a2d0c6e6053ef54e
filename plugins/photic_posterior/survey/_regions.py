"""Fits one scene: first as a whole, then each of its regions that shows a seabed."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from photic_core import ForwardModel, Job, Window

from ..map._mapper import SceneMapper
from ..map._rules import LIKELY
from ..map._sampling import RegionSample, sample_region
from ..map._scales import Scales
from ..map._tiling import Tiling
from ..pixels._bands import Binning
from ..pixels._hypotheses import Hypothesis, fit_hypotheses, for_region, mixtures, refitted
from ..pixels._light import NODES, Optics
from ..pixels._posterior import Inversion
from ..pixels._region import FittedWater
from ..pixels._sample import SAMPLE_PIXELS, Colours, Sample, stratified
from ..pixels._seabed import Seabed
from ..pixels._search import Search

WHOLE_IMAGE_PIXELS, LEAST_REGION_PIXELS = 1_200_000, 100_000  # that are read for the fit
LEAST_SEABED = SAMPLE_PIXELS // 10  # sampled pixels, for a region to have a fit of its own

Map = Callable[[Any, Iterable[Any]], Iterator[Any]]


class Region(NamedTuple):
    window: Window
    water: FittedWater

    @property
    def seabed_pixels(self) -> int:
        """How many of its sampled pixels look like a plainly visible seabed."""
        return self.water.likeliest.seabed_sample.size


class SceneFit(NamedTuple):
    mapper: SceneMapper
    regions: list[Region]  #: those that hold water

    def nearest(self, window: Window) -> Region:
        return _nearest(self.regions, window)

    @property
    def main(self) -> Region:
        """The region that shows most seabed."""
        return max(self.regions, key=lambda region: region.seabed_pixels)


def fit_scene(
    job: Job, tiling: Tiling, search: Search, without: frozenset[str] = frozenset(), each: Map = map
) -> SceneFit | None:
    """Fit a job of one scene. Gives None if that shows no water. `each` may work in threads."""
    (scene,), windows = job.scenes, tiling.windows()
    binning, scales = Binning(scene.bands), Scales.of(job.grid.pixel_metres)
    budget = max(WHOLE_IMAGE_PIXELS // len(windows), LEAST_REGION_PIXELS)
    sampled = each(lambda window: sample_region(job, window, budget, binning, scales), windows)
    found: list[RegionSample] = list(filter(None, sampled))
    if not found:
        return None
    found = [_with_deep_water(region, found) for region in found]

    view_zenith, floored = scene.source.view_zenith, binning.containing(scene.floored)
    forward = ForwardModel(binning.bands, job.iop, scene.sun_zenith, view_zenith, NODES)
    optics = Optics(forward, Seabed(job.bottoms))
    samples = [r.deep_water.sample(r.pixels, binning.colours.green) for r in found]
    pooled, brightest = _pooled(samples, binning.colours)
    image = fit_hypotheses(mixtures(optics, found[brightest].deep_water, floored), pooled, search)
    whole = [Inversion(hypothesis, pooled) for hypothesis in image]

    def fit_region(index: int) -> Region:
        region, sample = found[index], samples[index]
        inversions = whole
        if len(found) > 1:
            hypotheses = for_region(image, mixtures(optics, region.deep_water, floored))
            inversions = _inversions(hypotheses, sample, whole[0].shared, search)
        return Region(region.window, FittedWater(inversions, region.sediment_log_odds))

    regions = list(each(fit_region, range(len(found))))
    waters = [_nearest(regions, window).water for window in windows]
    cloudy = any(region.cloudy for region in found)
    mapper = SceneMapper(tiling, waters, binning, scales, scene.tide, cloudy, without)
    return SceneFit(mapper, regions)


def _inversions(
    hypotheses: list[Hypothesis], sample: Sample, image_error: np.ndarray, search: Search
) -> list[Inversion]:
    """A region with too little seabed keeps the whole image's fit, and its shared error."""
    borrowed = [Inversion(each, sample, image_error) for each in hypotheses]
    if borrowed[0].seabed_sample.size < LEAST_SEABED:
        return borrowed
    return [Inversion(refitted(each, sample, search), sample) for each in hypotheses]


def _distance(a: Window, b: Window) -> float:
    return float(np.hypot(a.row - b.row, a.col - b.col))


def _nearest(regions: list[Region], window: Window) -> Region:
    return min(regions, key=lambda region: _distance(region.window, window))


def _with_deep_water(region: RegionSample, others: list[RegionSample]) -> RegionSample:
    """A region that has no deep water of its own takes a neighbour's, if one has any."""
    reach = max(region.window.shape) * 3 / 2
    for other in sorted(others, key=lambda other: _distance(other.window, region.window)):
        if other.deep_water.bank < LIKELY and _distance(other.window, region.window) <= reach:
            return region._replace(deep_water=other.deep_water)
    return region


def _pooled(samples: list[Sample], colours: Colours) -> tuple[Sample, int]:
    """One sample for the whole image, and the index of the region that gives most of its light."""
    if len(samples) == 1:
        return samples[0], 0
    joined = Sample.join(samples)
    chosen = stratified(joined.excess, colours)
    light = np.bincount(chosen // SAMPLE_PIXELS, joined.excess[colours.green, chosen])
    return joined.take(chosen), int(light.argmax())
