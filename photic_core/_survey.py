"""Checks a scene's values, and learns its dark water, noise and glint from bounded samples."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from ._area import covered
from ._atmosphere import clear_sky
from ._context import Context
from ._errors import InputError
from ._field import Field
from ._grid import Grid, Window
from ._inputs import Chosen
from ._masks import WET_INFRARED, Pixels, Surface, looks_wet, spread
from ._prepare import Channels, PreparedScene
from ._sampling import OVERVIEW_PIXELS, Overview, sample_windows
from ._values import check_scale, settle_offset

SAMPLE_PIXELS = 300_000
LEAST_WATER_PIXELS = 30
HAZE_CELL_METRES = 4000.0
DARK_SHARE = 0.1


def survey(chosen: Chosen, grid: Grid, outline: Any, context: Context) -> PreparedScene:
    """Raises `InputError` for a scene that cannot be used."""
    scene, count = chosen.scene, len(chosen.visible)
    coarse = grid.shrink(OVERVIEW_PIXELS)
    values = np.stack([band.read(coarse) for band in chosen.stored])
    if outline is not None:
        import shapely

        factors = np.array([coarse.width / grid.width, coarse.height / grid.height])
        values[:, ~covered(shapely.transform(outline, lambda xy: xy * factors), coarse.window)] = (
            np.nan
        )
    centres = np.array([band.centre for band in chosen.visible])
    blue, green, red = (int(np.argmin(np.abs(centres - nm))) for nm in (490, 560, 660))
    check_scale(chosen, values, green)
    chosen, values = settle_offset(chosen, values, green, context)

    transmittance, path = np.ones(len(values)), np.zeros(len(values))
    if scene.level == "toa":
        transmittance, path = clear_sky(chosen.bands, chosen.sun_zenith, scene.view_zenith)
    gain = 1 / transmittance / (1 if scene.level == "rrs" else np.pi)
    channels = Channels(chosen.stored, count, path, gain)
    values = (values - path[:, None, None]) * gain[:, None, None]

    water = looks_wet(values[green], values[count]) & np.isfinite(values[:count]).all(0)
    cloud = scene.cloud if context.settings.cloud_mask == "strict" else None
    if cloud is not None and water.sum() >= LEAST_WATER_PIXELS:
        water &= ~(cloud.read(coarse) > 0)
        if water.sum() < LEAST_WATER_PIXELS:
            raise InputError(
                f"The cloud mask of {scene.id} covers all of its water. Choose another date, or "
                "try --cloud-mask relaxed if the sky was clear."
            )
    if water.sum() < LEAST_WATER_PIXELS:
        raise _no_water(chosen)
    haze = _haze(values[count], water, grid)
    level = values[count] - Field(haze.values, coarse.window).at(coarse.window)
    water &= level < np.percentile(level[water], 10) + WET_INFRARED
    darkest = np.percentile(values[green][water], 5)
    overview = Overview(coarse, grid.window, water, (values[green] - darkest).astype(np.float32))
    floor = float(np.percentile(level[water], 10))

    samples = []
    for window in sample_windows(grid.window, overview, SAMPLE_PIXELS):
        usable = np.ones(window.shape, bool) if outline is None else covered(outline, window)
        if cloud is not None:
            usable &= ~(cloud.read(grid.crop(window)) > 0)
        samples.append(_open_water(channels.read(grid, window), usable, haze, window, floor, green))
    surface, deep, noise = _dark_water(np.concatenate(samples, 1), chosen, haze, (blue, green, red))
    return PreparedScene(
        replace(scene, bands=chosen.stored),
        chosen.sensor,
        chosen.visible,
        chosen.sun_zenith,
        chosen.tide,
        deep,
        noise,
        overview,
        channels,
        surface,
        context.settings.cloud_mask,
    )


def _no_water(chosen: Chosen) -> InputError:
    return InputError(
        f"No water is in view in {chosen.scene.id}: nothing is dark enough in the near infrared. "
        "It may be all land or cloud; if not, check --bands, --scale and --offset."
    )


def _haze(infrared: np.ndarray, water: np.ndarray, grid: Grid) -> Field:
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
    return Field(ndimage.gaussian_filter(departure * weight, 0.7) / total, grid.window)


def _open_water(
    pixels: Pixels, usable: np.ndarray, haze: Field, window: Window, floor: float, green: int
) -> np.ndarray:
    """Rows of: distance from the shore (0 or 1), haze, each band, then each band's local mean."""
    shortwave = pixels.infrared if pixels.shortwave is None else pixels.shortwave
    bands = np.concatenate([pixels.visible, [pixels.infrared, shortwave]])
    slow = haze.at(window)
    wet = usable & np.isfinite(bands[:-1]).all(0) & (pixels.infrared - slow < floor + WET_INFRARED)
    wet &= looks_wet(pixels.visible[green], pixels.infrared)
    bands = np.where(wet, np.nan_to_num(bands), 0)
    share = ndimage.uniform_filter(wet.astype(np.float32), 9)
    local = ndimage.uniform_filter(bands, (1, 9, 9))[:, wet] / share[wet]
    return np.concatenate([[~spread(~wet, 4)[wet], slow[wet]], bands[:, wet], local])


def _dark_water(
    sample: np.ndarray, chosen: Chosen, haze: Field, blue_green_red: tuple[int, int, int]
) -> tuple[Surface, np.ndarray, np.ndarray]:
    if sample.shape[1] < LEAST_WATER_PIXELS:
        raise _no_water(chosen)
    if sample[0].sum() >= 10 * LEAST_WATER_PIXELS:
        sample = sample[:, sample[0] > 0]
    slow, (bands, local) = sample[1], np.split(sample[2:].astype(float), 2)
    green = local[blue_green_red[1]] - slow
    low, high = np.quantile(green, [0.02, max(DARK_SHARE + 0.02, min(1, 100 / len(green)))])
    dark = (green >= low) & (green <= high)
    slow, bands, ripple = slow[dark], bands[:, dark], (bands - local)[:, dark]
    slopes = np.clip(ripple[:-2] @ ripple[-2] / (ripple[-2] @ ripple[-2] + 1e-20), 0, 1.5)
    infrared = bands[-2] - slow
    limit = 4 * infrared.std()
    clean = bands[:-2] - slopes[:, None] * (
        slow + np.clip(infrared - infrared.mean(), -limit, limit)
    )
    surface = Surface(
        blue_green_red,
        clean.mean(1),
        float(infrared.mean()),
        float((bands[-1] - slow).mean()),
        haze,
        slopes,
        float(limit),
    )
    return surface, clean.mean(1), np.cov(clean) + 1e-12 * np.eye(len(clean))
