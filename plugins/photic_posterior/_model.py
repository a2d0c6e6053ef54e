"""The fitted method: maps one tile."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from photic_core import Field, Flag, Model, Tile

from . import _constants as c
from .map._mapper import Wanted
from .map._position import place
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
    """`water_names` are the water's parameters, or None if no companion layer is wanted."""

    streams = True

    def __init__(
        self, blend: Blend, adjustment: Adjustment, water_names: list[str] | None, **attributes: Any
    ) -> None:
        super().__init__(**attributes)
        self.blend, self.adjustment, self.water_names = blend, adjustment, water_names

    def invert(self, tile: Tile) -> Mapping[str, np.ndarray]:
        placement, correction, between = self.adjustment
        wanted = Wanted(correction is not None, self.water_names is not None)
        found = self.blend.map(tile.observations.__getitem__, tile.window, wanted)
        depth, own, shared, flags = found.estimate
        shown = np.isfinite(depth)
        # Only soundings move the map: to average over unknown shifts would flatten its shoals.
        placed, misplaced = place(depth, placement)
        own += misplaced
        variance = own + shared**2 + np.float32(c.SIGMA_FLOOR**2)
        if correction and found.colour is not None and shown.any():
            nowhere = np.zeros((shown.sum(), 2))
            points = Points(nowhere, placed[shown], own[shown], found.colour[:, shown].T)
            depth[shown], variance[shown] = correction.at(points, shared[shown], tile.window, shown)
        if between:
            kriged, unknown, remoteness = between.at(tile.window)
            filled = ~shown & ((flags & HIDDEN.value) > 0) & trusted(kriged, unknown, remoteness)
            depth[filled], variance[filled] = kriged[filled], unknown[filled]
            flags[filled] |= Flag.INTERPOLATED.value
        depth -= np.float32(self.blend.tide)
        sigma = np.where(np.isnan(depth), depth, np.sqrt(variance))
        layers = {"depth": depth, "depth_sigma": sigma, "flags": flags, **self._companions(found)}
        if len(tile.observations) > 1:
            layers["dates"] = found.dates * shown
        return layers

    def _companions(self, found: Blended) -> dict[str, np.ndarray]:
        if (maps := found.companions) is None or self.water_names is None:
            return {}
        beds = len(maps) - len(self.water_names) - 2
        layers = {"albedo": maps[0], "bottom": maps[1:beds], "k_min": maps[beds]}
        layers["fit_error"] = maps[beds + 1]
        unseen = np.broadcast_to(np.float32(np.nan), maps[beds + 2 :].shape)
        dates = [found.waters.get(index, unseen) for index in self.blend.water_dates]
        waters = np.stack(dates, 1) if len(dates) > 1 else dates[0][:, None]
        return layers | {f"iop_{n}": each for n, each in zip(self.water_names, waters, strict=True)}
