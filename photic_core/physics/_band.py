"""A spectral band, and how to integrate over it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

FLAT_BAND_SAMPLES = 49


@dataclass(frozen=True, eq=False)
class Band:
    """One band of a sensor.

    `wavelengths`, (n,), ascend in nm. `response`, (n,), is the band's sensitivity at each, on
    any scale. `aliases` are other names that files give the band. `resolution` is the size on
    the ground, in metres, of the pixels in which the band is recorded, or None if it is unknown.
    """

    name: str
    wavelengths: np.ndarray
    response: np.ndarray
    aliases: tuple[str, ...] = ()
    resolution: float | None = None

    @classmethod
    def between(
        cls,
        name: str,
        lower: float,
        upper: float,
        *,
        aliases: tuple[str, ...] = (),
        resolution: float | None = None,
    ) -> "Band":
        """A band with a flat response between two edges in nm, for when no curve is known."""
        wavelengths = np.linspace(lower, upper, FLAT_BAND_SAMPLES)
        return cls(name, wavelengths, np.ones(FLAT_BAND_SAMPLES), aliases, resolution)

    @cached_property
    def centre(self) -> float:
        """Response-weighted mean wavelength, in nm."""
        return float(np.average(self.wavelengths, weights=self._weights))

    @cached_property
    def width(self) -> float:
        """Full width at half maximum, in nm."""
        return float(np.ptp(self.wavelengths[self.response >= self.response.max() / 2]))

    @property
    def _weights(self) -> np.ndarray:
        spacing = np.gradient(self.wavelengths) if len(self.wavelengths) > 1 else 1.0
        return self.response * spacing

    def nodes(self, count: int) -> np.ndarray:
        """Wavelengths that split the response into `count` equal shares, one amid each."""
        weights = self._weights[self.response > 0]
        cumulative = (np.cumsum(weights) - weights / 2) / weights.sum()
        shares = (np.arange(count) + 0.5) / count
        return np.interp(shares, cumulative, self.wavelengths[self.response > 0])


def nearest_band(bands: Sequence[Band], wavelength: float) -> int:
    """Index of the band whose centre is nearest to a wavelength in nm."""
    return int(np.argmin([abs(band.centre - wavelength) for band in bands]))
