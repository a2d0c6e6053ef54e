"""Reads any band that GDAL can open onto any grid."""

import contextlib
import stat
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from rasterio import warp, windows
from rasterio.enums import MaskFlags, Resampling
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from photic_core import Grid, InputError, Layer, Window

from ._blocks import blocks
from ._open_files import borrowed, close_idle
from ._thinning import (
    forget_overviews,
    from_overview,
    has_use_for_overview,
    is_jpeg2000,
    kept_whole,
)

FILL_ABOVE = 1e30  # NetCDF's default fill, 9.97e36, often comes with no nodata tag
# A step is the size of the wanted pixels over that of the stored ones.
ALIKE_STEP = 1.5  # up to this, values are interpolated
SENSORS_STEP = 3.5  # up to this they are averaged, as 10 m onto 30 m; beyond, only picked
AVERAGED_PIXELS = 600_000  # a larger, coarser grid is taken for a picture, and only picked
# rasterio hides this warning about its own scratch arrays in a way that threads defeat.
warnings.filterwarnings(
    "ignore", category=NotGeoreferencedWarning, module=r"rasterio\.(warp|features)"
)


def read_onto(
    dataset: Any,
    index: int,
    grid: Grid,
    *,
    fill: tuple[float, ...] = (),
    categorical: bool = False,
    source: Grid | None = None,
) -> np.ndarray:
    """Band `index` of an open rasterio dataset on `grid`: float32, NaN where there is no data.

    Only the part that is needed is read, from an overview if `grid` is much coarser. `fill`
    lists further stored values that mean no data. Categorical values are never blended.
    `source` places a dataset that does not place itself.
    """
    return _onto(dataset, index, grid, fill, categorical, source, whole=None)


def _onto(
    dataset: Any,
    index: int,
    grid: Grid,
    fill: tuple[float, ...],
    categorical: bool,
    source: Grid | None,
    whole: np.ndarray | None,
) -> np.ndarray:
    """`whole` is the band, if that is in memory."""
    read = partial(_read, dataset, index, fill=fill, whole=whole)
    return resample(read, source or Grid.of(dataset), grid, categorical)


def resample(
    read: Callable[[Window, tuple[int, int]], np.ndarray],
    source: Grid,
    grid: Grid,
    categorical: bool,
    planes: tuple[int, ...] = (),
) -> np.ndarray:
    """Values that lie on `source`, on `grid`. `read` gives a window of them, thinned to a shape.

    `planes` is the shape of any axes that come before the rows and columns.
    """
    result = np.full((*planes, *grid.shape), np.nan, np.float32)
    rows, cols = _corners(grid, source)
    if not np.isfinite(rows).all():
        return result
    top, left = round(rows[0]), round(cols[0])
    edge_rows, edge_cols = _outline(grid)
    if np.abs([rows - top - edge_rows, cols - left - edge_cols]).max() <= 1e-3:
        wanted = Window(top, left, *grid.shape)
        if part := wanted.overlap(source.window):
            result[..., *part.within(wanted)] = read(part, part.shape)
        return result

    step = grid.pixel_metres / source.pixel_metres
    top, left = int(np.floor(rows.min())), int(np.floor(cols.min()))
    reach = Window(top, left, int(rows.max()) - top + 1, int(cols.max()) - left + 1)
    part = reach.grow(2).overlap(source.window)
    if part is None:
        return result
    coarser = step > ALIKE_STEP
    quick_look = step > SENSORS_STEP or (coarser and grid.height * grid.width > AVERAGED_PIXELS)
    stored = source.crop(part)
    if quick_look:
        stored = stored.shrink(max(1, round(max(part.shape) / step)))
    blend = Resampling.average if coarser else Resampling.bilinear
    values = read(part, stored.shape)
    for plane in np.ndindex(planes):  # Together, GDAL would give them all one mask.
        warp.reproject(
            values[plane],
            result[plane],
            src_transform=stored.transform,
            src_crs=stored.crs,
            src_nodata=np.nan,
            dst_transform=grid.transform,
            dst_crs=grid.crs,
            dst_nodata=np.nan,
            resampling=Resampling.nearest if categorical or quick_look else blend,
            # Left to itself GDAL sizes its kernel by the window, and tiles would show.
            XSCALE=1,
            YSCALE=1,
        )
    return result


def window_on(grid: Grid, other: Grid) -> Window | None:
    """The smallest window on `grid` that holds another, or None if that is a world away."""
    rows, cols = np.round(_corners(other, grid), 3)
    if not np.isfinite(rows).all():
        return None
    top, left = int(np.floor(rows.min())), int(np.floor(cols.min()))
    return Window(top, left, int(np.ceil(rows.max())) - top, int(np.ceil(cols.max())) - left)


