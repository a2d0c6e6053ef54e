"""θ, the parameters that all pixels of a region share, and their priors.

Each prior is a normal distribution about zero. A search works on θ in units of the priors' σ.
"""

from typing import NamedTuple

import numpy as np

from photic_core import Iop

RED_NM = 595  # beyond this, water lets light down only a few metres
PLUME_WATER_SPREAD = 1.2  # of logarithms, after CSIRO's 262 water stations around Australia
#: One σ of the error in deep water's Rrs where it is not in view, in 1/sr: below and above RED_NM.
UNSEEN_DEEP_SPREADS = (1.3e-3, 5e-4)


class Parameters(NamedTuple):
    """Values of θ for several trials, which are θ vectors that are evaluated together.

    Each is (trials,) unless it says otherwise.
    A brightness or scale is a logarithm, and a tilt is a logarithm's slope for each 100 nm.
    """

    sand_brightness: np.ndarray
    sand_tilt: np.ndarray
    sand_curve: np.ndarray
    dark_brightness: np.ndarray
    dark_tilt: np.ndarray
    depth_tilt: np.ndarray  #: the change of the seabed's colour from the shore to 10 m down
    noise: np.ndarray  #: the scale of the measured noise
    water_spread: np.ndarray  #: the scale of the water's change between pixels
    crosstalk: np.ndarray  #: the share of a seabed's green that shows in red
    crosstalk_spread: np.ndarray  #: the scale of its change between pixels
    shore_haze: np.ndarray  #: residual haze over the shallows less that over deep water, 1/sr
    shallow_tilt: np.ndarray  #: as `depth_tilt`, but to 5 m down
    gain_tilt: np.ndarray  #: the error of the bands' calibration
    attenuation: np.ndarray  #: the scale of the model's attenuation
    water: np.ndarray  #: (trials, IOP parameters): logarithms, over those of clear seas
    plume_water: np.ndarray  #: the same, for the water that carries plumes
    #: (trials, bands): what is not seen of deep water's Rrs. On a bank that is its error, and in a
    #: floored band it is how far under the floor it lies.
    unseen_deep: np.ndarray


#: The priors' σ of a seabed's tilt, of smaller changes in its colour, and of a scale's logarithm.
TILT_SPREAD, SHADE_SPREAD, SCALE_SPREAD = 0.14, 0.05, 0.7
SPREADS = {
    "sand_brightness": 0.22,
    "sand_tilt": TILT_SPREAD,
    "sand_curve": SHADE_SPREAD,
    "dark_brightness": 0.55,
    "dark_tilt": TILT_SPREAD,
    "depth_tilt": SHADE_SPREAD,
    "noise": SCALE_SPREAD,
    "water_spread": SCALE_SPREAD,
    "crosstalk": 0.018,
    "crosstalk_spread": SCALE_SPREAD,
    "shore_haze": 4e-4,
    "shallow_tilt": 0.2,
    "gain_tilt": 0.04,
    "attenuation": 0.08,
}
#: An agency's estimate of haze can follow the seabed, and so change its colour. Where it was
#: plainly too high, these have four times their spread.
HAZE_DISTORTS = ("sand_curve", "depth_tilt")
#: An image cannot tell these from depth. They stay at zero, and make most of the shared error.
NUISANCE = ("shallow_tilt", "gain_tilt", "attenuation")


class Prior:
    """The layout of θ.

    Parameters
    ----------
    centres : (bands,)
        Wavelengths in nm.
    unseen : (bands,)
        Whether deep water's Rrs is unknown in each band.
    negative
        Whether the product gave the sea a negative reflectance.

    Attributes
    ----------
    names, spreads : (size,)
    used, identifiable : (size,)
        Whether each parameter changes the model, and whether it is fitted as well.
    water : slice
        Where the water's own parameters lie.
    """

    def __init__(self, iop: Iop, centres: np.ndarray, unseen: np.ndarray, negative: bool) -> None:
        spreads = SPREADS | {f"log_{each.name}": each.log_spread for each in iop.parameters}
        spreads |= {name: 4 * SPREADS[name] for name in HAZE_DISTORTS if negative}
        self.water = slice(len(SPREADS), len(spreads))
        spreads |= {f"plume_log_{each.name}": PLUME_WATER_SPREAD for each in iop.parameters}
        self._plume_water = slice(self.water.stop, len(spreads))
        self.used = np.r_[np.ones(len(spreads), bool), unseen]
        for band, centre in enumerate(centres):
            spreads[f"unseen_deep_{band}"] = UNSEEN_DEEP_SPREADS[int(centre > RED_NM)]
        self.names, self.spreads = list(spreads), np.array(list(spreads.values()))
        self.identifiable = self.used & ~np.isin(self.names, NUISANCE)

    def parameters(self, trials: np.ndarray) -> Parameters:
        """Name the values of θ, which is (size,) or (trials, size), and give them their units."""
        values = np.atleast_2d(trials) * self.spreads
        return Parameters(
            **dict(zip(SPREADS, values.T, strict=False)),
            water=values[:, self.water],
            plume_water=values[:, self._plume_water],
            unseen_deep=values[:, self._plume_water.stop :],
        )
