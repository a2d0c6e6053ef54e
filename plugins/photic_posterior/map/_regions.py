"""Inverts the pixels of a window by each region that reaches them, and blends the answers."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..pixels._posterior import IF_SEABED, TINY, Posterior
from ..pixels._region import FittedWater
from ..pixels._sample import PERCENT
from ._cells import DARKER, OPEN_SEA, index_cells
from ._filters import wide_mean
from ._rules import SOME_SEABED
from ._scales import Scales


class Part(NamedTuple):
    """One region's answer in a window."""

    water: FittedWater
    weight: np.ndarray  #: (rows, columns): the region's share of each pixel
    cells: np.ndarray  #: (rows, columns), as `index_cells` gives them
    centres: np.ndarray  #: (bands, cells)
    posterior: Posterior  #: of each cell

    @classmethod
    def of(
        cls, water: FittedWater, weight: np.ndarray, rrs: np.ndarray, mask: np.ndarray
    ) -> "Part":
        limits = np.array([water.deep_water.rrs, *water.open_sea()], np.float32)
        cells, centres = index_cells(rrs, mask & (weight > 0), *limits)
        return cls(water, weight, cells, centres, water.posterior(centres))


class Inverted:
    """The regions' answers at the pixels that differ from the open sea, or lie beside some.

    Attributes
    ----------
    where : (pixels,)
        The flat indices of those pixels in the window. All else here is listed in this order.
    posterior
        Averaged by the regions' weights, and where it describes a seabed, by its probability too.
    darker : (pixels,)
        Whether each is darker than deep water in some band, and brighter in none.
    """

    def __init__(self, parts: list[Part], water: np.ndarray, scales: Scales) -> None:
        self.parts = parts
        bright = np.any([part.cells >= 0 for part in parts], 0)
        # A dark seabed may look just like the open sea, and is known only by what lies around it.
        beside = water & (wide_mean(bright, water, scales.surroundings) > SOME_SEABED)
        differs = np.any([part.cells != OPEN_SEA for part in parts], 0)
        self.where = np.flatnonzero(differs | beside)
        self._cells = [part.cells.take(self.where) for part in parts]
        self._weights = [part.weight.take(self.where) for part in parts]
        self.darker = self.mean([cells == DARKER for cells in self._cells]) > 1 / 2

        totals = np.zeros((len(Posterior._fields), len(self.where)), np.float32)
        for part, cells, weight in zip(parts, self._cells, self._weights, strict=True):
            seabed = part.posterior.seabed
            for total, name, values in zip(totals, Posterior._fields, part.posterior, strict=True):
                # Two zeros at the end stand for the negative cells, which show no seabed.
                padded = np.pad(values * seabed if name in IF_SEABED else values, (0, 2))
                total += weight * padded.take(cells)
        self.posterior = Posterior(*totals)
        for name in IF_SEABED:
            getattr(self.posterior, name)[:] /= self.posterior.seabed + TINY

    def mean(self, values: Sequence[np.ndarray | float]) -> np.ndarray:
        """A quantity that each region has, blended at each pixel."""
        pairs = zip(self._weights, values, strict=True)
        return np.asarray(sum(weight * np.asarray(value, np.float32) for weight, value in pairs))

    def excess(self, rrs: np.ndarray) -> np.ndarray:
        """The pixels' Rrs above deep water's, (bands, pixels), in percent, from maps of Rrs."""
        deep = [part.water.deep_water.rrs[:, None] for part in self.parts]
        return np.asarray(
            (rrs.reshape(len(rrs), -1).take(self.where, 1) - self.mean(deep)) * PERCENT
        )

    def auxiliary(self, rrs: np.ndarray, depth: np.ndarray) -> dict[str, np.ndarray]:
        """The seabed and water as layers, each (values, pixels with a depth).

        `depth`, (pixels,), is the final water column in metres, with NaN where there is none.
        """
        shown = np.flatnonzero(np.isfinite(depth))
        excess, depth = self.excess(rrs).take(shown, 1), depth.take(shown)
        totals: dict[str, np.ndarray] = defaultdict(lambda: np.zeros((), np.float32))
        inverted = np.zeros(len(shown), np.float32)
        for part, all_cells, weights in zip(self.parts, self._cells, self._weights, strict=True):
            cells, weight, model = all_cells.take(shown), weights.take(shown), part.water.auxiliary
            for name, values in model.seabed(excess, depth).items():
                totals[name] = totals[name] + np.where(weight > 0, weight * values, 0)
            # A region that takes a pixel for open sea has nothing to say of its water.
            inverted += weight * (cells >= 0)
            for name, values in model.departures(part.centres, part.posterior)._asdict().items():
                totals[name] = totals[name] + weight * np.pad(values, [(0, 0), (0, 2)]).take(
                    cells, 1
                )

        dark_types, sand = totals["dark_types"] / inverted, totals["sand"]
        return {
            "seabed": totals["seabed"],
            "albedo": totals["albedo"],
            "bottom": np.vstack([sand, (1 - sand) * dark_types]) if len(dark_types) else sand**0,
            "k_min": totals["attenuation"] / inverted,
            "fit_error": totals["misfit"] / inverted,
            "water": totals["water"] / inverted,
        }
