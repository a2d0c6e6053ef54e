"""A finished run, opened from its folder."""

from __future__ import annotations

import json
import os
from collections import defaultdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.windows import Window as GdalWindow

from ._errors import InputError, PhoticError, unknown
from ._grid import Grid, Window

FORMAT_VERSION = 1
SUMMARY = "summary.json"
SAMPLE_BLOCK = 512


class Result:
    """The rasters and summary in an output folder."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        try:
            self.summary: dict[str, Any] = json.loads((self.path / SUMMARY).read_text("utf-8"))
            version = int(self.summary["format_version"])
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{self.path} holds no photic result: {SUMMARY} is missing or damaged. "
                "Give the folder that `photic run --out` wrote."
            ) from error
        if version > FORMAT_VERSION:
            raise InputError(f"{self.path} has the newer format {version}. Upgrade photic.")

    def __repr__(self) -> str:
        return f"Result({str(self.path)!r})"

    @property
    def layers(self) -> list[str]:
        """Names of the rasters, such as "depth" for depth.tif."""
        return list(self.summary["layers"])

    @cached_property
    def grid(self) -> Grid:
        with self._open("depth") as dataset:
            return Grid.of(dataset)

    def read(
        self, layer: str = "depth", *, longest: int | None = None, window: Window | None = None
    ) -> np.ndarray:
        """A layer as (rows, columns), or (bands, rows, columns) for `bottom` and `iop_*`.

        `window` picks a part; `longest` thins it onto `grid.shrink(longest)`.
        """
        row, col, height, width = window = window or self.grid.window
        grid = self.grid.crop(window)
        with self._open(layer) as dataset:
            values = dataset.read(
                window=GdalWindow(col, row, width, height),
                out_shape=(dataset.count, *(grid.shrink(longest) if longest else grid).shape),
            )
        return values if "bands" in self.summary["layers"][layer] else values[0]

    def sample(self, layer: str, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """A layer's first band at points in degrees; NaN outside the map."""
        rows, cols = np.floor(self.grid.locate(lon, lat))
        inside = (rows >= 0) & (rows < self.grid.height) & (cols >= 0) & (cols < self.grid.width)
        values, blocks = np.full(len(rows), np.nan), defaultdict(list)
        for point in np.flatnonzero(inside):
            blocks[int(rows[point]) // SAMPLE_BLOCK, int(cols[point]) // SAMPLE_BLOCK].append(point)
        with self._open(layer) as dataset:
            for (down, across), points in blocks.items():
                top, left = down * SAMPLE_BLOCK, across * SAMPLE_BLOCK
                block = dataset.read(1, window=GdalWindow(left, top, SAMPLE_BLOCK, SAMPLE_BLOCK))
                at = rows[points].astype(int) - top, cols[points].astype(int) - left
                values[points] = block[at]
        return values

    def _open(self, layer: str) -> Any:
        if layer not in self.layers:
            raise unknown("layer", layer, self.layers)
        try:
            return rasterio.open(self.path / f"{layer}.tif")
        except rasterio.RasterioIOError as error:
            raise InputError(f"Cannot open {layer}.tif in {self.path}. Run again.") from error

    def to_xarray(self) -> Any:
        """Every layer as an `xarray.Dataset`. Needs the `xarray` extra."""
        raise PhoticError("not yet")

    def plot(self, layer: str = "depth", ax: Any = None) -> Any:
        """Draw a layer with matplotlib and return the axes. Needs the `plot` extra."""
        raise PhoticError("not yet")
