"""Compares two periods' maps a block at a time, and writes the rasters."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from affine import Affine
from rasterio import features

from photic_core import Grid, InputError, Soundings, Window
from photic_io import Feature, create_geotiff, write_block

from ._dates import DateMaps
from ._difference import POOLED_PIXELS, Volume, difference
from ._period import FEWEST_DATES, FEWEST_PIXELS, Period, align
from ._tie import Survey, Ties, tie_periods

BLOCK = 256
SAMPLE_PIXELS = 20_000
FEWEST_SOUNDINGS = 10
NOT_COMPARED = -128
LIMIT_STEP, LIMIT_BINS = 0.01, 2000
SIDES = "before", "after"
#: Each raster's field of `Difference`, and its description.
RASTERS = {
    "change": ("change", "Change of the seabed, positive where it rose"),
    "change_sigma": ("sigma", "One standard deviation of the change"),
    "detection_limit": ("limit", "The least change that is significant at 95%"),
    "depth_before": ("before", "Depth before, positive down, on the common scale"),
    "depth_after": ("after", "Depth after, positive down, on the common scale"),
}


@dataclass(frozen=True)
class Comparison:
    """All that is fitted before the pixels are compared. Pairs are (before, after)."""

    maps: Sequence[DateMaps]
    periods: Sequence[Period]
    ties: Ties
    stable_depths: np.ndarray  #: a sample of the depths on which the periods were tied

    @property
    def grid(self) -> Grid:
        return self.maps[0].result.grid

    @property
    def scale_error(self) -> float:
        return float(np.mean([each.scale_error for each in self.maps]))


def fit_comparison(
    maps: Sequence[DateMaps], stable: Any, soundings: Sequence[Soundings | None]
) -> Comparison:
    """Align the dates of each period, and tie the two periods to one scale and datum.

    `stable` is a shapely geometry in the pixels of the first period's grid, or None.
    """
    for side, each in zip(SIDES, maps, strict=True):
        _require_dates(len(each.indices), side, each)
    samples, is_stable = _sample(maps, stable)
    if is_stable.sum() < FEWEST_PIXELS:
        remedy = "Draw --stable wider, over" if stable else "Give scenes of the same"
        raise InputError(f"The periods share too little seabed. {remedy} shallow water.")
    periods = [align(sample, is_stable) for sample in samples]
    for side, period, each in zip(SIDES, periods, maps, strict=True):
        _require_dates(len(period.used), side, each)
    before, after = (p.composite(s[:, is_stable]) for p, s in zip(periods, samples, strict=True))
    if (both := np.isfinite(before.depth + after.depth)).sum() < FEWEST_PIXELS:
        raise InputError(
            "Too little seabed shows on several dates of each period. Give more dates."
        )
    first, second = map(_survey, soundings, maps, periods, SIDES)
    ties = tie_periods((before, after), (first, second))
    return Comparison(maps, periods, ties, before.depth[both])


def _require_dates(count: int, side: str, maps: DateMaps) -> None:
    if count < FEWEST_DATES:
        given = len(maps.result.summary["scenes"] + maps.result.summary["dropped_scenes"])
        raise InputError(
            f"{side.upper()} has {count} usable date(s) of {given}. The error comes from the "
            f"scatter among dates, so give at least {FEWEST_DATES} that show the same seabed.",
            code="too_few_dates",
        )


def _survey(points: Soundings | None, maps: DateMaps, period: Period, side: str) -> Survey | None:
    if points is None:
        return None
    points = points.per_pixel(maps.result.grid)
    points = points.take(np.arange(0, len(points), len(points) // SAMPLE_PIXELS + 1))
    depths = maps.sample(points.lon, points.lat)
    mapped = np.isfinite(period.composite(depths).depth)
    points = points.take(mapped)
    if len(points) < FEWEST_SOUNDINGS or len(set(folds := points.folds())) < 2:
        raise InputError(
            f"Only {len(points)} soundings lie on the seabed that was mapped {side}. Give at least "
            f"{FEWEST_SOUNDINGS} that are spread over it, or none."
        )
    return Survey(points.depth, folds, period.composite(depths[:, mapped]))


def _mapped_blocks(maps: Sequence[DateMaps]) -> Iterator[tuple[Window, np.ndarray]]:
    """The blocks in which the first period has a depth, each with a mask of those pixels."""
    for block in maps[0].result.grid.window.split(BLOCK):
        if (mapped := np.isfinite(maps[0].result.read("depth", window=block))).any():
            yield block, mapped


def _sample(maps: Sequence[DateMaps], stable: Any) -> tuple[list[np.ndarray], np.ndarray]:
    """Each period's depths at the same pixels, as (dates, pixels), and which pixels are stable."""
    grid, total = maps[0].result.grid, maps[0].result.summary["pixels"]["with_depth"]
    random = np.random.default_rng(0)
    samples = [[np.empty((len(each.indices), 0), np.float32)] for each in maps]
    is_stable = [np.empty(0, bool)]
    for block, mapped in _mapped_blocks(maps):
        inside = _covered(stable, block)
        # Stable ground may be a small part, so it is sampled more densely.
        population = np.where(inside, min(stable.area, total) if stable else total, total)
        chosen = mapped & (random.random(block.shape) * population < SAMPLE_PIXELS)
        is_stable.append(inside[chosen])
        for sample, each in zip(samples, maps, strict=True):
            sample.append(each.read(grid.crop(block))[:, chosen])
    return [np.concatenate(sample, axis=1) for sample in samples], np.concatenate(is_stable)


