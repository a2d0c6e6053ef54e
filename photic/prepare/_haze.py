"""Slow changes of haze across a scene, seen in the near infrared of its water."""

import numpy as np
import scipy

from photic_core import Grid

CELL_METRES = 4000
MOST_CELLS = 32  # On a side.
LEAST_PIXELS = 30  # Of water in a cell, for it to count.
CLEAR_PERCENTILE = 30  # Below the glint, cloud and shallows that brighten some of a cell.
SMOOTHING_CELLS = 0.7
PRIOR_WEIGHT = 0.01  # Pulls cells with little water in or near them to the scene's usual haze.


def haze_cells(infrared: np.ndarray, water: np.ndarray, grid: Grid) -> np.ndarray:
    """How far the near infrared of water departs from the scene's usual value.

    haze = G(w · d) / (G(w) + `PRIOR_WEIGHT`)

    d is a cell's departure, w is the share of it that is water, and G is a Gaussian filter.

    Parameters
    ----------
    infrared, water : (rows, columns)
        Near-infrared Rrs in 1/sr, and a mask of water, from a subsampled read.
    grid
        The ground that they cover.

    Returns
    -------
    Rrs in 1/sr, in equal cells about `CELL_METRES` wide that cover `grid`.
    """
    sides = np.array(grid.shape) * grid.pixel_metres
    down, across = np.clip(np.round(sides / CELL_METRES), 1, MOST_CELLS).astype(int)
    departure, weight = np.zeros((2, down, across))
    usual = np.percentile(infrared[water], CLEAR_PERCENTILE)
    for row, rows in enumerate(np.array_split(np.arange(water.shape[0]), down)):
        for col, cols in enumerate(np.array_split(np.arange(water.shape[1]), across)):
            cell = np.ix_(rows, cols)
            seen = infrared[cell][water[cell]]
            if len(seen) >= LEAST_PIXELS:
                departure[row, col] = np.percentile(seen, CLEAR_PERCENTILE) - usual
                weight[row, col] = water[cell].mean()
    total = scipy.ndimage.gaussian_filter(weight, SMOOTHING_CELLS) + PRIOR_WEIGHT
    return np.asarray(scipy.ndimage.gaussian_filter(departure * weight, SMOOTHING_CELLS) / total)
