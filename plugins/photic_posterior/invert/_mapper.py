"""Turns what one scene shows into depth by the physics alone, blending its regions' answers."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from photic_core import Observation, Window

from ..look._scales import Scales
from ..look._tiling import Tiling
from ..look._view import view
from . import _decide
from . import _kernel as k
from ._decide import Estimate, decide
from ._inversion import GAP, ROWS, SHARED, Inversion

OF_DEPTH = [k.FIRST, k.SECOND, SHARED, GAP]  # rows that mean nothing where no seabed shows


class Wanted(NamedTuple):
    """Which maps to make beside the depths."""

    colour: bool = False
    companions: bool = False


class Mapped(NamedTuple):
    estimate: Estimate  #: of the water column at this scene's tide
    colour: np.ndarray | None  #: log of green's excess, and of blue's over it
    companions: np.ndarray | None  #: as `Companions` stacks them


def halo(scales: Scales) -> int:
    return scales.texture_halo + _decide.halo(scales)


@dataclass(frozen=True)
class SceneMapper:
    tiling: Tiling
    inversions: list[Inversion]
    scales: Scales
    colours: tuple[int, int, int]  #: the indices of blue, green and red
    tide: float

    @property
    def sight(self) -> float:
        """The depth to which most of its regions see a seabed."""
        return float(np.median([inversion.sight for inversion in self.inversions]))

    def map(self, seen: Observation, window: Window, wanted: Wanted) -> Mapped:
        water = seen.water
        looked, where = view(seen, self.colours[1:], self.scales), np.flatnonzero(water)
        rows, cols = np.divmod(where.astype(np.int32), np.int32(window.width))
        found = np.zeros((ROWS, water.size), np.float32)
        counted, shares = np.full(water.size, 1e-20, np.float32), []
        for region, weight in self.tiling.weights(rows + window.row, cols + window.col).items():
            inversion, places, weight = (
                self.inversions[region],
                where[weight > 0],
                weight[weight > 0],
            )
            sample = inversion.baseline.sample(looked.take(places))
            values, best = inversion.rows(sample)
            sees = weight * (1 - values[k.UNSEEN] + np.float32(1e-6))
            counted[places] += sees
            for row, (total, value) in enumerate(zip(found, values, strict=True)):
                total[places] += (sees if row in OF_DEPTH else weight) * value
            shares.append((inversion, places, weight, best, sample.excess))
        found[OF_DEPTH] /= counted
        estimate = decide(found.reshape(ROWS, *water.shape), water, self.scales)

        colour = companions = None
        if wanted.colour:
            lifted = np.zeros((2, water.size), np.float32)
            for _, places, weight, _, excess in shares:
                lifted[:, places] += weight * excess[list(self.colours[:2])]
            blue, green = np.log(np.maximum(lifted, 0) + np.float32(0.1)).reshape(2, *water.shape)
            colour = np.stack([green, blue - green])
        if wanted.companions and (shown := np.isfinite(estimate.depth)).any():
            count = self.inversions[0].companions.maps
            companions = np.full((count, *water.shape), np.nan, np.float32)
            for inversion, places, weight, best, excess in shares:
                mapped = np.where(shown.take(places), places, -1)
                inversion.companions.add(companions, mapped, weight, best, excess)
        return Mapped(estimate, colour, companions)
