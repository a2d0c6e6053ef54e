"""From stored pixels to masked, glint-free remote-sensing reflectance, one window at a time."""

from __future__ import annotations

from dataclasses import dataclass, replace

from photic_core import Flag, Grid, Layer, Observation, PreparedScene, Tile, Window

from ._correction import Correction
from ._masks import MASK_HALO
from ._reader import RrsReader
from ._sampling import Overview, sample_windows


@dataclass(frozen=True, eq=False)
class Observer:
    """Turns one scene's stored pixels into an `Observation` of any window."""

    overview: Overview
    reader: RrsReader
    correction: Correction
    product_mask: Layer | None  #: the product's own cloud mask
    cloud_mask: str  #: how far to trust it, as in --cloud-mask
    shadow_shift: tuple[int, int] | None  #: rows and columns from a cloud to its shadow

    def observe(self, grid: Grid, window: Window) -> Observation:
        """The corrected Rrs and the flags of a window, which may reach beyond the grid."""
        seen = self._corrected(grid, window)
        flags = seen.flags
        if self.shadow_shift:
            down, across = self.shadow_shift
            sunward = self._corrected(grid, window.shift(-down, -across))
            flags[(sunward.flags == Flag.CLOUD) & (flags == 0)] = Flag.CLOUD
        masked_water = None
        if self.product_mask is not None and self.cloud_mask != "off":
            cloud = (self.product_mask.read(grid.crop(window)) > 0) & (flags != Flag.NO_DATA)
            if self.cloud_mask == "relaxed":
                cloud &= flags != 0
            masked_water = cloud & (flags == 0)
            flags[cloud] = Flag.CLOUD
        return Observation(seen.rrs, seen.infrared, flags, masked_water)

    def _corrected(self, grid: Grid, window: Window) -> Observation:
        wide = window.grow(MASK_HALO)
        seen = self.correction.apply(self.reader.read(grid, wide), wide)
        rows, cols = window.within(wide)
        return Observation(
            seen.rrs[:, rows, cols], seen.infrared[rows, cols], seen.flags[rows, cols]
        )


@dataclass(frozen=True, eq=False)
class Stack:
    """The scenes on their common grid: all that a worker needs to read a tile."""

    grid: Grid
    scenes: tuple[PreparedScene, ...]
    observers: tuple[Observer, ...]
    mapped_window: Window

    def read(self, window: Window, halo: int = 0) -> Tile:
        """Every scene in a window, with `halo` more pixels on each side."""
        wide = window.grow(halo)
        seen = (each.observe(self.grid, wide) for each in self.observers)
        return Tile(wide, halo, tuple(seen))

    def only(self, index: int) -> Stack:
        """The stack of one scene alone."""
        return replace(self, scenes=(self.scenes[index],), observers=(self.observers[index],))

    def sample_windows(self, region: Window, pixels: int) -> list[Window]:
        """Windows of about `pixels` in all, chosen by the scene that shows the most water."""
        clearest = max(self.observers, key=lambda each: each.overview.water.sum())
        return sample_windows(region, clearest.overview, pixels)
