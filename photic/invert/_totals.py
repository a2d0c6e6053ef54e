"""What all the kept tiles add up to."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

HISTOGRAMS = "depth", "depth_sigma"
LOWEST_CM, HIGHEST_CM = -2_000, 10_000


def histogram(metres: np.ndarray) -> list[int]:
    """Counts in each centimetre from `LOWEST_CM`, as far as the last that has any."""
    known = metres[np.isfinite(metres)]
    centimetres = np.rint(known * np.float32(100)).clip(LOWEST_CM, HIGHEST_CM)
    return list(np.bincount((centimetres - LOWEST_CM).astype(np.intp)).tolist())


@dataclass(frozen=True)
class Totals:
    """Sums over all tiles, in bounded memory."""

    layers: dict[str, int]  #: the number of bands in each
    tally: dict[str, Any]
    histograms: dict[str, np.ndarray]

    @classmethod
    def of(cls, tallies: Iterable[dict[str, Any]]) -> "Totals":
        layers: dict[str, int] = {}
        sums: dict[str, Any] = {"counts": Counter(), "flags": Counter()}
        histograms = {name: np.zeros(HIGHEST_CM - LOWEST_CM + 1, int) for name in HISTOGRAMS}
        for tally in tallies:
            layers |= tally["layers"]
            for group in ("counts", "flags"):
                sums[group].update(tally[group])
            for group in ("water", "masked_water"):
                sums[group] = sums.get(group, 0) + np.array(tally[group])
            for name, counts in histograms.items():
                counts[: len(tally[name])] += np.array(tally[name], int)
        return cls(layers, sums, histograms)

    @property
    def mapped(self) -> int:
        return int(self.histograms["depth"].sum())

    def quantile(self, layer: str, share: float) -> float | None:
        """To the nearest centimetre."""
        if not self.mapped:
            return None
        rank = max(1, np.ceil(share * self.mapped))
        return (int(np.searchsorted(self.histograms[layer].cumsum(), rank)) + LOWEST_CM) / 100

    def depth_range(self) -> dict[str, float | None]:
        """The least, median and greatest depth in metres, or None for each in a blank map."""
        shares = {"min": 0, "median": 0.5, "max": 1}
        return {name: self.quantile("depth", share) for name, share in shares.items()}
