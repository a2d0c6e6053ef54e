"""Smooth random fields that depend only on position, so that any block can be made alone."""

import zlib
from dataclasses import dataclass, replace

import numpy as np

SPLINE_SPREAD = 0.277  # of a cubic B-spline surface through values uniform on ±1


def ramp(values: np.ndarray, start: float, end: float) -> np.ndarray:
    """0 at `start`, easing to 1 at `end`."""
    t = np.clip((values - start) / (end - start), 0, 1)
    return t * t * (3 - 2 * t)


def profile(values: np.ndarray, *points: tuple[float, float]) -> np.ndarray:
    """The broken line through some (input, output) points."""
    inputs, outputs = zip(*points, strict=True)
    return np.interp(values, inputs, outputs).astype(np.float32)


@dataclass(frozen=True)
class Patch:
    """A block of the scene. `east` and `south` are metres from the scene's north-west corner."""

    east: np.ndarray
    south: np.ndarray
    pixel: float
    size: tuple[float, float]  #: the whole scene's height and width, in metres
    seed: int

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.south), len(self.east)

    @property
    def span(self) -> float:
        """The scene's shorter side, in metres."""
        return min(self.size)

    @property
    def across(self) -> np.ndarray:
        """0 at the west edge and 1 at the east, as a row."""
        return (self.east / self.size[1]).astype(np.float32)[None, :]

    @property
    def down(self) -> np.ndarray:
        """0 at the north edge and 1 at the south, as a column."""
        return (self.south / self.size[0]).astype(np.float32)[:, None]

    def moved(self, east: float, south: float) -> "Patch":
        return replace(self, east=self.east + east, south=self.south + south)

    def field(
        self, name: str, metres: float, octaves: int = 3, fade: float = 0.5, stretch: float = 1.0
    ) -> np.ndarray:
        """Fractal noise of mean 0 and spread 1, with features up to `metres` across.

        Each octave is half the size and `fade` times the strength of the last. `stretch`
        lengthens features from north to south.
        """
        strengths = fade ** np.arange(octaves)
        strengths /= np.linalg.norm(strengths) * SPLINE_SPREAD
        left, right = [], []
        for octave, strength in enumerate(strengths):
            spacing = max(metres / 2.03**octave, self.pixel)
            rows, row_weights = _spline(self.south / (spacing * stretch) + 0.37 * octave)
            cols, col_weights = _spline(self.east / spacing + 0.61 * octave)
            key = zlib.crc32(f"{self.seed} {name} {octave}".encode())
            left.append(row_weights @ (_lattice(rows, cols, key) * np.float32(strength)))
            right.append(col_weights)
        return np.hstack(left) @ np.hstack(right).T


def _spline(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The knots that some ascending positions touch, and each position's weights on them."""
    cell = np.floor(positions).astype(np.int64)
    t = positions - cell
    knots = np.arange(cell[0] - 1, cell[-1] + 3)
    weights = np.zeros((len(positions), len(knots)), np.float32)
    cubic = (1 - t) ** 3, (3 * t - 6) * t * t + 4, ((3 - 3 * t) * t + 3) * t + 1, t**3
    for step, weight in enumerate(cubic):
        weights[np.arange(len(t)), cell - cell[0] + step] = weight / 6
    return knots, weights


def _lattice(rows: np.ndarray, cols: np.ndarray, key: int) -> np.ndarray:
    """A hash of each knot, uniform on ±1."""
    bits = rows.astype(np.uint32)[:, None] * np.uint32(0x9E3779B1) + np.uint32(key)
    bits = bits ^ cols.astype(np.uint32) * np.uint32(0x85EBCA77)
    for factor in (0x7FEB352D, 0x846CA68B):
        bits ^= bits >> 16
        bits *= np.uint32(factor)
    return bits.view(np.int32).astype(np.float32) / 2**31
