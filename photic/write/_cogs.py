"""Assembles the kept tiles' blocks into cloud-optimised GeoTIFFs."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.io import MemoryFile

from photic_core import Grid, PhoticError
from photic_io._result import FORMAT_VERSION

from ..invert._blocks import BLOCK, INTEGER_NODATA, blank, compressed, joined, pyramid
from ..invert._stage import Inverted
from ._tiff import write_cog

BIG_TIFF_BYTES = 2**31  # half of what a plain TIFF can hold, since joined pieces may grow


def write_layer(
    target: Path, about: dict[str, Any], inverted: Inverted, datum: str, sparse: bool = False
) -> None:
    """`sparse` leaves out blocks with no data, as suits a map that is mostly empty."""
    name, bands = target.stem, about.get("bands") or [about["description"]]
    if (given := inverted.totals.layers[name]) != len(bands):
        raise PhoticError(f"The method gave {given} bands of {name}, but names for {len(bands)}.")
    levels, pieces = pyramid(inverted.grid.window), inverted.pieces[name]
    empty = b"" if sparse and name != "flags" else compressed(blank(name, len(bands)))

    def blocks(level: int) -> Iterator[bytes]:
        for block in levels[level].snap(BLOCK).split(BLOCK):
            shares = [(piece.window, piece.read()) for piece in pieces.get((level, block), ())]
            yield joined(name, len(bands), block, shares) if shares else empty

    size = sum(piece.size for shares in pieces.values() for piece in shares)
    size += len(empty) * sum(level.height * level.width for level in levels) // BLOCK**2
    template = _template(name, bands, about["units"], inverted.grid, datum)
    write_cog(target, template, levels, blocks, big=size > BIG_TIFF_BYTES)


def _template(name: str, bands: list[str], units: str, grid: Grid, datum: str) -> bytes:
    """A GeoTIFF of one pixel with the layer's tags."""
    with MemoryFile() as file:
        with file.open(
            driver="GTiff",
            width=1,
            height=1,
            count=len(bands),
            crs=grid.crs,
            transform=grid.transform,
            dtype="uint16" if name in INTEGER_NODATA else "float32",
            nodata=INTEGER_NODATA.get(name, np.nan),
            interleave="pixel",
            endianness="little",
        ) as dataset:
            dataset.descriptions, dataset.units = bands, [units] * len(bands)
            dataset.update_tags(VERTICAL_DATUM=datum, PHOTIC_FORMAT_VERSION=FORMAT_VERSION)
        return bytes(file.read())
