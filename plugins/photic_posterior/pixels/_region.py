"""All that is known of one body of water once it is fitted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from ._auxiliary import Auxiliary
from ._deep_water import DeepWater
from ._numerics import ramp
from ._posterior import Inversion, Posterior, averaged_posterior
from ._states import DEEP_STATE, DEPTHS

BRIGHTER_SIGMAS, DARKER_SIGMAS = 1, 4  # from deep water, in some band, for a pixel to be inverted
COLOUR_CHANGE = (0.09, 0.14)  # too little to tell depth by, and enough
VIOLET_NM = 460  # light in a shorter band alone comes from the air, since no seabed is violet


@dataclass(frozen=True)
class FittedWater:
    """The fitted hypotheses of one region of one scene, likeliest first."""

    inversions: list[Inversion]
    sediment_log_odds: float

    @property
    def likeliest(self) -> Inversion:
        return self.inversions[0]

    @property
    def deep_water(self) -> DeepWater:
        return self.likeliest.mixture.deep_water

    @property
    def sediment(self) -> float:
        """The probability that the bright water shows sediment, for a pixel of middling redness."""
        return float(expit(self.sediment_log_odds))

    @property
    def sight(self) -> float:
        return sum(each.probability * each.sight for each in self.inversions)

    @cached_property
    def auxiliary(self) -> Auxiliary:
        return Auxiliary(self.likeliest)

    def posterior(self, excess: np.ndarray) -> Posterior:
        """For pixels whose Rrs lies `excess`, (bands, pixels), above deep water's, in percent."""
        return averaged_posterior(self.inversions, self.sediment_log_odds, excess)

    @cached_property
    def _colour_change(self) -> np.ndarray:
        """How fast a seabed's colour changes with depth, over how fast it fades: at `DEPTHS`.

        That is the coefficient of variation of k_b, across the bands, each weighted by the square
        of the light that it returns.
        """
        optics = self.likeliest.mixture.optics
        water = optics.forward.water(optics.iops(self.likeliest.parameters))
        k = optics.forward.integrate(water.k_bottom)
        weights = np.exp(-2 * (k - k.min()) * DEPTHS[:, None])
        weights /= weights.sum(1, keepdims=True)
        mean = (weights * k).sum(1, keepdims=True)
        return np.asarray(np.sqrt((weights * (k / mean - 1) ** 2).sum(1)))

    def ambiguity(self, depth: np.ndarray) -> np.ndarray:
        """One where a darker seabed looks just like a deeper one, and zero where colour tells.

        It is high in coastal water beyond the reach of red, where blue and green fade alike.
        """
        return 1 - ramp(np.interp(depth, DEPTHS, self._colour_change), *COLOUR_CHANGE)

    def open_sea(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest excess in each band, in percent, of plainly open sea."""
        means = np.array([each.mean[:, DEEP_STATE] for each in self.inversions])
        sigmas = np.array([each.open_sea_sigma for each in self.inversions])
        is_violet = self.likeliest.mixture.optics.centres < VIOLET_NM
        high = np.where(is_violet, np.inf, (means + BRIGHTER_SIGMAS * sigmas).min(0))
        return (means - DARKER_SIGMAS * sigmas).max(0), high
