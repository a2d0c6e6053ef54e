"""A sensor: the bands of a satellite's camera."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._errors import InputError
from .._text import fold_name
from ..physics._band import Band, nearest_band

VISIBLE_NM = (400.0, 700.0)
WIDEST_BAND_NM = 150.0  # wider is panchromatic
INFRARED_FROM_NM = 780.0  # beyond this a wide band is still of one colour


def _band_key(name: str) -> str:
    """`B02`, `b2` and `band 2` are one band."""
    return re.sub(r"^(band|b)0*(?=\d)", "b", fold_name(name))


@dataclass(frozen=True, eq=False)
class Sensor:
    """A named set of bands, in any order.

    A map needs blue, green, red and near infrared. `family` names a looser sensor that this one
    is a case of, so that `--sensor FAMILY` keeps a scene's exact one.
    """

    name: str
    bands: tuple[Band, ...]
    description: str = ""
    family: str | None = None

    @classmethod
    def from_csv(
        cls,
        name: str,
        path: str | os.PathLike[str],
        *,
        description: str = "",
        family: str | None = None,
        aliases: Mapping[str, Iterable[str]] | None = None,
        resolutions: Mapping[str, float] | None = None,
    ) -> Sensor:
        """A sensor from a table of wavelength and one response column per band.

        `aliases` and `resolutions` (in metres on the ground) are keyed by the columns' names.
        """
        from photic_core import read_spectra

        wavelengths, columns = read_spectra(path)
        bands = []
        for band, values in columns.items():
            known = np.isfinite(values)  # a blank inside a band is a gap, and outside it is zero
            filled = np.interp(wavelengths, wavelengths[known], values[known], left=0, right=0)
            response = np.clip(filled, 0, None)
            if not response.any():
                raise InputError(f"Band {band} in {path} has no response. Remove its column.")
            first, last = np.flatnonzero(response)[[0, -1]]
            span = slice(first, last + 1)
            other_names = tuple((aliases or {}).get(band, ()))
            resolution = (resolutions or {}).get(band)
            bands.append(Band(band, wavelengths[span], response[span], other_names, resolution))
        return cls(name, tuple(bands), description, family)

    def find(self, name: str) -> Band | None:
        """The band of this name or alias, whatever its case or leading zeros."""
        return self._by_name.get(_band_key(name))

    @cached_property
    def _by_name(self) -> dict[str, Band]:
        """In reverse, so that the first band of a name keeps it."""
        bands = reversed(self.bands)
        return {_band_key(name): band for band in bands for name in (band.name, *band.aliases)}

    def nearest(self, wavelength: float, within: float = 40.0) -> Band | None:
        """The band centred nearest to a wavelength in nm, never a panchromatic one."""
        near = [
            band
            for band in self.bands
            if abs(band.centre - wavelength) <= within
            and (band.width < WIDEST_BAND_NM or band.centre > INFRARED_FROM_NM)
        ]
        return near[nearest_band(near, wavelength)] if near else None

    @property
    def visible(self) -> tuple[Band, ...]:
        """The bands whose light reaches a seabed, shortest first."""
        low, high = VISIBLE_NM
        inside = [b for b in self.bands if low < b.centre < high and b.width < WIDEST_BAND_NM]
        return tuple(sorted(inside, key=lambda band: band.centre))
