"""Depth between soundings, in water that hides its seabed from the image.

With z = log(depth + 5 m), at a distance d from the edge of the visible seabed,

z = w z_edge + (1 − w) z_open,        w = exp(−d / L)

z_edge is the image's depth at the nearest pixels of that edge, so the two maps meet there. z_open
is kriged from the soundings and the edge together.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy
import shapely

from photic_core import Field, Window

from ...pixels._states import DEPTHS
from ._kriging import Kriging, Lattice, Points, Term, evenly, matern, pixel_centres

LEAST_HIDDEN_SOUNDINGS = 3
MOST_POINTS = 400  # of the soundings, and again of the edge
LOG_OFFSET_METRES = 5.0  # added before the logarithm, so that errors grow slowly with depth
SOUNDING_NOISE = 0.03  # one σ of z
JOIN_METRES = 30.0  # L, unless two pixels are longer
EDGE_NEIGHBOURS = 8
SPACING_METRES = 100.0  # pixels of the edge that are closer than this share their errors
REACH_METRES = 800.0  # from a sounding on hidden seabed
GAP_METRES = 1600.0  # the radius of the α-hull: a disc this large with no data stays blank
BEYOND_METRES = 100.0  # outside the soundings, past which there may be a drop-off
MOST_RELATIVE_SIGMA = 0.25


def _to_log(depth: np.ndarray) -> np.ndarray:
    return np.asarray(np.log(depth.clip(0, None) + LOG_OFFSET_METRES))


class Join(NamedTuple):
    """What the edge says at some places."""

    weight: np.ndarray  #: w
    log_depth: np.ndarray  #: z_edge
    variance: np.ndarray  #: of z_edge


class Edge:
    """The visible pixels that touch hidden seabed.

    Parameters
    ----------
    metres, inward : (pixels, 2)
        Each one's place, and the direction in which the visible seabed lies.
    depth, variance : (pixels,)
        Its corrected depth in metres, and the image's variance there.
    """

    def __init__(
        self,
        metres: np.ndarray,
        inward: np.ndarray,
        depth: np.ndarray,
        variance: np.ndarray,
        pixel_metres: float,
    ) -> None:
        self.metres, self.inward, self.pixel_metres = metres, inward, pixel_metres
        self.log_depth = _to_log(depth)
        self.variance = variance / np.exp(2 * self.log_depth)
        self._tree = scipy.spatial.KDTree(metres)

    def join(self, metres: np.ndarray) -> Join:
        """The means of the edge's nearest pixels, weighted by their inverse squared distance."""
        length = max(JOIN_METRES, 2 * self.pixel_metres)
        join = Join(*np.zeros((3, len(metres))))
        nearest = self._tree.query(metres, distance_upper_bound=6 * length)[0]
        if (near := np.isfinite(nearest)).any():
            ranks = np.arange(min(EDGE_NEIGHBOURS, len(self.metres))) + 1
            distance, index = self._tree.query(metres[near], ranks)
            weights = np.maximum(distance, self.pixel_metres) ** -2
            weights /= weights.sum(1, keepdims=True)
            # The edge itself lies half a pixel from the centre of its last pixel.
            join.weight[near] = np.exp(-(nearest[near] - self.pixel_metres / 2).clip(0) / length)
            join.log_depth[near] = (weights * self.log_depth[index]).sum(1)
            join.variance[near] = (weights * self.variance[index]).sum(1)
        return join


class OpenWater(NamedTuple):
    """What the kriging says at some places."""

    log_depth: np.ndarray  #: z_open
    variance: np.ndarray  #: of z_open
    remoteness: np.ndarray  #: under one where the data support a depth


def joined_depth(open_water: OpenWater, join: Join) -> tuple[np.ndarray, np.ndarray]:
    """Depth in metres and its variance, both NaN where the data do not support them.

    var z = w var z_edge + (1 − w) var z_open + w (1 − w) (z_edge − z_open)²

    That is the variance of a mixture of the two, since the slope between them could lie anywhere.
    Only the open water's σ decides what is given, so that no blank is left along a steep edge.
    """
    w, gap = join.weight, join.log_depth - open_water.log_depth
    shifted = np.exp(open_water.log_depth + w * gap)
    depth = shifted - LOG_OFFSET_METRES
    variance = w * join.variance + (1 - w) * open_water.variance + w * (1 - w) * gap**2
    open_depth = np.exp(open_water.log_depth) - LOG_OFFSET_METRES
    open_sigma = np.sqrt(open_water.variance) * (open_depth + LOG_OFFSET_METRES)
    given = (
        (open_water.remoteness < 1)
        & (open_sigma < MOST_RELATIVE_SIGMA * open_depth)
        & (open_depth < DEPTHS[-1])
    )
    return np.where(given, depth, np.nan), np.where(given, variance * shifted**2, np.nan)


