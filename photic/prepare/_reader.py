"""Reads a scene's bands as remote-sensing reflectance, Rrs, in 1/sr."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from photic_core import Grid, SceneBand, Window
from photic_io._many_bands import read_bands

from ..find._bands import FoundScene
from ._atmosphere import rrs_conversion


class Pixels(NamedTuple):
    """The Rrs of one window, with glint and haze still in it, and NaN for no data."""

    visible: np.ndarray  #: (bands, rows, columns)
    infrared: np.ndarray  #: (rows, columns), near 835 nm
    shortwave: np.ndarray | None  #: (rows, columns), near 1610 nm, if the scene has that band


@dataclass(frozen=True, eq=False)
class RrsReader:
    """Reads the bands that a run uses, as Rrs = gain · (value − path reflectance).

    The bands are the visible ones, then the near infrared, then the shortwave infrared if any.
    """

    bands: tuple[SceneBand, ...]
    visible_count: int
    path_reflectance: np.ndarray
    gain: np.ndarray
    remote: bool = False

    @classmethod
    def of(cls, found: FoundScene) -> RrsReader:
        """The reader for a scene's processing level."""
        scene = found.scene
        path, gain = rrs_conversion(found.bands, scene.level, found.sun_zenith, scene.view_zenith)
        return cls(scene.bands, len(found.visible), path, gain, remote=bool(scene.links))

    def read(self, grid: Grid, window: Window | None = None) -> Pixels:
        """All of a grid, or a window of it with NaN beyond its edges."""
        window = window or grid.window
        values = np.full((len(self.bands), *window.shape), np.nan, np.float32)
        if part := window.overlap(grid.window):
            values[:, *part.within(window)] = read_bands(self.bands, grid.crop(part), self.remote)
        blank_fill(values[: self.visible_count + 1])
        return self.convert(values)

    def convert(self, values: np.ndarray) -> Pixels:
        """Convert the calibrated values of all bands, (bands, rows, columns), in place."""
        rrs, count = self._to_rrs(values), self.visible_count
        return Pixels(rrs[:count], rrs[count], rrs[-1] if len(rrs) > count + 1 else None)

    def reflectance(self, grid: Grid, bands: Sequence[int] | None = None) -> np.ndarray:
        """The visible bands, or those at some indices, as unmasked surface reflectance, π · Rrs."""
        indices = list(range(self.visible_count) if bands is None else bands)
        values = read_bands([self.bands[index] for index in indices], grid, self.remote)
        blank_fill(values)
        return np.float32(np.pi) * self._to_rrs(values, indices)

    def _to_rrs(self, values: np.ndarray, bands: list[int] | slice = slice(None)) -> np.ndarray:
        values -= self.path_reflectance[bands, None, None].astype(np.float32)
        values *= self.gain[bands, None, None].astype(np.float32)
        return values


def blank_fill(values: np.ndarray) -> None:
    """Set to NaN the pixels that hold one value, zero or less, in every band.

    They are fill that lost its nodata tag. Left in, they would pass for the darkest water, and
    the open sea for a shoal.
    """
    fill = values[0] <= 0
    if fill.any():
        values[:, fill & (values == values[0]).all(0)] = np.nan
