"""Reads a scene's bands together, which for a hyperspectral image is many times quicker.

Such a file often stores all the bands of a pixel side by side, and a window of them overflows any
cache. Read one at a time, each band would decode all the others again.
"""

import functools
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from photic_core import Grid, SceneBand
from photic_core._threads import thread_count

from ._arrays import ArrayLayer, read_planes
from ._rasters import RasterLayer, read_indexes

MANY_BANDS = 16  # Fewer are better served one at a time, by the overviews that are kept.
LEAST_CONNECTIONS = 4


def read_bands(bands: Sequence[SceneBand], grid: Grid, remote: bool = False) -> np.ndarray:
    """What `SceneBand.read` gives for each band, as (bands, rows, columns).

    The bands of a `remote` scene are asked for at once, so that the waits overlap.
    """
    each_of = _fetching_threads(os.getpid()).map if remote else map
    layers: list[Any] = [band.layer for band in bands]
    kinds, first = set(map(type, layers)), layers[0]
    if len(bands) <= MANY_BANDS:
        return np.stack([*each_of(lambda band: band.read(grid), bands)])
    if kinds == {RasterLayer} and all(replace(e, index=first.index) == first for e in layers):
        values = read_indexes(first, [each.index for each in layers], grid)
    elif kinds == {ArrayLayer} and all(e.array is first.array for e in layers):
        values = read_planes(layers, grid)
    else:
        return np.stack([*each_of(lambda band: band.read(grid), bands)])
    for plane, band in zip(values, bands, strict=True):
        plane *= np.float32(band.scale * band.gain)
        plane += np.float32(band.offset * band.gain)
    return values


@functools.cache
def _fetching_threads(process: int) -> ThreadPoolExecutor:
    """One pool for a process, which bounds its connections and keeps them open between reads."""
    return ThreadPoolExecutor(max(LEAST_CONNECTIONS, thread_count(None)), "photic-fetch")
