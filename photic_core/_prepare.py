"""From stored pixels to masked, glint-free remote-sensing reflectance, one window at a time."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntFlag
from typing import Any

import numpy as np

from ._area import covered
from ._grid import Grid, Window
from ._masks import MASK_HALO, Flag, Surface, classify
from ._sampling import Overview
from ._scene import Scene, SceneBand
from ._spectra import Band, Sensor

__all__ = ["Flag", "IntFlag"]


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
        each = np.stack([observation.flags for observation in self.observations])
        why = np.bitwise_or.reduce(np.where(each == Flag.NO_DATA, 0, each)).astype(np.uint16)
        why[why == 0] = Flag.NO_DATA
        why[(each == 0).any(0)] = 0
        return why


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
    overview: Overview
    _visible: tuple[SceneBand, ...]
    _infrared: SceneBand
    _surface: Surface
    _gain: np.ndarray
    _path: np.ndarray
    _cloud_mask: str

    def nearest(self, wavelength: float) -> int:
        """Index of the visible band nearest to a wavelength in nm."""
        return int(np.argmin([abs(band.centre - wavelength) for band in self.bands]))

    def reflectance(self, grid: Grid) -> np.ndarray:
        """The visible bands on any grid as unmasked surface reflectance, for pictures."""
        return np.pi * self._to_rrs(np.stack([band.read(grid) for band in self._visible]))

    def _to_rrs(self, reflectance: np.ndarray) -> np.ndarray:
        return (reflectance - self._path[:, None, None]) * self._gain[:, None, None]


@dataclass(frozen=True, eq=False)
class Stack:
    """The scenes on their common grid: all that a worker needs to read a tile."""

    grid: Grid
    scenes: tuple[PreparedScene, ...]
    outline: Any = None

    def read(self, window: Window, halo: int = 0) -> Tile:
        raise NotImplementedError
