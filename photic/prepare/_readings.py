"""The ways in which a scene's stored values might be meant, likeliest first."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice, permutations, product

import numpy as np

from photic_core import Band, Grid, InputError, Sensor
from photic_core._settings import Level

from ..find._bands import COLOURS_NM, INFRARED_NM, SHORTWAVE_NM, FoundScene
from ._atmosphere import clear_sky
from ._sense import Colours

SAMPLE_PIXELS = 20_000
CLEARLY_TIDIER = 0.1  # of `Colours.disorder`, before the bands are blamed
LEVELS: tuple[Level, ...] = ("surface", "toa", "rrs")
ENCODINGS = {
    (1.0, 0.0): "",
    (1e-4, 0.0): "",
    (1e-4, -0.1): "as in Sentinel-2 since 2022",
    (2.75e-5, -0.2): "as in Landsat's level 2",
    (1 / 65535, 0.0): "16-bit values, as from Copernicus Browser: 1/65535",
    (1 / 255, 0.0): "8-bit values: 1/255",
    (0.01, 0.0): "percent",
}
LANDSAT_LEVEL_1 = 2e-5, -0.1  # still to be divided by the sun's height


@dataclass(frozen=True)
class Reading:
    """`bands` says what each stored band is. Without an `encoding` each keeps its own."""

    level: Level
    bands: tuple[Band, ...]
    encoding: tuple[float, float] | None = None


class Sample:
    """Some of a scene's pixels, to be read one way or another."""

    def __init__(self, found: FoundScene, values: np.ndarray, grid: Grid) -> None:
        """`values` are `found.scene.bands` on `grid`."""
        assert found.scene.level is not None
        bands = (found.sensor.find(each.name) for each in found.stored)
        self.given = Reading(found.scene.level, tuple(filter(None, bands)))
        self._found, self._grid = found, grid
        valid = np.flatnonzero(np.isfinite(values[: len(found.visible) + 1]).all(0))
        self._at = np.random.default_rng(0).permutation(valid)[:SAMPLE_PIXELS]
        self._values = {
            band.name: own.ravel()[self._at]
            for band, own in zip(found.scene.bands, values, strict=True)
        }
        self._sky = cache(lambda band: clear_sky([band], found.sun_zenith, found.scene.view_zenith))

    def colours(self, reading: Reading) -> Colours | None:
        """None if the reading leaves no blue, green and red to judge."""
        held = replace(self._found.sensor, bands=reading.bands)
        bands = [held.nearest(nm) for nm in (*COLOURS_NM.values(), INFRARED_NM)]
        if None in bands[:3]:
            return None
        rows = [self._reflectance(band, reading) for band in bands if band]
        if len(rows) < len(bands):  # a stack that stops at red can still be recognised
            rows.append(np.full_like(rows[2], np.fmin.reduce(rows[2], initial=0)))
        pixels = np.stack(rows)
        pixels = pixels[:, np.isfinite(pixels).all(0)]
        return Colours(pixels, reading.level) if pixels.size else None

    def _reflectance(self, band: Band, reading: Reading) -> np.ndarray:
        own = self._found.stored[reading.bands.index(band)]
        if own.name not in self._values:
            try:
                self._values[own.name] = own.read(self._grid).ravel()[self._at]
            except InputError:  # the run does not need this band
                self._values[own.name] = np.full(len(self._at), np.nan)
        values = self._values[own.name].astype(float)
        if reading.encoding:
            scale, offset = reading.encoding
            values = ((values / own.gain - own.offset) / own.scale * scale + offset) * own.gain
        if reading.level == "toa":
            transmittance, path = self._sky(band)
            return (values - path) / transmittance
        return values * np.pi if reading.level == "rrs" else values

    def fitting(self, as_given: Colours) -> Reading | None:
        """The reading that mends the faults of the given one and shows a clear sea, if any."""
        kinds = {fault.of for fault in as_given.faults}
        calibrations = self._clear(self._calibrations() if "brightness" in kinds else [])
        fits = [(each, seen.disorder - CLEARLY_TIDIER) for each, seen in islice(calibrations, 1)]
        # Air is blue, so at the top of the atmosphere a mix of bands can pass for a wrong level.
        orders = _orders(self.given.bands, self._found.sensor) if fits or "colour" in kinds else []
        for reading, seen in self._clear(replace(self.given, bands=each) for each in orders):
            if seen.disorder < as_given.disorder:
                lacks_infrared = not np.ptp(seen.pixels[3])
                fits.append((reading, seen.disorder + 2 * CLEARLY_TIDIER * lacks_infrared))
        return min(fits, key=lambda fit: round(fit[1], 1))[0] if fits else None

    def _clear(self, readings: Iterable[Reading]) -> Iterator[tuple[Reading, Colours]]:
        return ((r, seen) for r in readings if (seen := self.colours(r)) and seen.is_clear_sea)

    def _calibrations(self) -> list[Reading]:
        """Readings that differ in level or encoding, then those that differ in both."""
        given, found = self.given, self._found
        band = found.scene.bands[found.green]
        sun = float(np.cos(np.radians(found.sun_zenith))) * band.gain
        level_1 = LANDSAT_LEVEL_1[0] / sun, LANDSAT_LEVEL_1[1] / sun
        offsets = [(band.scale, offset) for offset in (0.0, -0.1, -0.2)]
        encodings = [e for e in (*offsets, *ENCODINGS, level_1) if e != (band.scale, band.offset)]
        levels = [level for level in LEVELS if level != given.level]
        by_level = [replace(given, level=level) for level in levels]
        by_encoding = [replace(given, encoding=encoding) for encoding in encodings]
        # The commonest scales are more often right than the level is.
        is_common = band.scale in (1.0, 1e-4)
        singles = by_level + by_encoding if is_common else by_encoding + by_level
        return singles + [replace(e, level=level) for e, level in product(by_encoding, levels)]

    def flags(self, reading: Reading) -> dict[str, str]:
        """The flags that ask for a reading, with their values."""
        flags, band = {}, self._found.scene.bands[self._found.green]
        if reading.level != self.given.level:
            flags["level"] = str(reading.level)
        if reading.bands != self.given.bands:
            flags["bands"] = ",".join(band.name for band in reading.bands)
        for name, value in zip(("scale", "offset"), reading.encoding or (), strict=False):
            if value != getattr(band, name):
                flags[name] = f"{value:.5g}"
        return flags


