"""Where the first depth comes from, and the test of whether a bottom shows at all."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from photic_core import Flag, Grid, InputError, Job, Model, Tile, Verdict
from photic_io import RasterLayer

from .._options import Options
from .._physics.inversion import band_slices
from .._physics.optics import Optics
from .._physics.regions import FirstDepth, PixelTable, Regions

VISIBLE = 3.0  # standard deviations from deep water at which a bottom shows
RASTER_ERROR_FLOOR = 0.3  # m
RASTER_PREVIEW = 1024  # pixels across, for checking that a raster covers the image


class Guide:
    """No first depth: the paper's cold start, or Lyzenga's, which is fitted later.

    `source` is a value of the option `first_depth`. Depths are below `level`, which is in metres
    above the datum.
    """

    halo, block = 0, 1
    #: Whether its flags already say where the bottom cannot be seen.
    sees_bottom = False
    #: What tells it from any other, for summary.json and so for resuming a run.
    summary: Any = None
    #: These three are as in `Model`, and pass to the model that it guides.
    shared_error: float | None = None
    verdicts: Mapping[str, Verdict] = {}
    weights: Mapping[str, float] = {}
    #: Indices of the scenes that it found unusable.
    unusable: Sequence[int] = ()

    def __init__(self, source: str, level: float) -> None:
        self.source, self.level = source, level

    def first_depth(self, tile: Tile) -> FirstDepth:
        shape = tile.window.shape
        return FirstDepth(np.full(shape, np.nan), np.zeros(shape), np.zeros(shape, np.uint16))

    def unseen(self, regions: Regions) -> Regions:
        """The soundings' regions, each with a first depth that owes nothing to its fold."""
        return regions


class MethodGuide(Guide):
    """The depths, blanks and verdicts of another method's model of the scenes named `ids`."""

    sees_bottom = True

    def __init__(self, source: str, level: float, model: Model, ids: Sequence[str]) -> None:
        super().__init__(source, level)
        self.model, self.halo, self.block = model, model.halo, model.block
        self.summary, self.shared_error = dict(model.summary), model.shared_error
        self.verdicts, self.weights = dict(model.verdicts), dict(model.weights)
        bad = {name for name, verdict in self.verdicts.items() if verdict.level == "unusable"}
        self.unusable = [index for index, name in enumerate(ids) if name in bad]

    def first_depth(self, tile: Tile) -> FirstDepth:
        layers = self.model.invert(tile)
        depth, flags = layers["depth"] + self.level, np.asarray(layers["flags"], np.uint16)
        blank = np.where(flags, flags, Flag.DEEP)
        skipped = np.where(np.isnan(depth), blank, flags & Flag.INTERPOLATED.value)
        return FirstDepth(depth, layers["depth_sigma"], skipped, flags)

    def unseen(self, regions: Regions) -> Regions:
        if self.source != "calibrated":
            return regions
        held_out = self.model.held_out
        depth, sigma = np.full((2, len(regions)), np.nan) if held_out is None else held_out
        return regions.rescaled(depth + self.level, sigma)


class RasterGuide(Guide):
    """A user's depths below the datum, good to a fraction `error`."""

    def __init__(self, level: float, layer: RasterLayer, grid: Grid, error: float) -> None:
        super().__init__("raster", level)
        self.layer, self.grid, self.error = layer, grid, error
        self.summary = {"digest": hashlib.sha256(layer.fingerprint().encode()).hexdigest()[:16]}

    def first_depth(self, tile: Tile) -> FirstDepth:
        depth = self.layer.read(self.grid.crop(tile.window)) + self.level
        sigma = np.hypot(RASTER_ERROR_FLOOR, self.error * depth)
        return FirstDepth(depth, sigma, np.where(np.isnan(depth), Flag.NO_DATA, 0))


def chosen_guide(job: Job, options: Options, level: float) -> Guide:
    source = _source(job, options)
    # Lyzenga's formula reads a plume as a shoal, so it too keeps to the pixels that posterior maps.
    if source in ("posterior", "calibrated") or (source == "lyzenga" and options.screen):
        given = job if source == "calibrated" else replace(job, soundings=None)
        method = job.context.registry.get("method", "posterior")
        return MethodGuide(source, level, method.fit(given), [s.source.id for s in job.scenes])
    if options.raster is None:
        return Guide(source, level)
    if not options.raster.is_file():
        raise InputError(f"blake2020.raster {options.raster} is not a file. Check the path.")
    layer = RasterLayer(str(options.raster.resolve()))
    if not (layer.read(job.grid.shrink(RASTER_PREVIEW)) > 0).any():
        raise InputError(
            f"blake2020.raster {options.raster} has no depth above zero in the image. Give a "
            "georeferenced raster of the same place, in metres, positive down."
        )
    return RasterGuide(level, layer, job.grid, options.raster_error)


def _source(job: Job, options: Options) -> str:
    source: str = "raster" if options.raster else options.first_depth
    if source == "auto":
        alone, sounded = ("cold", "lyzenga") if options.as_written else ("posterior", "calibrated")
        source = alone if job.soundings is None else sounded
        job.context.infer(f"blake2020 runs with first_depth={source}.")
    if source in ("lyzenga", "calibrated") and job.soundings is None:
        raise InputError(
            f"blake2020.first_depth={source} needs measured depths. Give --soundings that lie on "
            "the visible seabed, or leave first_depth out."
        )
    if source == "cold":
        job.context.warn(
            "Without a first depth, blake2020 is unstable and its depths may be wrong by half or "
            "more. Give --soundings or blake2020.raster, unless you are studying the method.",
            code="no_first_depth",
        )
    return source


def contrast(scenes: Sequence[Optics], rrs: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """How far Rrs (n, channels) is from deep water, in standard deviations of its best band.

    It is the mean over the scenes that are `clear`, (n, scenes).
    """
    each = [
        (np.abs(rrs[:, bands] - scene.deep) / scene.noise).max(1) * clear[:, index]
        for index, (scene, bands) in enumerate(zip(scenes, band_slices(scenes), strict=True))
    ]
    return sum(each) / np.maximum(clear.sum(1), 1)


def read_pixels(tile: Tile, guide: Guide, scenes: Sequence[Optics]) -> PixelTable:
    """A tile with its first depth, flagged where it looks like deep water."""
    pixels = PixelTable.of(tile, guide.first_depth(tile))
    pixels.clear[:, list(guide.unusable)] = False
    own, smooth = (contrast(scenes, rrs, pixels.clear) for rrs in (pixels.rrs, pixels.smooth))
    # Just beyond a drop-off, a deep pixel has only its neighbours' light.
    dull = (own < VISIBLE) & (smooth > own + VISIBLE)
    if not guide.sees_bottom:
        dull |= smooth < VISIBLE
    pixels.flags[dull & pixels.clear.any(1) & (pixels.flags != Flag.INTERPOLATED)] = Flag.DEEP
    return pixels
