"""The task that inverts one tile, wherever it runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from photic_core import Flag, Model, Observation, Tile, Window
from photic_core._settings import is_wanted
from photic_core.interfaces._job import Imagery
from photic_core.records._tile import either

from ..find._extent import Extent
from ._tiles import packed

HELD_SCENES = 4  # so few are quicker to hold than to read twice


@dataclass(frozen=True)
class _Streamed(Sequence[Observation]):
    """Each scene's view of a window, read whenever it is asked for."""

    imagery: Imagery
    window: Window

    def __len__(self) -> int:
        return len(self.imagery.scenes)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return tuple(self[each] for each in range(len(self))[index])
        return self.imagery.only(index).read(self.window, 0).observations[0]


@dataclass(frozen=True)
class TileTask:
    """Reads and inverts a window of the job's grid, and returns it packed as bytes."""

    imagery: Imagery
    extent: Extent
    model: Model
    asked: tuple[str, ...]  #: as in --layers

    def __call__(self, window: Window) -> tuple[Window, bytes]:
        blocks = window.snap(self.model.block).overlap(self.extent.grid.window) or window
        tile = self._read(blocks)
        inner, outside = (..., *window.within(tile.window)), self.extent.outside(window)

        def total(values: np.ndarray) -> float:
            return (values * ~outside).sum().item()

        masked, water, masked_water = np.full(window.shape, Flag.NO_DATA, np.uint16), [], []
        for each in tile.observations:
            masked = either(masked, each.flags[inner])
            water.append(total(each.water[inner]))
            removed = each._masked_water
            masked_water.append(0 if removed is None else total(removed[inner]))
        masked[outside] = Flag.NO_DATA
        found = self.model.invert(tile) if (masked == 0).any() else {}
        layers = {name: np.asarray(values)[inner] for name, values in found.items()}
        own_flags = layers.pop("flags", np.uint16(0)).astype(np.uint16)
        flags = np.where(outside, masked, masked | own_flags)

        counted = [name for name in layers if name.startswith("count_")]
        counts = {name.removeprefix("count_"): float(total(layers.pop(name))) for name in counted}
        layers = {name: values for name, values in layers.items() if is_wanted(name, self.asked)}
        if outside.any():
            layers = {name: np.where(outside, np.nan, values) for name, values in layers.items()}

        # Whatever a method says, no depth stands on land or without its uncertainty.
        blank = np.full(window.shape, np.nan, np.float32)
        layers = {"depth": blank, "depth_sigma": blank} | layers
        mapped = np.isfinite(layers["depth"] + layers["depth_sigma"]) & (masked == 0)
        flags[~mapped & (flags == 0)] = Flag.POOR_FIT
        for name in layers.keys() & {"depth", "depth_sigma", "dates"}:
            layers[name] = np.where(mapped, layers[name], blank)
        tally = {
            "counts": counts,
            "flags": {str(f.name).lower(): int(np.count_nonzero(flags & f.value)) for f in Flag},
            "water": water,
            "masked_water": masked_water,
        }
        return window, packed(flags, layers, tally)

    def _read(self, window: Window) -> Tile:
        halo = self.model.halo
        if self.model.streams and len(self.imagery.scenes) > HELD_SCENES:
            return Tile(window.grow(halo), halo, _Streamed(self.imagery, window.grow(halo)))
        return self.imagery.read(window, halo)
