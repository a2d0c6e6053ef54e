"""Chooses the profile that the page opens with: from the shore out to deep water."""

import numpy as np

from photic_core import Flag
from photic_io import Result

from ._pictures import upright

LONGEST, STARTS, BEARINGS = 256, 80, 24
OVERSHOOT = 0.12  # of its length: how far the line goes on past the last depth
LANDLOCKED = 0.2  # the worth of a line that ends on another shore, as in a lagoon


def first_profile(result: Result) -> list[list[float]]:
    """The line's two ends, each as fractions of the way across and down the page's map.

    Rays are cast from the shore, or from the shallows where there is no land, and stop at land.
    The best is mapped all along, and deepens steadily and far.
    """
    longest = max(result.grid.shape)
    while longest > 2 * LONGEST:
        longest = -(-longest // 2)
    grid = result.grid.shrink(longest)
    depth, flags = (
        upright(result.read(name, longest=longest), grid) for name in ("depth", "flags")
    )
    land = flags & Flag.LAND.value > 0
    best, line = 0.0, np.array([[0.5, 0.03], [0.5, 0.97]]) * grid.shape
    angles = np.linspace(0, 2 * np.pi, BEARINGS, endpoint=False)
    steps = np.c_[np.sin(angles), np.cos(angles)][:, :, None] * np.arange(longest)
    for start in _starts(depth, land):
        rays = start[:, None] + 0.5 + steps  # (bearings, 2, steps)
        worth, lengths = _judge_rays(rays, depth, land)
        if worth.max() > best:
            best, chosen = worth.max(), worth.argmax()
            line = rays[chosen][:, [0, lengths[chosen]]].T
    return list((line / grid.shape)[:, ::-1].round(5).tolist())


def _starts(depth: np.ndarray, land: np.ndarray) -> np.ndarray:
    """Rows and columns of some water beside land and near depths, or else of the shallows."""
    from scipy import ndimage

    mapped = np.isfinite(depth)
    shore = ndimage.binary_dilation(land) & ~land & ndimage.maximum_filter(mapped, 11)
    if not shore.any() and mapped.any():
        shore = depth <= np.percentile(depth[mapped], 5)
    places = np.argwhere(shore)
    return places[:: len(places) // STARTS + 1]


def _judge_rays(
    rays: np.ndarray, depth: np.ndarray, land: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each ray's worth as a profile, and the step at which its line would end."""
    rows, cols = np.floor(rays).astype(int).transpose(1, 0, 2)
    inside = (rows >= 0) & (rows < depth.shape[0]) & (cols >= 0) & (cols < depth.shape[1])
    rows, cols = np.where(inside, rows, 0), np.where(inside, cols, 0)
    ashore = inside & land[rows, cols]
    afloat = np.logical_and.accumulate(inside & ~ashore, axis=1)
    along = np.where(afloat, depth[rows, cols], np.nan)
    mapped, step = np.isfinite(along), np.arange(along.shape[1])
    last = np.where(mapped, step, 0).max(axis=1)

    # The ray's deepening, less any shoaling on the way.
    filled = np.take_along_axis(along, np.maximum.accumulate(mapped * step, axis=1), axis=1)
    changes = np.nan_to_num(np.diff(filled, axis=1))
    gain = changes.sum(axis=1).clip(0)
    steadiness = gain / np.maximum(np.abs(changes).sum(axis=1), 1e-6)
    # Of two rays that reach the same depth, the shorter is nearer to square with the shore.
    worth = gain * np.sqrt(steadiness) * (mapped.sum(axis=1) / (last + 1)) ** 2 / (last + 1) ** 0.1
    worth[ashore.any(axis=1)] *= LANDLOCKED
    return worth, np.minimum((last * (1 + OVERSHOOT)).astype(int) + 1, afloat.sum(axis=1) - 1)
