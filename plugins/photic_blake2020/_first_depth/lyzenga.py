"""The empirical first depth, fitted to soundings (section 4.1)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from photic_core import Flag, Optimiser, Problems, below_surface

from .._options import Options
from .._physics.inversion import band_slices
from .._physics.metrics import relative_weights, weighted_median
from .._physics.optics import Optics
from .._physics.regions import FirstDepth, PixelTable, Regions

LEAST_SOUNDINGS = 5  # for one scene's fit
CONSTRAINT_WEIGHT = 0.1  # of (Σ h k − 1)², against one sounding's squared relative error
RIDGE = 1e-5  # likewise, of each h²
USUAL_H, H_STEPS, LARGEST_H = 3.0, (1.0, 5.0), 100.0  # m: starts, first moves and bound of each h
CLEAR_EXCESS = 3.0  # standard deviations above deep water, for the attenuation ratio
LEAST_SPREAD = 1e-3  # of the log excess: pixels that are all alike give no slope
REACH = 1.25  # times the deepest sounding: beyond it the fit is only extrapolation


class Attenuation(NamedTuple):
    ratio: float | None  #: k(blue) / k(green), if the scene shows it
    water_type: str
    k: np.ndarray  #: two-way, in each band, 1/m


@cache
def jerlov_table() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Names of the water types, wavelengths, and Kd (types, wavelengths)."""
    lines = (Path(__file__).parent / "jerlov.csv").read_text("utf-8").splitlines()
    table = np.array([line.split(",") for line in lines if not line.startswith("#")])
    return table[1:, 0], table[0, 1:].astype(float), table[1:, 1:].astype(float)


def log_excess(scene: Optics, rrs: np.ndarray) -> np.ndarray:
    """ln(rrs − r∞), levelling off where the excess sinks into the noise."""
    return np.log(np.maximum(below_surface(rrs) - below_surface(scene.deep), scene.noise))


def attenuation(scene: Optics, rrs: np.ndarray) -> Attenuation:
    """Jerlov's water type, from the slope of blue's log excess on green's in (n, bands)."""
    names, wavelengths, table = jerlov_table()
    kd = np.array([np.interp(scene.centres, wavelengths, row) for row in table])
    pair = [scene.nearest(490), scene.nearest(560)]
    bright = (rrs - scene.deep > CLEAR_EXCESS * scene.noise)[:, pair].all(1)
    blue, green = log_excess(scene, rrs[bright]).T[pair]
    ratio, place = None, float(names.tolist().index("II"))
    if len(green) >= LEAST_SOUNDINGS and pair[0] != pair[1] and green.std() > LEAST_SPREAD:
        ratio = float(np.polyfit(green, blue, 1)[0])
        ratios = np.maximum.accumulate(kd[:, pair[0]] / kd[:, pair[1]])
        place = float(np.interp(ratio, ratios, np.arange(len(names))))
    k = np.array([np.interp(place, np.arange(len(names)), band) for band in kd.T])
    return Attenuation(ratio, str(names[round(place)]), 2 * k)


def attenuation_of_each(scenes: Sequence[Optics], sample: Regions) -> list[Attenuation]:
    rrs, clear = sample.pixels.smooth[sample.centres], sample.pixels.clear[sample.centres]
    each = zip(scenes, band_slices(scenes), clear.T, strict=True)
    return [attenuation(scene, rrs[seen, bands]) for scene, bands, seen in each]


class SceneFit(NamedTuple):
    """The water column is h₀ − Σ h_i ln(rrs_i − r∞_i)."""

    h0: float
    h: np.ndarray
    error: float  #: E_empirical, as a fraction


