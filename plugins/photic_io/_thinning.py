"""An overview, made in memory, of a large GeoTIFF that has none.

However few pixels a look at such a file takes, it decodes every block, and again for each band.
The overview is made in one pass, and then serves all bands and the report's picture.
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


def has_use_for_overview(dataset: Any, grid: Grid) -> bool:
    """Whether `grid` is a thinned look at most of such a file. A part is quicker read alone."""
    own, other = dataset.transform, grid.transform
    if dataset.driver != "GTiff" or max(dataset.shape) <= LONGEST or abs(other.a) <= abs(own.a):
        return False
    if own.b or own.d or other.b or other.d or not dataset.crs or dataset.overviews(1):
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
    together = dataset.indexes if dataset.interleaving == Interleaving.pixel else (index,)
    key = dataset.name, stamp, together
    with _lock:
        if key not in _kept:
            _kept[key] = _thin(dataset.name, together, coarse)
        _kept.move_to_end(key)
        while len(_kept) > 1 and sum(each.nbytes for each in _kept.values()) > KEPT_BYTES:
            _kept.popitem(last=False)
        values = _kept[key][together.index(index)]
    to, of = coarse.transform, grid.transform
    rows = np.floor((of.f + of.e * (np.arange(grid.height) + 0.5) - to.f) / to.e).astype(int)
    cols = np.floor((of.c + of.a * (np.arange(grid.width) + 0.5) - to.c) / to.a).astype(int)
    picked = values.take(rows, 0, mode="clip").take(cols, 1, mode="clip")
    return picked, coarse.window.holds(rows[:, None], cols)


def forget_overviews() -> None:
    with _lock:
        _kept.clear()


def _thin(path: str, indexes: tuple[int, ...], coarse: Grid) -> np.ndarray:
    with rasterio.open(path, num_threads="all_cpus") as dataset:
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
