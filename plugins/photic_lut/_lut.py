"""The dynamic lookup table (Blake 2020, section 4.6)."""

from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from photic_core import Cache, CacheTable, Context

ADAPTATION = 1.05  # the threshold's growth for each solution that it turns away
EASING = 0.995  # and its fall for each that it admits


class LutOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    size: int = Field(256, ge=1, le=16384)
    match: Literal["distance", "angle"] = "distance"
    angle: float = Field(2.0, ge=0, le=30)
    noise_allowance: float = Field(1.4, ge=0)
    threshold: float | None = Field(None, gt=0)
    max_threshold: float | None = Field(None, gt=0)


@dataclass(frozen=True)
class Lut(Cache):
    """A small table of the latest good solutions."""

    name = "lut"
    options = LutOptions
    chosen: LutOptions = field(default_factory=LutOptions)

    def configured(self, context: Context) -> Self:
        return type(self)(context.options(self.name, LutOptions))

    def table(self, scenes: int, noise: np.ndarray) -> CacheTable:
        return DynamicTable(self.chosen, scenes, noise)


class DynamicTable(CacheTable):
    """A ring of solutions in which the newest overwrites the oldest.

    A solution enters if its error is under `threshold`, which starts at max(1.5, 1.125 N_s)
    percent and rises, while solutions are turned away, to at most 2.5 + 2.5 N_s.
    """

    def __init__(self, options: LutOptions, scenes: int, noise: np.ndarray) -> None:
        lowest = options.threshold or max(1.5, 1.125 * scenes)
        self._highest = options.max_threshold or max(lowest, 2.5 + 2.5 * scenes)
        self.threshold = self._lowest = min(lowest, self._highest)
        self._by_angle = options.match == "angle"
        angle = np.radians(options.angle)
        self._reach_squared = (2 * np.sin(angle / 2) if self._by_angle else np.sin(angle)) ** 2
        self._noise_squared = (
            0 if self._by_angle else np.square(options.noise_allowance * noise).sum()
        )
        self._spectra = np.empty((options.size, len(noise)))
        self._solutions = np.empty((options.size, 0))
        self._stored = 0

    def find(self, spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each spectrum's nearest entry, if it differs by no more than the angle and noise allow.

        The paper matches by spectral angle alone. Distance also tells a dark shallow pixel from a
        bright deep one.
        """
        entries = self._spectra[: self._stored]
        if not len(entries):
            return np.empty(0, np.intp), self._solutions[:0]
        if self._by_angle:
            spectra, entries = _unit(spectra), _unit(entries)
        # s·e − |e|²/2 is greatest for the nearest entry e, and is one matrix product.
        padded = np.c_[spectra, np.ones(len(spectra))]
        nearest = (padded @ np.c_[entries, -_squared(entries) / 2].T).argmax(1)
        allowed = self._reach_squared * _squared(spectra) + self._noise_squared
        found = np.flatnonzero(_squared(spectra - entries[nearest]) <= allowed)
        return found, self._solutions[nearest[found]]

    def store(self, spectra: np.ndarray, solutions: np.ndarray, errors: np.ndarray) -> None:
        size = len(self._spectra)
        if not self._stored:
            self._solutions = np.empty((size, solutions.shape[1]), solutions.dtype)
        good = np.flatnonzero(errors < self.threshold)
        slots = (self._stored + np.arange(len(good)))[-size:] % size
        self._spectra[slots], self._solutions[slots] = (
            spectra[good[-size:]],
            solutions[good[-size:]],
        )
        self._stored += len(good)
        change = (len(errors) - len(good)) * np.log(ADAPTATION) + len(good) * np.log(EASING)
        adapted = self.threshold * np.exp(min(change, np.log(self._highest / self._lowest) + 1))
        self.threshold = float(min(max(adapted, self._lowest), self._highest))


def _unit(rows: np.ndarray) -> np.ndarray:
    """Of length 1, so that the distance between two is 2 sin(angle / 2)."""
    return rows / np.sqrt(np.maximum(_squared(rows), np.finfo(np.float32).tiny))[:, None]


def _squared(rows: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", rows, rows)