@dataclass(frozen=True)
class _Data(Points):
    on_edge: np.ndarray  #: true for a pixel of the edge, and false for hidden seabed


def _edge_kernel(first: _Data, second: _Data, length: float) -> np.ndarray:
    return np.asarray(np.outer(first.on_edge, second.on_edge) * matern(first, second, length))


#: The terms of z: a level, a regional slope and local relief. The edge has a level and relief of
#: its own as well, since it may be the top of a wall, which says little of the floor below.
TERMS: tuple[Term[_Data], ...] = (
    Term(partial(matern, length=np.inf), size=0.1, log_spread=0.3),
    Term(partial(matern, length=2000), size=0.25, log_spread=0.5),
    Term(partial(matern, length=300), size=0.07, log_spread=0.5),
    Term(partial(_edge_kernel, length=np.inf), size=0.3, log_spread=0.5),
    Term(partial(_edge_kernel, length=400), size=0.3, log_spread=0.5),
)


def _spaced(metres: np.ndarray) -> np.ndarray:
    """The indices of one place in each cell of `SPACING_METRES`."""
    return np.asarray(np.unique(metres // SPACING_METRES, axis=0, return_index=True)[1])


class Interpolation:
    """The module's equation, fitted to depths `measured` in metres on hidden seabed."""

    def __init__(self, metres: np.ndarray, measured: np.ndarray, edge: Edge) -> None:
        self.edge, self.soundings = edge, scipy.spatial.KDTree(metres)
        near = np.flatnonzero(self.soundings.query(edge.metres)[0] < REACH_METRES)
        near = near[_spaced(edge.metres[near])]
        # The hull reaches into the visible seabed, so that it leaves no blank bays along the edge.
        behind_edge = edge.metres[near] + SPACING_METRES * edge.inward[near]
        discs = np.r_[
            shapely.buffer(shapely.points(metres[_spaced(metres)]), GAP_METRES + BEYOND_METRES),
            shapely.buffer(shapely.points(np.r_[edge.metres[near], behind_edge]), GAP_METRES),
        ]
        # An empty disc can have its centre anywhere outside this line.
        self._outline = shapely.union_all(discs).boundary

        used, near = evenly(len(measured), MOST_POINTS), near[evenly(len(near), MOST_POINTS)]
        on_edge = np.repeat([False, True], [len(used), len(near)])
        self.median = float(np.median(_to_log(measured)))
        self.kriging = Kriging(
            TERMS,
            _Data(np.r_[metres[used], edge.metres[near]], on_edge),
            np.r_[_to_log(measured[used]), edge.log_depth[near]] - self.median,
            np.r_[np.zeros(len(used)), edge.variance[near]] + SOUNDING_NOISE**2,
        )

    def _remoteness(self, metres: np.ndarray) -> np.ndarray:
        """Over one far from every sounding, or outside the data's α-hull, and smooth throughout."""
        outside_hull = GAP_METRES - shapely.distance(self._outline, shapely.points(metres))
        to_sounding = self.soundings.query(metres)[0]
        return np.asarray(np.maximum(to_sounding, REACH_METRES + outside_hull) / REACH_METRES)

    def _open_water(self, metres: np.ndarray) -> OpenWater:
        points, kriging = _Data(metres, np.zeros(len(metres), bool)), self.kriging
        variance = kriging.variance(points) + kriging.noise_factor * SOUNDING_NOISE**2
        return OpenWater(self.median + kriging.mean(points), variance, self._remoteness(metres))

    def at(self, metres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Depth in metres and its variance at some places, or NaN."""
        return joined_depth(self._open_water(metres), self.edge.join(metres))

    def tabulated(self) -> "TabulatedInterpolation":
        """The same with the open water in a table, quick enough for every pixel."""
        pixel_metres = self.edge.pixel_metres
        # The margin puts the outermost cells out of reach, since they stand for all beyond them.
        lattice = Lattice(self.soundings.data, 1.3 * REACH_METRES + 2 * pixel_metres, pixel_metres)
        return TabulatedInterpolation(lattice.field(*self._open_water(lattice.metres)), self.edge)


class TabulatedInterpolation(NamedTuple):
    open_water: Field  #: the fields of `OpenWater`
    edge: Edge

    def at(self, window: Window, where: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Depth in metres and its variance, or NaN, for the pixels `where` in a window."""
        rows, cols = np.nonzero(where)
        metres = pixel_centres(rows + window.row, cols + window.col, self.edge.pixel_metres)
        open_water = OpenWater(*self.open_water.at(window)[:, where])
        # Most hidden water is out of reach, and is spared the search for the edge.
        near = open_water.remoteness < 1
        depth, variance = np.full((2, len(metres)), np.nan)
        depth[near], variance[near] = joined_depth(
            OpenWater(*(values[near] for values in open_water)), self.edge.join(metres[near])
        )
        return depth, variance
