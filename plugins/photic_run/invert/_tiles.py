"""The task that inverts one tile, and the form in which its outcome is kept."""

import io
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from photic_core import Flag, Model, Window
from photic_core.interfaces._job import Imagery

DEPTH_BINS = np.arange(-20, 100.001, 0.01)
# Figures far below any layer's accuracy are dropped, which shrinks the files several times.
DEPTH_BITS, OTHER_BITS, FRACTION_STEPS = 13, 7, 128


@dataclass(frozen=True)
class TileTask:
    """Reads and inverts a window wherever it runs, and returns it packed as bytes."""

    stack: Imagery
    model: Model

    def __call__(self, window: Window) -> tuple[Window, bytes]:
        tile = self.stack.read(window, self.model.halo)
        inner = (..., *window.within(tile.window))
        masked = tile.flags[inner]
        found = dict(self.model.invert(tile)) if (masked == 0).any() else {}
        layers = {name: np.asarray(values)[inner] for name, values in found.items()}
        flags = masked | layers.pop("flags", np.uint16(0)).astype(np.uint16)
        tallies = {n: float(layers.pop(n).sum()) for n in list(layers) if n.startswith("count_")}

        # Whatever a method says, no depth stands on land or without its uncertainty.
        blank = np.full(window.shape, np.nan, np.float32)
        depth, sigma = layers.get("depth", blank), layers.get("depth_sigma", blank)
        mapped = np.isfinite(depth + sigma) & (masked == 0)
        flags[~mapped & (flags == 0)] = Flag.POOR_FIT
        layers["depth"], layers["depth_sigma"] = (
            np.where(mapped, v, blank) for v in (depth, sigma)
        )
        seen = tile.observations
        tally = {
            "counts": {name.removeprefix("count_"): total for name, total in tallies.items()},
            "flags": {str(f.name).lower(): int(np.count_nonzero(flags & f.value)) for f in Flag},
            "water": [int(each.water[inner].sum()) for each in seen],
            "masked_water": [
                0 if each._masked_water is None else int(each._masked_water[inner].sum())
                for each in seen
            ],
        }
        return window, _packed(flags, layers, tally)


def _packed(flags: np.ndarray, layers: dict[str, np.ndarray], tally: dict[str, Any]) -> bytes:
    """A zip of raw little-endian arrays: for each layer, its pixels that have values, and which.

    Not .npz, whose headers numpy parses with `ast`, which threads break in Python 3.11.
    """
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("tally.json", json.dumps(tally))
        archive.writestr("flags", flags.astype("<u2").tobytes())
        for name, values in layers.items():
            stacked = np.asarray(values, np.float32).reshape(-1, flags.size)
            present = np.isfinite(stacked).any(0)
            rounded = _rounded(name, np.compress(present, stacked, axis=1))
            archive.writestr(name, rounded.astype("<f4", copy=False).tobytes())
            archive.writestr(f"{name}.present", np.packbits(present).tobytes())
    return buffer.getvalue()


def _rounded(name: str, values: np.ndarray) -> np.ndarray:
    if name == "bottom":  # rounding the running total keeps the sum at one
        totals = np.rint(values.cumsum(0) * FRACTION_STEPS) / FRACTION_STEPS
        return np.diff(totals, axis=0, prepend=np.float32(0))
    dropped = 23 - (DEPTH_BITS if name in ("depth", "depth_sigma") else OTHER_BITS)
    bits = values.view(np.uint32)
    bits += np.uint32(1 << dropped - 1)
    bits &= np.uint32(0xFFFFFFFF << dropped & 0xFFFFFFFF)
    return values


def is_whole(path: Path) -> bool:
    """Whether a kept tile passes its checksums: a power cut can leave one torn."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (OSError, zipfile.BadZipFile):
        return False


def read_layer(path: Path, name: str, window: Window) -> np.ndarray | None:
    """One layer of a kept tile as (bands, rows, columns), or None if it is all blank."""
    with zipfile.ZipFile(path) as kept:
        if name == "flags":
            return np.frombuffer(kept.read(name), "<u2").reshape(1, *window.shape)
        if name not in kept.namelist() or not kept.getinfo(name).file_size:
            return None
        packed = np.frombuffer(kept.read(f"{name}.present"), np.uint8)
        present = np.unpackbits(packed, count=window.height * window.width)
        values = np.frombuffer(kept.read(name), "<f4").reshape(-1, np.count_nonzero(present))
    full = np.full((len(values), len(present)), np.nan, np.float32)
    for band, source in zip(full, values, strict=True):
        band[present.view(bool)] = source
    return full.reshape(-1, *window.shape)


@dataclass
class Totals:
    """Sums over all tiles, in bounded memory."""

    layers: list[str]
    tally: dict[str, Any]
    histograms: dict[str, np.ndarray]

    @classmethod
    def of(cls, paths: list[Path]) -> "Totals":
        layers: dict[str, None] = {}
        tally: dict[str, Any] = {"counts": {}, "flags": {}, "water": 0, "masked_water": 0}
        histograms = {name: np.zeros(len(DEPTH_BINS), int) for name in ("depth", "depth_sigma")}
        for path in paths:
            with zipfile.ZipFile(path) as kept:
                layers.update((n, None) for n in kept.namelist() if "." not in n)
                for group, values in json.loads(kept.read("tally.json")).items():
                    if isinstance(values, dict):
                        for name, value in values.items():
                            tally[group][name] = tally[group].get(name, 0) + value
                    else:
                        tally[group] = tally[group] + np.array(values)
                for name, histogram in histograms.items():
                    metres = np.frombuffer(kept.read(name), "<f4")
                    bins = np.rint((metres - DEPTH_BINS[0]) * 100).astype(int)
                    histogram += np.bincount(bins.clip(0, len(histogram) - 1), None, len(histogram))
        return cls(list(layers), tally, histograms)

    @property
    def mapped(self) -> int:
        return int(self.histograms["depth"].sum())

    def quantile(self, layer: str, share: float) -> float | None:
        """To the nearest centimetre."""
        if not self.mapped:
            return None
        rank = max(1, np.ceil(share * self.mapped))
        return round(float(DEPTH_BINS[np.searchsorted(self.histograms[layer].cumsum(), rank)]), 2)
