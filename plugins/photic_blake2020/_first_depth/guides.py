"""First depths that need no soundings, and the test of whether a bottom shows at all."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from photic_core import Flag, Grid, Model, RasterLayer, Tile

from .._physics.inversion import band_slices
from .._physics.optics import Optics
from .._physics.regions import Guess, Pixels

VISIBLE = 3.0  # standard deviations of deep water
RASTER_ERROR_FLOOR = 0.3  # m


class Guide:
    """No first depth: the paper's cold start, or one that soundings give later.

    Depths are below `level`, which is in metres above the datum.
    """

    halo, block = 0, 1
    #: Whether its flags already say where the bottom cannot be seen.
    sees_bottom = False
    #: What tells it from any other, for summary.json and so for resuming a run.
    summary: Any = None

    def __init__(self, level: float) -> None:
        self.level = level

    def guess(self, tile: Tile) -> Guess:
        shape = tile.window.shape
        return Guess(np.full(shape, np.nan), np.zeros(shape), np.zeros(shape, np.uint16))


class MethodGuide(Guide):
    """The depths of another method's fitted model."""

    sees_bottom = True

    def __init__(self, level: float, model: Model) -> None:
        super().__init__(level)
        self.model, self.halo, self.block = model, model.halo, model.block
        self.summary = dict(model.summary)

    def guess(self, tile: Tile) -> Guess:
        layers = self.model.invert(tile)
        depth, flags = layers["depth"] + self.level, np.asarray(layers["flags"], np.uint16)
        blank = np.where(flags, flags, Flag.DEEP)
        return Guess(depth, layers["depth_sigma"], np.where(np.isnan(depth), blank, 0), flags)


class RasterGuide(Guide):
    """A user's depths below the datum, good to a fraction `error`."""

    def __init__(self, level: float, layer: RasterLayer, grid: Grid, error: float) -> None:
        super().__init__(level)
        self.layer, self.grid, self.error = layer, grid, error
        self.summary = {"digest": hashlib.sha256(layer.fingerprint().encode()).hexdigest()[:16]}

    def guess(self, tile: Tile) -> Guess:
        depth = self.layer.read(self.grid.crop(tile.window)) + self.level
        sigma = np.hypot(RASTER_ERROR_FLOOR, self.error * depth)
        return Guess(depth, sigma, np.where(np.isnan(depth), Flag.NO_DATA, 0))


def contrast(scenes: Sequence[Optics], rrs: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """How far Rrs (n, channels) is from deep water, in standard deviations of its best band.

    It is the mean over the scenes that are `clear`, (n, scenes).
    """
    each = [
        (np.abs(rrs[:, bands] - scene.deep) / scene.noise).max(1) * clear[:, index]
        for index, (scene, bands) in enumerate(zip(scenes, band_slices(scenes), strict=True))
    ]
    return sum(each) / np.maximum(clear.sum(1), 1)


def read_pixels(tile: Tile, guide: Guide, scenes: Sequence[Optics]) -> Pixels:
    """A tile with its first depth, flagged where it looks like deep water."""
    pixels = Pixels.of(tile, guide.guess(tile))
    own, smooth = (contrast(scenes, rrs, pixels.clear) for rrs in (pixels.rrs, pixels.smooth))
    # Just beyond a drop-off, a deep pixel has only its neighbours' light.
    dull = (own < VISIBLE) & (smooth > own + VISIBLE)
    if not guide.sees_bottom:
        dull |= smooth < VISIBLE
    pixels.flags[dull & pixels.clear.any(1)] = Flag.DEEP
    return pixels
