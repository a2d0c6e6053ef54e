"""Which sensor a scene is from, and which of that sensor's bands its files hold."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from photic_core import Band, Context, InputError, Registry, Scene, SceneBand, Sensor, fold_name

CUSTOM = "custom"  # the name of a sensor that is made from a scene's own wavelengths
SAME_BAND_NM = 12  # between a band's nominal wavelength and its measured centre
OTHER_COLOUR_NM = 30  # the like bands of two sensors lie closer than this
ASSUMED_WIDTH_NM = 30.0  # of a band that states none, unless its neighbour is nearer
# The usual centre of the band that vendors give each name, and how far off one may lie, in nm.
COMMON_NAMES = {
    "coastal(blue|aerosol)?": (435, 20),
    "blue": (485, 25),
    "green(i|1)": (531, 12),
    "green(ii|2)?": (560, 20),
    "yellow": (608, 20),
    "red": (660, 30),
    "rededge1?": (715, 20),
    "nir(1|08)?|nearinfrared": (835, 40),
    "nir(2|09)": (940, 40),
    "swir(1|16)": (1610, 80),
}


def settle_sensor(scene: Scene, told: str | None, context: Context) -> Scene:
    """The scene under the name of its sensor, which stays None if nothing says what that is."""
    own = _known(scene.sensor, context.registry)
    has_wavelengths = any(band.wavelength for band in scene.bands)
    if context.settings.wavelengths and not has_wavelengths:
        raise InputError(
            f"--wavelengths describes the bands of a stack or a cube, and {scene.id} is neither. "
            "Leave it out."
        )
    if told:
        named = context.registry.get("sensor", told)
        return replace(scene, sensor=_own_or_named(scene, own, named, context).name)
    if has_wavelengths and (own is None or context.settings.wavelengths):
        return replace(scene, sensor=CUSTOM, bands=_with_widths(scene, context))
    if scene.sensor is None:
        return scene
    return replace(scene, sensor=context.registry.get("sensor", scene.sensor).name)


def sensor_of(scene: Scene, registry: Registry) -> Sensor:
    """The sensor of a scene that `settle_sensor` has named."""
    bands = tuple(
        Band.between(each.name, each.wavelength - each.width / 2, each.wavelength + each.width / 2)
        for each in scene.bands
        if scene.sensor == CUSTOM and each.wavelength and each.width
    )
    return Sensor(CUSTOM, bands) if bands else registry.get("sensor", scene.sensor or "")


def match_bands(scene: Scene, sensor: Sensor) -> dict[Band, SceneBand]:
    """The sensor's bands that a scene holds, in the scene's order and under the sensor's names."""
    named = [_by_name(each.name, sensor) for each in scene.bands]
    stored: dict[Band, SceneBand] = {}
    for each, band in zip(scene.bands, named, strict=True):
        if band is None and (likely := _by_colour(each, sensor)) not in named:
            band = likely
        if band in stored:
            raise InputError(f"{scene.id} has band {band.name} twice. Give one scene an INPUT.")
        if band:
            stored[band] = replace(each, name=band.name)
    return stored


def _by_name(name: str, sensor: Sensor) -> Band | None:
    """The band of that name, or the one that a name such as "492 nm" stands for."""
    match = re.fullmatch(r"(\d{3,4}(?:\.\d+)?) ?nm", name, re.IGNORECASE)
    return sensor.find(name) or (sensor.nearest(float(match[1]), SAME_BAND_NM) if match else None)


def _by_colour(stored: SceneBand, sensor: Sensor) -> Band | None:
    """The band at the wavelength that the file states, or that a vendor's name implies."""
    if stored.wavelength:
        return sensor.nearest(stored.wavelength, SAME_BAND_NM)
    for pattern, (centre, within) in COMMON_NAMES.items():
        if re.fullmatch(pattern, fold_name(stored.name)):
            return sensor.nearest(centre, within)
    return None


def _known(name: str | None, registry: Registry) -> Sensor | None:
    sensors = registry.all("sensor").items()
    return next(
        (each for known, each in sensors if fold_name(known) == fold_name(name or "")), None
    )


def _own_or_named(scene: Scene, own: Sensor | None, named: Sensor, context: Context) -> Sensor:
    """The user's sensor, unless the scene's own is more exact, or numbers its bands otherwise."""
    if own is None:
        return named
    if own.family == named.name:
        return own
    if (own.family or own.name) == (named.family or named.name):
        return named
    if not context.settings.bands and (pair := _recoloured(scene.bands, own, named)):
        context.warn(
            f"{scene.id} says that it is from {own.name}, whose {pair[0].name} is at "
            f"{pair[0].centre:.0f} nm, not at {pair[1].centre:.0f} nm as on {named.name}. "
            f"So --sensor {named.name} is not used.",
            code="sensor_ignored",
        )
        return own
    context.warn(
        f"{scene.id} says that it is from {own.name}, but is read as {named.name}, whose "
        "bands differ. Leave --sensor out unless the file is wrong.",
        code="sensor_overridden",
    )
    return named


def _recoloured(bands: Sequence[SceneBand], own: Sensor, other: Sensor) -> tuple[Band, Band] | None:
    """A visible band whose name stands for another colour on the other sensor, as it is on each."""
    for stored in bands:
        true, taken = own.find(stored.name), other.find(stored.name)
        if true is None or taken is None or true not in own.visible:
            continue
        if abs(true.centre - taken.centre) > OTHER_COLOUR_NM:
            return true, taken
    return None


def _with_widths(scene: Scene, context: Context) -> tuple[SceneBand, ...]:
    """The bands that state a wavelength. One with no width is taken to reach its neighbour."""
    bands = [band for band in scene.bands if band.wavelength]
    centres = np.array([band.wavelength for band in bands])
    gaps = np.abs(centres[:, None] - centres)
    widths = np.where(gaps > 0, gaps, np.inf).min(1).clip(max=ASSUMED_WIDTH_NM)
    context.infer(
        f"{scene.id}: a sensor is made from its {len(bands)} wavelengths, "
        f"{centres.min():g} to {centres.max():g} nm."
    )
    if not all(band.width for band in bands):
        context.warn(
            f"{scene.id} does not say how wide its bands are, so {np.median(widths):.3g} nm is "
            "assumed. Give --sensor, or each band's centre and width, as --wavelengths 490:65,...",
            code="widths_assumed",
        )
    return tuple(
        replace(band, width=band.width or float(width))
        for band, width in zip(bands, widths, strict=True)
    )
