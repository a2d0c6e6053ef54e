"""The fitted method, which maps one tile."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from photic_core import Field, Flag, Model, Tile

from .map._mapper import Wanted
from .map._position import place
from .map._uncertainty import FINAL_TERMS, total_variance
from .survey._blend import Blend, Blended
from .survey.soundings._between import trusted
from .survey.soundings._correction import Correction, Points
from .survey.soundings._physics import HIDDEN


class Adjustment(NamedTuple):
    """What is known beyond the images: without soundings, only how far they may be misplaced."""

    placement: np.ndarray
    correction: Correction | None = None
    between: Field | None = None


class PosteriorModel(Model):
    """`water_names` are the water's parameters, or None if no auxiliary layer is wanted."""

    streams = True

    def __init__(
        self,
        blend: Blend,
        adjustment: Adjustment,
        water_names: list[str] | None,
        without: frozenset[str],
        **attributes: Any,
    ) -> None:
        super().__init__(**attributes)
        self.blend, self.adjustment = blend, adjustment
        self.water_names, self.without = water_names, without

    def invert(self, tile: Tile) -> Mapping[str, np.ndarray]:
        placement, correction, between = self.adjustment
        wanted = Wanted(colour=correction is not None, auxiliary=self.water_names is not None)
        found = self.blend.map(tile.observations.__getitem__, tile.window, wanted)
        depth, own, shared, flags = found.estimate
        shown, colour = np.isfinite(depth), found.layers.pop("colour", None)
        # Only soundings move the map: to average over unknown shifts would flatten its shoals.
        placed, over_shifts = place(depth, placement)
        variance = own + shared**2 + total_variance(FINAL_TERMS, over_shifts, self.without)
        if correction and colour is not None and shown.any():
            nowhere = np.zeros((shown.sum(), 2))
            points = Points(nowhere, placed[shown], (own + over_shifts)[shown], colour[:, shown].T)
            depth[shown], variance[shown] = correction.at(points, shared[shown], tile.window, shown)
        if between:
            kriged, unknown, remoteness = between.at(tile.window)
            filled = ~shown & ((flags & HIDDEN.value) > 0) & trusted(kriged, unknown, remoteness)
            depth[filled], variance[filled] = kriged[filled], unknown[filled]
            flags[filled] |= Flag.INTERPOLATED.value
        depth -= np.float32(self.blend.tide)
        sigma = np.where(np.isnan(depth), depth, np.sqrt(variance))
        layers = {"depth": depth, "depth_sigma": sigma, "flags": flags, "blanked_by": found.rules}
        if len(tile.observations) > 1:
            layers["dates"] = found.dates
        return layers | self._auxiliary(found)

    def _auxiliary(self, found: Blended) -> dict[str, np.ndarray]:
        if not found.layers or self.water_names is None:
            return {}
        shape = len(self.water_names), *found.rules.shape
        unseen = np.broadcast_to(np.float32(np.nan), shape)
        dates = [found.waters.get(index, unseen) for index in self.blend.water_dates]
        waters = np.stack(dates, 1) if len(dates) > 1 else dates[0][:, None]
        by_name = zip(self.water_names, waters, strict=True)
        single = {name: found.layers[name][0] for name in ("albedo", "k_min", "fit_error")}
        return found.layers | single | {f"iop_{name}": maps for name, maps in by_name}
