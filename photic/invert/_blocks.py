"""A raster and its overviews as compressed blocks, exactly as its GeoTIFF will hold them."""

import math
from collections.abc import Iterator

import numpy as np
from isal import isal_zlib

from photic_core import Flag, Window

BLOCK = 512
INTEGER_NODATA = {"flags": 65535, "dates": 0, "blanked_by": 0}  # the rest are float32
# Figures far below a layer's accuracy are noise, which no compression can shrink.
DEPTH_STEPS_PER_METRE, FRACTION_STEPS = 512, 128
SIGNIFICANT_BITS, MISFIT_BITS = 8, 6
ROWS_AT_ONCE = 64  # few enough to stay in the processor's cache


def stored(name: str, values: np.ndarray) -> np.ndarray:
    """A layer in its file's type and precision, as (rows, columns, bands)."""
    bands = values.reshape(-1, *values.shape[-2:])
    if name in INTEGER_NODATA:
        return np.fmax(bands[0, ..., None], 0).astype("<u2")
    result = np.empty((*bands.shape[1:], len(bands)), "<f4")
    with np.errstate(invalid="ignore", over="ignore"):
        for top in range(0, len(result), ROWS_AT_ONCE):
            rows = slice(top, top + ROWS_AT_ONCE)
            rounded = _rounded(name, bands[:, rows].astype(np.float32))
            result[rows] = rounded.transpose(1, 2, 0)
    return result


def _rounded(name: str, bands: np.ndarray) -> np.ndarray:
    """Changes `bands`."""
    if name == "depth":
        return _in_steps(bands, DEPTH_STEPS_PER_METRE)
    if name == "bottom":  # rounding the running total keeps the sum at one
        for index in range(1, len(bands)):
            bands[index] += bands[index - 1]
        _in_steps(bands, FRACTION_STEPS)
        for index in range(len(bands) - 1, 0, -1):
            bands[index] -= bands[index - 1]
        return bands
    # Veltkamp's splitting keeps the leading bits, and makes NaN of infinity.
    kept = MISFIT_BITS if name == "fit_error" else SIGNIFICANT_BITS
    scaled = bands * np.float32(2 ** (24 - kept) + 1)
    bands -= scaled
    bands += scaled
    return bands


def _in_steps(values: np.ndarray, steps: int) -> np.ndarray:
    values *= np.float32(steps)
    np.rint(values, out=values)
    values *= np.float32(1 / steps)
    return values


def blank(name: str, bands: int) -> np.ndarray:
    """A block with no data."""
    kind = "<u2" if name in INTEGER_NODATA else "<f4"
    value = Flag.NO_DATA if name == "flags" else INTEGER_NODATA.get(name, np.nan)
    return np.full((BLOCK, BLOCK, bands), value, kind)


def compressed(values: np.ndarray) -> bytes:
    """Plain deflate, which every TIFF reader takes. ISA-L makes it five times as fast as zlib."""
    return isal_zlib.compress(np.ascontiguousarray(values).data, 1)


def pyramid(whole: Window) -> list[Window]:
    """The pixels of a raster and of each overview, down to one that fits in a block."""
    halvings = max(0, math.ceil(math.log2(max(whole.shape) / BLOCK)))
    return [_thinned(whole, 2**level) for level in range(halvings + 1)]


def _thinned(window: Window, step: int) -> Window:
    """An overview holds the pixels whose row and column are multiples of its step."""
    row, col, height, width = window
    row, col, bottom, right = (-(-edge // step) for edge in (row, col, row + height, col + width))
    return Window(row, col, bottom - row, right - col)


def pieces(
    name: str, values: np.ndarray, tile: Window, whole: Window
) -> Iterator[tuple[int, Window, bytes]]:
    """The level, window and bytes of a tile's share of each block, unless that is all NaN.

    `values` are as `stored` gives them. A share that is all of its block is a finished block.
    """
    for level, overview in enumerate(pyramid(whole)):
        step, share = 2**level, _thinned(tile, 2**level)
        thinned = _pixels(values)[-tile.row % step :: step, -tile.col % step :: step]
        for block in share.snap(BLOCK).split(BLOCK):
            if (part := block.overlap(share)) is None:
                continue
            piece = np.ascontiguousarray(thinned[part.within(share)]).view(values.dtype)
            piece = piece.reshape(*part.shape, -1)
            if name not in INTEGER_NODATA and np.isnan(piece).all():
                continue
            if part != block and part == block.overlap(overview):  # at the map's edge
                padded = blank(name, piece.shape[-1])
                padded[part.within(block)] = piece
                part, piece = block, padded
            yield level, part, compressed(piece)


def _pixels(values: np.ndarray) -> np.ndarray:
    """(rows, columns) of opaque pixels, which numpy copies far faster than their bands."""
    return values.view(f"V{values.shape[-1] * values.itemsize}")[..., 0]


def joined(name: str, bands: int, block: Window, shares: list[tuple[Window, bytes]]) -> bytes:
    """A finished block from the tiles' shares of it."""
    if shares and shares[0][0] == block:
        return shares[0][1]
    values = blank(name, bands)
    for part, content in shares:
        piece = np.frombuffer(isal_zlib.decompress(content), values.dtype)
        values[part.within(block)] = piece.reshape(*part.shape, bands)
    return compressed(values)
