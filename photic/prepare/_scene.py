"""Learns what is needed to correct one scene, from a subsampled read and a few windows."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from photic_core import Context, Field, Flag, Grid, InputError, Layer, PreparedScene, Scene, Window
from photic_core._threads import in_threads

from .._verdicts import of_conditions, record
from ..find._bands import FoundScene
from ..find._extent import Extent
from ._clouds import heavy_cover, shadow_offset
from ._correction import Correction
from ._deep_water import DeepWater, WaterSample, measure_deep_water, sample_water
from ._haze import haze_cells
from ._masks import WATER_INFRARED_EXCESS, may_be_water
from ._quality import floored_bands, is_glinted
from ._reader import Pixels, RrsReader
from ._sampling import OVERVIEW_PIXELS, Overview, sample_windows
from ._stack import Observer
from ._values import check_values

SAMPLE_PIXELS = 300_000  # At full resolution, among which deep water is looked for.
LEAST_WATER_PIXELS = 30
DARK_INFRARED_PERCENTILE, DARK_GREEN_PERCENTILE = 10, 5  # Of the water in the subsampled read.


class Prepared(NamedTuple):
    """What methods know of a scene, and what reads its pixels for them."""

    scene: PreparedScene
    observer: Observer


class _Water(NamedTuple):
    """Where a scene's water is, before anything is known of its deep water."""

    overview: Overview
    haze: Field
    most_infrared: float  #: the most near infrared, less haze, that is taken for water


def prepare_scene(found: FoundScene, tide: float, extent: Extent, context: Context) -> Prepared:
    """Check a scene's values, measure its deep water, and judge its cloud and glint.

    Raises `InputError` for a scene that cannot be used.
    """
    grid = extent.grid
    if grid.height * grid.width < LEAST_WATER_PIXELS:
        raise InputError(
            f"The image is only {grid.width} × {grid.height} pixels, too few to learn the water "
            "from. Give a larger one, with some open sea in it."
        )
    coarse = grid.shrink(OVERVIEW_PIXELS)
    found, values = check_values(found, coarse, context)
    reader = RrsReader.of(found)
    subsampled = reader.convert(values)

    cloud_mask = context.settings.cloud_mask
    trusted_mask = found.scene.cloud if cloud_mask == "strict" else None
    water = _find_water(found, subsampled, trusted_mask, extent)
    deep = _find_deep_water(found, water, trusted_mask, grid, context.settings.workers)
    floored = floored_bands(subsampled.visible, water.overview.water)

    haze = Field(water.haze.values, coarse.window)
    correction = Correction(deep, found.colours, haze, coarse.pixel_metres, floored)
    seen = correction.apply(subsampled, coarse.window, fringes=False)
    if is_glinted(
        subsampled.visible[found.green], subsampled.infrared, seen.flags, found.sun_zenith
    ):
        correction = replace(correction, glinted=True)
        seen = correction.apply(subsampled, coarse.window, fringes=False)

    shadow_shift = None
    if offset := shadow_offset(seen, found.sun_zenith, coarse.pixel_metres):
        step = grid.width / coarse.width
        shadow_shift = round(offset[0] * step), round(offset[1] * step)
    cover = heavy_cover(seen.flags == Flag.CLOUD, seen.water, coarse.pixel_metres, coarse.window)
    if cover:
        correction = replace(correction, cover=cover)
        seen = correction.apply(subsampled, coarse.window, fringes=False)
    for verdict in of_conditions(seen.flags, [found.visible[index].name for index in floored]):
        record(found.scene.id, verdict, context)

    scene = PreparedScene(
        source=found.scene,
        sensor=found.sensor,
        bands=found.visible,
        sun_zenith=found.sun_zenith,
        tide=tide,
        deep=deep.rrs,
        noise=deep.covariance,
        _reflectance=reader.reflectance,
        floored=floored,
        deep_infrared=deep.infrared,
    )
    observer = Observer(
        overview=water.overview,
        reader=reader,
        correction=correction.on(grid),
        product_mask=found.scene.cloud,
        cloud_mask=cloud_mask,
        shadow_shift=shadow_shift,
    )
    return Prepared(scene, observer)


def _find_water(
    found: FoundScene, subsampled: Pixels, cloud: Layer | None, extent: Extent
) -> _Water:
    """`cloud` is the product's own mask, if it is to be trusted."""
    grid = extent.grid
    coarse = grid.shrink(OVERVIEW_PIXELS)
    green, infrared = subsampled.visible[found.green], subsampled.infrared
    water = may_be_water(green, infrared) & np.isfinite(subsampled.visible).all(0)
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
    dark_infrared = float(np.percentile(infrared[water], DARK_INFRARED_PERCENTILE))
    most_infrared = dark_infrared + WATER_INFRARED_EXCESS
    water &= infrared < most_infrared
    brightness = green - np.percentile(green[water], DARK_GREEN_PERCENTILE)
    overview = Overview(coarse, grid.window, water, brightness.astype(np.float16), extent.focus)
    return _Water(overview, Field(haze, grid.window), most_infrared)


def _find_deep_water(
    found: FoundScene, water: _Water, cloud: Layer | None, grid: Grid, workers: int | None
) -> DeepWater:
    """Noise and glint need pixels at full resolution, so these are read in a few windows."""
    reader = RrsReader.of(found)

    def sample(window: Window) -> WaterSample:
        pixels, haze = reader.read(grid, window), water.haze.at(window)
        usable = pixels.infrared - haze < water.most_infrared
        if cloud is not None:
            usable &= ~(cloud.read(grid.crop(window)) > 0)
        return sample_water(pixels, found.green, haze, usable)

    windows = sample_windows(grid.window, water.overview, SAMPLE_PIXELS)
    samples = list(in_threads(sample, windows, workers))
    _require_water(sum(len(each.offshore) for each in samples), found.scene)
    return measure_deep_water(WaterSample.joined(samples), found.green)


def _require_water(pixels: int, scene: Scene) -> None:
    if pixels < LEAST_WATER_PIXELS:
        raise InputError(
            f"No water is in view in {scene.id}: nothing is dark enough in the near "
            "infrared. It may be all land or cloud; if not, check --bands, --scale and --offset.",
            code="no_water",
        )
