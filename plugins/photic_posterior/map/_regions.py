"""Inverts the pixels of a window by each region that reaches them, and blends the answers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..pixels._auxiliary import Departures
from ..pixels._numerics import TINY
from ..pixels._posterior import IF_SEABED, Posterior
from ..pixels._region import FittedWater
from ..pixels._sample import PERCENT
from ._cells import DARKER, OPEN_SEA, index_cells
from ._filters import WideMean
from ._rules import SOME_SEABED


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


class _Share(NamedTuple):
    """Those of some listed pixels in which one region has any weight."""

    which: np.ndarray | slice
    weight: np.ndarray
    cells: np.ndarray

    @classmethod
    def of(cls, part: Part, where: np.ndarray) -> "_Share":
        weight = part.weight.take(where)
        which = slice(None) if weight.all() else np.flatnonzero(weight)
        return cls(which, weight[which], part.cells.take(where[which]))

    def look_up(self, table: np.ndarray) -> np.ndarray:
        """From (values, cells) to (values, pixels). The negative cells get zeros."""
        return np.pad(table, [(0, 0), (0, 2)]).take(self.cells, 1)


def _weighted_sum(shares: list[_Share], values: list[np.ndarray], pixels: int) -> np.ndarray:
    """Blend the regions' values, each (values, its pixels), which may be changed."""
    if len(shares) == 1:
        return values[0]
    total = np.zeros((len(values[0]), pixels), np.float32)
    for share, own in zip(shares, values, strict=True):
        own *= share.weight
        for line, row in zip(total, own, strict=True):
            line[share.which] += row
    return total


class Inverted:
    """The regions' answers at the pixels that differ from the open sea, or lie beside some.

    `around` takes means over the water far around each pixel.

    Attributes
    ----------
    where : (pixels,)
        The flat indices of those pixels in the window. All else here is listed in this order.
    posterior
        Averaged by the regions' weights, and where it describes a seabed, by its probability too.
    darker : (pixels,)
        Whether each is darker than deep water in some band, and brighter in none.
    """

    def __init__(self, parts: list[Part], water: np.ndarray, around: WideMean) -> None:
        self.parts = parts
        bright = np.any([part.cells >= 0 for part in parts], 0)
        # A dark seabed may look just like the open sea, and is known only by what lies around it.
        beside = water & (around(bright) > SOME_SEABED)
        differs = np.any([part.cells != OPEN_SEA for part in parts], 0)
        self.where = np.flatnonzero(differs | beside)
        self._weights = [part.weight.take(self.where) for part in parts]
        self.darker = self.mean([part.cells.take(self.where) == DARKER for part in parts]) > 1 / 2

        if_seabed = [Posterior._fields.index(name) for name in IF_SEABED]
        shares, values = [_Share.of(part, self.where) for part in parts], []
        for part, share in zip(parts, shares, strict=True):
            table = np.array(part.posterior, np.float32)
            table[if_seabed] *= part.posterior.seabed
            values.append(share.look_up(table))
        self.posterior = Posterior(*_weighted_sum(shares, values, len(self.where)))
        seabed = self.posterior.seabed + TINY
        for index in if_seabed:
            self.posterior[index][:] /= seabed

    def mean(self, values: Sequence[np.ndarray | float]) -> np.ndarray:
        """A quantity that each region has, blended at each pixel."""
        pairs = zip(self._weights, values, strict=True)
        return np.asarray(sum(weight * np.asarray(value, np.float32) for weight, value in pairs))

    def excess(self, rrs: np.ndarray) -> np.ndarray:
        """The pixels' Rrs above deep water's, (bands, pixels), in percent, from maps of Rrs."""
        excess = rrs.reshape(len(rrs), -1).take(self.where, 1)
        excess -= self.mean([part.water.deep_water.rrs[:, None] for part in self.parts])
        return np.asarray(excess * PERCENT)

    def auxiliary(self, rrs: np.ndarray, depth: np.ndarray) -> dict[str, np.ndarray]:
        """The seabed and water as layers, each (values, pixels with a depth).

        `depth`, (pixels,), is the final water column in metres, with NaN where there is none.
        """
        shown = np.flatnonzero(np.isfinite(depth))
        excess, depth = self.excess(rrs).take(shown, 1), depth.take(shown)
        shares, found = [_Share.of(part, self.where.take(shown)) for part in self.parts], []
        for part, share in zip(self.parts, shares, strict=True):
            model = part.water.auxiliary
            by_cell = model.departures(part.centres, part.posterior)._asdict()
            # A region that takes a pixel for open sea has nothing to say of its water.
            by_cell["inverted"] = np.ones((1, part.centres.shape[1]), np.float32)
            found.append(model.seabed(excess[:, share.which], depth[share.which]))
            found[-1] |= {name: share.look_up(table) for name, table in by_cell.items()}
        mean = {
            name: _weighted_sum(shares, [each.pop(name) for each in found], len(shown))
            for name in list(found[0])
        }
        for name in Departures._fields:
            mean[name] /= mean["inverted"]

        sand, dark_types = mean["sand"], mean["dark_types"]
        dark_types *= 1 - sand
        return {
            "seabed": mean["seabed"],
            "albedo": mean["albedo"],
            "bottom": np.vstack([sand, dark_types]) if len(dark_types) else np.ones_like(sand),
            "k_min": mean["attenuation"],
            "fit_error": mean["misfit"],
            "water": mean["water"],
        }
