"""Water changes along a coast, so a large image is fitted in regions that blend into each other."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from photic_core import Grid, Window

LEAST_SIDE_PIXELS = 256
BLEND = 0.125  # share of a region's side, either way from its border, over which it fades


@dataclass(frozen=True)
class Tiling:
    """Equal regions that tile a grid, numbered row by row."""

    shape: tuple[int, int]
    counts: tuple[int, int]

    @classmethod
    def of(cls, grid: Grid, metres: float) -> "Tiling":
        side = max(LEAST_SIDE_PIXELS, metres / grid.pixel_metres)
        down, across = (max(1, round(pixels / side)) for pixels in grid.shape)
        return cls(grid.shape, (down, across))

    def windows(self) -> list[Window]:
        rows, cols = (
            np.linspace(0, pixels, count + 1).astype(int).tolist()
            for pixels, count in zip(self.shape, self.counts, strict=True)
        )
        return [
            Window(top, left, bottom - top, right - left)
            for top, bottom in pairwise(rows)
            for left, right in pairwise(cols)
        ]

    def weights(self, window: Window) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        """Each region's weights down a window and across it, for the regions that have any.

        Their products sum to one at each pixel.
        """
        down, across = (
            self._along(axis, start + np.arange(window.shape[axis]))
            for axis, start in enumerate(window[:2])
        )
        return {
            i * self.counts[1] + j: (a, b)
            for i, a in down.items()
            for j, b in across.items()
            if a.any() and b.any()
        }

    def _along(self, axis: int, pixels: np.ndarray) -> dict[int, np.ndarray]:
        count = self.counts[axis]
        if count == 1:
            return {0: np.ones(len(pixels), np.float32)}
        position = (pixels.astype(np.float32) + 0.5) * np.float32(count / self.shape[axis])

        def past(border: int) -> np.ndarray:
            if border in (0, count):
                return np.full(len(pixels), border == 0, np.float32)
            return np.asarray(np.clip((position - border) / (2 * BLEND) + 0.5, 0, 1))

        first, last = np.clip([position.min() - BLEND, position.max() + BLEND], 0, count - 1)
        return {index: past(index) - past(index + 1) for index in range(int(first), int(last) + 1)}
