"""The fitted method: turns tiles into layers, a fixed block at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from photic_core import Flag, Model, Tile, Verdict, Window

from ._combine.estimator import Estimate, Estimator
from ._combine.uncertainty import ModelError, NoiseCurve, noise_error
from ._first_depth.guides import Guide, read_pixels
from ._options import Options
from ._physics.optics import Optics
from ._physics.regions import SMOOTHING_HALO, Regions
from ._physics.seabed import unmix_as_written, unmix_through_water

BLOCK = 256  # pixels across
UNMIXED_AT_ONCE = 8192  # pixels
PLAIN_LAYERS = ("depth", "depth_sigma", "albedo", "k_min", "fit_error")
COUNTS = ("dates", "count_cache_lookups", "count_cache_hits")


def halo_for(guide: Guide, radius: int) -> int:
    return radius + max(guide.halo, SMOOTHING_HALO)


def block_for(guide: Guide) -> int:
    return math.lcm(BLOCK, guide.block)


@dataclass(frozen=True, eq=False)
class Blake2020Model(Model):
    """Pixels are ordered and cached within blocks of the grid, so tiling cannot change them."""

    guide: Guide
    estimator: Estimator
    noise: NoiseCurve
    model_error: ModelError
    library_albedos: np.ndarray
    unmixes: bool  #: whether a layer that needs it is wanted
    _: KW_ONLY
    halo: int
    block: int
    bottom_names: tuple[str, ...]
    summary: Mapping[str, Any] = field()
    shared_error: float | None
    held_out: np.ndarray | None
    verdicts: Mapping[str, Verdict]
    weights: Mapping[str, float]

    @property
    def options(self) -> Options:
        return self.estimator.searcher.options

    @property
    def scenes(self) -> tuple[Optics, ...]:
        return self.estimator.searcher.scenes

    def invert(self, tile: Tile) -> Mapping[str, np.ndarray]:
        pixels = read_pixels(tile, self.guide, self.scenes)
        shape, size = tile.window.shape, len(pixels.rrs)
        layers: dict[str, np.ndarray] = {
            name: np.full(size, np.nan, np.float32) for name in PLAIN_LAYERS
        }
        layers["bottom"] = np.full((len(self.library_albedos), size), np.nan, np.float32)
        for name in self._water_layers:
            layers[name] = np.full((len(self.scenes), size), np.nan, np.float32)
        kept = pixels.flags == Flag.INTERPOLATED
        layers["flags"] = np.where(kept, pixels.suspect, pixels.flags)
        layers["depth"][kept] = pixels.depth[kept] - self.guide.level
        layers["depth_sigma"][kept] = pixels.sigma[kept] * self.options.sigma_scale
        layers |= {name: np.zeros(size, np.int32) for name in COUNTS}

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
        parameters = self.scenes[0].forward.iop.parameters
        return [*(f"iop_{parameter.name}" for parameter in parameters), "iop_delta"]

    def _map(self, regions: Regions) -> dict[str, np.ndarray]:
        estimate = self.estimator.estimate(regions)
        noise = noise_error(self.noise, self.estimator, regions)
        sigma = self.model_error.sigma(estimate.depth, noise, estimate.doubt)
        values = np.concatenate([np.exp(estimate.water[..., :-1]), estimate.water[..., -1:]], -1)
        return {
            "depth": estimate.depth - self.guide.level,
            "depth_sigma": sigma * self.options.sigma_scale,
            "flags": estimate.flags | estimate.suspect,
            **(self._seabed(regions, estimate) if self.unmixes else {}),
            "k_min": estimate.k_min if self.options.average == "k" else self._k_min(estimate),
            "fit_error": estimate.error,
            "dates": np.isfinite(estimate.slopes).sum(1) * (estimate.flags == 0),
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

    def _seabed(self, regions: Regions, estimate: Estimate) -> dict[str, np.ndarray]:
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
            if self.options.as_written:
                search = estimate.albedo[part], self.options, searcher.optimiser
                amounts[part] = unmix_as_written(self.scenes, *known, searcher.types, *search)
            else:
                amounts[part] = unmix_through_water(self.scenes, *known, searcher.types, largest)
        # A seabed that reflects nothing is put down to the darkest type.
        cover = amounts / self.library_albedos
        cover[:, self.library_albedos.argmin()] += 1e-9
        albedo = np.clip(amounts.sum(1), *self.options.range("B"))
        return {"albedo": albedo, "bottom": cover.T / cover.sum(1)}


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
