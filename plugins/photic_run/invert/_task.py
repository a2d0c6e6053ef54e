"""The task that inverts one tile, wherever it runs."""

from dataclasses import dataclass

import numpy as np

from photic_core import Flag, Model, Window
from photic_core.interfaces._job import Imagery

from ..find._extent import Extent
from ._tiles import packed


@dataclass(frozen=True)
class TileTask:
    """Reads and inverts a window of the job's grid, and returns it packed as bytes."""

    imagery: Imagery
    extent: Extent
    model: Model

    def __call__(self, window: Window) -> tuple[Window, bytes]:
        blocks = window.snap(self.model.block).overlap(self.extent.grid.window) or window
        tile = self.imagery.read(blocks, self.model.halo)
        inner, outside = (..., *window.within(tile.window)), self.extent.outside(window)
        masked = np.where(outside, np.uint16(Flag.NO_DATA), tile.flags[inner])
        found = self.model.invert(tile) if (masked == 0).any() else {}
        layers = {name: np.asarray(values)[inner] for name, values in found.items()}
        own_flags = layers.pop("flags", np.uint16(0)).astype(np.uint16)
        flags = np.where(outside, masked, masked | own_flags)

        def total(values: np.ndarray) -> float:
            return (values * ~outside).sum().item()

        counted = [name for name in layers if name.startswith("count_")]
        counts = {name.removeprefix("count_"): float(total(layers.pop(name))) for name in counted}
        if outside.any():
            layers = {name: np.where(outside, np.nan, values) for name, values in layers.items()}

        # Whatever a method says, no depth stands on land or without its uncertainty.
        blank = np.full(window.shape, np.nan, np.float32)
        layers = {"depth": blank, "depth_sigma": blank} | layers
        mapped = np.isfinite(layers["depth"] + layers["depth_sigma"]) & (masked == 0)
        flags[~mapped & (flags == 0)] = Flag.POOR_FIT
        for name in layers.keys() & {"depth", "depth_sigma", "dates"}:
            layers[name] = np.where(mapped, layers[name], blank)
        seen = tile.observations
        tally = {
            "counts": counts,
            "flags": {str(f.name).lower(): int(np.count_nonzero(flags & f.value)) for f in Flag},
            "water": [total(each.water[inner]) for each in seen],
            "masked_water": [
                0 if each._masked_water is None else total(each._masked_water[inner])
                for each in seen
            ],
        }
        return window, packed(flags, layers, tally)
