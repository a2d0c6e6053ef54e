"""The centre and width of a band, as headers and attributes state them."""

import re
from collections.abc import Mapping
from contextlib import suppress
from math import isfinite
from typing import Any, NamedTuple

# In lower case and without a prefix such as STAC's "eo:". GDAL's own are in micrometres.
CENTRE_KEYS = (
    *("wavelength", "wavelengths", "radiation_wavelength", "center_wavelength"),
    *("central_wavelength", "central_wavelength_um"),
)
WIDTH_KEYS = ("fwhm", "full_width_half_max", "bandwidth", "fwhm_um")
REFLECTED_NM = (200.0, 3000.0)


class Passband(NamedTuple):
    """A band's centre, and its full width at half maximum if that is known, in nm."""

    centre: float
    width: float | None = None


def passband(fields: Mapping[str, Any]) -> Passband | None:
    """From one band's metadata. Units are told by size, since headers often misstate them."""
    plain = {str(key).lower().rpartition(":")[2]: value for key, value in fields.items()}
    centre, width = _first(plain, CENTRE_KEYS), _first(plain, WIDTH_KEYS)
    for to_nm in (1, 1e3, 1e9):
        if centre and REFLECTED_NM[0] < centre * to_nm < REFLECTED_NM[1]:
            return Passband(round(centre * to_nm, 3), width and round(width * to_nm, 3))
    return None


def envi_list(text: object) -> list[str]:
    """The items of a header's list, such as "{443.0, 490.5}"."""
    return re.findall(r"[^\s{},]+", text) if isinstance(text, str) else []


def _first(fields: Mapping[str, Any], keys: tuple[str, ...]) -> float | None:
    for key in keys:
        with suppress(KeyError, TypeError, ValueError):
            if isfinite(value := float(fields[key])) and value > 0:
                return value
    return None
