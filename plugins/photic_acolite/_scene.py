"""From an ACOLITE product to a scene: which sensor, which quantity, which bands."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from photic_core import Context, Grid, InputError, Layer, Scene, SceneBand, Sensor

from ._product import NETCDF_NAME, Product, Variable

# Best first. Only rhos is unmasked: the others are blank wherever ACOLITE raised any flag.
WATER_QUANTITIES = ("rhos", "rhow", "Rrs", "rrs")
MATCH_NM = 10.0  # keeps out Landsat's panchromatic band at 592 nm and its orange one at 613
LONGEST_NEEDED_NM = 900.0
# The settings that number the flags for cirrus, a bright top of atmosphere and terrain shadow.
# The flags for "not water" and "negative" are left out: glint and deep water raise them.
CLOUD_FLAGS = {"flag_exponent_cirrus": 1, "flag_exponent_toa": 2, "flag_exponent_dem_shadow": 6}


@dataclass(frozen=True)
class FlaggedCloud(Layer):
    """One where any of `bits` is set in l2_flags."""

    flags: Layer
    bits: int

    def read(self, grid: Grid) -> np.ndarray:
        raised = np.nan_to_num(self.flags.read(grid)).astype(np.int64) & self.bits
        return (raised != 0).astype(np.float32)

    def fingerprint(self) -> str:
        return self.flags.fingerprint()


@dataclass(frozen=True)
class AboveSurface(Layer):
    """Rrs = 0.52 rrs / (1 − 1.7 rrs), which undoes ACOLITE's own conversion."""

    below: SceneBand

    def read(self, grid: Grid) -> np.ndarray:
        rrs = self.below.read(grid)
        return 0.52 * rrs / (1 - 1.7 * rrs)

    def fingerprint(self) -> str:
        return self.below.layer.fingerprint()


def to_scene(product: Product, source: str, chosen: str | None, context: Context) -> Scene:
    sensor = _sensor(product, context)
    quantity = chosen or _best_quantity(product, sensor)
    matched = _match(product, quantity, sensor)
    if not matched:
        held = ", ".join(sorted({variable.quantity for variable in product.variables}))
        raise InputError(
            f"{product.name} has no {quantity}_ bands at the wavelengths of {sensor.name}. "
            f"It holds {held}: check --sensor and acolite.quantity."
        )
    _warn(product, quantity, bool(chosen), sensor, context)
    bits = sum({2 ** int(_number(product, key, usual) or 0) for key, usual in CLOUD_FLAGS.items()})
    pairs = ", ".join(f"{variable.wavelength:.0f} as {band}" for band, variable in matched.items())
    return Scene(
        id=product.name,
        source=source,
        grid=product.grid,
        bands=tuple(_band(name, variable) for name, variable in matched.items()),
        sensor=sensor.name,
        level="toa" if quantity == "rhot" else "rrs" if quantity in ("Rrs", "rrs") else "surface",
        sun_zenith=_number(product, "sza"),
        view_zenith=_number(product, "vza") or 0.0,
        time=_time(product),
        cloud=FlaggedCloud(product.flags, bits) if product.flags else None,
        notes=(f"ACOLITE's {quantity}, matched by wavelength in nm: {pairs}.",),
    )


def _sensor(product: Product, context: Context) -> Sensor:
    """The sensor that the product names if photic knows it, or else `--sensor`."""
    named = NETCDF_NAME.fullmatch(f"{product.name}.nc")
    stated = str(product.attributes.get("sensor") or (named["sensor"] if named else "unknown"))
    usual = re.sub(r"^S2(\w)_MSI.*", r"sentinel2\1", re.sub(r"^L(\d)_.*", r"landsat\1", stated))
    with suppress(InputError):
        return context.registry.get("sensor", usual)
    if context.settings.sensor:
        return context.registry.get("sensor", context.settings.sensor)
    raise InputError(
        f"{product.name} is from the sensor {stated!r}, whose bands photic does not know. "
        "Install a plugin for it (a response table and a few lines) and name it with --sensor."
    )


def _best_quantity(product: Product, sensor: Sensor) -> str:
    """The one with most of the bands that matter; top of atmosphere only if there is no other."""

    def useful_bands(quantity: str) -> int:
        variables = _match(product, quantity, sensor).values()
        return sum(variable.wavelength < LONGEST_NEEDED_NM for variable in variables)

    held = {variable.quantity for variable in product.variables}
    return max((q for q in WATER_QUANTITIES if q in held), key=useful_bands, default="rhot")


def _match(product: Product, quantity: str, sensor: Sensor) -> dict[str, Variable]:
    """For each of the sensor's bands, the variable nearest to it in wavelength."""
    offered = [variable for variable in product.variables if variable.quantity == quantity]
    matched = {}
    for band in sensor.bands:
        own = [v for v in offered if sensor.nearest(v.wavelength, MATCH_NM) is band]
        if own:
            matched[band.name] = min(own, key=lambda v: abs(v.wavelength - band.centre))
    return matched


def _band(name: str, variable: Variable) -> SceneBand:
    band = SceneBand(name, variable.layer, variable.scale, variable.offset)
    return SceneBand(name, AboveSurface(band)) if variable.quantity == "rrs" else band


def _warn(product: Product, quantity: str, chosen: bool, sensor: Sensor, context: Context) -> None:
    if quantity in WATER_QUANTITIES[1:]:
        context.warn(
            f"ACOLITE has blanked {quantity} in {product.name} wherever it flagged a pixel, which "
            "can include glint, bright sand and deep water. Give the L2R file to keep them."
        )
    if quantity == "rhot" and not chosen:
        context.warn(
            f"{product.name} holds only top-of-atmosphere values, so ACOLITE's correction is not "
            "used. Give the scene's L2R file, or --set acolite.quantity=rhot if this is meant.",
            code="uncorrected",
        )
    if quantity in product.doubtful:
        context.warn(
            f"The {quantity}_ files of {product.name} do not say what they hold. If ACOLITE "
            "wrote both Rrs_ and rrs_ on Windows or macOS, one overwrote the other and depths "
            "will be wrong: give the NetCDF file."
        )
    t = product.grid.transform
    # USGS puts the edges of Landsat's pixels at 15 m past a multiple of 30.
    if sensor.name.startswith("landsat") and t.a == 30 and t.c % 30 == t.f % 30 == 0:
        context.warn(
            f"{product.name} lies half a pixel off Landsat's grid, as files from ACOLITE before "
            "May 2026 can, so the map may be 15 m out each way. A newer ACOLITE corrects this."
        )


def _number(product: Product, key: str, default: float | None = None) -> float | None:
    with suppress(KeyError, TypeError, ValueError):
        if math.isfinite(value := float(product.attributes[key])):
            return value
    return default


def _time(product: Product) -> datetime | None:
    with suppress(KeyError, TypeError, ValueError):
        time = datetime.fromisoformat(product.attributes["isodate"])
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    with suppress(ValueError):
        if named := NETCDF_NAME.fullmatch(f"{product.name}.nc"):
            return datetime.strptime(named["time"], "%Y_%m_%d_%H_%M_%S").replace(tzinfo=UTC)
    return None
