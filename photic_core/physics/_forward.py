"""Lee's shallow-water reflectance model (Blake 2020, section 2), integrated over bands."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ._band import Band

if TYPE_CHECKING:
    from photic_core import Iop

REFRACTIVE_INDEX = 1.34
DATA = Path(__file__).parent / "data"


@cache
def package_table(name: str) -> np.ndarray:
    return np.loadtxt(DATA / name, delimiter=",", skiprows=1, unpack=True)


def above_surface(rrs: np.ndarray) -> np.ndarray:
    """Carry remote-sensing reflectance up through the surface: Rrs = 0.5 rrs / (1 − 1.5 rrs).

    Both are in 1/sr, of any shape. See Blake 2020, section 2.
    """
    return 0.5 * rrs / (1 - 1.5 * rrs)


def below_surface(rrs_above: np.ndarray) -> np.ndarray:
    """The inverse of `above_surface`: rrs = 2 Rrs / (1 + 3 Rrs), in 1/sr and of any shape."""
    return 2 * rrs_above / (1 + 3 * rrs_above)


def _secant_in_water(zenith: float) -> float:
    return float(1 / np.sqrt(1 - (np.sin(np.radians(zenith)) / REFRACTIVE_INDEX) ** 2))


class Water(NamedTuple):
    """The optics of a water column, each (..., wavelengths)."""

    deep: np.ndarray  #: subsurface rrs of optically deep water, 1/sr
    k: np.ndarray  #: a + b_b, 1/m
    k_column: np.ndarray  #: two-way attenuation of light scattered by the water, 1/m
    k_bottom: np.ndarray  #: two-way attenuation of light from the seabed, 1/m

    def rrs(self, depth: np.ndarray | float, albedo: np.ndarray) -> np.ndarray:
        """Subsurface rrs = r∞ (1 − exp(−k_column H)) + ρ/π exp(−k_bottom H).

        Parameters
        ----------
        depth
            The water column H in metres, (...).
        albedo
            The seabed's reflectance ρ from 0 to 1, (..., wavelengths).

        Returns
        -------
        np.ndarray
            rrs in 1/sr, (..., wavelengths). See Blake 2020, section 2.
        """
        column = np.asarray(depth)[..., None]
        from_water = self.deep * -np.expm1(-self.k_column * column)
        return from_water + albedo / np.pi * np.exp(-self.k_bottom * column)


class ForwardModel:
    """Remote-sensing reflectance of shallow water in some bands, under one sun.

    This is Lee's semi-analytical model, as Blake 2020 gives it in section 2.

    Parameters
    ----------
    bands
        The bands to model.
    iop
        What is in the water.
    sun_zenith, view_zenith
        Degrees from the zenith, in air.
    nodes
        Each band is the mean over this many wavelengths, which carry equal shares of its
        response. `wavelengths` lists them in nm, band after band.
    """

    def __init__(
        self,
        bands: Sequence[Band],
        iop: "Iop",
        sun_zenith: float,
        view_zenith: float = 0.0,
        nodes: int = 24,
    ) -> None:
        self.bands, self.iop, self.nodes = tuple(bands), iop, nodes
        self.wavelengths = np.concatenate([band.nodes(nodes) for band in bands])
        self.sun_secant = _secant_in_water(sun_zenith)
        self.view_secant = _secant_in_water(view_zenith)
        #: Pure water: absorption from Pope & Fry 1997, backscatter from Morel 1974.
        wavelengths, absorption = package_table("pure_water.csv")
        self.water_absorption = np.exp(np.interp(self.wavelengths, wavelengths, np.log(absorption)))
        self.water_backscatter = 0.0038 * (400 / self.wavelengths) ** 4.32

    def water(self, values: np.ndarray, slope: np.ndarray | float = 1.0) -> Water:
        """The optics of water with the IOP parameters `values`, (..., parameters).

        With absorption a, backscatter b_b, k = a + b_b and u = b_b / k:

            r∞ = (0.084 + 0.170 u) u
            k_column = (sec θ_sun + 1.03 √(1 + 2.4 u) sec θ_view) k
            k_bottom = (sec θ_sun + 1.04 √(1 + 5.4 u) sec θ_view) k

        The angles are those under water. `slope` is as in `Iop.coefficients`.
        """
        absorption, backscatter = self.iop.coefficients(np.asarray(values), self.wavelengths, slope)
        backscatter = backscatter + self.water_backscatter
        k = absorption + self.water_absorption + backscatter
        u = backscatter / k
        return Water(
            deep=(0.084 + 0.170 * u) * u,
            k=k,
            k_column=(self.sun_secant + 1.03 * np.sqrt(1 + 2.4 * u) * self.view_secant) * k,
            k_bottom=(self.sun_secant + 1.04 * np.sqrt(1 + 5.4 * u) * self.view_secant) * k,
        )

    def integrate(self, spectrum: np.ndarray) -> np.ndarray:
        """Band means, (..., bands), of a spectrum given at `wavelengths`."""
        by_band = spectrum.reshape(*spectrum.shape[:-1], len(self.bands), self.nodes)
        return by_band @ np.full(self.nodes, 1 / self.nodes, spectrum.dtype)

    def rrs(
        self,
        values: np.ndarray,
        depth: np.ndarray | float,
        albedo: np.ndarray,
        slope: np.ndarray | float = 1.0,
    ) -> np.ndarray:
        """Above-water Rrs in 1/sr, (..., bands).

        Parameters
        ----------
        values
            The IOP's parameters in their own units, (..., parameters).
        depth
            The water column in metres, (...). An infinite depth gives deep water.
        albedo
            The seabed's reflectance from 0 to 1, (..., wavelengths). For a mixed seabed it is
            `fractions @ library.at(model.wavelengths)`.
        slope
            The spectral exponent of particle backscatter.
        """
        return self.integrate(above_surface(self.water(values, slope).rrs(depth, albedo)))
