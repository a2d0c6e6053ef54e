"""The lookup table of Blake 2020, with exact keys: pixels of one colour are inverted once.

Colours are rounded to a lattice that is finer than the noise, and each cell is inverted at its
centre. So a pixel's answer is the same whichever others share its tile.
"""

from typing import NamedTuple

import numba
import numpy as np

from ..pixels._sample import UNIT

OPEN_SEA, DARKER, FIRST_CELL = range(3)  # the first two stand for pixels that need no inversion
# A cell is the leading bits of the float32 of 1 + the excess in percent: 1/64 of its octave.
DROPPED_BITS = 17
FAINTEST, BRIGHTEST = np.float32(0.06), np.float32(60)


class Share(NamedTuple):
    """A region's box in a window. Its weight at a pixel of that is `down[row] * across[col]`."""

    top: int
    left: int
    down: np.ndarray
    across: np.ndarray

    @classmethod
    def of(cls, down: np.ndarray, across: np.ndarray) -> "Share":
        """From its weights over the whole window."""
        top, left = (int((weights > 0).argmax()) for weights in (down, across))
        return cls(top, left, down[down > 0], across[across > 0])

    @property
    def box(self) -> tuple[slice, slice]:
        return np.s_[self.top : self.top + len(self.down), self.left : self.left + len(self.across)]


@numba.njit(nogil=True, cache=True)
def index_cells(
    rrs: np.ndarray,
    water: np.ndarray,
    share: Share,
    baseline: np.ndarray,
    bright: np.ndarray,
    dark: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The cell of each pixel of the box, or -1; and the excess at each centre from `FIRST_CELL`.

    Pixels that pass `bright` in no band are open sea, which is most of most images.
    """
    bands, height, width = len(rrs), len(share.down), len(share.across)
    cells = np.full((height, width), -1, np.int32)
    most = height * width + FIRST_CELL
    bits = int(np.log2(1.25 * most)) + 1
    slots, keys = np.zeros(1 << bits, np.int32), np.empty(most, np.uint64)
    centres, count = np.empty((most, bands), np.int32), FIRST_CELL
    codes, kinds = np.empty((bands, width), np.int32), np.empty(width, np.uint8)
    for row in range(height):
        kinds[:] = 0
        for band in range(bands):
            line, code, zero, high, low = (
                rrs[band, share.top + row, share.left :],
                codes[band],
                baseline[band],
                bright[band],
                dark[band],
            )
            for col in range(width):
                excess = (line[col] - zero) * np.float32(UNIT)
                kinds[col] |= FIRST_CELL * (excess > high) | (excess < low)
                shifted = np.float32(min(max(excess + np.float32(1), FAINTEST), BRIGHTEST))
                code[col] = shifted.view(np.int32) >> DROPPED_BITS
        for col in range(width):
            if not water[share.top + row, share.left + col]:
                continue
            if kinds[col] < FIRST_CELL:
                cells[row, col] = kinds[col]
                continue
            key = np.uint64(0)
            for band in range(bands):
                key = key * np.uint64(1009) + np.uint64(codes[band, col])
            slot = np.int64(key * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(64 - bits))
            while slots[slot] and keys[slots[slot]] != key:
                slot = (slot + 1) & (len(slots) - 1)
            if not slots[slot]:
                slots[slot], keys[count] = count, key
                for band in range(bands):
                    centres[count - FIRST_CELL, band] = 2 * codes[band, col] + 1 << DROPPED_BITS - 1
                count += 1
            cells[row, col] = slots[slot]
    return cells, centres[: count - FIRST_CELL].view(np.float32).T - np.float32(1)


@numba.njit(nogil=True, cache=True)
def add_cells(maps: np.ndarray, table: np.ndarray, cells: np.ndarray, share: Share) -> None:
    """Adds each pixel's weighted values, `table[:, cell]`, to the maps."""
    for row in range(len(cells)):
        for item in range(len(maps)):
            line, values = maps[item, share.top + row, share.left :], table[item]
            for col, cell in enumerate(cells[row]):
                if cell >= 0:
                    line[col] += share.down[row] * share.across[col] * values[cell]
