"""Depths from the image and depths interpolated between soundings, counted and scored apart."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from photic_core import Flag, Soundings
from photic_io._accuracy import accuracy_by_source
from photic_io._result import sample_band

from ..invert._stage import Inverted
from ..invert._totals import HISTOGRAMS, Totals, histogram


def interpolated_at(folder: Path, points: Soundings) -> np.ndarray:
    """For each sounding: 1 where the map is interpolated, 0 where not, and NaN beyond the map."""
    with rasterio.open(folder / "flags.tif") as dataset:
        sampled = sample_band(dataset, points.lon, points.lat)
    flags = np.nan_to_num(sampled, nan=Flag.NO_DATA.value).astype(int)
    return np.where(flags & Flag.NO_DATA.value, np.nan, flags & Flag.INTERPOLATED.value > 0)


def describe_sources(
    folder: Path, inverted: Inverted, points: Soundings | None, held_out: np.ndarray | None
) -> dict[str, dict[str, Any]]:
    """The area, depths, σ and held-out accuracy of each kind of depth in the written rasters.

    `held_out` is (2, soundings): depth and σ in metres, from fits that left each sounding out.
    """
    totals = inverted.totals
    interpolated = _interpolated_histograms(folder, totals)
    from_image = {name: totals.histograms[name] - interpolated[name] for name in HISTOGRAMS}
    scores: dict[str, Any] = {}
    if points is not None and held_out is not None:
        kinds = interpolated_at(folder, points)
        on_map = np.isfinite(kinds)
        depth, sigma = held_out[:, on_map]
        scores = accuracy_by_source(points.depth[on_map], depth, sigma, kinds[on_map] == 1)
    described = {}
    for source, histograms in (("image", from_image), ("interpolated", interpolated)):
        part = replace(totals, histograms=histograms)
        described[source] = {
            "pixels": part.mapped,
            "area_km2": part.mapped * inverted.grid.pixel_metres**2 / 1e6,
            "depth": part.depth_range(),
            "median_sigma_m": part.quantile("depth_sigma", 0.5),
            "validation": scores.get(source),
        }
    return described


def _interpolated_histograms(folder: Path, totals: Totals) -> dict[str, np.ndarray]:
    """As `Totals.histograms`, of the interpolated pixels alone. Most maps have none to read."""
    histograms = {name: np.zeros_like(counts) for name, counts in totals.histograms.items()}
    if not totals.tally["flags"]["interpolated"]:
        return histograms
    with (
        rasterio.open(folder / "flags.tif") as flags,
        rasterio.open(folder / "depth.tif") as depth,
        rasterio.open(folder / "depth_sigma.tif") as sigma,
    ):
        for _, window in flags.block_windows(1):
            interpolated = flags.read(1, window=window) & Flag.INTERPOLATED.value > 0
            if interpolated.any():
                for name, layer in (("depth", depth), ("depth_sigma", sigma)):
                    counts = histogram(layer.read(1, window=window)[interpolated])
                    histograms[name][: len(counts)] += np.array(counts, int)
    return histograms
