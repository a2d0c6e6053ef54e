"""Turns what one scene shows into depth by the physics alone, blending its regions' answers."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from photic_core import Observation, Window

from .. import _constants as c
from ..pixels._sample import UNIT, plume_odds
from . import _decide
from ._cells import Share, add_cells
from ._decide import Estimate, decide
from ._features import view
from ._filters import MaskedBlur
from ._inversion import ROWS, SEEN, SHADOW, Inversion
from ._scales import Scales
from ._tiling import Tiling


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
        looked = view(seen, self.colours[1:], self.scales)
        found, parts = np.zeros((len(ROWS), *water.shape), np.float32), []
        dark = np.zeros((4, *water.shape), np.float32)  # the baselines' level, texture and colours
        for region, weights in self.tiling.weights(window).items():
            inversion, share = self.inversions[region], Share.of(*weights)
            cells, centres = inversion.cells(looked, water, share)
            rows, states = inversion.rows(centres)
            add_cells(found, rows, cells, share)
            parts.append((inversion.companions, share, cells, centres, states))
            base = inversion.baseline
            values = base.level, base.texture, *base.rrs[list(self.colours[:2])]
            weight = np.outer(share.down, share.across)
            for total, value in zip(dark[: 4 if wanted.colour else 2], values, strict=False):
                total[share.box] += np.float32(value) * weight
        lifted = looked.level - dark[0]
        # Haze is not quite white, so what its removal leaves must not pass for a seabed.
        white = MaskedBlur(water, self.scales.support)(seen.infrared)
        veiled = (white > np.maximum(c.MOST_VEIL * lifted, c.SHADOW_HAZE)) & (found[SEEN] > 0.5)
        found[SHADOW][veiled] = 1
        estimate = decide(found, plume_odds(lifted, looked.texture, dark[1]), water, self.scales)

        colour = companions = None
        if wanted.colour:
            lifted = (looked.rrs[list(self.colours[:2])] - dark[2:]) * np.float32(UNIT)
            blue, green = np.log(np.maximum(lifted, 0) + np.float32(0.1))
            colour = np.stack([green, blue - green])
        if wanted.companions and (shown := np.isfinite(estimate.depth)).any():
            companions = np.zeros((parts[0][0].maps, *water.shape), np.float32)
            for matrices, share, cells, centres, states in parts:
                if (own := shown[share.box]).any():
                    cells[~own] = -1
                    add_cells(companions, matrices.at(centres, states), cells, share)
            # The last map counts the regions that gave values: one may see only open sea there.
            companions[:-1] /= np.where(shown, companions[-1], np.float32(np.nan))
            companions = companions[:-1]
        return Mapped(estimate, colour, companions)
