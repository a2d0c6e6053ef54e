"""Filters over a pixel's neighbours that give the same bits in any window of an image."""

import numpy as np

BOX_RADIUS = 3  # Pixels from the centre to the edge of `box_sum`'s square.


def box_sum(values: np.ndarray) -> np.ndarray:
    """The sum over 7 × 7 pixels, with zeros beyond the edges.

    SciPy's running sum would round differently for each window, and the map would then depend on
    the size of its tiles.
    """
    total = np.pad(values, BOX_RADIUS)
    for _ in range(2):
        pairs = total[:-1] + total[1:]
        sevens = pairs[:-5] + pairs[2:-3]
        sevens += pairs[4:-1]
        sevens += total[6:]
        total = sevens.T
    return total


def dilate(mask: np.ndarray, pixels: int) -> np.ndarray:
    """A mask grown by some pixels in all eight directions."""
    for _ in range(pixels if mask.any() else 0):
        rows = mask.copy()
        rows[1:] |= mask[:-1]
        rows[:-1] |= mask[1:]
        mask = rows.copy()
        mask[:, 1:] |= rows[:, :-1]
        mask[:, :-1] |= rows[:, 1:]
    return mask


def erode(mask: np.ndarray, pixels: int) -> np.ndarray:
    """A mask shrunk by some pixels in all eight directions."""
    return ~dilate(~mask, pixels)
