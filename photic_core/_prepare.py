"""From stored pixels to masked, glint-free remote-sensing reflectance, one window at a time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ._area import covered
from ._grid import Grid, Window
from ._masks import MASK_HALO, Flag, Pixels, Surface
from ._sampling import Overview
from ._scene import Scene, SceneBand
from ._spectra import Band, Sensor
from ._values import blank_fill


@dataclass(frozen=True, eq=False)
class Observation:
    """One scene in one window.

    `rrs` is (bands, rows, columns): float32 Rrs in 1/sr, free of glint, unsmoothed, and
    meaningful only where `flags` is zero. `infrared` is the near-infrared band's excess over
    dark water, in the same units, before glint was removed.
    """

    rrs: np.ndarray
    infrared: np.ndarray
    flags: np.ndarray
    #: Water that only the product's own cloud mask removed.
    _masked_water: np.ndarray | None = None

    @property
    def water(self) -> np.ndarray:
        return self.flags == 0


@dataclass(frozen=True, eq=False)
class Tile:
    """Every scene in one window. `window` includes `halo` pixels on each side."""

    window: Window
    halo: int
    observations: tuple[Observation, ...]

    @property
    def flags(self) -> np.ndarray:
        """Zero where any scene sees water; elsewhere, why none does."""
        if len(self.observations) == 1:
            return self.observations[0].flags.copy()
        each = np.stack([observation.flags for observation in self.observations])
        why = np.bitwise_or.reduce(np.where(each == Flag.NO_DATA, 0, each)).astype(np.uint16)
        why[why == 0] = Flag.NO_DATA
        why[(each == 0).any(0)] = 0
        return why


@dataclass(frozen=True, eq=False)
class Channels:
    """The bands that a run reads, and the line that turns each one's values into Rrs.

    They are the visible bands, then the near infrared, then the shortwave infrared if any.
    """

    bands: tuple[SceneBand, ...]
    visible: int
    path: np.ndarray
    gain: np.ndarray

    def to_rrs(self, values: np.ndarray) -> np.ndarray:
        """Converts, in place, the calibrated values of the leading bands."""
        values -= self.path[: len(values), None, None].astype(np.float32)
        values *= self.gain[: len(values), None, None].astype(np.float32)
        return values

    def read(self, grid: Grid, window: Window | None = None) -> Pixels:
        """All of a grid, or a window of it with NaN beyond its edges."""
        window = window or grid.window
        values = np.full((len(self.bands), *window.shape), np.nan, np.float32)
        if part := window.overlap(grid.window):
            for index, band in enumerate(self.bands):
                values[index][part.within(window)] = band.read(grid.crop(part))
        blank_fill(values[: self.visible + 1])
        self.to_rrs(values)
        shortwave = values[-1] if len(values) > self.visible + 1 else None
        return Pixels(values[: self.visible], values[self.visible], shortwave)


@dataclass(frozen=True, eq=False)
class PreparedScene:
    """A checked scene and its statistics.

    `bands` are its visible bands, shortest first, in the order of `Observation.rrs`. `deep` and
    `noise` are the mean and covariance of Rrs over its darkest water, which is optically deep
    if any is. `tide` is metres above the datum: the water column is depth + tide.
    """

    source: Scene
    sensor: Sensor
    bands: tuple[Band, ...]
    sun_zenith: float
    tide: float
    deep: np.ndarray
    noise: np.ndarray
    _overview: Overview
    _channels: Channels
    _surface: Surface
    _cloud_mask: str
    _shadow_shift: tuple[int, int] | None

    def nearest(self, wavelength: float) -> int:
        """Index of the visible band nearest to a wavelength in nm."""
        return int(np.argmin([abs(band.centre - wavelength) for band in self.bands]))

    def reflectance(self, grid: Grid) -> np.ndarray:
        """The visible bands on any grid as unmasked surface reflectance, for pictures."""
        values = np.stack([band.read(grid) for band in self._channels.bands[: len(self.bands)]])
        blank_fill(values)
        return np.float32(np.pi) * self._channels.to_rrs(values)

    def _observe(self, grid: Grid, window: Window, outline: Any) -> Observation:
        wide = window.grow(MASK_HALO)
        rrs, infrared, flags = self._surface.clean(self._channels.read(grid, wide), wide)
        rows, cols = window.within(wide)
        rrs, infrared, flags = rrs[:, rows, cols], infrared[rows, cols], flags[rows, cols]
        if self._shadow_shift:
            down, across = self._shadow_shift
            sunward = wide._replace(row=wide.row - down, col=wide.col - across)
            casting = self._surface.clean(self._channels.read(grid, sunward), sunward)[2]
            flags[(casting[rows, cols] == Flag.CLOUD) & (flags == 0)] = Flag.CLOUD
        if outline is not None:
            flags[~covered(outline, window)] = Flag.NO_DATA
        masked_water = None
        if self.source.cloud is not None and self._cloud_mask != "off":
            cloud = (self.source.cloud.read(grid.crop(window)) > 0) & (flags != Flag.NO_DATA)
            if self._cloud_mask == "relaxed":
                cloud &= flags != 0
            masked_water = cloud & (flags == 0)
            flags[cloud] = Flag.CLOUD
        return Observation(rrs, infrared, flags, masked_water)


@dataclass(frozen=True, eq=False)
class Stack:
    """The scenes on their common grid: all that a worker needs to read a tile."""

    grid: Grid
    scenes: tuple[PreparedScene, ...]
    outline: Any = None

    def read(self, window: Window, halo: int = 0) -> Tile:
        wide = window.grow(halo)
        seen = (scene._observe(self.grid, wide, self.outline) for scene in self.scenes)
        return Tile(wide, halo, tuple(seen))
