"""The part of the atmosphere that needs no measurement: air molecules and ozone.

Haze is left in. It is nearly constant over a scene, so methods cancel it against deep water.
"""

from collections.abc import Sequence

import numpy as np

from photic_core import Band
from photic_core.physics._forward import package_table

OZONE_ATM_CM = 0.3
SEA_REFLECTANCE = 0.021  # The Fresnel reflectance of water, seen from above.


def clear_sky(
    bands: Sequence[Band], sun_zenith: float, view_zenith: float
) -> tuple[np.ndarray, np.ndarray]:
    """The transmittance and path reflectance of air with no aerosol, by single scattering.

    T = T_ozone · exp(−τ · (1/μ_sun + 1/μ_view) / 2)
    ρ_path = T_ozone · τ · P / (4 · μ_sun · μ_view)

    τ is the Rayleigh optical thickness (Hansen & Travis 1974) and μ the cosine of a zenith angle.
    The phase function P includes the two paths that the sea's surface mirrors.

    Parameters
    ----------
    bands
        Each result is a mean over a band's response.
    sun_zenith, view_zenith
        In degrees.

    Returns
    -------
    The two-way diffuse transmittance T and the path reflectance, each (bands,).
    """
    nm = np.stack([band.nodes(24) for band in bands])
    sun, view = np.cos(np.radians([sun_zenith, view_zenith]))
    air_mass = 1 / sun + 1 / view
    microns = nm / 1000
    rayleigh = 0.008569 * microns**-4 * (1 + 0.0113 * microns**-2 + 0.00013 * microns**-4)
    ozone = np.exp(-OZONE_ATM_CM * np.interp(nm, *package_table("ozone.csv")) * air_mass)
    phase = 0.75 * (1 + (sun * view) ** 2) * (1 + 2 * SEA_REFLECTANCE)
    path = rayleigh * phase / (4 * sun * view)
    return (ozone * np.exp(-rayleigh * air_mass / 2)).mean(1), (ozone * path).mean(1)


def rrs_conversion(
    bands: Sequence[Band], level: str | None, sun_zenith: float, view_zenith: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each band's path reflectance and gain, for Rrs = gain · (value − path reflectance)."""
    transmittance, path = np.ones(len(bands)), np.zeros(len(bands))
    if level == "toa":
        transmittance, path = clear_sky(bands, sun_zenith, view_zenith)
    return path, 1 / transmittance / (1 if level == "rrs" else np.pi)
