"""One date: its sensor, water and weather, and the image they make of a seabed."""

import zlib
from datetime import UTC, datetime, timedelta

import numpy as np

from photic_core import BottomLibrary, Flag, ForwardModel, Registry, Window

from . import _weather
from ._fields import Patch, ramp
from ._recipe import Recipe
from ._seabed import Seabed
from ._water import Sea, water_values

FIRST_TIME = datetime(2024, 6, 1, 0, 30, tzinfo=UTC)
NODES = 8
NOISE_AT_10_M = 0.0007
LEAST_SIGNAL = 1e-4  # reflectance; what counts as visible when there is no noise
#: Plausible reflectance of things that are not sea, at these wavelengths.
SPECTRUM_NM = 440, 490, 560, 665, 700, 760, 865, 1610
VEGETATION = 0.022, 0.032, 0.07, 0.035, 0.08, 0.32, 0.37, 0.17
BEACH = 0.24, 0.3, 0.38, 0.43, 0.44, 0.46, 0.49, 0.52
FOAM = 0.42, 0.42, 0.42, 0.41, 0.4, 0.38, 0.35, 0.12
CLOUD = 0.62, 0.62, 0.62, 0.62, 0.62, 0.62, 0.62, 0.45
SKYLIGHT = 0.42, 0.34, 0.26, 0.19, 0.17, 0.15, 0.12, 0.06  # share of light left in a shadow


