"""The spatial model: what a pixel's neighbours say about its depth.

Depths are maps of the water column in metres, with NaN where there is none.
"""

import numba
import numpy as np
from scipy import ndimage

from ..pixels._numerics import ramp
from ..pixels._sediment import BRIGHT_GREEN
from ._scales import Scales

BOTTOMLESS = np.float32(1000)  # metres: stands for a pixel with no depth
#: Texture over brightness: water is smooth up to the first, and a patchy seabed from the second.
SMOOTH, PATCHY = 0.025, 0.07
EDGE_SIGMAS = 0.75  # neighbours that differ by more than this, in their joint σ, hardly count
PLUME_DEEPENS = 0.5  # share of the depth, where a plume is certain

#: The steps that change a depth, in order.
STEPS = {
    "dark_patches": "A mottled hollow is raised toward its rim, where colour cannot tell",
    "neighbours": "Depths that agree are averaged",
    "plume_deepening": "Sediment that may be there adds light, so the seabed is deeper",
}


def halo(scales: Scales) -> int:
    """The pixels around a window that `rim_depth` reads."""
    return 2 * scales.patch


def rim_depth(depth: np.ndarray, scales: Scales) -> np.ndarray:
    """The depth of the seabed with its hollows filled to their rims, by a grey-scale opening.

    An opening leaves alone slopes, walls, pinnacles, and hollows wider than `scales.patch` each
    way. A blank is filled if seabed encloses it, and is otherwise `BOTTOMLESS`.
    """
    known, rim = ~np.isnan(depth), np.full(depth.shape, BOTTOMLESS)
    if known.any():
        # Beyond the box of the mapped pixels nothing can change, and it is often small.
        rows, cols = (np.flatnonzero(known.any(axis)) for axis in (1, 0))
        box, half = np.s_[rows[0] : rows[-1] + 1, cols[0] : cols[-1] + 1], scales.patch
        padded = np.pad(np.fmin(depth[box], BOTTOMLESS), half, constant_values=BOTTOMLESS)
        rim[box] = ndimage.grey_opening(padded, 2 * half + 1, mode="nearest")[
            half:-half, half:-half
        ]
    return rim


def dark_patch(
    below_rim: np.ndarray, ambiguity: np.ndarray, texture: np.ndarray, brightness: np.ndarray
) -> np.ndarray:
    """The part of a hollow's depth, in metres, that may only be a darker seabed.

    Seagrass, kelp and rock have sharp edges, while hollows in sediment are smooth.

    Parameters
    ----------
    below_rim
        How far each pixel's depth lies below its rim, in metres.
    ambiguity
        From zero to one: how far a dark seabed at the rim's depth would look like a deeper one.
    texture, brightness
        In 1/sr. Brightness is green above that of deep water.
    """
    patchy = ramp(texture / np.maximum(brightness, BRIGHT_GREEN / 2), SMOOTH, PATCHY)
    return np.asarray(below_rim * ambiguity * patchy)


def neighbour_reach(scales: Scales) -> int:
    return round(2 * scales.neighbours)


def average_neighbours(depth: np.ndarray, variance: np.ndarray, scales: Scales) -> np.ndarray:
    """A bilateral filter, which cuts noise and keeps walls and pinnacles.

    A neighbour q of the pixel p, at a distance d, has the weight

        exp(−d² / 2 s²) / v_q × (1 + (H_q − H_p)² / (0.75² (v_p + v_q)))⁻²

    where v is the variance in m², and s is `scales.neighbours`.
    """
    return _bilateral(depth, variance, neighbour_reach(scales), scales.neighbours, EDGE_SIGMAS)


@numba.njit(nogil=True, cache=True, error_model="numpy")
def _bilateral(
    depth: np.ndarray, variance: np.ndarray, half: int, sigma: float, edge: float
) -> np.ndarray:
    height, width = depth.shape
    result, edge_squared = depth.copy(), np.float32(edge * edge)
    weights, weighted_gaps = np.zeros(width, np.float32), np.zeros(width, np.float32)
    for row in range(half, height - half):
        mapped = np.flatnonzero(~np.isnan(depth[row, half : width - half]))
        if not len(mapped):
            continue
        # A row's whole run of mapped pixels is taken at once, so the inner loop vectorises.
        first, count = half + mapped[0], mapped[-1] - mapped[0] + 1
        here, own = depth[row, first : first + count], variance[row, first : first + count]
        weights[:], weighted_gaps[:] = 0, 0
        for down in range(-half, half + 1):
            for across in range(-half, half + 1):
                nearness = np.float32(np.exp(-(down * down + across * across) / (2 * sigma**2)))
                there = depth[row + down, first + across : first + across + count]
                other = variance[row + down, first + across : first + across + count]
                for p in range(count):
                    gap, allowed = there[p] - here[p], edge_squared * (own[p] + other[p])
                    apart = allowed + gap * gap
                    weight = nearness * allowed * allowed / (other[p] * apart * apart)
                    weights[p] += np.float32(0) if np.isnan(gap) else weight
                    weighted_gaps[p] += np.float32(0) if np.isnan(gap) else weight * gap
        for p in range(count):
            result[row, first + p] = here[p] + weighted_gaps[p] / weights[p]
    return result