def _covered(outline: Any, window: Window) -> np.ndarray:
    """Which pixels of a window lie in an outline. With no outline, all do."""
    if outline is None:
        return np.ones(window.shape, bool)
    corner = Affine.translation(window.col, window.row)
    return np.asarray(features.geometry_mask([outline], window.shape, corner, invert=True))


class Zone:
    """The volumes within one outline, given in pixels. None stands for the whole map."""

    def __init__(self, feature: Feature, outline: Any, ties: Ties) -> None:
        self.feature, self.outline = feature, outline
        self.net, self.gained, self.lost = Volume(ties), Volume(ties), Volume(ties)

    def meets(self, window: Window) -> bool:
        if self.outline is None:
            return True
        left, top, right, bottom = self.outline.bounds
        row, col, height, width = window
        return bool(left < col + width and right > col and top < row + height and bottom > row)

    def describe(self, pixel_area: float, scale_error: float) -> dict[str, Any]:
        row: dict[str, Any] = {
            "zone": self.feature.name,
            "area_m2": self.outline and round(self.outline.area * pixel_area),
            "compared_m2": round(self.net.pixels * pixel_area),
            "rose_m2": round(self.gained.pixels * pixel_area),
            "fell_m2": round(self.lost.pixels * pixel_area),
        }
        for name, sign in (("net", 1), ("gained", 1), ("lost", -1)):
            volume, error = getattr(self, name).estimate(pixel_area, scale_error)
            known = self.net.pixels > 0
            row[f"{name}_m3"] = round(sign * volume) if known else None
            row[f"{name}_error_m3"] = round(error) if known else None
        return row


def write_rasters(comparison: Comparison, zones: Sequence[Zone], folder: Path) -> float:
    """Write the rasters and add up the zones. Gives the median detection limit in metres."""
    grid, limits = comparison.grid, np.zeros(LIMIT_BINS, int)
    with ExitStack() as stack:
        rasters = {}
        for name, (field, description) in RASTERS.items():
            raster = create_geotiff(folder / f"{name}.tif", grid, "float32", np.nan)
            rasters[field] = stack.enter_context(raster)
            raster.descriptions, raster.units = [description], ["m"]
        signs = create_geotiff(folder / "significant.tif", grid, "int16", NOT_COMPARED)
        stack.enter_context(signs).descriptions = ["1 rose, -1 fell, 0 no significant change"]

        for block, _ in _mapped_blocks(comparison.maps):
            wide = block.grow(POOLED_PIXELS // 2)
            inner = block.within(wide)
            before, after = (
                period.composite(each.read(grid.crop(wide)))
                for period, each in zip(comparison.periods, comparison.maps, strict=True)
            )
            found = difference(before, after, comparison.ties, comparison.scale_error)
            compared, significant = np.zeros(wide.shape, bool), found.significant
            compared[inner] = np.isfinite(found.change[inner])
            for field, raster in rasters.items():
                write_block(raster, block, getattr(found, field)[inner])
            write_block(signs, block, np.where(compared, significant, NOT_COMPARED)[inner])
            steps = np.minimum(found.limit[compared] / LIMIT_STEP, LIMIT_BINS - 1).astype(int)
            limits += np.bincount(steps, minlength=LIMIT_BINS)
            for zone in (zone for zone in zones if zone.meets(block)):
                inside = compared & _covered(zone.outline, wide)
                zone.net.add(before, after, inside)
                zone.gained.add(before, after, inside & (significant > 0))
                zone.lost.add(before, after, inside & (significant < 0))
    return round(LIMIT_STEP * (1 + int(np.searchsorted(limits.cumsum(), limits.sum() / 2))), 2)