class Date:
    """The scene of date number `index`, from 0."""

    def __init__(
        self, recipe: Recipe, index: int, registry: Registry, bottoms: BottomLibrary
    ) -> None:
        self.recipe, self.index = recipe, index
        rng = np.random.default_rng([recipe.seed, index])
        self.time = FIRST_TIME + timedelta(days=10 * index)
        self.sensor = registry.get("sensor", recipe.on(index, "sensor", "sentinel2a"))
        self.sun_zenith = recipe.on(index, "sun_zenith", 30.0)
        drawn_tide = round(rng.uniform(-0.5, 0.5), 2)
        self.tide = recipe.on(index, "tide", drawn_tide if index else 0.0)
        self.noise = recipe.on(index, "noise", NOISE_AT_10_M * (10 / recipe.pixel_size) ** 0.5)
        self.plume_latitude = rng.uniform(0.3, 0.7)

        near, short_wave = self.sensor.nearest(835, 90), self.sensor.nearest(1610, 100)
        in_water = [*self.sensor.visible, *filter(None, [near])]
        self.bands = [*in_water, *filter(None, [short_wave])]
        self.centres = np.array([band.centre for band in self.bands])
        # A gain error belongs to the instrument, so its dates share it.
        instrument = np.random.default_rng([recipe.seed, zlib.crc32(self.sensor.name.encode())])
        self.gains = 1 + recipe.gain_error * instrument.standard_normal(len(self.bands))

        iop = registry.get("iop", recipe.iop)
        values = water_values(
            recipe.water or ("turbid" if recipe.layout == "bay" else "clear"), iop
        )
        if index:
            values = values * np.exp(recipe.water_spread * rng.standard_normal(len(values)))
        self.water = {p.name: float(value) for p, value in zip(iop.parameters, values, strict=True)}
        model = ForwardModel(in_water, iop, self.sun_zenith, nodes=NODES)
        self.sediment = self._amount("plume") + self._amount("stirred")
        self.sea = Sea(model, values, recipe.drift, self.sediment, bottoms)

    def render(
        self, window: Window, patch: Patch, seabed: Seabed, cover: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Values at the recipe's level, (bands, rows, columns), and the true flags."""
        rng = np.random.default_rng([self.recipe.seed, self.index, window.row, window.col])
        column = seabed.depth + np.float32(self.tide)
        land = column <= 0
        image = np.zeros((len(self.bands), *patch.shape), np.float32)
        flags = np.zeros(patch.shape, np.uint16)
        if not land.all():
            self._add_sea(image, flags, patch, seabed, column, cover)
            self._add_surface(image, flags, patch, seabed, column, rng)
        if land.any():
            growth = patch.field("growth", 240, 5, 0.7)
            green = ramp(seabed.depth, -0.7, -1.8) * (1 - 0.3 * ramp(growth, 0.8, 2.2))
            ground = self._spectrum(BEACH) * (1 - green) + self._spectrum(VEGETATION) * green
            np.copyto(image, ground * np.exp(-0.14 * growth * green), where=land)
            flags[land] = Flag.LAND
        self._add_sky(image, flags, patch, seabed)
        if self.noise:
            image += np.float32(self.noise) * rng.standard_normal(image.shape, np.float32)
        if self.recipe.floor:
            np.maximum(image, self._amount("floor"), out=image)
        return image / np.float32(np.pi) if self.recipe.level == "rrs" else image, flags

    def _add_sea(
        self,
        image: np.ndarray,
        flags: np.ndarray,
        patch: Patch,
        seabed: Seabed,
        column: np.ndarray,
        cover: np.ndarray,
    ) -> None:
        density = still = np.zeros(patch.shape, np.float32)
        if plume := self._amount("plume"):
            tongue = _weather.plume(patch, self.index, seabed, self.plume_latitude)
            density = plume / self.sediment * tongue
        if stirred := self._amount("stirred"):
            band = _weather.along_shore(patch, f"stirred {self.index}", seabed)
            density = density + stirred / self.sediment * band
        faintest = max(self.noise, LEAST_SIGNAL) / np.pi
        column, cover = column.ravel(), cover.reshape(len(cover), -1)
        rrs, signal = self.sea.rrs(
            self.sea.state(patch.down, density).ravel(), column, cover, column > 0
        )
        image[: rrs.shape[1]] = np.pi * rrs.T.reshape(-1, *patch.shape)
        hidden = signal < faintest
        flags[hidden.reshape(patch.shape)] = Flag.DEEP
        if (suspect := hidden & (density.ravel() > 0) & (column > 0)).any():
            _, signal = self.sea.rrs(
                self.sea.state(patch.down, still).ravel(), column, cover, suspect
            )
            flags[(signal >= faintest).reshape(patch.shape)] = Flag.TURBID

    def _add_surface(
        self,
        image: np.ndarray,
        flags: np.ndarray,
        patch: Patch,
        seabed: Seabed,
        column: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        if glint := self._amount("glint"):
            # Water's refractive index, and so its reflectance, falls slowly with wavelength.
            image += glint * self._power_law(0.1) * _weather.glint(patch, self.index)
        if spray := self._amount("spray"):
            image += spray * _weather.along_shore(patch, f"spray {self.index}", seabed)
        surf, boats = self._amount("surf"), self._amount("boats")
        if surf or boats:
            white = _weather.boats(patch, column, boats, rng)
            if surf:
                white = np.maximum(white, _weather.surf(patch, self.index, seabed, column, surf))
            image += white * (self._spectrum(FOAM) - image)
            flags[white > 0.01] |= np.uint16(Flag.SURFACE)

    def _add_sky(self, image: np.ndarray, flags: np.ndarray, patch: Patch, seabed: Seabed) -> None:
        if share := self._amount("cloud"):
            shade = _weather.shadow(patch, self.index, share, self.sun_zenith)
            opacity = _weather.cloud(patch, self.index, share)
            image *= 1 - shade * (1 - self._spectrum(SKYLIGHT))
            image += opacity * (self._spectrum(CLOUD) - image)
            flags[(opacity > 0.005) | (shade > 0.1)] |= np.uint16(Flag.CLOUD)
        image += self._amount("haze") * self._power_law(1.0)
        if shore_haze := self._amount("shore_haze"):
            nearness = np.exp(-np.clip(seabed.offshore / 800, 0, 30))
            image += shore_haze * self._power_law(1.0) * nearness
        if veil := self._amount("veil"):
            image += veil * self._power_law(1.0) * _weather.veil(patch, self.index)
        if self.recipe.level == "toa":
            path, transmittance = _weather.atmosphere(self.centres, self.sun_zenith)
            image *= _per_band(transmittance)
            image += _per_band(path)
        image *= _per_band(self.gains)

    def _amount(self, option: str) -> float:
        return self.recipe.on(self.index, option, 0.0)

    def _spectrum(self, values: tuple[float, ...]) -> np.ndarray:
        return _per_band(np.interp(self.centres, SPECTRUM_NM, values))

    def _power_law(self, exponent: float) -> np.ndarray:
        return _per_band((550 / self.centres) ** exponent)


def _per_band(values: np.ndarray) -> np.ndarray:
    return values.astype(np.float32)[:, None, None]
