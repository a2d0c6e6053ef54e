"""The reflectance of each state, by Lee's model, and how it may vary from pixel to pixel.

Arrays run over (bands, trials, states), so that numpy's inner loops are long.
"""

from typing import NamedTuple

import numpy as np

from photic_core import ForwardModel, above_surface

from ._constituents import Constituents
from ._parameters import Parameters
from ._seabed import Seabed
from ._states import COASTAL_WATER, DEPTHS, PLUME_LOADS, PLUME_STAINS, SAND_FRACTIONS, SHADOW_LOSSES

NODES = 4  # wavelengths that stand for each band
OPEN_SEA_SPREAD = 2.5  # times a pixel's change of water: the sea's drift must not pass for a seabed


class Light(NamedTuple):
    """Rrs above the surface, in 1/sr."""

    rrs: np.ndarray  #: (bands, trials, states)
    perturbations: np.ndarray  #: (perturbations, bands, trials, states): one σ of each


class Optics:
    """Lee's model for one scene's bands, sun and library of seabeds."""

    def __init__(self, forward: ForwardModel, seabed: Seabed) -> None:
        self.forward, self.seabed, self.water = forward, seabed, Constituents(forward.iop)
        self.centres = np.array([band.centre for band in forward.bands])
        #: (bands, 3): the usual open sea, then with more backscatter, and with more absorption.
        self.usual_sea = self.deep_rrs(
            self.water.typical * self.water.pixel_factors**OPEN_SEA_SPREAD
        )

    def iops(self, parameters: Parameters) -> np.ndarray:
        """The water's parameters in their own units, (trials, IOP parameters)."""
        return self.water.scaled(self.water.typical, parameters.water)

    def deep_rrs(self, iops: np.ndarray) -> np.ndarray:
        """Rrs, (bands, ...), of optically deep water with the parameters `iops`, (..., count)."""
        rrs = above_surface(self.forward.integrate(self.forward.water(iops).deep))
        return np.moveaxis(rrs, -1, 0)

    def column(self, parameters: Parameters) -> tuple[np.ndarray, np.ndarray]:
        """The two terms of r = r∞ (1 − exp(−k_c H)) + (ρ / π) exp(−k_b H), below the surface.

        Each is given for three waters: as fitted, with one σ more backscatter, and with one σ
        more absorption.

        Returns
        -------
        scattered : (waters, bands, trials, depths)
            The light of the water column, in 1/sr.
        transmitted : (waters, bands, trials, depths, nodes)
            What each wavelength of a band adds for a white seabed, in 1/sr.
        """
        forward = self.forward
        water = forward.water(self.iops(parameters) * self.water.pixel_factors[:, None])
        deep, k_column, k_bottom = (
            self._by_band(values)[..., None]
            for values in (water.deep, water.k_column, water.k_bottom)
        )
        path = np.exp(parameters.attenuation)[:, None, None] * DEPTHS
        scattered = (deep * -np.expm1(-k_column * path)).mean(-2)

        # Seabeds change colour with depth. Red never reaches those depths, so it is left alone.
        tilt = np.outer(parameters.depth_tilt, np.minimum(DEPTHS / 10, 1))
        tilt += np.outer(parameters.shallow_tilt, np.minimum(DEPTHS / 5, 1))
        x = self._by_band(np.minimum(forward.wavelengths - 550, 20)[None] / 100)[..., None]
        transmitted = np.exp(tilt[:, None] * x - k_bottom * path) / (np.pi * forward.nodes)
        return scattered, transmitted.swapaxes(-1, -2)

    def seabeds(self, parameters: Parameters) -> Light:
        """The seabed states. Their perturbations are the seabed's own, then the water's two."""
        scattered, transmitted = self.column(parameters)
        reflectance = self.seabed.reflectance(parameters, self.forward.wavelengths)
        # (1 + perturbations, bands, trials, nodes, mixtures)
        reflectance = self._by_band(reflectance.transpose(1, 2, 0, 3)).transpose(0, 2, 3, 4, 1)
        below = scattered[..., None] + transmitted @ reflectance[0]
        rrs = above_surface(below)
        surface_slope = 2 * (rrs[0] / below[0]) ** 2  # dRrs/dr, for Rrs = 0.5 r / (1 − 1.5 r)
        of_seabed = surface_slope * (transmitted[0] @ reflectance[1:])
        of_water = (rrs[1:] - rrs[0]) * np.exp(parameters.water_spread)[:, None, None]
        perturbations = np.concatenate([of_seabed, of_water])
        return Light(_flat(rrs[0]), _flat(perturbations))

    def without_seabed(self, parameters: Parameters) -> Light:
        """Deep water, plumes and shadows, with the water's two perturbations.

        Plumes ride on a water of their own. Were it the seabed's, the fit could bend that water
        to make a seabed of a plume, and the plumes would be bent away with it.
        """
        water, factors = self.water, self.water.pixel_factors[:, None]
        clear = self.deep_rrs(self.iops(parameters) * factors)[..., None]
        shadows = clear * (1 - np.outer(np.sqrt(self.centres / 560), SHADOW_LOSSES))[:, None, None]

        # Most trials share the plumes' water, which is costly, so each is worked out once.
        differs = (parameters.plume_water != parameters.plume_water[0]).any(1)
        distinct = parameters.plume_water[np.r_[0, np.flatnonzero(differs)]]
        coastal = water.scaled(water.typical + water.added(*COASTAL_WATER), distinct)
        loads, stains = (np.r_[0, each.ravel()] for each in np.meshgrid(PLUME_LOADS, PLUME_STAINS))
        muddy = self.deep_rrs(
            (coastal[:, None] + water.added(loads, loads * stains)) * factors[:, None]
        )[:, :, np.cumsum(differs) * differs]
        plumes = muddy[..., 1:] + (clear - muddy[..., :1])[:, :1]

        rrs = np.concatenate([clear, plumes, shadows], -1).swapaxes(0, 1)
        perturbations = rrs[1:] - rrs[0]
        # If these followed the fitted water, a calm sea would pull it toward having no sediment.
        perturbations[..., 0] = (self.usual_sea[:, 1:] - self.usual_sea[:, :1]).T[..., None]
        return Light(rrs[0], perturbations)

    def _by_band(self, spectra: np.ndarray) -> np.ndarray:
        """From (..., trials, wavelengths) to (..., bands, trials, nodes)."""
        return spectra.reshape(*spectra.shape[:-1], -1, self.forward.nodes).swapaxes(-2, -3)


def _flat(values: np.ndarray) -> np.ndarray:
    """From (..., depths, mixtures) to (..., seabed states)."""
    return values.reshape(*values.shape[:-2], len(DEPTHS) * len(SAND_FRACTIONS))
