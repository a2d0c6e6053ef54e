"""Depth between soundings, in water that hides its seabed from the image."""

import numpy as np
import scipy
import shapely

from photic_core import Field

from ...pixels._states import DEPTHS
from ._kriging import Kriging, Lattice, Term, evenly, matern

LEAST_POINTS, MOST_POINTS = 3, 400
SHIFT = 5.0  # metres added before taking logarithms, so that errors grow slowly with depth
NOISE = 0.03
REACH_METRES = 800.0  # from a sounding in such water
BEYOND_METRES = 100.0  # outside the soundings' hull, past which there may be a drop-off
MOST_ERROR = 0.25  # of depth


class Between:
    """Depth kriged from the soundings alone, for water that hides its seabed."""

    def __init__(self, metres: np.ndarray, measured: np.ndarray, hidden: np.ndarray) -> None:
        used = np.argsort(~hidden, kind="stable")
        if len(used) > MOST_POINTS:
            used = used[evenly(max(hidden.sum(), MOST_POINTS), MOST_POINTS)]
        self.metres = metres[used]
        self.hull = shapely.MultiPoint(metres).convex_hull
        self.hidden, self.shown = (
            scipy.spatial.KDTree(metres[hidden]),
            scipy.spatial.KDTree(metres[~hidden]),
        )
        logs = np.log(measured[used].clip(0, None) + SHIFT)
        self.typical = float(np.median(logs[hidden[used]]))
        # The third feature marks soundings on visible seabed: shallower and rougher than the rest.
        terms = [
            Term(lambda a, b: np.ones((len(a), len(b))), 0.1, 0.3),
            Term(lambda a, b: np.outer(a[:, 2], b[:, 2]), 0.3),
            Term(lambda a, b: matern(a[:, :2], b[:, :2], 1500.0), 0.2),
            Term(lambda a, b: np.outer(a[:, 2], b[:, 2]) * matern(a[:, :2], b[:, :2], 150.0), 0.15),
            Term(lambda a, b: matern(a[:, :2], b[:, :2], 300.0), 0.07),
        ]
        features = np.c_[self.metres, ~hidden[used]]
        self.kriging = Kriging(terms, features, logs - self.typical, np.full(len(used), NOISE**2))

    def at(self, metres: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Depth, its variance, and a remoteness that is under one where soundings reach."""
        to_hidden, to_shown = (tree.query(metres)[0] for tree in (self.hidden, self.shown))
        # A blank among soundings of visible seabed is more likely a dark patch than a hole.
        x = np.c_[metres, np.clip(1 - to_shown / (to_hidden + 1e-6), 0, 1)]
        level = np.exp(self.typical + self.kriging.mean(x))
        variance = self.kriging.variance(x) + self.kriging.noise_factor * NOISE**2
        outside = shapely.distance(self.hull, shapely.points(metres)) / BEYOND_METRES
        remoteness = np.maximum(to_hidden / REACH_METRES, outside)
        return level - SHIFT, variance * level**2, remoteness

    def tabulated(self, pixel: float) -> Field:
        lattice = Lattice(self.hidden.data, pixel, 1.3 * REACH_METRES + 2 * pixel)
        return lattice.field(*self.at(lattice.metres))


def trusted(depth: np.ndarray, variance: np.ndarray, remoteness: np.ndarray) -> np.ndarray:
    """Where depth from `Between` is good enough to give."""
    tight = variance < (MOST_ERROR * depth) ** 2
    return np.asarray(tight & (remoteness < 1) & (depth > 0) & (depth < DEPTHS[-1]))
