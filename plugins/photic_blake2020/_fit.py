"""Fits what a whole job shares: the first depth, residuals, alignment and errors."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from photic_core import Cache, Context, Flag, InputError, Job, Soundings, Tile, Window
from photic_io import accuracy

from ._combine.calibration import Calibration, with_residuals
from ._combine.combinations import count_combinations, scene_combinations
from ._combine.estimator import Estimator
from ._combine.uncertainty import ModelError, NoiseCurve, noise_error
from ._first_depth.guides import Guide, chosen_guide, read_pixels
from ._first_depth.lyzenga import attenuation_of_each
from ._model import BLOCK, Blake2020Model, block_for, halo_for
from ._options import PAPER, Options
from ._physics.optics import Optics, library_albedos
from ._physics.regions import Regions
from ._search.searcher import Searcher
from ._summary import describe

CASE_STUDY_TYPES = 3
SAMPLE_AREA = 300_000  # pixels read
SAMPLE_REGIONS = 3000  # and kept
COLD_ERROR = ModelError(metres=2.0, fraction=0.5)


class Fitted(NamedTuple):
    estimator: Estimator
    noise: NoiseCurve
    error: ModelError
    held_out: np.ndarray | None = None  #: as in `Model`
    tested: dict[str, Any] | None = None  #: the accuracy of that, and of its first depth


def fit(job: Job, options: Options) -> Blake2020Model:
    level = max(scene.tide for scene in job.scenes)
    searcher = _searcher(job, options.below(level), level)  # refuses bad options before any fit
    guide = chosen_guide(job, options, level)
    blank = Estimator(searcher, _combinations(job, options, guide))
    sample = _sample(job, guide, searcher)
    attenuations = attenuation_of_each(searcher.scenes, sample)
    albedos = library_albedos(job.bottoms)[: len(searcher.types)]

    fitted = None
    if (soundings := job.soundings) is not None:
        regions = guide.unseen(regions_at(job, guide, searcher, *soundings.pixels(job.grid)))
        empirical = attenuations if guide.source == "lyzenga" else None
        depth, blend = soundings.depth + guide.level, guide.source == "calibrated"
        calibration = Calibration(blank, albedos, empirical, regions, depth, blend)
        fitted = _with_soundings(job, soundings, calibration, guide, sample)
    if fitted is None:
        estimator = with_residuals(blank, albedos, sample, sample.pixels.depth[sample.centres])
        error = COLD_ERROR if guide.source == "cold" else ModelError()
        fitted = Fitted(estimator, NoiseCurve.simulate(estimator, sample), error)

    estimator, noise, error, held_out, tested = fitted
    summary = describe(job, guide, estimator, noise, error, attenuations, sample)
    return Blake2020Model(
        guide,
        estimator,
        noise,
        error,
        albedos,
        unmixes=job.wants("albedo") or job.wants("bottom"),
        halo=halo_for(guide, options.radius),
        block=block_for(guide),
        bottom_names=job.bottoms.types[: len(albedos)],
        summary=summary | ({"held_out": tested} if tested else {}),
        shared_error=None if error.measured else guide.shared_error,
        held_out=held_out,
        verdicts=guide.verdicts,
        weights=guide.weights,
    )


def _with_soundings(
    job: Job, soundings: Soundings, calibration: Calibration, guide: Guide, sample: Regions
) -> Fitted | None:
    """None if the soundings serve the first depth, and are too few for anything more."""
    folds, regions = soundings.folds(), calibration.regions
    estimator = calibration.fit(np.ones(len(folds), bool))
    if calibration.blend and estimator is None:
        job.context.infer("The soundings are too few to align, so only the first depth uses them.")
        return None
    held_out = calibration.held_out(folds, job)
    if not calibration.blend:
        calibration.require(estimator, held_out)
    assert estimator is not None
    noise = NoiseCurve.simulate(estimator, sample)
    noises, (depth, first, doubt) = noise_error(noise, estimator, regions), held_out
    if calibration.blend:  # this first depth knows its own error, pixel by pixel
        error = ModelError()
        sigma = error.sigma(depth, noises, doubt)
    else:
        error = ModelError.fit(depth, calibration.depth, noises)
        sigma = ModelError.held_out(depth, calibration.depth, noises, folds)
    pixels, centres = regions.pixels, regions.centres
    kept = pixels.flags[centres] == Flag.INTERPOLATED
    depth, first = np.where(kept, pixels.depth[centres], [depth, first]) - guide.level
    sigma = np.where(kept, pixels.sigma[centres], sigma) * estimator.searcher.options.sigma_scale
    tested = {
        "depth": accuracy(soundings.depth, depth, sigma),
        "first_depth": accuracy(soundings.depth, first),
    }
    return Fitted(estimator, noise, error, np.array([depth, sigma]), tested)


def _searcher(job: Job, options: Options, level: float) -> Searcher:
    context, scenes = job.context, []
    for scene in job.scenes:
        forward = job.forward_model(scene, options.band_samples)
        seen = scene.deep, np.sqrt(np.diag(scene.noise)), scene.deep_infrared
        scenes.append(Optics.of(forward, job.bottoms, options, scene.tide - level, *seen))
    if any(scene.table is None for scene in scenes):
        context.warn(
            f"The parameters of --iop {job.iop.name} interact, so blake2020 cannot compile it and "
            "runs some hundred times slower.",
            code="slow_iop",
        )

    available = len(job.bottoms.types)
    if (options.bottom_types or 0) > available:
        raise InputError(
            f"blake2020.bottom_types is {options.bottom_types}, but --bottoms {job.bottoms.name} "
            f"has only {available}. Lower it."
        )
    usual = available if options.bottom_search == "pairs" else min(available, CASE_STUDY_TYPES)
    types = tuple(range(options.bottom_types or usual))
    settings, registry = context.settings, context.registry
    optimiser = registry.get("optimiser", settings.optimiser or "simplex").configured(context)
    return Searcher(tuple(scenes), types, options, optimiser, _cache(context, options))


def _combinations(job: Job, options: Options, guide: Guide) -> list[tuple[int, ...]]:
    used = [index for index in range(len(job.scenes)) if index not in guide.unusable] or [0]
    combinations = scene_combinations(used, options.combination_sizes, options.max_combinations)
    if len(combinations) < (possible := count_combinations(len(used), options.combination_sizes)):
        job.context.infer(
            f"blake2020 inverts {len(combinations)} of the {possible:,} combinations of scenes; "
            "blake2020.max_combinations allows more."
        )
    return combinations


def _cache(context: Context, options: Options) -> Cache:
    """The cache, with the preset's options beneath the user's."""
    settings = context.settings
    cache: Cache = context.registry.get("cache", settings.cache)
    if options.as_written and cache.name in PAPER and cache.options:
        given = context.options(cache.name, cache.options).model_dump(exclude_unset=True)
        settings = settings.model_copy(update={"options": {cache.name: PAPER[cache.name] | given}})
    return cache.configured(replace(context, settings=settings))


def _sample(job: Job, guide: Guide, searcher: Searcher) -> Regions:
    """Regions that stand for the water whose bottom shows."""
    radius, windows = searcher.options.radius, job.sample_windows(pixels=SAMPLE_AREA)
    halo = halo_for(guide, radius)

    def read(window: Window) -> tuple[int, Regions]:
        tile = job.read(window, halo)
        pixels = read_pixels(tile, guide, searcher.scenes)
        centres = _numbers(tile)[window.within(tile.window)].ravel()
        centres = centres[pixels.flags[centres] == 0]
        regions = Regions.around(pixels, centres, tile.window.width, radius)
        shuffled = np.random.default_rng(0).permutation(len(centres))
        return len(centres), regions.take(shuffled[:SAMPLE_REGIONS])

    parts: list[tuple[int, Regions]] = list(job.map(read, windows or [Window(0, 0, 1, 1)]))
    share = SAMPLE_REGIONS / max(sum(count for count, _ in parts), SAMPLE_REGIONS)
    return Regions.joined([part.take(np.arange(round(count * share))) for count, part in parts])


def regions_at(
    job: Job, guide: Guide, searcher: Searcher, rows: np.ndarray, cols: np.ndarray
) -> Regions:
    """The regions of some pixels of the grid, in the order given."""
    radius, order, parts = searcher.options.radius, [], []
    # One tile for each block: smaller ones would spend most of their first depths on the halo.
    blocks = rows // BLOCK * job.grid.width + cols // BLOCK
    for block in np.unique(blocks):
        indices = np.flatnonzero(blocks == block)
        places = np.c_[rows[indices], cols[indices]]
        window = Window(*places.min(0).tolist(), *(np.ptp(places, axis=0) + 1).tolist())
        tile = job.read(window, halo_for(guide, radius))
        centres = _numbers(tile)[rows[indices] - tile.window.row, cols[indices] - tile.window.col]
        pixels = read_pixels(tile, guide, searcher.scenes)
        regions = Regions.around(pixels, centres, tile.window.width, radius)
        parts.append(regions.take(np.arange(len(indices))))
        order.append(indices)
    return Regions.joined(parts).take(np.argsort(np.concatenate(order)))


def _numbers(tile: Tile) -> np.ndarray:
    return np.arange(tile.window.height * tile.window.width).reshape(tile.window.shape)
