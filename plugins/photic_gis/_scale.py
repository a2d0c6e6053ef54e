"""A map's depths at the resolution of a chart, keeping the least depth in each cell."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field

from photic_core import Flag, Window
from photic_io import Result

CELL_MM = 0.4  # on the chart: about the finest detail that it can show
READ_PIXELS = 2048  # the side of the largest window that is read at once


def _denominator(value: Any) -> Any:
    """Takes a scale as people write it, such as 1:25,000."""
    if not isinstance(value, str):
        return value
    return value.replace(",", "").replace(" ", "").removeprefix("1:").removeprefix("1/")


Scale = Annotated[
    Annotated[float, Field(ge=100, le=5_000_000)] | None,
    BeforeValidator(_denominator),
    Field(description="The chart's scale, as 25000 or 1:25,000. If unset, a pixel is 0.4 mm."),
]


class Cells(NamedTuple):
    """Each is (rows, columns), and describes the shoalest pixel of each cell."""

    depth: np.ndarray  #: NaN where no pixel has a depth
    sigma: np.ndarray
    flags: np.ndarray
    rows: np.ndarray  #: that pixel's place in the map
    cols: np.ndarray
    land: np.ndarray  #: whether any pixel of the cell is land


@dataclass(frozen=True)
class Chart:
    """A result divided into square cells of `step` pixels, for a chart at 1:`scale`."""

    result: Result
    scale: float
    step: int

    @classmethod
    def at(cls, result: Result, scale: float | None) -> "Chart":
        pixel = result.grid.pixel_metres
        scale = scale or float(f"{1000 * pixel / CELL_MM:.2g}")
        return cls(result, scale, int(np.clip(scale * CELL_MM / 1000 / pixel, 1, READ_PIXELS)))

    @property
    def window(self) -> Window:
        """All the cells."""
        return Window(0, 0, *(-(-side // self.step) for side in self.result.grid.shape))

    def metres(self, millimetres: float) -> float:
        """A length on the chart, on the ground."""
        return millimetres * self.scale / 1000

    def cells(self, millimetres: float) -> float:
        """A length on the chart, in cells."""
        return self.metres(millimetres) / (self.step * self.result.grid.pixel_metres)

    def read(self, window: Window) -> Cells:
        """A window of cells, which may reach beyond the map."""
        kinds = np.float32, np.float32, np.uint16, np.int32, np.int32, bool
        cells = Cells(*(np.zeros(window.shape, kind) for kind in kinds))
        cells.depth[:] = np.nan
        for part in self._parts(window):
            for whole, values in zip(cells, self._pooled(part), strict=True):
                whole[part.within(window)] = values
        return cells

    def _parts(self, window: Window) -> Iterator[Window]:
        if inside := window.overlap(self.window):
            yield from inside.split(READ_PIXELS // self.step)

    def _pooled(self, part: Window) -> Cells:
        step, grid = self.step, self.result.grid
        pixels = Window(*(step * number for number in part))
        stored = pixels.overlap(grid.window) or pixels

        def by_cell(layer: str, beyond: float) -> np.ndarray:
            margins = (0, pixels.height - stored.height), (0, pixels.width - stored.width)
            values = np.pad(self.result.read(layer, window=stored), margins, constant_values=beyond)
            squares = values.reshape(part.height, step, part.width, step).swapaxes(1, 2)
            return squares.reshape(*part.shape, step * step)

        depth, sigma = by_cell("depth", np.nan), by_cell("depth_sigma", np.nan)
        flags = by_cell("flags", Flag.NO_DATA.value)
        least = np.where(np.isnan(depth), np.inf, depth).argmin(axis=2)
        rows, cols = np.indices(part.shape)
        return Cells(
            depth[rows, cols, least],
            sigma[rows, cols, least],
            flags[rows, cols, least],
            pixels.row + step * rows + least // step,
            pixels.col + step * cols + least % step,
            (flags & Flag.LAND.value > 0).any(axis=2),
        )


def disc(radius: float) -> np.ndarray:
    """The cells whose centres lie within a radius of the middle one's."""
    reach = int(radius)
    return np.asarray(np.hypot(*np.mgrid[-reach : reach + 1, -reach : reach + 1]) <= radius)


def least_within(depth: np.ndarray, radius: float) -> np.ndarray:
    """The least depth within a radius of each cell, or infinity where there is none."""
    from scipy import ndimage

    known = np.where(np.isnan(depth), np.inf, depth)
    return np.asarray(ndimage.minimum_filter(known, footprint=disc(radius), mode="nearest"))
