"""What the images alone say at each sounding."""

from typing import NamedTuple

import numpy as np

from photic_core import Flag, Job, Soundings, Window

from ...map._mapper import Wanted
from ...map._position import HALF, place
from ...map._uncertainty import SIGMA_FLOOR
from .._blend import Blend
from ._correction import Points

HIDDEN = Flag.DEEP | Flag.TURBID | Flag.UNRESOLVED
CELL = 384  # pixels: soundings within one are mapped together


class Physics(NamedTuple):
    points: Points
    shared: np.ndarray
    around: np.ndarray  #: depths of the pixels about each, (soundings, rows, columns)
    hidden: np.ndarray  #: whether it lies in water that hides the seabed

    @classmethod
    def at(cls, job: Job, soundings: Soundings, blend: Blend, halo: int) -> "Physics":
        rows, cols = soundings.pixels(job.grid)
        cells = np.unique(np.c_[rows, cols] // CELL, axis=0, return_inverse=True)[1].ravel()
        groups = [np.flatnonzero(cells == cell) for cell in range(cells.max() + 1)]
        down, across = np.mgrid[-HALF : HALF + 1, -HALF : HALF + 1].reshape(2, -1, 1)

        def values(group: np.ndarray) -> np.ndarray:
            row, col = rows[group], cols[group]
            box = int(row.min()), int(col.min()), int(np.ptp(row)) + 1, int(np.ptp(col)) + 1
            window = Window(*box).grow(halo)
            found = blend.map(
                lambda index: job.only(index).read(window).observations[0], window, Wanted(True)
            )
            row, col = row - window.row, col - window.col
            colour = found.layers.get("colour", np.zeros((2, *window.shape)))
            maps = [each[row, col] for each in (*found.estimate, *colour)]
            return np.r_[maps, found.estimate.depth[row + down, col + across]]

        table = np.concatenate(list(job.map(values, groups)), 1)[
            :, np.argsort(np.concatenate(groups))
        ]
        depth, variance, shared, flags = table[:4]
        metres = (np.c_[rows, cols] + 0.5) * job.grid.pixel_metres
        around = table[6:].T.reshape(-1, 2 * HALF + 1, 2 * HALF + 1).astype(np.float32)
        hidden = np.isnan(depth) & (flags.astype(int) & HIDDEN.value > 0)
        return cls(Points(metres, depth, variance, table[4:6].T), shared, around, hidden)

    @property
    def shown(self) -> np.ndarray:
        return np.asarray(np.isfinite(self.points.depth))

    @property
    def sigma(self) -> np.ndarray:
        return np.asarray(np.sqrt(self.points.variance + SIGMA_FLOOR**2))

    def placed(self, placement: np.ndarray) -> Points:
        side = 2 * HALF + 1
        depth, misplaced = place(self.around.reshape(-1, side), placement)[:, HALF::side, HALF]
        return self.points._replace(depth=depth, variance=self.points.variance + misplaced)
