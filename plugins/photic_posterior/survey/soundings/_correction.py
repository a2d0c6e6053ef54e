"""What soundings say beyond the physics: a correction to depth where the seabed shows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from scipy import ndimage

from photic_core import Field, Window

from ._kriging import Kriging, Lattice, Term, evenly, matern, squared_distance

MOST_POINTS = 1200
OWN_SHARE, NUGGET = 0.7, 0.55  # a sounding's noise: of the pixel's variance, and of `_scale`
DATUM_SPREAD = 0.5  # metres
COLOUR_LENGTHS = np.array([0.7, 1.0, 0.5])
PLACE_METRES = (200.0, 1000.0)
ZONE_METRES = (1.0, 6.0)  # between these depths, shallow water gives way to deep
REACH_METRES = 3000.0  # around the soundings, where the spatial terms are tabulated
TRUST_METRES = 5000.0  # further off, the water may differ, and the shared error returns
# The table over log(depth + 1), log green and log(blue / green): its corners and its size.
LOW, HIGH, CELLS = np.array([0, -2.4, -1.5]), np.array([3.5, 2.6, 1.5]), (24, 16, 12)
BY_COLOUR, BY_PLACE = slice(0, 3), slice(3, None)


class Points(NamedTuple):
    """What the physics says at some pixels."""

    metres: np.ndarray  #: (pixels, 2), down and across the grid
    depth: np.ndarray
    variance: np.ndarray
    colour: np.ndarray  #: (pixels, 2)

    def take(self, which: np.ndarray) -> "Points":
        return Points(*(values[which] for values in self))

    @property
    def features(self) -> np.ndarray:
        return np.c_[np.clip(np.c_[np.log1p(self.depth), self.colour], LOW, HIGH), self.metres]


def _scale(features: np.ndarray) -> np.ndarray:
    """Errors grow with depth, as 0.5 m + 10% does."""
    return np.asarray(0.5 + 0.1 * np.expm1(features[:, 0]))


def _zones(features: np.ndarray) -> np.ndarray:
    """`_scale` shared between shallow and deep water, (2, points).

    Red light gives depth in the one and blue in the other, so their local errors are unrelated.
    """
    turn = np.interp(features[:, 0], np.log1p(ZONE_METRES), [0, np.pi / 2])
    return np.asarray(_scale(features) * [np.cos(turn), np.sin(turn)])


def _noise(points: Points) -> np.ndarray:
    return np.asarray(OWN_SHARE * points.variance + (NUGGET * _scale(points.features)) ** 2)


def _residual_terms(shared: float) -> list[Term]:
    """`shared` is the images' own error, as a share of depth + 1 m."""

    def scaled(covariance: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.asarray(np.outer(_scale(a), _scale(b)) * covariance)

    def by_colour(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        gap = squared_distance(a[:, :3] / COLOUR_LENGTHS, b[:, :3] / COLOUR_LENGTHS)
        return scaled(np.exp(-0.5 * gap), a, b)

    def by_place(length: float) -> Term:
        return Term(lambda a, b: _zones(a).T @ _zones(b) * matern(a[:, 3:], b[:, 3:], length), 0.25)

    return [
        Term(lambda a, b: np.ones((len(a), len(b))), DATUM_SPREAD, 1.0),
        Term(lambda a, b: np.exp(a[:, :1] + b[:, :1].T), shared),
        Term(by_colour, 0.35),
        *(by_place(length) for length in PLACE_METRES),
    ]


class Residuals:
    """Measured minus modelled depth: the datum, a scale, then colour and place as data allow."""

    def __init__(self, points: Points, measured: np.ndarray, shared: np.ndarray) -> None:
        terms = _residual_terms(float(np.median(shared / (points.depth + 1))))
        used = evenly(len(measured), MOST_POINTS)
        self.points = points = points.take(used)
        misses = measured[used] - points.depth
        self.kriging = Kriging(terms, points.features, misses, _noise(points))
        self.local = float(self.kriging.variances[BY_PLACE].sum())

    def at(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        """Corrected depth and its variance."""
        x, kriging = points.features, self.kriging
        own = kriging.noise_factor * _noise(points) + self.local * _scale(x) ** 2
        return points.depth + kriging.mean(x), own + kriging.variance(x, BY_COLOUR)

    def datum_offset(self) -> float:
        """The usual correction, most of which is the datum's height."""
        return float(np.median(self.kriging.mean(self.points.features)))

    def shared_fraction(self) -> float:
        """What stays unknown of the datum, scale and colour terms, over the depth."""
        few = self.points.take(evenly(len(self.points.depth), 100))
        unknown = np.sqrt(self.kriging.variance(few.features, BY_COLOUR))
        return round(float(np.median(unknown / few.depth.clip(2, None))), 3)

    def tabulated(self, pixel: float, grid: Window) -> "Correction":
        kriging = self.kriging
        cells = np.indices(CELLS).reshape(3, -1).T / (np.array(CELLS) - 1) * (HIGH - LOW) + LOW
        table = kriging.mean(cells, BY_COLOUR), kriging.variance(cells, BY_COLOUR)
        lattice = Lattice(self.points.metres, pixel, REACH_METRES)
        zones = (
            np.c_[np.full((len(lattice.metres), 3), z), lattice.metres]
            for z in np.log1p(ZONE_METRES)
        )
        whole = Lattice(np.array([[0, 0], grid.shape]) * pixel, pixel, 0)
        distance = scipy.spatial.KDTree(self.points.metres).query(whole.metres)[0]
        return Correction(
            np.reshape(table, (2, *CELLS)),
            lattice.field(*(kriging.mean(x, BY_PLACE) / _scale(x) for x in zones)),
            whole.field(-np.expm1(-((distance / TRUST_METRES) ** 2))),
            kriging.noise_factor,
            self.local,
        )


@dataclass(frozen=True)
class Correction:
    """`Residuals` in tables, quick enough for every pixel of a map."""

    by_colour: np.ndarray
    by_place: Field
    remoteness: Field
    noise_factor: float
    local: float

    def at(
        self, points: Points, shared: np.ndarray, window: Window, where: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Corrected depth and its variance, for the pixels `where` in a window."""
        x = points.features
        cell = ((x[:, :3] - LOW) / (HIGH - LOW) * (np.array(CELLS) - 1)).T
        shift, unknown = (
            ndimage.map_coordinates(table, cell, order=1, mode="nearest")
            for table in self.by_colour
        )
        shift += (self.by_place.at(window)[:, where] * _zones(x)).sum(0)
        variance = self.noise_factor * _noise(points) + self.local * _scale(x) ** 2 + unknown
        return points.depth + shift, variance + self.remoteness.at(window)[0][where] * shared**2
