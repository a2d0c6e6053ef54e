"""Reads one plane of an array, which may be lazy, onto any grid."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from isal import isal_zlib

from photic_core import Grid, InputError, Layer, Window

from ._blocks import KEPT_BYTES, blocks
from ._rasters import as_floats, is_fill, resample
from ._secrets import redact

SMALLEST_BLOCK = 2**18  # values: smaller chunks are read together, since each read has a cost
LARGEST_BLOCK_BYTES = KEPT_BYTES // 4


@dataclass(frozen=True, eq=False)
class ArrayLayer(Layer):
    """A plane of any array that numpy can slice, such as one of xarray, Dask or Zarr.

    Only the windows that are asked for are read. They are resampled as by `read_onto`.

    Attributes
    ----------
    array
        Has any number of axes.
    index
        For each axis, the plane's position on it, or "y" for the rows and "x" for the columns.
    source
        Where the plane lies.
    fill, categorical
        As in `read_onto`.
    chunks
        The sizes of the chunks along each axis, as Dask gives them, if the array has any.
    path
        The file or folder behind the array, if there is one.
    """

    array: Any
    index: tuple[int | str, ...]
    source: Grid
    fill: tuple[float, ...] = ()
    categorical: bool = False
    chunks: tuple[tuple[int, ...], ...] | None = None
    path: str | None = None

    def read(self, grid: Grid) -> np.ndarray:
        return read_planes([self], grid)[0]

    def fingerprint(self) -> str:
        """Dask names an array by its content, and a file has a date. Other pixels are summed."""
        stamps = [getattr(getattr(self.array, "chunks", None) and self.array.data, "name", None)]
        if self.path and (path := Path(self.path)).exists():
            files = sorted(path.iterdir()) if path.is_dir() else [path]
            stamps += [(file.stat().st_size, file.stat().st_mtime_ns) for file in files]
        if not any(stamps):
            whole = self._slice(slice(None), slice(None))
            stamps.append(isal_zlib.crc32(np.ascontiguousarray(whole)))
        return f"{self.path} {self.index} {self.source} {self.fill} {stamps}"

    def _slice(self, rows: slice | np.ndarray, cols: slice) -> np.ndarray:
        key = tuple(
            slice(at, at + 1) if isinstance(at, int) else {"y": rows, "x": cols}[at]
            for at in self.index
        )
        return self._plane(np.asarray(self.array[key]), [0] * len(key))

    def _plane(self, values: np.ndarray, positions: list[int]) -> np.ndarray:
        """The rows and columns of some values, at these positions on the other axes."""
        pairs = zip(self.index, positions, strict=True)
        plane = values[tuple(own if isinstance(at, int) else slice(None) for at, own in pairs)]
        return plane if self.index.index("y") < self.index.index("x") else plane.T

    def _block(self, rows: tuple[int, int], cols: tuple[int, int]) -> np.ndarray:
        """The plane's part of the block that spans these rows and columns."""
        assert self._edges is not None
        spans, positions = [], []
        for at, edges in zip(self.index, self._edges, strict=True):
            if isinstance(at, int):
                after = bisect_right(edges, at)
                spans.append((edges[after - 1], edges[after]))
                positions.append(at - edges[after - 1])
            else:
                spans.append(rows if at == "y" else cols)
                positions.append(0)
        return self._plane(blocks.read(self.array, tuple(spans)), positions)

    @cached_property
    def _edges(self) -> list[list[int]] | None:
        """Where the blocks start and stop on each axis, or None if blocks are not to be kept.

        A block is one chunk or several. It holds a chunk's other bands too, if there is room.
        """
        if self.chunks is None:
            return None
        on_ground = [isinstance(at, str) for at in self.index]
        largest = [max(sizes) for sizes in self.chunks]
        pixels = math.prod(size for size, own in zip(largest, on_ground, strict=True) if own)
        planes = math.prod(largest) // pixels
        if pixels * self.array.dtype.itemsize > LARGEST_BLOCK_BYTES:
            return None
        is_roomy = planes * pixels * self.array.dtype.itemsize <= LARGEST_BLOCK_BYTES
        area = SMALLEST_BLOCK // planes if is_roomy else SMALLEST_BLOCK
        factor = math.sqrt(area / pixels)
        return [
            _joined(sizes, factor) if own else _joined(sizes if is_roomy else (1,) * sum(sizes), 1)
            for sizes, own in zip(self.chunks, on_ground, strict=True)
        ]


def read_planes(layers: Sequence[ArrayLayer], grid: Grid) -> np.ndarray:
    """Planes of one array on `grid`, as (planes, rows, columns). Each block is read only once."""
    first = layers[0]

    def read(part: Window, shape: tuple[int, int]) -> np.ndarray:
        # These are the pixels that GDAL picks when it thins a raster.
        rows, cols = (
            start + ((np.arange(few) + 0.5) * many / few + 1e-10).astype(int)
            for start, many, few in zip(part[:2], part.shape, shape, strict=True)
        )
        try:
            stored = _picked(layers, rows, cols)
        except MemoryError:
            raise
        except Exception as error:  # Each back end has errors of its own.
            raise InputError(
                redact(
                    f"Cannot read {first.path or 'the cube'}: its data are missing, damaged or out "
                    f"of reach ({error!r}). Download or load it again."
                )
            ) from error
        return as_floats(stored, is_fill(stored, *first.fill))

    return resample(read, first.source, grid, first.categorical, (len(layers),))


def _picked(layers: Sequence[ArrayLayer], rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """The stored values of each plane where some ascending rows and columns cross."""
    first = layers[0]
    stored = np.empty((len(layers), len(rows), len(cols)), first.array.dtype)
    if first._edges is None:
        for plane, layer in zip(stored, layers, strict=True):
            strip = layer._slice(_selector(rows), slice(cols[0], cols[-1] + 1))
            plane[:] = strip[:, _selector(cols - cols[0])]
        return stored
    row_edges, col_edges = (first._edges[first.index.index(axis)] for axis in "yx")
    for row_span, down, own_rows in _by_block(rows, row_edges):
        for col_span, across, own_cols in _by_block(cols, col_edges):
            for plane, layer in zip(stored, layers, strict=True):
                plane[down, across] = layer._block(row_span, col_span)[own_rows][:, own_cols]
    return stored


def _joined(sizes: tuple[int, ...], factor: float) -> list[int]:
    """The edges of blocks that each hold about `factor` chunks, and at least one."""
    edges = [0, *accumulate(sizes)]
    return [*edges[: -1 : max(1, int(factor))], edges[-1]]


def _by_block(
    wanted: np.ndarray, edges: list[int]
) -> Iterator[tuple[tuple[int, int], slice, slice | np.ndarray]]:
    """For each block that holds any of some ascending positions: its span, which, and where."""
    cuts = np.searchsorted(wanted, edges)
    for block in np.flatnonzero(np.diff(cuts)):
        which = slice(cuts[block], cuts[block + 1])
        yield (edges[block], edges[block + 1]), which, _selector(wanted[which] - edges[block])


def _selector(positions: np.ndarray) -> slice | np.ndarray:
    """A slice where the positions have no gap, since that is far quicker."""
    first, last = int(positions[0]), int(positions[-1])
    return slice(first, last + 1) if last - first + 1 == len(positions) else positions
