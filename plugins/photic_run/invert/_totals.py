"""What all the kept tiles add up to."""

import json
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

DEPTH_BINS = np.arange(-20, 100.001, 0.01)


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
