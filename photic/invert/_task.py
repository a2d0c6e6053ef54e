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
from ._blocks import stored
from ._tiles import packed
from ._totals import HISTOGRAMS, histogram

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
        tile, outside = self._read(blocks), self.extent.outside(window)
        inner, inside = (..., *window.within(tile.window)), ~outside
        masked, water, masked_water = None, [], []
        for each in tile.observations:
            seen, removed = each.flags[inner], each._masked_water
            masked = seen.copy() if masked is None else either(masked, seen)
            water.append(_count((seen == 0) & inside))
            masked_water.append(0 if removed is None else _count(removed[inner] & inside))
        assert masked is not None
        masked[outside] = Flag.NO_DATA

        found = self.model.invert(tile) if not masked.all() else {}
        layers, counts = {}, {}
        for name, values in found.items():
            if name.startswith("count_"):
                total = np.asarray(values)[inner].sum(where=inside)
                counts[name.removeprefix("count_")] = float(total)
            elif is_wanted(name, self.asked):
                layers[name] = np.asarray(values)[inner]
        layers = _final(layers, masked, outside)
        flags = layers["flags"]
        tally = {
            "layers": {name: values.shape[-1] for name, values in layers.items()},
            "counts": counts,
            "flags": {str(flag.name).lower(): _count(flags & flag.value > 0) for flag in Flag},
            "water": water,
            "masked_water": masked_water,
            **{name: histogram(layers[name]) for name in HISTOGRAMS},
        }
        on_map = window.shift(-self.extent.window.row, -self.extent.window.col)
        return window, packed(layers, tally, on_map, self.extent.mapped_grid.window)

    def _read(self, window: Window) -> Tile:
        halo = self.model.halo
        if self.model.streams and len(self.imagery.scenes) > HELD_SCENES:
            return Tile(window.grow(halo), halo, _Streamed(self.imagery, window.grow(halo)))
        return self.imagery.read(window, halo)


def _count(pixels: np.ndarray) -> int:
    return int(np.count_nonzero(pixels))


def _final(
    found: dict[str, np.ndarray], masked: np.ndarray, outside: np.ndarray
) -> dict[str, np.ndarray]:
    """The layers as stored. Whatever a method says, no depth stands on land or without its σ."""
    blank = np.broadcast_to(np.float32(np.nan), masked.shape)
    found = {"depth": blank, "depth_sigma": blank, "flags": masked} | found
    layers = {name: stored(name, values) for name, values in found.items()}
    depth, sigma, flags = (layers[name][..., 0] for name in ("depth", "depth_sigma", "flags"))
    unmapped = ~(np.isfinite(depth) & np.isfinite(sigma)) | (masked != 0)
    if outside.any():
        for values in layers.values():
            values[outside] = np.nan if values.dtype.kind == "f" else 0
    flags |= masked
    flags[unmapped & (flags == 0)] = Flag.POOR_FIT
    depth[unmapped] = sigma[unmapped] = np.nan
    if "dates" in layers:
        layers["dates"][..., 0][unmapped] = 0
    return layers
