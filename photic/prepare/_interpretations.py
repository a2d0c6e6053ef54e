"""The ways in which a scene's stored values might be meant, and which of them makes sense."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice, permutations, product

import numpy as np

from photic_core import Band, Grid, InputError, Sensor
from photic_core._settings import Level

from ..find._bands import COLOURS_NM, INFRARED_NM, SHORTWAVE_NM, FoundScene
from ._atmosphere import clear_sky
from ._plausibility import INFRARED, RED, Spectra

SAMPLE_PIXELS = 20_000
DISORDER_MARGIN = 0.1  # Of `Spectra.disorder`, that another order of bands must gain.
LEVELS: tuple[Level, ...] = ("surface", "toa", "rrs")
USUAL_SCALE = 1e-4
#: The scales and offsets that are in common use, with where a user may have met them.
ENCODINGS = {
    (1.0, 0.0): "",
    (USUAL_SCALE, 0.0): "",
    (USUAL_SCALE, -0.1): "as in Sentinel-2 since 2022",
    (2.75e-5, -0.2): "as in Landsat's level 2",
    (1 / 65535, 0.0): "16-bit values, as from Copernicus Browser: 1/65535",
    (1 / 255, 0.0): "8-bit values: 1/255",
    (0.01, 0.0): "percent",
}
LANDSAT_LEVEL_1 = 2e-5, -0.1  # Both are still to be divided by the cosine of the sun's zenith.


@dataclass(frozen=True)
class Interpretation:
    """One meaning of a scene's stored values."""

    level: Level
    bands: tuple[Band, ...]  #: what each stored band is
    encoding: tuple[float, float] | None = None  #: the scale and offset, if not each band's own


class Interpreter:
    """Tries interpretations on a sample of a scene's pixels.

    Parameters
    ----------
    found
        The scene, as the user and its metadata describe it.
    values : (bands, rows, columns)
        The calibrated values of `found.scene.bands` on `grid`.
    grid
        On which any other stored band is read when an interpretation needs it.
    """

    def __init__(self, found: FoundScene, values: np.ndarray, grid: Grid) -> None:
        assert found.scene.level is not None
        bands = (found.sensor.find(each.name) for each in found.stored)
        self.given = Interpretation(found.scene.level, tuple(filter(None, bands)))
        self._found, self._grid = found, grid
        valid = np.flatnonzero(np.isfinite(values[: len(found.visible) + 1]).all(0))
        self._sampled = np.random.default_rng(0).permutation(valid)[:SAMPLE_PIXELS]
        self._values = {
            band.name: own.ravel()[self._sampled]
            for band, own in zip(found.scene.bands, values, strict=True)
        }
        self._sky = cache(lambda band: clear_sky([band], found.sun_zenith, found.scene.view_zenith))

    def spectra(self, meaning: Interpretation) -> Spectra | None:
        """The sample as reflectance, or None if that leaves no blue, green and red to judge."""
        held = replace(self._found.sensor, bands=meaning.bands)
        bands = [held.nearest(nm) for nm in (*COLOURS_NM.values(), INFRARED_NM)]
        if None in bands[:INFRARED]:
            return None
        rows = [self._reflectance(band, meaning) for band in bands if band]
        if bands[INFRARED] is None:
            # A stack that stops at red can still be recognised, with a dark and even infrared.
            rows.append(np.full_like(rows[RED], np.fmin.reduce(rows[RED], initial=0)))
        pixels = np.stack(rows)
        pixels = pixels[:, np.isfinite(pixels).all(0)]
        return Spectra(pixels, meaning.level) if pixels.size else None

    def better_than(self, as_given: Spectra) -> Interpretation | None:
        """The interpretation that mends the faults of the given one and shows a clear sea, if any.

        The likeliest calibration that does so competes with every order of bands that does.
        """
        kinds = {fault.kind for fault in as_given.faults}
        scored = []
        if "brightness" in kinds:
            for meaning, spectra in islice(self._clear_seas(self._calibrations()), 1):
                scored.append((meaning, spectra.disorder - DISORDER_MARGIN))
        # Air is blue, so at the top of the atmosphere a mix of bands can pass for a wrong level.
        if scored or "colour" in kinds:
            orders = _band_orders(self.given.bands, self._found.sensor)
            for meaning, spectra in self._clear_seas(replace(self.given, bands=o) for o in orders):
                if spectra.disorder < as_given.disorder:
                    lacks_infrared = not np.ptp(spectra.pixels[INFRARED])
                    penalty = 2 * DISORDER_MARGIN if lacks_infrared else 0
                    scored.append((meaning, spectra.disorder + penalty))
        # Rounding makes near ties go to the likelier interpretation, which was tried first.
        return min(scored, key=lambda each: round(each[1], 1))[0] if scored else None

    def settings(self, meaning: Interpretation) -> dict[str, str]:
        """The settings that ask for an interpretation, with their values."""
        settings, band = {}, self._found.scene.bands[self._found.green]
        if meaning.level != self.given.level:
            settings["level"] = str(meaning.level)
        if meaning.bands != self.given.bands:
            settings["bands"] = ",".join(band.name for band in meaning.bands)
        for name, value in zip(("scale", "offset"), meaning.encoding or (), strict=False):
            if value != getattr(band, name):
                settings[name] = f"{value:.5g}"
        return settings

    def _reflectance(self, band: Band, meaning: Interpretation) -> np.ndarray:
        own = self._found.stored[meaning.bands.index(band)]
        if own.name not in self._values:
            try:
                self._values[own.name] = own.read(self._grid).ravel()[self._sampled]
            except InputError:
                # The run does not need this band, so it must not fail for it.
                self._values[own.name] = np.full(len(self._sampled), np.nan)
        values = self._values[own.name].astype(float)
        if meaning.encoding:
            scale, offset = meaning.encoding
            stored = (values / own.gain - own.offset) / own.scale
            values = (stored * scale + offset) * own.gain
        if meaning.level == "toa":
            transmittance, path = self._sky(band)
            return (values - path) / transmittance
        return values * np.pi if meaning.level == "rrs" else values

    def _clear_seas(
        self, meanings: Iterable[Interpretation]
    ) -> Iterator[tuple[Interpretation, Spectra]]:
        for meaning in meanings:
            spectra = self.spectra(meaning)
            if spectra and spectra.is_clear_sea:
                yield meaning, spectra

    def _calibrations(self) -> list[Interpretation]:
        """Those that differ in level or in encoding, then those that differ in both."""
        given, found = self.given, self._found
        band = found.scene.bands[found.green]
        sun = float(np.cos(np.radians(found.sun_zenith))) * band.gain
        level_1 = LANDSAT_LEVEL_1[0] / sun, LANDSAT_LEVEL_1[1] / sun
        same_scale = [(band.scale, offset) for _, offset in ENCODINGS]
        encodings = dict.fromkeys([*same_scale, *ENCODINGS, level_1])
        encodings.pop((band.scale, band.offset), None)
        levels = [level for level in LEVELS if level != given.level]
        by_level = [replace(given, level=level) for level in levels]
        by_encoding = [replace(given, encoding=encoding) for encoding in encodings]
        by_both = [replace(each, level=level) for each, level in product(by_encoding, levels)]
        # The commonest scales are more often right than the level is.
        if band.scale in (1, USUAL_SCALE):
            return by_level + by_encoding + by_both
        return by_encoding + by_level + by_both


