"""What lies between the seabed and the sensor on one date, each as a field over a patch."""

from statistics import NormalDist

import numpy as np

from ._fields import Patch, ramp
from ._seabed import Seabed

CLOUD_HEIGHT = 700.0
SHORE_REACH = 200.0  # metres over which stirred sediment and spray fade
SUN_AZIMUTH = np.radians(60.0)


def glint(patch: Patch, date: int) -> np.ndarray:
    """Glint with a mean of about 1: a swell, chop, and calmer and rougher stretches."""
    phase = (0.8 * patch.east[None, :] + 0.6 * patch.south[:, None]).astype(np.float32) / 14
    swell = np.sin(phase + 2.5 * patch.field(f"swell {date}", 260, 2))
    gusts = patch.field(f"gusts {date}", 900, 2)
    return np.exp(0.4 * swell + 0.4 * patch.field(f"chop {date}", 14, 1) + 0.2 * gusts - 0.14)


def cloud(patch: Patch, date: int, share: float) -> np.ndarray:
    """Opacity of small cumulus, with thin edges."""
    edge = NormalDist().inv_cdf(min(max(1 - share, 1e-9), 1 - 1e-9))
    return ramp(patch.field(f"cloud {date}", 330, 5, 0.52), edge - 0.05, edge + 0.75)


def shadow(patch: Patch, date: int, share: float, sun_zenith: float) -> np.ndarray:
    """Opacity of the cloud that stands between each pixel and the sun."""
    reach = CLOUD_HEIGHT * np.tan(np.radians(sun_zenith))
    return cloud(
        patch.moved(reach * np.sin(SUN_AZIMUTH), -reach * np.cos(SUN_AZIMUTH)), date, share
    )


def plume(patch: Patch, date: int, seabed: Seabed, latitude: float) -> np.ndarray:
    """Density from 0 to 1 of a swirling tongue that runs out from the shore."""
    swirl = patch.field(f"plume {date}", patch.span / 8, 4)
    offshore = np.maximum(seabed.offshore, 0) / patch.size[1]
    if offshore.size == 1:  # no land: stirred up in the open
        offshore = np.abs(patch.across - 0.5)
    aside = (patch.down - latitude + 0.03 * swirl) / (0.05 + 0.2 * offshore)
    density = np.exp(-np.minimum(aside**2 + (offshore / 0.24) ** 2, 30) + 0.2 * swirl)
    return np.clip(density - 0.01, 0, 1)


def along_shore(patch: Patch, name: str, seabed: Seabed) -> np.ndarray:
    """About 1 at the shore, fading seaward in tongues as a seabed's light does down a slope."""
    reach = SHORE_REACH * np.exp(0.35 * patch.field(name, 2 * SHORE_REACH))
    return np.asarray(np.exp(-np.clip(seabed.offshore / reach, 0, 30)))


def veil(patch: Patch, date: int) -> np.ndarray:
    """Haze with a mean of about 1, in patches the size of shoals."""
    return np.exp(0.5 * patch.field(f"veil {date}", 500, 3) - 0.125)


def surf(patch: Patch, date: int, seabed: Seabed, column: np.ndarray, share: float) -> np.ndarray:
    """Share of each pixel under foam."""
    edge = NormalDist().inv_cdf(min(max(1 - share, 1e-9), 1 - 1e-9))
    breakers = ramp(patch.field(f"surf {date}", 30, 2), edge - 0.3, edge + 0.7)
    return breakers * seabed.exposed * ramp(column, 2.6, 1.4)


def boats(patch: Patch, column: np.ndarray, per_km2: float, rng: np.random.Generator) -> np.ndarray:
    """Share of each pixel under a white hull or its wake."""
    white = np.zeros(patch.shape, np.float32)
    astern = np.arange(0, 70, patch.pixel / 2)
    brightness = np.where(astern < 18, 0.7, 0.15 * (1 - astern / 90)) * min(1, 12 / patch.pixel)
    for _ in range(rng.poisson(per_km2 * white.size * patch.pixel**2 / 1e6)):
        (row, col), heading = rng.integers(patch.shape), rng.uniform(0, 2 * np.pi)
        if column[row, col] > 2:
            rows = np.rint(row + np.sin(heading) * astern / patch.pixel).astype(int)
            cols = np.rint(col + np.cos(heading) * astern / patch.pixel).astype(int)
            at = rows.clip(0, patch.shape[0] - 1), cols.clip(0, patch.shape[1] - 1)
            np.maximum.at(white, at, brightness)
    return white


def atmosphere(wavelengths: np.ndarray, sun_zenith: float) -> tuple[np.ndarray, np.ndarray]:
    """Path reflectance and two-way transmittance of a clear maritime sky, seen from overhead.

    Single scattering, with the Rayleigh depth of Hansen & Travis 1974 and a rough ozone band.
    """
    microns, sun = wavelengths / 1000, np.cos(np.radians(sun_zenith))
    rayleigh = 0.008569 * microns**-4 * (1 + 0.0113 * microns**-2 + 0.00013 * microns**-4)
    aerosol = 0.08 * (microns / 0.55) ** -0.7
    air_mass = 1 + 1 / sun
    ozone = np.exp(-0.038 * np.exp(-(((wavelengths - 595) / 75) ** 2)) * air_mass)
    path = (rayleigh * 0.75 * (1 + sun**2) + aerosol * 0.25) / (4 * sun)
    return path * ozone, np.exp(-(rayleigh / 2 + aerosol / 7) * air_mass) * ozone
