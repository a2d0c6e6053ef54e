"""Smooth quantities, kept on a coarse lattice and interpolated onto any window."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ._grid import Window


@dataclass(frozen=True, eq=False)
class Field:
    """`values`, (..., rows, columns), at the centres of equal cells that cover `extent`."""

    values: np.ndarray
    extent: Window

    def at(self, window: Window) -> np.ndarray:
        """Bilinear float32 values for each pixel, the same whatever window asks for it."""
        values = self.values
        if values.shape[-2:] == (1, 1):
            return np.broadcast_to(values.astype(np.float32), (*values.shape[:-2], *window.shape))
        rows, cols = values.shape[-2:]
        top, down = _between(window.row - self.extent.row, window.height, self.extent.height, rows)
        left, across = _between(window.col - self.extent.col, window.width, self.extent.width, cols)
        near = values[..., top[0] : top[-1] + 2, :].astype(np.float32)
        top -= top[0]
        lines = near[..., left] * (1 - across) + near[..., np.minimum(left + 1, cols - 1)] * across
        steps = np.diff(lines, axis=-2, append=lines[..., -1:, :])
        return lines[..., top, :] + steps[..., top, :] * down[:, None]


def _between(start: int, count: int, pixels: int, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """For each pixel along one axis, the cell before it and the way on to the next."""
    position = np.clip((np.arange(start, start + count) + 0.5) * cells / pixels - 0.5, 0, cells - 1)
    before = position.astype(int)
    return before, (position - before).astype(np.float32)
