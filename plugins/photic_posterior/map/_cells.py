"""The lookup table of Blake 2020, with exact keys: pixels of one colour are inverted once.

Colours are rounded to a lattice that is finer than the noise, and each cell is inverted at its
centre. So a pixel's answer is the same whichever others share its tile.
"""

import numba
import numpy as np

#: These stand for pixels that need no inversion: like deep water, or only darker than it.
OPEN_SEA, DARKER = -1, -2
# A cell is the leading bits of the float32 of 1 + the excess in percent: 1/64 of its octave.
DROPPED_BITS = 17
FAINTEST, BRIGHTEST = np.float32(1 / 16), np.float32(60)
FIBONACCI_HASH = np.uint64(0x9E3779B97F4A7C15)


@numba.njit(nogil=True, cache=True)
def index_cells(
    rrs: np.ndarray, mask: np.ndarray, deep: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Give each pixel the number of its cell of colour.

    Parameters
    ----------
    rrs : (bands, rows, columns)
        In 1/sr. Pixels outside `mask` are taken as open sea.
    deep : (bands,)
        Deep water's Rrs.
    low, high : (bands,)
        The range of the open sea's excess, in percent. Most of most images lies within it.

    Returns
    -------
    cells : (rows, columns)
        From zero, or `OPEN_SEA` or `DARKER`.
    centres : (bands, cells)
        The excess at the centre of each cell, in percent.
    """
    bands, height, width = rrs.shape
    cells = np.full((height, width), OPEN_SEA, np.int32)
    # An open-addressed hash table: each slot holds a cell's number plus one, or zero if empty.
    slot_bits = int(np.log2(height * width * 5 / 4)) + 1
    slots, keys = np.zeros(1 << slot_bits, np.int32), np.empty(height * width, np.uint64)
    centres, count = np.empty((height * width, bands), np.int32), 0
    codes = np.empty((bands, width), np.int32)
    brighter, darker = np.empty(width, np.bool_), np.empty(width, np.bool_)
    for row in range(height):
        if not mask[row].any():
            continue
        brighter[:], darker[:] = False, False
        for band in range(bands):
            line, code = rrs[band, row], codes[band]
            zero, least, most = deep[band], low[band], high[band]
            for col in range(width):
                excess = (line[col] - zero) * np.float32(100)
                brighter[col] |= excess > most
                darker[col] |= excess < least
                shifted = np.float32(min(max(excess + np.float32(1), FAINTEST), BRIGHTEST))
                code[col] = shifted.view(np.int32) >> DROPPED_BITS
        for col in range(width):
            if not mask[row, col]:
                continue
            if not brighter[col]:
                cells[row, col] = DARKER if darker[col] else OPEN_SEA
                continue
            key = np.uint64(0)
            for band in range(bands):
                key = key * np.uint64(1009) + np.uint64(codes[band, col])
            slot = np.int64(key * FIBONACCI_HASH >> np.uint64(64 - slot_bits))
            while slots[slot] and keys[slots[slot] - 1] != key:
                slot = (slot + 1) & (len(slots) - 1)
            if not slots[slot]:
                keys[count] = key
                for band in range(bands):
                    centres[count, band] = (2 * codes[band, col] + 1) << (DROPPED_BITS - 1)
                count += 1
                slots[slot] = count
            cells[row, col] = slots[slot] - 1
    return cells, centres[:count].view(np.float32).T - np.float32(1)
