"""Checks a scene's values, and learns its dark water, noise and glint from bounded samples."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from photic_core import Context, Field, Flag, Grid, InputError, Layer, PreparedScene, Scene, Window
from photic_core._threads import in_threads

from ..find._bands import FoundScene
from ._channels import Channels
from ._clouds import heavy_cover, shadow_offset
from ._dark_water import DarkWater, open_water
from ._haze import haze_cells
from ._masks import WET_INFRARED, Surface, WindowRrs, looks_wet, spread
from ._quality import floored_bands, is_glinty, judge_quality
from ._sampling import OVERVIEW_PIXELS, Overview, sample_windows
from ._stack import Observer
from ._values import check_values

SAMPLE_PIXELS = 300_000
LEAST_WATER_PIXELS = 30
DARK_INFRARED_PERCENTILE, DARK_GREEN_PERCENTILE = 10, 5  # of water, in the thinned look
SPECK_THINNING = 3  # a look that is thinned by more shows small clouds as specks
SURF_PIXELS = 2  # from land, within which such a speck is surf


class Prepared(NamedTuple):
    """What methods know of a scene, and what reads its pixels for them."""

    scene: PreparedScene
    observer: Observer


class _Look(NamedTuple):
    """What a thinned look at the whole scene shows."""

    rrs: np.ndarray  #: (bands, rows, columns), with glint still in
    overview: Overview
    haze: Field
    wettest: float  #: the greatest near infrared, less haze, that is taken for water


def prepare_scene(found: FoundScene, tide: float, grid: Grid, context: Context) -> Prepared:
    """Raises `InputError` for a scene that cannot be used."""
    if grid.height * grid.width < LEAST_WATER_PIXELS:
        raise InputError(
            f"The image is only {grid.width} × {grid.height} pixels, too few to learn the water "
            "from. Give a larger one, with some open sea in it."
        )
    found, values = check_values(found, grid.shrink(OVERVIEW_PIXELS), context)

    cloud_mask = context.settings.cloud_mask
    cloud = found.scene.cloud if cloud_mask == "strict" else None
    look = _look(found, values, cloud, grid)
    dark = _dark_water(found, look, cloud, grid, context.settings.workers)

    count = len(found.visible)
    surface = Surface(
        blue_green_red=found.colours,
        dark=dark.mean,
        dark_infrared=dark.infrared,
        dark_shortwave=dark.shortwave,
        haze=look.haze,
        glint_slopes=dark.glint_slopes,
        glint_limit=dark.glint_limit,
        floored=floored_bands(look.rrs[:count], look.overview.water),
    )
    infrared, *shortwave = look.rrs[count:]
    thinned = WindowRrs(look.rrs[:count], infrared, shortwave[0] if shortwave else None)
    coarse = look.overview.grid
    on_coarse = replace(surface, haze=Field(surface.haze.values, coarse.window))
    rrs, _, flags = on_coarse.clean(thinned, coarse.window, fringes=False)
    if is_glinty(look.rrs[found.green], infrared, flags):
        surface, on_coarse = replace(surface, glinty=True), replace(on_coarse, glinty=True)
        rrs, _, flags = on_coarse.clean(thinned, coarse.window, fringes=False)
    shift = _shadow_shift(rrs, flags, look.overview, found.sun_zenith)
    cover = heavy_cover(flags == Flag.CLOUD, flags == 0, coarse.pixel_metres, grid.window)
    if cover:
        flags[(cover.values > 0) & (flags == 0)] = Flag.CLOUD
    judge_quality(found, flags, surface.floored, context)
    channels = Channels.of(found)
    scene = PreparedScene(
        source=found.scene,
        sensor=found.sensor,
        bands=found.visible,
        sun_zenith=found.sun_zenith,
        tide=tide,
        deep=dark.mean,
        noise=dark.covariance,
        _reflectance=channels.reflectance,
        floored=surface.floored,
        deep_infrared=dark.infrared,
    )
    observer = Observer(
        look.overview, channels, surface, found.scene.cloud, cloud_mask, shift, cover
    )
    return Prepared(scene, observer)


def _look(found: FoundScene, values: np.ndarray, cloud: Layer | None, grid: Grid) -> _Look:
    coarse, channels, count = grid.shrink(OVERVIEW_PIXELS), Channels.of(found), len(found.visible)
    rrs = (values - channels.path[:, None, None]) * channels.gain[:, None, None]
    green, infrared = rrs[found.green], rrs[count]
    water = looks_wet(green, infrared) & np.isfinite(rrs[:count]).all(0)
    _require_water(water.sum(), found.scene)
    if cloud is not None:
        water &= ~(cloud.read(coarse) > 0)
        if water.sum() < LEAST_WATER_PIXELS:
            raise InputError(
                f"The cloud mask of {found.scene.id} covers all of its water. Choose another "
                "date, or try --cloud-mask relaxed if the sky was clear.",
                code="all_cloud",
            )
    haze = haze_cells(infrared, water, grid)
    infrared = infrared - Field(haze, coarse.window).at(coarse.window)
    wettest = float(np.percentile(infrared[water], DARK_INFRARED_PERCENTILE)) + WET_INFRARED
    water &= infrared < wettest
    brightness = green - np.percentile(green[water], DARK_GREEN_PERCENTILE)
    overview = Overview(coarse, grid.window, water, brightness.astype(np.float16))
    return _Look(rrs, overview, Field(haze, grid.window), wettest)


def _dark_water(
    found: FoundScene, look: _Look, cloud: Layer | None, grid: Grid, workers: int | None
) -> DarkWater:
    channels = Channels.of(found)

    def sample(window: Window) -> np.ndarray:
        usable = np.ones(window.shape, bool)
        if cloud is not None:
            usable &= ~(cloud.read(grid.crop(window)) > 0)
        pixels = channels.read(grid, window)
        return open_water(pixels, usable, look.haze.at(window), look.wettest, found.green)

    windows = sample_windows(grid.window, look.overview, SAMPLE_PIXELS)
    samples = list(in_threads(sample, windows, workers))
    _require_water(sum(each.shape[1] for each in samples), found.scene)
    return DarkWater.of(np.concatenate(samples, 1), found.green)


def _shadow_shift(
    rrs: np.ndarray, flags: np.ndarray, overview: Overview, sun_zenith: float
) -> tuple[int, int] | None:
    """Rows and columns, at full size, from a cloud to its shadow."""
    coarse = overview.grid
    step = overview.extent.width / coarse.width
    cloud = flags == Flag.CLOUD
    if step > SPECK_THINNING:
        cloud |= (flags == Flag.SURFACE) & ~spread(flags == Flag.LAND, SURF_PIXELS)
    shift = shadow_offset(cloud, flags == 0, rrs.mean(0), sun_zenith, coarse.pixel_metres)
    return shift and (round(shift[0] * step), round(shift[1] * step))


def _require_water(pixels: int, scene: Scene) -> None:
    if pixels < LEAST_WATER_PIXELS:
        raise InputError(
            f"No water is in view in {scene.id}: nothing is dark enough in the near "
            "infrared. It may be all land or cloud; if not, check --bands, --scale and --offset.",
            code="no_water",
        )
