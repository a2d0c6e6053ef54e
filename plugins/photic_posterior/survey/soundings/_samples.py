"""What the images alone say at the soundings, and along the edge of the visible seabed."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from photic_core import Flag, Job, Window

from ...map._mapper import Estimate, Wanted
from ...map._position import HALF, place
from ...map._uncertainty import SIGMA_FLOOR
from .._blend import Blend, Blended
from ._correction import ImageDepths
from ._kriging import evenly, pixel_centres

BLOCK = 384  # pixels a side that are mapped at once, whatever the run's tile size
MOST_EDGE_PIXELS = 20_000


@dataclass(frozen=True)
class Samples(ImageDepths):
    """The map at some pixels, before it is moved. Depth is NaN where no seabed is visible."""

    around: np.ndarray  #: (pixels, rows, columns), the depths that a shift could bring to each
    hidden: np.ndarray  #: whether it is water that hides its seabed

    @property
    def visible(self) -> np.ndarray:
        return np.asarray(np.isfinite(self.depth))

    @property
    def own_sigma(self) -> np.ndarray:
        """One σ of the error that its neighbours do not share, in metres."""
        return np.asarray(np.sqrt(self.variance + SIGMA_FLOOR**2))

    @property
    def inward(self) -> np.ndarray:
        """Toward the visible seabed around each, as (pixels, 2). Its length is 1 or less."""
        offsets = np.mgrid[-HALF : HALF + 1, -HALF : HALF + 1]
        total = np.einsum("prc,arc->pa", np.isfinite(self.around), offsets)
        return np.asarray(total / offsets[0].clip(0).sum())

    def placed(self, placement: np.ndarray) -> ImageDepths:
        """The depths once the map is moved, with their variance over the shifts added."""
        side = 2 * HALF + 1
        # Stacked, the squares make one narrow map, and each one's centre sees only its own square.
        depth, over_shifts = place(self.around.reshape(-1, side), placement)[:, HALF::side, HALF]
        variance = self.variance + over_shifts
        return ImageDepths(self.metres, depth, variance, self.shared, self.colour)


def is_hidden(estimate: Estimate) -> np.ndarray:
    """Where water hides its seabed, as opposed to land, cloud or a visible seabed."""
    reasons = Flag.DEEP | Flag.TURBID | Flag.UNRESOLVED
    return np.asarray(np.isnan(estimate.depth) & (estimate.flags & reasons.value > 0))


@dataclass(frozen=True)
class Sampler:
    """Maps parts of a job's grid. `halo` is the pixels around a window that its map depends on."""

    job: Job
    blend: Blend
    halo: int

    def at(self, rows: np.ndarray, cols: np.ndarray) -> Samples:
        """The map at some pixels, in their order."""
        blocks = np.unique(np.c_[rows, cols] // BLOCK, axis=0, return_inverse=True)[1].ravel()
        groups = [np.flatnonzero(blocks == block) for block in range(blocks.max() + 1)]

        def sample(group: np.ndarray) -> Samples:
            row, col = rows[group], cols[group]
            box = Window(int(row.min()), int(col.min()), int(np.ptp(row)) + 1, int(np.ptp(col)) + 1)
            window = box.grow(self.halo)
            return self._pick(self._map(window), window, row - window.row, col - window.col)

        samples = Samples.joined(list(self.job.map(sample, groups)))
        return samples.take(np.argsort(np.concatenate(groups)))

    def along_edge(self, metres: np.ndarray, reach: float) -> Samples:
        """The visible pixels that touch hidden seabed, in blocks within `reach` of some places."""
        pixel_metres = self.job.grid.pixel_metres
        rows, cols = (metres / pixel_metres).T
        margin = int(reach / pixel_metres) + 1

        def sample(block: Window) -> Samples:
            window = block.grow(self.halo)
            mapped = self._map(window)
            beside_hidden = ndimage.binary_dilation(is_hidden(mapped.estimate), np.ones((3, 3)))
            edge = beside_hidden & np.isfinite(mapped.estimate.depth)
            row, col = np.nonzero(edge[block.within(window)])
            return self._pick(mapped, window, row + self.halo, col + self.halo)

        blocks = self.job.grid.window.split(BLOCK)
        near = [block for block in blocks if block.grow(margin).holds(rows, cols).any()]
        edge = Samples.joined(list(self.job.map(sample, near)))
        return edge.take(evenly(len(edge), MOST_EDGE_PIXELS))

    def _map(self, window: Window) -> Blended:
        return self.blend.map(
            lambda scene: self.job.only(scene).read(window).observations[0],
            window,
            Wanted(colour=True),
        )

    def _pick(self, mapped: Blended, window: Window, row: np.ndarray, col: np.ndarray) -> Samples:
        """`row` and `col` count from the corner of the window."""
        estimate = mapped.estimate
        colour = mapped.layers.get("colour", np.zeros((2, *window.shape)))
        down, across = np.mgrid[-HALF : HALF + 1, -HALF : HALF + 1]
        return Samples(
            metres=pixel_centres(row + window.row, col + window.col, self.job.grid.pixel_metres),
            depth=estimate.depth[row, col].astype(float),
            variance=estimate.variance[row, col].astype(float),
            shared=estimate.shared[row, col].astype(float),
            colour=colour[:, row, col].T.astype(float),
            around=estimate.depth[row[:, None, None] + down, col[:, None, None] + across],
            hidden=is_hidden(estimate)[row, col],
        )
