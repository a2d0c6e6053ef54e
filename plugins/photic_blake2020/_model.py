"""The fitted method: turns tiles into layers, a fixed block at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from photic_core import Model, Tile, Window

from ._combine.estimator import Estimate, Estimator
from ._combine.uncertainty import ModelError, NoiseCurve
from ._first_depth.guides import Guide, read_pixels
from ._physics.regions import SMOOTHING_HALO, Regions
from ._physics.seabed import unmix

BLOCK = 256
UNMIXED_AT_ONCE = 8192
PLAIN_LAYERS = ("depth", "depth_sigma", "albedo", "k_min", "fit_error")


def halo_for(guide: Guide, radius: int) -> int:
    return radius + max(guide.halo, SMOOTHING_HALO)


class Blake2020Model(Model):
    """Pixels are ordered and cached within blocks of the grid, so tiling cannot change them."""

    def __init__(
        self,
        guide: Guide,
        estimator: Estimator,
        noise: NoiseCurve,
        model_error: ModelError,
        library_albedos: np.ndarray,
    ) -> None:
        self.guide, self.estimator, self.library_albedos = guide, estimator, library_albedos
        self.noise, self.model_error = noise, model_error
        self.options, self.scenes = estimator.searcher.options, estimator.searcher.scenes
        self.halo = halo_for(guide, self.options.radius)
        self.block = math.lcm(BLOCK, guide.block)

    def invert(self, tile: Tile) -> Mapping[str, np.ndarray]:
        pixels = read_pixels(tile, self.guide, self.scenes)
        shape, size = tile.window.shape, len(pixels.rrs)
        layers: dict[str, np.ndarray] = {
            name: np.full(size, np.nan, np.float32) for name in PLAIN_LAYERS
        }
        layers["bottom"] = np.full((len(self.library_albedos), size), np.nan, np.float32)
        for name in self._water_layers:
            layers[name] = np.full((len(self.scenes), size), np.nan, np.float32)
        layers["flags"] = pixels.flags.copy()
        layers["count_cache_lookups"], layers["count_cache_hits"] = np.zeros((2, size), np.int32)

        numbers = np.arange(size).reshape(shape)
        for block in _blocks(tile.window.grow(-tile.halo)):
            centres = numbers[block.within(tile.window)].ravel()
            centres = centres[pixels.flags[centres] == 0]
            if len(centres):
                regions = Regions.around(pixels, centres, shape[1], self.options.radius)
                for name, values in self._map(regions.take(np.arange(len(centres)))).items():
                    layers[name][..., centres] = values
        return {name: flat.reshape(*flat.shape[:-1], *shape) for name, flat in layers.items()}

    @property
    def _water_layers(self) -> list[str]:
        return [f"iop_{parameter.name}" for parameter in self.scenes[0].forward.iop.parameters]

    def _map(self, regions: Regions) -> dict[str, np.ndarray]:
        estimate = self.estimator.estimate(regions)
        sigma = self.model_error.total(estimate, self.noise.at(self.estimator, regions))
        albedo, fractions = self._seabed(regions, estimate)
        values = np.exp(estimate.water[..., :-1])
        return {
            "depth": estimate.depth - self.guide.level,
            "depth_sigma": sigma * self.options.sigma_scale,
            "flags": estimate.flags | regions.pixels.suspect[regions.centres],
            "albedo": albedo,
            "bottom": fractions.T,
            "k_min": estimate.k_min if self.options.average == "k" else self._k_min(estimate),
            "fit_error": estimate.error,
            "count_cache_lookups": estimate.lookups,
            "count_cache_hits": estimate.hits,
            **dict(zip(self._water_layers, values.T, strict=True)),
        }

    def _k_min(self, estimate: Estimate) -> np.ndarray:
        """From the averaged parameters, in place of the average of each combination's own."""
        each = np.array(
            [
                scene.k_min(np.exp(estimate.water[:, index, :-1]), estimate.slopes[:, index, None])
                for index, scene in enumerate(self.scenes)
            ]
        )
        with np.errstate(invalid="ignore"):
            return np.nansum(each, axis=0) / np.isfinite(each).sum(0)

    def _seabed(self, regions: Regions, estimate: Estimate) -> tuple[np.ndarray, np.ndarray]:
        """Albedo at 550 nm, and the share of the ground that each type covers."""
        searcher = self.estimator.searcher
        water = (
            median_filtered(estimate.water, regions)
            if self.options.median_filter
            else estimate.water
        )
        measured = searcher.corrected(regions.pixels.rrs[regions.centres])
        largest = 2 if self.options.bottom_search == "pairs" else 3
        amounts = np.full((len(regions), len(searcher.types)), np.nan)
        mapped = np.flatnonzero(estimate.flags == 0)
        for start in range(0, len(mapped), UNMIXED_AT_ONCE):
            part = mapped[start : start + UNMIXED_AT_ONCE]
            known = measured[part], water[part], estimate.slopes[part], estimate.depth[part]
            amounts[part] = unmix(self.scenes, *known, searcher.types, largest)
        # A seabed that reflects nothing is put down to the darkest type.
        cover = amounts / self.library_albedos
        cover[:, self.library_albedos.argmin()] += 1e-9
        return np.clip(amounts.sum(1), *self.options.range("B")), cover / cover.sum(1)[:, None]


def median_filtered(values: np.ndarray, regions: Regions) -> np.ndarray:
    """The median of (regions, ...) over the members of each region that have one. NaN stays."""
    by_pixel = np.full((len(regions.pixels.rrs), *values.shape[1:]), np.nan, values.dtype)
    by_pixel[regions.centres] = values
    ranked = np.sort(np.moveaxis(by_pixel[regions.members], 1, -1))
    middle = np.isfinite(ranked).sum(-1, keepdims=True) // 2
    return np.where(np.isnan(values), values, np.take_along_axis(ranked, middle, -1)[..., 0])


def _blocks(window: Window) -> Iterator[Window]:
    """The parts of a window in each of the grid's blocks."""
    for row in range(window.row // BLOCK * BLOCK, window.row + window.height, BLOCK):
        for col in range(window.col // BLOCK * BLOCK, window.col + window.width, BLOCK):
            if part := window.overlap(Window(row, col, BLOCK, BLOCK)):
                yield part