def _band_orders(given: tuple[Band, ...], sensor: Sensor) -> list[tuple[Band, ...]]:
    """Other names for a stack's bands, likeliest first."""
    sorted_as_text = sorted(given, key=lambda band: band.name.replace("B0", "B"))
    swapped, shifted = _swapped_colours(given, sensor), _usual_stacks(sensor)
    # Bands called B1, B2, B3 and so on may only have been counted.
    is_counted = given == sensor.bands[: len(given)]
    orders: Sequence[Sequence[Band]] = (
        [*shifted, sorted_as_text, *swapped] if is_counted else [sorted_as_text, *swapped, *shifted]
    )
    whole = (tuple(order[: len(given)]) for order in orders if len(order) >= len(given))
    return [order for order in dict.fromkeys(whole) if order != given]


def _swapped_colours(given: tuple[Band, ...], sensor: Sensor) -> list[list[Band]]:
    """Every order of blue, green, red and the near infrared, those that move the fewest first."""
    colours = _colours_and_infrared(replace(sensor, bands=given))
    swaps = [dict(zip(colours, order, strict=True)) for order in permutations(colours)]
    swaps.sort(key=lambda swap: sum(old is not new for old, new in swap.items()))
    return [[swap.get(band, band) for band in given] for swap in swaps]


def _usual_stacks(sensor: Sensor) -> list[Sequence[Band]]:
    """The orders in which people export a sensor's bands."""
    colours = _colours_and_infrared(sensor)
    by_wavelength = sorted(sensor.bands, key=lambda band: band.centre)
    shortwave = [band for band in by_wavelength if band.centre > SHORTWAVE_NM - 50]
    from_blue = sensor.bands[sensor.bands.index(colours[0]) :]
    return [[*colours, *shortwave], from_blue, sensor.bands]


def _colours_and_infrared(sensor: Sensor) -> list[Band]:
    nearest = (sensor.nearest(nm) for nm in (*COLOURS_NM.values(), INFRARED_NM))
    return [band for band in nearest if band]
