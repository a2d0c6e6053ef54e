"""Turns what the scenes show into depth by the physics alone, blending the regions' answers."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from photic_core import Tile

from .. import _constants as c
from ..fit._likelihood import Pixels
from ..look import _view
from ..look._view import View
from . import _decide, _position
from . import _kernel as k
from ._decide import Estimate, decide, murkiness
from ._inversion import Inversion
from ._regions import Layout

HALO = _view.HALO + _decide.WIDE + round(2 * c.NEIGHBOURHOOD) + _position.HALF


class Patch(NamedTuple):
    """An image's water: where it is in the image and on the grid, and how each scene sees it."""

    water: np.ndarray
    rows: np.ndarray
    cols: np.ndarray
    views: list[View]

    @classmethod
    def of(cls, tile: Tile, colours: list[tuple[int, int]]) -> "Patch":
        """A tile's water, but for the rim of its halo, which serves only to give texture."""
        margin = max(0, tile.halo - (HALO - _view.HALO))
        water = np.zeros(tile.window.shape, bool)
        inner = tile.window.grow(-margin).within(tile.window)
        water[inner] = tile.flags[inner] == 0
        where = np.flatnonzero(water)
        rows, cols = np.divmod(where.astype(np.int32), np.int32(tile.window.width))
        views = _view.views(tile, colours, where)
        return cls(water, rows + tile.window.row, cols + tile.window.col, views)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Maps of values that are given for the water's pixels."""
        maps = np.zeros((len(values), *self.water.shape), np.float32)
        for target, source in zip(maps, values, strict=True):
            target[self.water] = source
        return maps


class Share(NamedTuple):
    """One region's part in a patch."""

    inversion: Inversion
    which: np.ndarray
    weight: np.ndarray
    pixels: Pixels
    best: np.ndarray


class Mapped(NamedTuple):
    estimate: Estimate
    murk: np.ndarray
    shared: np.ndarray  #: one σ of the error that neighbours share, in metres
    colour: np.ndarray  #: log of green's excess, and of blue's over it
    shares: list[Share]


@dataclass
class Mapper:
    layout: Layout
    inversions: list[Inversion]

    def map(self, patch: Patch, murk: np.ndarray | None = None) -> Mapped:
        """`murk` is for a patch too small to show its own."""
        found = np.zeros((k.BEST + 3, len(patch.rows)), np.float32)
        shares = []
        for region, weight in self.layout.weights(patch.rows, patch.cols).items():
            inversion, which = self.inversions[region], np.flatnonzero(weight)
            whole = len(which) == len(weight)
            views = patch.views if whole else [view.take(which) for view in patch.views]
            pixels, weight = Pixels.of(views, inversion.anchors), weight[which]
            rows = inversion.moments(pixels)
            shares.append(Share(inversion, which, weight, pixels, rows[k.BEST].copy()))
            rows[k.BEST] = inversion.shared_at(rows[k.FIRST])
            for total, row in zip(found, [*rows, *inversion.colour(pixels)], strict=True):
                total[slice(None) if whole else which] += weight * row
        maps = patch.spread(found)
        murk = murkiness(maps, patch.water) if murk is None else murk
        estimate = decide(maps, patch.water, murk)
        return Mapped(estimate, murk, maps[k.BEST], maps[k.BEST + 1 :], shares)

    @staticmethod
    def companions(patch: Patch, mapped: Mapped) -> dict[str, np.ndarray]:
        """Maps for the pixels that show a seabed."""
        if not mapped.estimate.shown.any():
            return {}
        places = np.where(mapped.estimate.shown[patch.water], np.flatnonzero(patch.water), -1)
        first = mapped.shares[0].inversion.companions
        maps = np.full((first.maps, *patch.water.shape), np.nan, np.float32)
        for inversion, which, weight, pixels, best in mapped.shares:
            inversion.companions.add(maps, places[which], weight, best, pixels.padded, pixels.seen)
        return first.layers(maps)