def fit_scene(
    logs: np.ndarray, columns: np.ndarray, k: np.ndarray, options: Options, optimiser: Optimiser
) -> SceneFit:
    """Minimise E_empirical from random starts (section 4.1, after Lyzenga et al. 2006).

    `logs` is `log_excess` at the soundings, (n, bands), `columns` their water in metres and `k`
    the two-way attenuation in 1/m. The paper holds Σ h_i k_i at 1. By default h is only drawn
    towards that, and the less the more soundings there are, since k is a rough guess.
    """
    weights, count = relative_weights(columns), len(columns)
    centre = np.average(logs, axis=0, weights=weights)
    level = np.average(columns, weights=weights)
    design, target = (centre - logs) * np.sqrt(weights)[:, None], (columns - level) * weights**0.5
    gram = design.T @ design + (CONSTRAINT_WEIGHT * np.outer(k, k) + RIDGE * np.eye(len(k))) / count
    moment = design.T @ target + CONSTRAINT_WEIGHT * k / count
    constant = target @ target + CONSTRAINT_WEIGHT / count

    def allowed(h: np.ndarray) -> np.ndarray:
        return h + np.outer(1 - h @ k, k) / (k @ k) if options.as_written else h

    def squared_error(points: np.ndarray, which: np.ndarray) -> np.ndarray:
        h = allowed(points)
        return ((h @ gram - 2 * moment) * h).sum(1) + constant

    random, shape = np.random.default_rng(0), (options.lyzenga_starts, len(k))
    start, step = random.normal(0, USUAL_H, shape), random.uniform(*H_STEPS, shape)
    problems = Problems(squared_error, start, -LARGEST_H, LARGEST_H, step=step, tolerance=1e-8)
    found = optimiser.minimise(problems)
    h = allowed(found.points)[np.argmin(found.values)]
    return SceneFit(float(level + centre @ h), h, float(np.linalg.norm(design @ h - target)))


def _spectra(pixels: PixelTable, options: Options) -> np.ndarray:
    return pixels.rrs if options.as_written else pixels.smooth


@dataclass(frozen=True, eq=False)
class Lyzenga:
    """A fit for each scene that sees enough soundings, by the scene's index."""

    scenes: Sequence[Optics]
    fits: dict[int, SceneFit]
    options: Options
    depths: tuple[float, float]  #: of the soundings

    @classmethod
    def fit(
        cls,
        scenes: Sequence[Optics],
        attenuations: Sequence[Attenuation],
        regions: Regions,
        depth: np.ndarray,
        options: Options,
        optimiser: Optimiser,
    ) -> Lyzenga:
        """From the regions around some soundings, and their `depth` in metres."""
        fits, pixels, centres = {}, regions.pixels, regions.centres
        rrs, clear = _spectra(pixels, options)[centres], pixels.clear[centres]
        for index, (scene, bands) in enumerate(zip(scenes, band_slices(scenes), strict=True)):
            seen = clear[:, index]
            if seen.sum() >= LEAST_SOUNDINGS:
                logs, columns = log_excess(scene, rrs[seen, bands]), scene.column(depth[seen])
                fits[index] = fit_scene(logs, columns, attenuations[index].k, options, optimiser)
        return cls(scenes, fits, options, (float(depth.min()), float(depth.max())))

    def first_depth(self, pixels: PixelTable) -> FirstDepth:
        """The dates' median depth, or their mean weighted by 1 / E_empirical."""
        each = np.full((len(self.scenes), len(pixels.rrs)), np.nan)
        weights, bands = np.ones(len(self.scenes)), band_slices(self.scenes)
        for index, fit in self.fits.items():
            scene = self.scenes[index]
            logs = log_excess(scene, _spectra(pixels, self.options)[:, bands[index]])
            # Summed band by band: a matrix product rounds differently for different tiles.
            column = fit.h0 - sum(h * band for h, band in zip(fit.h, logs.T, strict=True))
            each[index] = np.where(pixels.clear[:, index], column - scene.tide, np.nan)
            weights[index] = 1 / max(fit.error, 1e-6)
        if self.options.lyzenga_dates == "median":
            depth = weighted_median(each, np.ones(len(each)))
        else:
            weight = np.isfinite(each) * weights[:, None]
            with np.errstate(invalid="ignore"):
                depth = np.nansum(each * weight, axis=0) / weight.sum(0)
        flags = np.where(depth > REACH * self.depths[1], Flag.DEEP, 0)
        flags[np.isnan(depth)] = Flag.NO_DATA
        return FirstDepth(np.maximum(depth, self.depths[0] / 2), np.zeros(len(depth)), flags)
