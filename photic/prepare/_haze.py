"""Slow changes of haze across a scene, seen in the near infrared of its water."""

import numpy as np
import scipy

from photic_core import Grid

CELL_METRES = 4000.0
MOST_CELLS = 32  # on a side
LEAST_PIXELS = 30  # of water in a cell, for it to count
CLEAR_PERCENTILE = 30  # below the glint, cloud and shallows that brighten some of a cell
SMOOTHING_CELLS = 0.7
NO_HAZE_WEIGHT = 0.01  # pulls cells with little water in or near them to the scene's usual


def haze_cells(infrared: np.ndarray, water: np.ndarray, grid: Grid) -> np.ndarray:
    """How far water's near infrared departs from the scene's usual, in cells that cover `grid`."""
    cells = [
        int(np.clip(round(n * grid.pixel_metres / CELL_METRES), 1, MOST_CELLS)) for n in grid.shape
    ]
    departure, weight = np.zeros((2, *cells))
    usual = np.percentile(infrared[water], CLEAR_PERCENTILE)
    for row, rows in enumerate(np.array_split(np.arange(water.shape[0]), cells[0])):
        for col, cols in enumerate(np.array_split(np.arange(water.shape[1]), cells[1])):
            seen = infrared[np.ix_(rows, cols)][water[np.ix_(rows, cols)]]
            if len(seen) >= LEAST_PIXELS:
                departure[row, col] = np.percentile(seen, CLEAR_PERCENTILE) - usual
                weight[row, col] = len(seen) / (len(rows) * len(cols))
    total = scipy.ndimage.gaussian_filter(weight, SMOOTHING_CELLS) + NO_HAZE_WEIGHT
    return np.asarray(scipy.ndimage.gaussian_filter(departure * weight, SMOOTHING_CELLS) / total)
