"""Chooses, by wavelength, the bands of a scene that a run reads."""

from __future__ import annotations

from dataclasses import dataclass, replace

from photic_core import Band, InputError, Registry, Scene, SceneBand, Sensor, nearest_band

from ._sensors import match_bands, sensor_of

COLOURS_NM = {"blue": 490, "green": 560, "red": 660}
INFRARED_NM = 835
SHORTWAVE_NM, SHORTWAVE_WITHIN_NM = 1610, 80
COARSE_RATIO = 1.5  # a band whose pixels are wider by more than this shows other ground
GREATEST_SUN_ZENITH = 80  # degrees: lower light is mostly mirrored by the surface


@dataclass(frozen=True, eq=False)
class FoundScene:
    """A scene with complete metadata, cut down to the bands to read.

    `scene.bands` matches `bands`: the visible ones, shortest first, then the near infrared,
    then the shortwave infrared if there is one. `stored` are all the sensor's bands that the
    files hold, in their order there and under the sensor's names.
    """

    scene: Scene
    sensor: Sensor
    sun_zenith: float
    visible: tuple[Band, ...]
    infrared: tuple[Band, ...]
    stored: tuple[SceneBand, ...]

    @property
    def bands(self) -> tuple[Band, ...]:
        return self.visible + self.infrared

    @property
    def colours(self) -> tuple[int, ...]:
        """Indices of the bands nearest to blue, green and red."""
        return tuple(nearest_band(self.visible, nm) for nm in COLOURS_NM.values())

    @property
    def green(self) -> int:
        return self.colours[1]


def choose_bands(scene: Scene, registry: Registry) -> FoundScene:
    """Raises `InputError` if the scene lacks a band, or the light, that a map needs."""
    assert scene.sensor is not None and scene.sun_zenith is not None
    sensor = sensor_of(scene, registry)
    if not 0 <= scene.sun_zenith <= GREATEST_SUN_ZENITH:
        raise InputError(
            f"The sun is {scene.sun_zenith:.0f}° from the zenith in {scene.id}: too low to light "
            f"a seabed. Choose a date when it is within {GREATEST_SUN_ZENITH}°.",
            code="low_sun",
        )
    stored = match_bands(scene, sensor)
    present = replace(sensor, bands=tuple(stored))
    if lacking := [
        f"{colour} ({band.name})" if (band := sensor.nearest(nm)) else f"{colour} (near {nm} nm)"
        for colour, nm in {**COLOURS_NM, "near infrared": INFRARED_NM}.items()
        if present.nearest(nm) is None
    ]:
        names = ", ".join(band.name for band in scene.bands)
        raise InputError(
            f"{scene.id} is missing bands of {sensor.name}: {', '.join(lacking)}. It has {names}. "
            "Check --sensor and --bands; for a file per band, give their folder as one INPUT.",
            code="missing_bands",
        )
    infrared = infrared_bands(present)
    coarse = coarse_bands(present.visible, scene.grid.pixel_metres)
    visible = tuple(band for band in present.visible if band not in coarse)
    notes = [
        f"{band.name} is recorded at {band.resolution:g} m, coarser than the rest, so is not used."
        for band in coarse
    ]
    cut_down = replace(
        scene,
        bands=tuple(stored[band] for band in visible + infrared),
        notes=tuple(dict.fromkeys([*scene.notes, *notes])),
    )
    held = tuple(stored.values())
    return FoundScene(cut_down, sensor, scene.sun_zenith, visible, infrared, held)


def infrared_bands(present: Sensor) -> tuple[Band, ...]:
    """The near infrared, then the shortwave infrared, as far as the sensor has them."""
    nearest = present.nearest(INFRARED_NM), present.nearest(SHORTWAVE_NM, SHORTWAVE_WITHIN_NM)
    return tuple(band for band in nearest if band)


def coarse_bands(visible: tuple[Band, ...], pixel_metres: float) -> list[Band]:
    """The bands whose pixels are clearly wider than both the green band's and the grid's.

    Resampled to the grid, such a band mixes in the ground around each pixel, yet looks the least
    noisy of all, so a fit would trust it most. Blue, green and red are always kept.
    """
    blue, green, red = (visible[nearest_band(visible, nm)] for nm in COLOURS_NM.values())
    widest = COARSE_RATIO * max(green.resolution or 0, pixel_metres)
    return [b for b in visible if b not in (blue, green, red) and (b.resolution or 0) > widest]
