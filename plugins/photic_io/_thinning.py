"""An overview, made in memory, of a large GeoTIFF that has none, or of a small JPEG 2000 file.

However few pixels a look at such a GeoTIFF takes, it decodes every block, and again for each band.
The overview is made in one pass, and then serves all bands and the report's picture. JPEG 2000 is
slow to decode, so a small file is kept whole, and serves every later read too.
"""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import Interleaving, MaskFlags

from photic_core import Grid

LONGEST = 2048
STRIP_PIXELS = 2**22
KEPT_BYTES = 64 * 2**20  # and always the newest overview
_kept: OrderedDict[Hashable, np.ndarray] = OrderedDict()
_lock = threading.Lock()


def is_jpeg2000(dataset: Any) -> bool:
    return bool(dataset.driver.startswith("JP2"))


def has_use_for_overview(dataset: Any, grid: Grid, picked_beyond: float) -> bool:
    """Whether `grid` is a thinned look at most of such a file. A part is quicker read alone.

    Pixels up to `picked_beyond` times a small file's own are left to be averaged.
    """
    own, other = dataset.transform, grid.transform
    if abs(other.a) <= abs(own.a) or own.b or own.d or other.b or other.d or not dataset.crs:
        return False
    if max(dataset.shape) <= LONGEST:
        if not is_jpeg2000(dataset) or abs(other.a) <= picked_beyond * abs(own.a):
            return False
    elif dataset.driver != "GTiff" or dataset.overviews(1):
        return False
    coarse = Grid.of(dataset).shrink(LONGEST)
    thinner = abs(other.determinant / coarse.transform.determinant)
    return (
        coarse.crs == grid.crs
        and round(thinner, 3) >= 1
        and thinner * grid.height * grid.width >= coarse.height * coarse.width / 2
        and MaskFlags.per_dataset not in dataset.mask_flag_enums[0]
    )


def from_overview(
    dataset: Any, index: int, grid: Grid, stamp: Hashable
) -> tuple[np.ndarray, np.ndarray]:
    """A band's nearest stored values on `grid`, and which of them lie in the file.

    `stamp` changes when the file does.
    """
    coarse = Grid.of(dataset).shrink(LONGEST)
    key, together = _entry(dataset, index, stamp)
    with _lock:
        if key not in _kept:
            _kept[key] = _thin(dataset, together, coarse)
        _kept.move_to_end(key)
        while len(_kept) > 1 and sum(each.nbytes for each in _kept.values()) > KEPT_BYTES:
            _kept.popitem(last=False)
        values = _kept[key][together.index(index)]
    to, of = coarse.transform, grid.transform
    rows = np.floor((of.f + of.e * (np.arange(grid.height) + 0.5) - to.f) / to.e).astype(int)
    cols = np.floor((of.c + of.a * (np.arange(grid.width) + 0.5) - to.c) / to.a).astype(int)
    picked = values.take(rows, 0, mode="clip").take(cols, 1, mode="clip")
    return picked, coarse.window.holds(rows[:, None], cols)


def kept_whole(dataset: Any, index: int, stamp: Hashable) -> np.ndarray | None:
    """A band's stored values, if its overview holds them all."""
    if max(dataset.shape) > LONGEST:
        return None
    key, together = _entry(dataset, index, stamp)
    values = _kept.get(key)
    return None if values is None else values[together.index(index)]


def _entry(dataset: Any, index: int, stamp: Hashable) -> tuple[Hashable, tuple[int, ...]]:
    """The key of a band's overview, and the bands that are decoded with it."""
    together = tuple(dataset.indexes) if dataset.interleaving == Interleaving.pixel else (index,)
    return (dataset.name, stamp, together), together


def forget_overviews() -> None:
    with _lock:
        _kept.clear()


def _thin(opened: Any, indexes: tuple[int, ...], coarse: Grid) -> np.ndarray:
    if coarse.shape == opened.shape:
        with rasterio.open(opened.name) as dataset:  # closing it frees GDAL's copy of the blocks
            return np.asarray(dataset.read(indexes))
    with rasterio.open(opened.name, num_threads="all_cpus") as dataset:
        rows, cols = (
            ((np.arange(few) + 0.5) * many / few).astype(int)
            for few, many in zip(coarse.shape, dataset.shape, strict=True)
        )
        values = np.empty((len(indexes), *coarse.shape), dataset.dtypes[0])
        block = dataset.block_shapes[0][0]
        height = block * max(1, STRIP_PIXELS // (block * dataset.width))
        for top in range(0, dataset.height, height):
            bottom = min(top + height, dataset.height)
            strip = dataset.read(indexes, window=((top, bottom), (0, dataset.width)))
            inside = (rows >= top) & (rows < bottom)
            values[:, inside] = strip[:, rows[inside] - top].take(cols, axis=2)
    return values