def _outline(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    return np.array([0, 0.5, 1] * 3) * grid.height, np.array([0, 0.5, 1]).repeat(3) * grid.width


def _corners(grid: Grid, source: Grid) -> tuple[np.ndarray, np.ndarray]:
    """The outline of `grid`, in pixels of `source`."""
    if grid.crs != source.crs:
        return source.locate(*grid.lon_lat(*_outline(grid)))
    xs, ys = grid.xy(*_outline(grid))
    t = ~source.transform
    return t.d * xs + t.e * ys + t.f, t.a * xs + t.b * ys + t.c


def _read(
    dataset: Any,
    index: int,
    part: Window,
    shape: tuple[int, int],
    fill: tuple[float, ...],
    whole: np.ndarray | None,
) -> np.ndarray:
    if whole is not None and shape == part.shape:
        stored = whole[part.within(Window(0, 0, *whole.shape))]
        return as_floats(stored, is_fill(stored, dataset.nodatavals[index - 1], *fill))
    window = windows.Window(part.col, part.row, part.width, part.height)
    stored = dataset.read(index, window=window, out_shape=shape)
    missing = is_fill(stored, dataset.nodatavals[index - 1], *fill)
    if MaskFlags.per_dataset in dataset.mask_flag_enums[index - 1]:
        missing |= dataset.read_masks(index, window=window, out_shape=shape) == 0
    if shape != part.shape and is_jpeg2000(dataset):
        from scipy import ndimage

        # Wavelet overviews ring beside edges, and blend fill into its neighbours.
        stored, missing = ndimage.median_filter(stored, 3), ndimage.maximum_filter(missing, 5)
    return as_floats(stored, missing)


def as_floats(stored: np.ndarray, missing: np.ndarray) -> np.ndarray:
    values = stored.astype(np.float32)
    values[missing] = np.nan
    return values


def is_fill(stored: np.ndarray, *values: float | None) -> np.ndarray:
    floats = stored.dtype.kind == "f"
    missing = ~(np.abs(stored) < FILL_ABOVE) if floats else np.zeros(stored.shape, bool)
    for value in values:
        if value is not None:
            missing |= stored == value
    return missing


@dataclass(frozen=True)
class RasterLayer(Layer):
    """A band of a file that GDAL opens, `/vsizip/` and `/vsitar/` paths included.

    `fill`, `categorical` and `source` are as in `read_onto`.
    """

    path: str
    index: int = 1
    fill: tuple[float, ...] = ()
    categorical: bool = False
    source: Grid | None = None

    def read(self, grid: Grid) -> np.ndarray:
        stamp = self._stamp()
        try:
            with borrowed(self.path, stamp) as dataset:
                if not self.source and has_use_for_overview(dataset, grid, SENSORS_STEP):
                    stored, inside = from_overview(dataset, self.index, grid, stamp)
                    return as_floats(stored, is_fill(stored, dataset.nodata, *self.fill) | ~inside)
                whole = kept_whole(dataset, self.index, stamp)
                return _onto(
                    dataset, self.index, grid, self.fill, self.categorical, self.source, whole
                )
        except RasterioError as error:
            raise _unreadable(self.path, error) from error

    def fingerprint(self) -> str:
        return f"{self!r} {self._stamp()}"

    def _stamp(self) -> tuple[int, int] | None:
        """Size and time of the file, or of the archive that holds it."""
        name = self.path
        if name.startswith(("/vsizip/", "/vsitar/")):
            name = name[len("/vsizip/") :].replace("{", "").replace("}", "")
        file = Path(name)
        for path in chain([file], file.parents):
            with contextlib.suppress(OSError):
                if stat.S_ISREG((found := path.stat()).st_mode):
                    return found.st_size, found.st_mtime_ns
        return None


def read_indexes(layer: RasterLayer, indexes: list[int], grid: Grid) -> np.ndarray:
    """Several bands of a layer's file in one pass, as (bands, rows, columns)."""

    def read(part: Window, shape: tuple[int, int]) -> np.ndarray:
        window = windows.Window(part.col, part.row, part.width, part.height)
        stored = dataset.read(indexes, window=window, out_shape=(len(indexes), *shape))
        missing = is_fill(stored, dataset.nodata, *layer.fill)
        if MaskFlags.per_dataset in dataset.mask_flag_enums[indexes[0] - 1]:
            missing |= dataset.read_masks(indexes[0], window=window, out_shape=shape) == 0
        return as_floats(stored, missing)

    try:
        with borrowed(layer.path, layer._stamp()) as dataset:
            source = layer.source or Grid.of(dataset)
            return resample(read, source, grid, layer.categorical, (len(indexes),))
    except RasterioError as error:
        raise _unreadable(layer.path, error) from error


def _unreadable(path: str, error: Exception) -> InputError:
    return InputError(
        f"Cannot read {path}: it is missing, truncated or damaged "
        f"({error.__cause__ or error}). Download or export it again."
    )


def close_files() -> None:
    """Let go of what earlier reads have kept."""
    forget_overviews()
    blocks.clear()
    close_idle()
