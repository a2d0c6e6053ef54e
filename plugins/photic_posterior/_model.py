"""The fitted method: maps one tile."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from photic_core import Field, Flag, Model, Tile

from . import _constants as c
from .invert._mapper import HALO, Mapper, Patch
from .invert._position import place
from .soundings._between import trusted
from .soundings._calibration import HIDDEN
from .soundings._correction import Correction, Points


@dataclass
class PosteriorModel(Model):
    mapper: Mapper
    colours: list[tuple[int, int]]
    tide: float  #: of the scene with the highest water
    placement: np.ndarray
    correction: Correction | None = None
    between: Field | None = None

    halo = HALO

    def invert(self, tile: Tile) -> Mapping[str, np.ndarray]:
        patch = Patch.of(tile, self.colours)
        mapped = self.mapper.map(patch)
        layers = self.mapper.companions(patch, mapped)

        column, own, flags, shown = mapped.estimate
        # Only soundings move the map: to average over unknown shifts would flatten its shoals.
        depth = np.where(shown, column, np.float32(np.nan))
        placed, misplaced = place(depth, self.placement)
        own = c.OWN_VARIANCE * own + misplaced
        variance = own + mapped.shared**2 + np.float32(c.SIGMA_FLOOR**2)
        if self.correction and shown.any():
            nowhere = np.zeros((shown.sum(), 2))
            points = Points(nowhere, placed[shown], own[shown], mapped.colour[:, shown].T)
            depth[shown], variance[shown] = self.correction.at(
                points, mapped.shared[shown], tile.window, shown
            )
        if self.between:
            kriged, unknown, remoteness = self.between.at(tile.window)
            filled = ~shown & ((flags & HIDDEN.value) > 0) & trusted(kriged, unknown, remoteness)
            depth[filled], variance[filled] = kriged[filled], unknown[filled]
            flags[filled] |= Flag.INTERPOLATED.value
        depth -= np.float32(self.tide)
        sigma = np.where(np.isnan(depth), depth, np.sqrt(variance))
        return {"depth": depth, "depth_sigma": sigma, "flags": flags, **layers}
