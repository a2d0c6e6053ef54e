"""From stored pixels to masked, glint-free remote-sensing reflectance, one window at a time."""

from __future__ import annotations

from dataclasses import dataclass, replace

from photic_core import Field, Flag, Grid, Layer, Observation, PreparedScene, Tile, Window

from ._channels import Channels
from ._masks import MASK_HALO, Surface
from ._sampling import Overview, sample_windows


@dataclass(frozen=True, eq=False)
class Observer:
    """Turns one scene's stored pixels into an `Observation` of any window."""

    overview: Overview
    channels: Channels
    surface: Surface
    cloud: Layer | None  #: the product's own mask
    cloud_mask: str  #: how far to trust it, as in --cloud-mask
    shadow_shift: tuple[int, int] | None  #: rows and columns from a cloud to its shadow
    cover: Field | None  #: above zero among heavy cloud

    def observe(self, grid: Grid, window: Window) -> Observation:
        wide = window.grow(MASK_HALO)
        rrs, infrared, flags = self.surface.clean(self.channels.read(grid, wide), wide)
        rows, cols = window.within(wide)
        rrs, infrared, flags = rrs[:, rows, cols], infrared[rows, cols], flags[rows, cols]
        if self.shadow_shift:
            down, across = self.shadow_shift
            sunward = wide.shift(-down, -across)
            casting = self.surface.clean(self.channels.read(grid, sunward), sunward)[2]
            flags[(casting[rows, cols] == Flag.CLOUD) & (flags == 0)] = Flag.CLOUD
        if self.cover:
            flags[(self.cover.at(window) > 0) & (flags == 0)] = Flag.CLOUD
        masked_water = None
        if self.cloud is not None and self.cloud_mask != "off":
            cloud = (self.cloud.read(grid.crop(window)) > 0) & (flags != Flag.NO_DATA)
            if self.cloud_mask == "relaxed":
                cloud &= flags != 0
            masked_water = cloud & (flags == 0)
            flags[cloud] = Flag.CLOUD
        return Observation(rrs, infrared, flags, masked_water)


@dataclass(frozen=True, eq=False)
class Stack:
    """The scenes on their common grid: all that a worker needs to read a tile."""

    grid: Grid
    scenes: tuple[PreparedScene, ...]
    observers: tuple[Observer, ...]
    mapped_window: Window

    def read(self, window: Window, halo: int = 0) -> Tile:
        wide = window.grow(halo)
        seen = (each.observe(self.grid, wide) for each in self.observers)
        return Tile(wide, halo, tuple(seen))

    def only(self, index: int) -> Stack:
        return replace(self, scenes=(self.scenes[index],), observers=(self.observers[index],))

    def sample_windows(self, region: Window, pixels: int) -> list[Window]:
        clearest = max(self.observers, key=lambda each: each.overview.water.sum())
        return sample_windows(region, clearest.overview, pixels)
