"""The default method on a table of pixels, for those who have spectra and no image."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from photic_core import (
    Band,
    Context,
    Flag,
    InputError,
    Registry,
    Sensor,
    deep_water_weights,
    nearest_band,
)
from photic_io._config import resolve_settings

from .find._bands import (
    COLOURS_NM,
    GREATEST_SUN_ZENITH,
    coarse_bands,
    infrared_bands,
)
from .fit._plugins import chosen_bottoms
from .parallel._libraries import worker_settings
from .prepare._atmosphere import rrs_conversion

LEVELS = ("toa", "surface", "rrs")
#: White light in the visible, over the excess in the near infrared and in the shortwave infrared.
WHITE_OVER_INFRARED, WHITE_OVER_SHORTWAVE = 0.7, 1.3
LEAST_PIXELS = 10  # from which deep water can be estimated
BRIGHTEST_RRS = 0.15  # 1/sr: the median of water is far under this, and that of counts far over


class PixelDepths(NamedTuple):
    """What `invert_pixels` finds. Each array has one value for each pixel."""

    depth: np.ndarray  #: the water column in metres, or NaN where it is blank
    sigma: np.ndarray  #: one standard deviation of its error, in metres
    flags: np.ndarray  #: why it is blank, as bits of `Flag`


def invert_pixels(
    values: ArrayLike,
    *,
    sensor: str | Sensor,
    bands: Sequence[str],
    level: str,
    sun_zenith: float,
    view_zenith: float = 0.0,
    deep_water: ArrayLike | None = None,
    iop: str | None = None,
    bottoms: str | None = None,
    registry: Registry | None = None,
) -> PixelDepths:
    """Invert a table of water pixels from one scene, by the method that maps images.

    One water is fitted to them all, so they should span a range of depths. There is no texture
    and there are no neighbours, so plumes are told less well than in an image.

    Parameters
    ----------
    values : (pixels, bands)
        Reflectance, not counts. A row with a NaN in a band that is used is flagged `NO_DATA`.
    sensor, bands
        The sensor, and the name of each column. Blue, green and red are needed. Near and
        shortwave infrared, if given, remove glint.
    level
        "toa" or "surface" for reflectance, or "rrs" for remote-sensing reflectance in 1/sr.
    sun_zenith, view_zenith
        In degrees.
    deep_water : (bands,)
        A spectrum of optically deep water, like a row of `values`. Without it, the table's
        darkest water stands in, and is modelled as a seabed if it looks like one.
    iop, bottoms
        The model of the water and the library of seabeds, as for `run`.
    """
    registry = registry or Registry()
    camera = sensor if isinstance(sensor, Sensor) else registry.get("sensor", sensor)
    columns = _columns(camera, bands)
    table = _checked(values, deep_water, len(bands), level, sun_zenith, view_zenith)
    visible, infrared = _used_bands(Sensor(camera.name, tuple(columns)))
    rrs = table[:, [columns[band] for band in visible + infrared]].T
    path, gain = rrs_conversion(visible + infrared, level, sun_zenith, view_zenith)
    rrs, deep = (rrs - path[:, None]) * gain[:, None], None
    if deep_water is not None:
        rrs, deep = rrs[:, :-1], rrs[:, -1]
    known = np.isfinite(rrs).all(0)
    depth, sigma = np.full((2, len(known)), np.nan)
    found = PixelDepths(depth, sigma, np.full(len(known), Flag.NO_DATA, "u2"))
    if not known.any():
        return found
    rrs, count = rrs[:, known], len(visible)
    _require_reflectance(rrs, deep)

    white = _white_light(rrs, deep, visible)
    chosen = {name: value for name, value in (("iop", iop), ("bottoms", bottoms)) if value}
    context = Context(resolve_settings(None, chosen), registry)
    method = cast(Any, registry.get("method", "posterior"))
    with worker_settings():
        found.depth[known], found.sigma[known], found.flags[known] = method.invert_spectra(
            rrs[:count] - white,
            white,
            None if deep is None else deep[:count],
            visible,
            (sun_zenith, view_zenith),
            registry.get("iop", context.settings.iop).configured(context),
            chosen_bottoms(context.settings.bottoms, registry),
        )
    return found


def _columns(sensor: Sensor, names: Sequence[str]) -> dict[Band, int]:
    columns: dict[Band, int] = {}
    for index, name in enumerate(names):
        if (band := sensor.find(name)) is None:
            known = ", ".join(band.name for band in sensor.bands)
            raise InputError(f"{sensor.name} has no band {name!r}. Name `bands` from: {known}.")
        if columns.setdefault(band, index) != index:
            raise InputError(f"`bands` names {band.name} twice. Give each column its own band.")
    return columns


def _checked(
    values: ArrayLike, deep_water: ArrayLike | None, bands: int, level: str, *zeniths: float
) -> np.ndarray:
    """The table as floats, with deep water as its last row if that is given."""
    if level not in LEVELS:
        raise InputError(f"`level` is {level!r}. Give one of: {', '.join(LEVELS)}.")
    if not all(0 <= zenith <= GREATEST_SUN_ZENITH for zenith in zeniths):
        raise InputError(f"Give each zenith in degrees, from 0 to {GREATEST_SUN_ZENITH}.")
    try:
        table: np.ndarray = np.atleast_2d(np.ma.asarray(values, float).filled(np.nan))
        deep = None if deep_water is None else np.asarray(deep_water, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"`values` and `deep_water` must hold only numbers: {error}") from None
    if table.ndim != 2 or table.shape[1] != bands:
        raise InputError(
            f"`values` has the shape {table.shape}, but {bands} bands are named. Give a row for "
            "each pixel and a column for each band."
        )
    if deep is None:
        return np.asarray(table)
    if deep.shape != (bands,) or not np.isfinite(deep).all():
        raise InputError(f"Give `deep_water` as {bands} numbers, one for each of `bands`.")
    return np.vstack([table, deep])


def _used_bands(present: Sensor) -> tuple[list[Band], list[Band]]:
    """The visible bands, and the infrared ones that measure glint, as a scene would choose them."""
    if lacking := [colour for colour, nm in COLOURS_NM.items() if present.nearest(nm) is None]:
        raise InputError(f"`bands` lacks {' and '.join(lacking)}. Give blue, green and red.")
    green = present.visible[nearest_band(present.visible, COLOURS_NM["green"])]
    coarse = coarse_bands(present.visible, green.resolution or np.inf)
    return [b for b in present.visible if b not in coarse], list(infrared_bands(present))


def _require_reflectance(rrs: np.ndarray, deep: np.ndarray | None) -> None:
    if np.median(rrs) > BRIGHTEST_RRS:
        raise InputError(
            "`values` are too bright for water. Give reflectance from 0 to 1, not counts or "
            "percent, and check `level`."
        )
    if deep is None and rrs.shape[1] < LEAST_PIXELS:
        raise InputError(
            f"{rrs.shape[1]} pixels are too few to show what deep water looks like. Give "
            "`deep_water`, or more pixels."
        )


def _white_light(rrs: np.ndarray, deep: np.ndarray | None, visible: list[Band]) -> np.ndarray:
    """Each pixel's glint and haze above deep water's, (pixels,), in 1/sr.

    White light brightens every band, so there is no more of it than the least that any band gains.
    """
    if len(rrs) == len(visible):
        return np.zeros(rrs.shape[1])
    if deep is None:
        green = nearest_band(visible, COLOURS_NM["green"])
        deep = np.average(rrs, 1, deep_water_weights(rrs[green]))
    excess = rrs - deep[:, None]
    # Land and the shallowest seabeds brighten the near infrared too, so not all of it is white.
    # Glint and haze are a little weaker in the shortwave infrared.
    excess[len(visible)] *= WHITE_OVER_INFRARED
    excess[len(visible) + 1 :] *= WHITE_OVER_SHORTWAVE
    return np.asarray(np.maximum(excess.min(0), 0))
