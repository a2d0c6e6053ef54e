"""Checks of what depends on wavelength: sensors, bottom libraries and IOP parameterisations."""

import re
from itertools import product
from typing import Any

import numpy as np

from ..interfaces._bottoms import BottomLibrary
from ..interfaces._iop import Iop
from ..interfaces._sensor import Sensor
from ._contract import check_named, context_for, distinct, repickled, require, same

WAVELENGTHS = np.linspace(400, 750, 36)
PLAUSIBLE_NM = (200, 20_000)


def check_sensor(sensor: Sensor) -> None:
    """Responses are sound, names are unambiguous, and the bands are enough to map depth."""
    check_named(sensor, Sensor)
    for band in sensor.bands:
        _check_wavelengths(band.wavelengths, f"Band {band.name}'s")
        response = band.response
        require(
            response.shape == band.wavelengths.shape and (response >= 0).all() and response.any(),
            f"Band {band.name} needs a response for each wavelength: none negative, not all zero.",
        )
        require(
            band.resolution is None or band.resolution > 0,
            f"Band {band.name}'s resolution must be a positive number of metres, or None.",
        )
        for name in (band.name, *band.aliases):
            require(sensor.find(name) is band, f"The name {name!r} must belong to one band only.")
    require(len(sensor.visible) >= 3, "A sensor needs three narrow bands between 400 and 700 nm.")
    require(
        any(750 < band.centre < 950 for band in sensor.bands),
        "A sensor needs a near-infrared band, to find land and glint.",
    )
    repickled(sensor, "A sensor")


def check_bottoms(library: BottomLibrary) -> None:
    """Each type has a reflectance from 0 to 1 across the visible."""
    check_named(library, BottomLibrary)
    wavelengths, reflectance = library.wavelengths, library.reflectance
    require(library.types and distinct(library.types), "Bottom types need distinct names.")
    _check_wavelengths(wavelengths, "A library's")
    require(wavelengths[0] <= 450 and wavelengths[-1] >= 650, "A library must span 450 to 650 nm.")
    require(
        reflectance.shape == (len(library.types), len(wavelengths)),
        "Reflectance must have the shape (types, wavelengths).",
    )
    require(
        ((reflectance >= 0) & (reflectance <= 1)).all() and reflectance.any(axis=1).all(),
        "Reflectance must lie from 0 to 1, not in percent, with no NaN and no type all zero.",
    )


def check_iop(iop: Iop, **settings: Any) -> None:
    """Coefficients are physical throughout the bounds, and broadcast over batches and slopes."""
    check_named(iop, Iop)
    iop = iop.configured(context_for(settings))
    names = [parameter.name for parameter in iop.parameters]
    require(
        names and distinct(map(str.lower, names)) and all(re.fullmatch(r"\w+", n) for n in names),
        "Parameters need distinct names, fit for a file called iop_<name>.tif.",
    )
    for p in iop.parameters:
        require(
            0 < p.low <= p.typical <= p.high < np.inf and p.low < p.high and p.log_spread > 0,
            f"Parameter {p.name} needs 0 < low <= typical <= high, and a positive log_spread.",
        )
    typical = np.array([p.typical for p in iop.parameters])
    values = np.array([typical, *product(*((p.low, p.high) for p in iop.parameters))])
    batch = _coefficients(iop, values, 1.0)
    require(
        np.isfinite(batch).all() and (batch >= 0).all(),
        "Absorption and backscatter must be finite and not negative anywhere within the bounds.",
    )
    one_by_one = np.stack([_coefficients(iop, row, 1.0) for row in values], axis=1)
    require(same(batch, one_by_one), "A batch must give what its rows give one at a time.")
    slopes = np.array([0.5, 1.5])
    require(
        same(
            _coefficients(iop, np.stack([values, values]), slopes[:, None, None]),
            np.stack([_coefficients(iop, values, slope) for slope in slopes], axis=1),
        ),
        "An array of slopes must broadcast against the result.",
    )
    for index, name in enumerate(names):
        ends = np.tile(typical, (2, 1))
        ends[:, index] = iop.parameters[index].low, iop.parameters[index].high
        low, high = _coefficients(iop, ends, 1.0).swapaxes(0, 1)
        require(not same(low, high), f"Parameter {name} must change the coefficients.")
    copy = repickled(iop, "An IOP parameterisation")
    require(same(_coefficients(copy, values, 1.0), batch), "A pickled copy must give the same.")


def _coefficients(iop: Iop, values: np.ndarray, slope: np.ndarray | float) -> np.ndarray:
    given, wavelengths = values.copy(), WAVELENGTHS.copy()
    shape = (*values.shape[:-1], len(WAVELENGTHS))
    promise = f"Values of shape {values.shape} must give two arrays of shape {shape}"
    try:
        found = iop.coefficients(given, wavelengths, slope)
    except (ValueError, IndexError, TypeError) as error:
        raise AssertionError(f"{promise}, not {error!r}.") from error
    require([np.shape(part) for part in found] == [shape, shape], f"{promise}.")
    require(
        same(given, values) and same(wavelengths, WAVELENGTHS),
        "`coefficients` must not change its arguments.",
    )
    return np.stack(found)


def _check_wavelengths(wavelengths: np.ndarray, whose: str) -> None:
    low, high = PLAUSIBLE_NM
    require(
        (np.diff(wavelengths) > 0).all() and low < wavelengths[0] and wavelengths[-1] < high,
        f"{whose} wavelengths must ascend, in nm.",
    )