def _orders(given: tuple[Band, ...], sensor: Sensor) -> list[tuple[Band, ...]]:
    """Other names for a stack's bands: sorted as text, mixed up, or from another first band."""
    by_wavelength = sorted(sensor.bands, key=lambda band: band.centre)
    held = replace(sensor, bands=given)
    colours = [b for nm in (*COLOURS_NM.values(), INFRARED_NM) if (b := held.nearest(nm))]
    shortwave = [band for band in by_wavelength if band.centre > SHORTWAVE_NM - 50]
    usual = [b for nm in (*COLOURS_NM.values(), INFRARED_NM) if (b := sensor.nearest(nm))]
    from_blue = sensor.bands[sensor.bands.index(usual[0]) :]
    shifted = [each[: len(given)] for each in ([*usual, *shortwave], from_blue, sensor.bands)]
    swaps = sorted(
        permutations(colours),
        key=lambda p: sum(a is not b for a, b in zip(p, colours, strict=True)),
    )
    mixed = [[dict(zip(colours, p, strict=True)).get(band, band) for band in given] for p in swaps]
    as_text = sorted(given, key=lambda band: band.name.replace("B0", "B"))
    # Bands called B1, B2, B3 and so on may only have been counted.
    is_counted = given == sensor.bands[: len(given)]
    orders: Sequence[Sequence[Band]] = (
        [*shifted, as_text, *mixed] if is_counted else [as_text, *mixed, *shifted]
    )
    whole = (tuple(order) for order in orders if len(order) == len(given))
    return [order for order in dict.fromkeys(whole) if order != given]
