"""Combines the results that overlap on one tile of the mosaic."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from photic_core import Flag, Grid, Window
from photic_io import Result

from ..invert._blocks import INTEGER_NODATA
from ._layout import nearest_pixels

FEATHER_METRES = 300
FEATHER_PIXELS = 8, 64  # The fade is kept within these widths.
LEAST_SIGMA = 0.01  # in metres, so that no weight is infinite
NO_DATA = np.uint16(Flag.NO_DATA)
UNSEEN = np.uint16(Flag.NO_DATA | Flag.CLOUD)


def feather_pixels(grid: Grid) -> int:
    """The width over which a result fades out towards its edge."""
    return int(np.clip(round(FEATHER_METRES / grid.pixel_metres), *FEATHER_PIXELS))


class View:
    """One result's layers on the pixels of a tile."""

    def __init__(self, result: Result, tile: Grid) -> None:
        self.result = result
        rows, cols = nearest_pixels(tile, result.grid)
        self._inside = result.grid.window.holds(rows, cols)
        rows, cols = rows[self._inside], cols[self._inside]
        top, left = (int(rows.min()), int(cols.min())) if len(rows) else (0, 0)
        height, width = int(rows.max(initial=0)) + 1 - top, int(cols.max(initial=0)) + 1 - left
        self._window, self._picks = Window(top, left, height, width), (rows - top, cols - left)
        self.flags, self.depth, self.sigma = (
            self.read(layer)[0] for layer in ("flags", "depth", "depth_sigma")
        )
        self.has_depth = np.isfinite(self.depth) & np.isfinite(self.sigma)

    def read(self, layer: str) -> np.ndarray:
        """(bands, rows, columns), with no data beyond the result's edge."""
        stored = self.result.read(layer, window=self._window)
        stored = stored.reshape(-1, *self._window.shape)
        blank = NO_DATA if layer == "flags" else 0 if stored.dtype.kind in "iu" else np.nan
        values = np.full((len(stored), *self._inside.shape), blank, stored.dtype)
        values[:, self._inside] = stored[:, *self._picks]
        return values


@dataclass(frozen=True)
class Blend:
    """Views of a tile, and each one's share of every depth, as (views, rows, columns)."""

    views: Sequence[View]
    shares: np.ndarray

    @classmethod
    def of(cls, views: Sequence[View], feather: int) -> "Blend":
        """Weights are 1/σ², and fall to nothing where a result ends and another goes on.

        The tile must have a margin of `feather` pixels, within which the shares are not final.
        """
        mapped = np.any([view.has_depth for view in views], axis=0)
        weights = np.zeros((len(views), *mapped.shape))
        for weight, view in zip(weights, views, strict=True):
            weight[view.has_depth] = np.fmax(view.sigma[view.has_depth], LEAST_SIGMA) ** -2.0
            gaps = mapped & ~view.has_depth & (view.flags & UNSEEN > 0)
            if gaps.any() and weight.any():
                # The square lets even a result with a far smaller σ fade out smoothly.
                weight *= np.fmin(ndimage.distance_transform_edt(~gaps) / feather, 1) ** 2
        return cls(views, weights / np.where(mapped, weights.sum(axis=0), 1))

    def layers(self, names: Iterable[str]) -> Iterator[tuple[str, np.ndarray]]:
        """Each named layer that any view has, one at a time."""
        depth = _mean((v.depth, share) for v, share in zip(self.views, self.shares, strict=True))
        for name in names:
            if name == "depth":
                yield name, depth
            elif name == "depth_sigma":
                yield name, self._sigma(depth)
            elif name == "flags":
                yield name, self._flags()
            elif any(name in view.result.layers for view in self.views):
                yield name, self._leading(name) if name in INTEGER_NODATA else self._averaged(name)

    def conflicts(self) -> tuple[np.ndarray, np.ndarray]:
        """Two masks: the pixels where several results have a depth, and those where they disagree.

        Two depths disagree if their intervals of ±2σ have no value in common.
        """
        has_depth = [view.has_depth for view in self.views]
        greatest_lower_bound = np.fmax.reduce([view.depth - 2 * view.sigma for view in self.views])
        least_upper_bound = np.fmin.reduce([view.depth + 2 * view.sigma for view in self.views])
        return np.sum(has_depth, axis=0) > 1, greatest_lower_bound > least_upper_bound

    def _sigma(self, depth: np.ndarray) -> np.ndarray:
        """σ² = Σ w (σᵢ² + (zᵢ − z)²), the variance of the mixture.

        Overlapping maps share their physics and often their scenes, so their errors do not
        average out. Agreement therefore never lowers σ below the best of them.
        """
        variances = (
            view.sigma.astype(float) ** 2 + (view.depth - depth) ** 2 for view in self.views
        )
        return np.sqrt(_mean(zip(variances, self.shares, strict=True)))

    def _flags(self) -> np.ndarray:
        """A depth has the flags of the results that gave it, and a blank those of all."""
        flags = np.array([view.flags for view in self.views], np.uint16)
        of_depths = np.bitwise_or.reduce(np.where(self.shares > 0, flags, 0))
        of_blanks = np.bitwise_or.reduce(flags & ~NO_DATA) | np.bitwise_and.reduce(flags & NO_DATA)
        return np.where(self.shares.any(axis=0), of_depths, of_blanks)

    def _weights(self) -> np.ndarray:
        """The shares, but where there is no depth, all results that cover a pixel count alike."""
        covers = np.array([view.flags != NO_DATA for view in self.views])
        return np.where(self.shares.any(axis=0), self.shares, covers)

    def _averaged(self, layer: str) -> np.ndarray:
        pairs = zip(self.views, self._weights(), strict=True)
        return _mean((v.read(layer), weight) for v, weight in pairs if layer in v.result.layers)

    def _leading(self, layer: str) -> np.ndarray:
        """Counts and classes have no mean, so they come from the result that weighs most."""
        leader = self._weights().argmax(axis=0)
        values = np.zeros(leader.shape, np.uint16)
        for index, view in enumerate(self.views):
            if layer in view.result.layers:
                values = np.where(leader == index, view.read(layer)[0], values)
        return values


def _mean(pairs: Iterable[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """The weighted mean of the values that are known, or NaN where none has weight."""
    total = weights = np.zeros(())
    for values, weight in pairs:
        known = np.isfinite(values)
        total = total + np.where(known, values, 0) * weight
        weights = weights + known * weight
    return np.asarray(total / np.where(weights > 0, weights, np.nan))
