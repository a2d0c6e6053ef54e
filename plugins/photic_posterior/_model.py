"""The fitted method, which maps one tile."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from photic_core import Model, Tile

from .map._mapper import Wanted
from .survey._blend import Blend, Blended
from .survey.soundings._adjustment import Adjustment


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
        corrected = self.adjustment.correction is not None
        wanted = Wanted(colour=corrected, auxiliary=self.water_names is not None)
        found = self.blend.map(tile.observations.__getitem__, tile.window, wanted)
        colour = found.layers.pop("colour", None)
        depth, variance, flags = self.adjustment.apply(
            found.estimate, colour, tile.window, self.without
        )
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
