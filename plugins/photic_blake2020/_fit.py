"""Fits what a whole job shares: the first depth, residuals, alignment and errors."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from photic_core import InputError, Job, RasterLayer, Soundings, Tile, Window, accuracy

from ._combine.calibration import Calibration, with_anchors
from ._combine.combinations import count_combinations, scene_combinations
from ._combine.estimator import Estimator
from ._combine.uncertainty import ModelError, NoiseCurve
from ._first_depth.guides import Guide, MethodGuide, RasterGuide, read_pixels
from ._first_depth.lyzenga import attenuation_of_each
from ._model import Blake2020Model, halo_for
from ._options import Options
from ._physics.optics import NODES, Optics, library_albedos
from ._physics.regions import Regions
from ._search.searcher import Searcher
from ._summary import describe

CASE_STUDY_TYPES = 3
SAMPLE_AREA = 300_000  # pixels read
SAMPLE_REGIONS = 3000  # and kept
COLD_ERROR = ModelError(metres=2.0, fraction=0.5)


def fit(job: Job, options: Options) -> Blake2020Model:
    level = max(scene.tide for scene in job.scenes)
    estimator = _unfitted(job, options.below(level), level)
    searcher, source = estimator.searcher, _source(job, options)
    guide = _guide(job, source, options, level)
    sample = _sample(job, guide, searcher)
    attenuations = attenuation_of_each(searcher.scenes, sample)
    albedos = library_albedos(job.bottoms)[: len(searcher.types)]

    if job.soundings is None:
        estimator = with_anchors(estimator, albedos, sample, sample.pixels.depth[sample.centres])
        error = COLD_ERROR if source == "cold" else ModelError()
        noise = NoiseCurve.simulate(estimator, sample)
        model = Blake2020Model(guide, estimator, noise, error, albedos)
        model.shared_error = guide.model.shared_error if isinstance(guide, MethodGuide) else None
    else:
        soundings = job.soundings
        regions = _around(job, guide, searcher, *soundings.pixels(job.grid))
        empirical = attenuations if source == "lyzenga" else None
        calibration = Calibration(estimator, albedos, empirical, regions, soundings.depth + level)
        model = _calibrated(job, soundings, calibration, guide, sample)
    model.bottom_names = job.bottoms.types[: len(searcher.types)]
    described = describe(job, model, attenuations, sample)
    model.summary = {"first_depth": source, **described, **model.summary}
    return model


def _calibrated(
    job: Job, soundings: Soundings, calibration: Calibration, guide: Guide, sample: Regions
) -> Blake2020Model:
    calibration.check_enough()
    estimator, held_out = calibration.cross_validate(soundings.folds(), job)
    calibration.check_skill(held_out)
    noise = NoiseCurve.simulate(estimator, sample)
    noises = noise.at(estimator, calibration.regions)
    error = ModelError.fit(held_out.depth, calibration.depth, noises)
    model = Blake2020Model(guide, estimator, noise, error, calibration.albedos)

    sigma = held_out.sigma(calibration.depth, noises) * model.options.sigma_scale
    depth, first = held_out.depth - guide.level, held_out.first - guide.level
    model.summary = {
        "held_out": {
            "depth": accuracy(soundings.depth, depth, sigma),
            "first_depth": accuracy(soundings.depth, first),
        }
    }
    model.held_out = np.array([depth, sigma])
    return model


def _unfitted(job: Job, options: Options, level: float) -> Estimator:
    context, scenes = job.context, []
    for scene in job.scenes:
        forward, noise = job.forward_model(scene, NODES), np.sqrt(np.diag(scene.noise))
        scenes.append(
            Optics.of(forward, job.bottoms, options, scene.tide - level, scene.deep, noise)
        )
    if any(scene.table is None for scene in scenes):
        context.warn(
            f"The parameters of --iop {job.iop.name} interact, so blake2020 cannot compile it and "
            "runs some hundred times slower."
        )

    available = len(job.bottoms.types)
    if (options.bottom_types or 0) > available:
        raise InputError(
            f"blake2020.bottom_types is {options.bottom_types}, but --bottoms {job.bottoms.name} "
            f"has only {available}. Lower it."
        )
    usual = available if options.bottom_search == "pairs" else min(available, CASE_STUDY_TYPES)
    types = tuple(range(options.bottom_types or usual))

    sizes = options.combination_sizes
    combinations = scene_combinations(len(scenes), sizes, options.max_combinations)
    if len(combinations) < (possible := count_combinations(len(scenes), sizes)):
        context.infer(
            f"blake2020 inverts {len(combinations)} of the {possible:,} combinations of scenes; "
            "blake2020.max_combinations allows more."
        )
    settings, registry = context.settings, context.registry
    optimiser = registry.get("optimiser", settings.optimiser or "simplex").configured(context)
    cache = registry.get("cache", settings.cache).configured(context)
    return Estimator(Searcher(tuple(scenes), types, options, optimiser, cache), combinations)


def _source(job: Job, options: Options) -> str:
    """Where the first depth comes from."""
    source = "raster" if options.raster else options.first_depth
    if source == "auto":
        source = "posterior" if job.soundings is None else "lyzenga"
        job.context.infer(f"blake2020 takes its first depth from {source}.")
    if source == "lyzenga" and job.soundings is None:
        raise InputError("blake2020.first_depth=lyzenga needs measured depths. Give --soundings.")
    if source == "cold":
        job.context.warn(
            "Without a first depth, blake2020 is unstable and its depths may be wrong by half or "
            "more. Use blake2020.first_depth=cold only to study the method."
        )
    return source


def _guide(job: Job, source: str, options: Options, level: float) -> Guide:
    # Lyzenga's formula reads a plume as a shoal, so it too keeps to the pixels that posterior maps.
    if source == "posterior" or (source == "lyzenga" and options.screen):
        # It must not see the soundings, or those held out would leak into the first depth.
        method = job.context.registry.get("method", "posterior")
        return MethodGuide(level, method.fit(replace(job, soundings=None)))
    if options.raster is None:
        return Guide(level)
    if not options.raster.is_file():
        raise InputError(f"blake2020.raster {options.raster} is not a file. Check the path.")
    layer = RasterLayer(str(options.raster.resolve()))
    if not (layer.read(job.grid.shrink(1024)) > 0).any():
        raise InputError(
            f"blake2020.raster {options.raster} has no depth above zero in the image. Give a "
            "georeferenced raster of the same place, in metres, positive down."
        )
    return RasterGuide(level, layer, job.grid, options.raster_error)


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


def _around(
    job: Job, guide: Guide, searcher: Searcher, rows: np.ndarray, cols: np.ndarray
) -> Regions:
    """The regions of some pixels of the grid, in the order given."""
    radius, order, parts = searcher.options.radius, [], []
    for indices, tile in job.around(rows, cols, halo_for(guide, radius)):
        centres = _numbers(tile)[rows[indices] - tile.window.row, cols[indices] - tile.window.col]
        pixels = read_pixels(tile, guide, searcher.scenes)
        regions = Regions.around(pixels, centres, tile.window.width, radius)
        parts.append(regions.take(np.arange(len(indices))))
        order.append(indices)
    return Regions.joined(parts).take(np.argsort(np.concatenate(order)))


def _numbers(tile: Tile) -> np.ndarray:
    return np.arange(tile.window.height * tile.window.width).reshape(tile.window.shape)
