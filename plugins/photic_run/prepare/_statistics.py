"""Checks a scene's values, and learns its dark water, noise and glint from bounded samples."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from photic_core import Context, Field, Flag, Grid, InputError, PreparedScene
from photic_io._area import covered

from ..find._scenes import NEEDED_NM, Chosen
from ._atmosphere import clear_sky
from ._channels import Channels
from ._dark_water import DarkWater, open_water
from ._masks import WET_INFRARED, Pixels, Surface, looks_wet, spread
from ._sampling import OVERVIEW_PIXELS, Overview, sample_windows
from ._shadows import shadow_offset
from ._stack import Observer
from ._values import blank_fill, check_dark_water, check_scale, settle_offset

SAMPLE_PIXELS = 300_000
LEAST_WATER_PIXELS = 30
HAZE_CELL_METRES = 4000.0
Prepared = tuple[PreparedScene, Observer]


def survey(chosen: Chosen, grid: Grid, outline: Any, context: Context) -> Prepared:
    """Raises `InputError` for a scene that cannot be used."""
    if grid.height * grid.width < LEAST_WATER_PIXELS:
        raise InputError(
            f"The area is only {grid.width} × {grid.height} pixels, too few to learn the water "
            "from. Give a larger image or area, with some open sea in it."
        )
    coarse, count = grid.shrink(OVERVIEW_PIXELS), len(chosen.visible)
    values = np.stack([band.read(coarse) for band in chosen.stored])
    blank_fill(values[: count + 1])
    if outline is not None:
        factors = np.array([coarse.width / grid.width, coarse.height / grid.height])
        inside = covered(shapely.transform(outline, lambda xy: xy * factors), coarse.window)
        values[:, ~inside] = np.nan
    green = _colours(chosen)[1]
    check_scale(chosen, values, green)
    chosen, values = settle_offset(chosen, values, green, context)
    channels = _channels(chosen)
    values = (values - channels.path[:, None, None]) * channels.gain[:, None, None]

    water = looks_wet(values[green], values[count]) & np.isfinite(values[:count]).all(0)
    _require_water(water.sum(), chosen)
    cloud = chosen.scene.cloud if context.settings.cloud_mask == "strict" else None
    if cloud is not None:
        water &= ~(cloud.read(coarse) > 0)
        if water.sum() < LEAST_WATER_PIXELS:
            raise InputError(
                f"The cloud mask of {chosen.scene.id} covers all of its water. Choose another "
                "date, or try --cloud-mask relaxed if the sky was clear."
            )
    haze = Field(_haze(values[count], water, grid), grid.window)
    coarse_haze = Field(haze.values, coarse.window)
    infrared = values[count] - coarse_haze.at(coarse.window)
    wettest = float(np.percentile(infrared[water], 10)) + WET_INFRARED
    water &= infrared < wettest
    brightness = values[green] - np.percentile(values[green][water], 5)
    overview = Overview(coarse, grid.window, water, brightness.astype(np.float32))

    samples = []
    for window in sample_windows(grid.window, overview, SAMPLE_PIXELS):
        usable = np.ones(window.shape, bool) if outline is None else covered(outline, window)
        if cloud is not None:
            usable &= ~(cloud.read(grid.crop(window)) > 0)
        pixels = channels.read(grid, window)
        samples.append(open_water(pixels, usable, haze.at(window), wettest, green))
    _require_water(sum(sample.shape[1] for sample in samples), chosen)
    dark = DarkWater.of(np.concatenate(samples, 1), green)
    check_dark_water(chosen, dark.mean[list(_colours(chosen))], context)

    kept = [b for b in range(count) if dark.sharp[b] or b in _colours(chosen)]
    chosen = _only(chosen, kept, context)
    surface = Surface(
        _colours(chosen),
        dark.mean[kept],
        dark.infrared,
        dark.shortwave,
        haze,
        dark.glint_slopes[kept],
        dark.glint_limit,
    )
    rest = values[count + 1] if len(values) > count + 1 else None
    rrs, _, flags = replace(surface, haze=coarse_haze).clean(
        Pixels(values[kept], values[count], rest), coarse.window, fringes=False
    )
    step = grid.width / coarse.width
    white = flags == Flag.CLOUD
    if step > 3:  # thinning has shrunk the clouds to specks
        white |= (flags == Flag.SURFACE) & ~spread(flags == Flag.LAND, 2)
    shift = shadow_offset(white, flags == 0, rrs.mean(0), chosen.sun_zenith, coarse.pixel_metres)
    channels = _channels(chosen)
    scene = PreparedScene(
        replace(chosen.scene, bands=chosen.stored),
        chosen.sensor,
        chosen.visible,
        chosen.sun_zenith,
        chosen.tide,
        dark.mean[kept],
        dark.covariance[np.ix_(kept, kept)],
        channels.reflectance,
    )
    pixels_away = shift and (round(shift[0] * step), round(shift[1] * step))
    mask = chosen.scene.cloud, context.settings.cloud_mask
    return scene, Observer(overview, channels, surface, *mask, pixels_away)


def without_copies(scenes: list[Prepared], context: Context) -> list[Prepared]:
    """A copy would pass for a second date that confirms every plume and error of the first."""
    kept: dict[object, Prepared] = {}
    for scene, observer in scenes:
        pixels = scene.deep.tobytes(), observer.overview.brightness.tobytes()
        first, _ = kept.setdefault((scene.source.time, pixels), (scene, observer))
        if first is not scene:
            context.drop(scene.source.id, f"The same pixels as {first.source.id}.")
            context.warn(f"Dropped {scene.source.id}: it has the same pixels as {first.source.id}.")
    return list(kept.values())


def _colours(chosen: Chosen) -> tuple[int, ...]:
    """Indices of the visible bands nearest to blue, green and red."""
    centres = np.array([band.centre for band in chosen.visible])
    return tuple(int(np.argmin(np.abs(centres - nm))) for nm in NEEDED_NM.values())


def _channels(chosen: Chosen) -> Channels:
    scene = chosen.scene
    transmittance, path = np.ones(len(chosen.bands)), np.zeros(len(chosen.bands))
    if scene.level == "toa":
        transmittance, path = clear_sky(chosen.bands, chosen.sun_zenith, scene.view_zenith)
    gain = 1 / transmittance / (1 if scene.level == "rrs" else np.pi)
    return Channels(chosen.stored, len(chosen.visible), path, gain)


def _only(chosen: Chosen, kept: list[int], context: Context) -> Chosen:
    """A band with coarser pixels shows other ground, yet looks the least noisy: leave it out."""
    for index, band in enumerate(chosen.visible):
        if index not in kept:
            context.infer(f"{chosen.scene.id}: {band.name} is coarser than the rest, so not used.")
    wanted = [*kept, *range(len(chosen.visible), len(chosen.bands))]
    return replace(
        chosen,
        visible=tuple(chosen.visible[index] for index in kept),
        bands=tuple(chosen.bands[index] for index in wanted),
        stored=tuple(chosen.stored[index] for index in wanted),
    )


def _require_water(pixels: int, chosen: Chosen) -> None:
    if pixels < LEAST_WATER_PIXELS:
        raise InputError(
            f"No water is in view in {chosen.scene.id}: nothing is dark enough in the near "
            "infrared. It may be all land or cloud; if not, check --bands, --scale and --offset."
        )


def _haze(infrared: np.ndarray, water: np.ndarray, grid: Grid) -> np.ndarray:
    """How the near infrared of water departs from the scene's usual, over some kilometres."""
    cells = [min(32, max(1, round(n * grid.pixel_metres / HAZE_CELL_METRES))) for n in grid.shape]
    departure, weight = np.zeros((2, *cells))
    usual = np.percentile(infrared[water], 30)
    for row, rows in enumerate(np.array_split(np.arange(water.shape[0]), cells[0])):
        for col, cols in enumerate(np.array_split(np.arange(water.shape[1]), cells[1])):
            seen = infrared[np.ix_(rows, cols)][water[np.ix_(rows, cols)]]
            if len(seen) >= LEAST_WATER_PIXELS:
                departure[row, col] = np.percentile(seen, 30) - usual
                weight[row, col] = len(seen) / (len(rows) * len(cols))
    total = ndimage.gaussian_filter(weight, 0.7) + 0.01
    return np.asarray(ndimage.gaussian_filter(departure * weight, 0.7) / total)
