"""Corrects the depths of the visible seabed by kriging their errors at the soundings.

measured − H = datum + scale × (H + 1 m) + u × (f(H, colour) + g(place, H)) + noise

H is the image's depth, and u = 0.5 m + 0.1 H is the usual size of its error.

An image's errors are mostly local, and g has the largest prior. Soundings along one track or on
one reef share g, so they count as few, and say little of the scale or of f elsewhere.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import scipy
from scipy import ndimage

from photic_core import Field, Window

from ...map._uncertainty import SIGMA_FLOOR
from ._kriging import Kriging, Lattice, Points, Term, evenly, matern, squared_distance

MOST_SOUNDINGS = 1200
ERROR_METRES, ERROR_SHARE = 0.5, 0.1  # u at zero depth, and its growth with depth
#: The medians of the terms' priors.
DATUM_METRES, TRACK_METRES = 0.5, 0.15
SCALE_SHARE = 0.5  # of the image's shared error
COLOUR_SHARE, LOCAL_SHARE = 0.2, 0.4  # of u; the second is also the noise of a sounding
#: One σ of their logarithms. A datum can be far off. The rest are held near their medians,
#: or a few soundings at like depths would fit a large datum and a large scale that cancel there.
DATUM_LOG_SPREAD, LOG_SPREAD = 1.0, 0.3
LOCAL_METRES = (150.0, 800.0)  # correlation lengths: a patch of seabed, and a body of water
ZONE_METRES = (1.0, 4.0, 8.0, 16.0)  # local errors at these depths are unrelated
SAME_WATER_METRES = 5000.0  # further from the soundings, the image's shared error returns
#: Along log(H + 1 m), log green and log(blue / green): f's correlation lengths, and its table.
COLOUR_LENGTHS = np.array([0.7, 1.0, 0.5])
TABLE_LOW, TABLE_HIGH = np.array([0, -2.4, -1.5]), np.array([3.5, 2.6, 1.5])
TABLE_SHAPE = np.array([24, 16, 12])


@dataclass(frozen=True)
class ImageDepths(Points):
    """What the images say at some pixels."""

    depth: np.ndarray  #: H, the water column in metres
    variance: np.ndarray  #: of the pixel's own error, in m²
    shared: np.ndarray  #: one σ of the error that its neighbours share, in metres
    colour: np.ndarray  #: (pixels, 2), log green and log(blue / green) above deep water

    @property
    def total_variance(self) -> np.ndarray:
        """The square of the σ that the image alone gives, in m²."""
        return np.asarray(self.variance + self.shared**2 + SIGMA_FLOOR**2)

    @cached_property
    def usual_error(self) -> np.ndarray:
        """u, in metres."""
        return np.asarray(ERROR_METRES + ERROR_SHARE * self.depth)

    @cached_property
    def predictors(self) -> np.ndarray:
        """The arguments of f, as (pixels, 3)."""
        return np.asarray(np.clip(np.c_[np.log1p(self.depth), self.colour], TABLE_LOW, TABLE_HIGH))

    @cached_property
    def zones(self) -> np.ndarray:
        """The weight of each zone of depth, as (pixels, zones). Their squares sum to one.

        Red light gives depth in the shallows and blue in the deep, so each zone has its own g.
        """
        position = np.interp(self.depth, ZONE_METRES, range(len(ZONE_METRES)))
        gap = np.minimum(np.abs(position[:, None] - np.arange(len(ZONE_METRES))), 1)
        return np.asarray(np.cos(np.pi / 2 * gap))

    @property
    def noise(self) -> np.ndarray:
        """The variance, in m², of the error that no other sounding could predict."""
        return np.asarray(self.variance + (LOCAL_SHARE * self.usual_error) ** 2)

    @classmethod
    def nodes(cls, metres: np.ndarray, depth: np.ndarray, colour: np.ndarray) -> "ImageDepths":
        """Imagined pixels at which to tabulate the correction."""
        return cls(metres, depth, np.zeros(len(depth)), np.zeros(len(depth)), colour)


@dataclass(frozen=True)
class _Sounded(ImageDepths):
    track: np.ndarray  #: a label for the soundings that share an error, such as a satellite's pass


def _track_kernel(first: ImageDepths, second: ImageDepths) -> np.ndarray:
    """An error of the soundings themselves, common to one track. The map has none of it."""
    if isinstance(first, _Sounded) and isinstance(second, _Sounded):
        return np.asarray(first.track[:, None] == second.track, float)
    return np.zeros((len(first), len(second)))


def _datum_kernel(first: ImageDepths, second: ImageDepths) -> np.ndarray:
    return np.ones((len(first), len(second)))


def _scale_kernel(first: ImageDepths, second: ImageDepths) -> np.ndarray:
    return np.outer(first.depth + 1, second.depth + 1)


def _colour_kernel(
    first: ImageDepths, second: ImageDepths, lengths: np.ndarray = COLOUR_LENGTHS
) -> np.ndarray:
    gap = squared_distance(first.predictors / lengths, second.predictors / lengths)
    return np.asarray(np.outer(first.usual_error, second.usual_error) * np.exp(-gap / 2))


def _local_kernel(first: ImageDepths, second: ImageDepths, length: float) -> np.ndarray:
    sizes = (first.usual_error[:, None] * first.zones) @ (
        second.usual_error[:, None] * second.zones
    ).T
    return np.asarray(sizes * matern(first, second, length))


def _false_relief_kernel(first: ImageDepths, second: ImageDepths) -> np.ndarray:
    """Noise that pixels share if they are both near and alike.

    Over a flat floor the image takes patches for relief, so its error there follows its own depth.
    Without this term that trend is read as a scale and a datum (regression dilution).
    """
    alike = _colour_kernel(first, second, COLOUR_LENGTHS / 2)
    return np.asarray(alike * matern(first, second, max(LOCAL_METRES)))


class Correction:
    """The posterior of the module's equation.

    Parameters
    ----------
    image, measured : (soundings,)
        What the images say at each sounding, and its own depth in metres.
    tracks : (soundings,), optional
        Labels. If there are several, each track may be off by an amount of its own.
    """

    def __init__(
        self, image: ImageDepths, measured: np.ndarray, tracks: np.ndarray | None = None
    ) -> None:
        shared_fraction = float(np.median(image.shared / (image.depth + 1)))
        self.datum = Term(_datum_kernel, DATUM_METRES, DATUM_LOG_SPREAD)
        self.scale = Term(_scale_kernel, SCALE_SHARE * shared_fraction, LOG_SPREAD)
        self.colour = Term(_colour_kernel, COLOUR_SHARE, LOG_SPREAD)
        self.scene_wide = [self.datum, self.scale, self.colour]
        self.local = [
            Term(partial(_local_kernel, length=length), LOCAL_SHARE, LOG_SPREAD)
            for length in LOCAL_METRES
        ]
        self.applied = [*self.scene_wide, *self.local]
        false_relief = Term(_false_relief_kernel, LOCAL_SHARE, LOG_SPREAD)
        terms = [*self.applied, false_relief]
        if tracks is not None and len(set(tracks)) > 1:
            terms.append(Term(_track_kernel, TRACK_METRES, DATUM_LOG_SPREAD))
            image = _Sounded(
                image.metres, image.depth, image.variance, image.shared, image.colour, tracks
            )
        used = evenly(len(measured), MOST_SOUNDINGS)
        self.image = image = image.take(used)
        errors = measured[used] - image.depth
        self.kriging = Kriging(terms, image, errors, image.noise)
        self.local_variance = sum(
            self.kriging.variances[term] for term in [*self.local, false_relief]
        )

    def depth(self, image: ImageDepths) -> np.ndarray:
        """Corrected depths, in metres."""
        return np.asarray(image.depth + self.kriging.mean(image, self.applied))

    def variance(self, image: ImageDepths) -> np.ndarray:
        """Their variance in m². It keeps all of g's, which is cautious beside a sounding."""
        own = self.kriging.noise_factor * image.noise + self.local_variance * image.usual_error**2
        return np.asarray(own + self.kriging.variance(image, self.scene_wide))

    def datum_offset(self) -> float:
        """The median correction at the soundings, in metres. Most of it is the datum's height."""
        return float(np.median(self.kriging.mean(self.image, self.applied)))

    def shared_fraction(self) -> float:
        """The median σ of the datum, the scale and f together, as a share of depth."""
        few = self.image.take(evenly(len(self.image), 100))
        sigma = np.sqrt(self.kriging.variance(few, self.scene_wide))
        return round(float(np.median(sigma / few.depth.clip(2, None))), 3)

    def tabulated(self, pixel_metres: float, grid: Window) -> "TabulatedCorrection":
        """The same in tables, quick enough for every pixel of a grid."""
        kriging = self.kriging
        steps = np.indices(tuple(TABLE_SHAPE)).reshape(3, -1).T / (TABLE_SHAPE - 1)
        log_depth, *colour = (TABLE_LOW + steps * (TABLE_HIGH - TABLE_LOW)).T
        anywhere = np.zeros((len(steps), 2))
        nodes = ImageDepths.nodes(anywhere, np.expm1(log_depth), np.column_stack(colour))

        near = Lattice(self.image.metres, 4 * max(LOCAL_METRES), pixel_metres)
        cells = len(near.metres)
        zones = (
            ImageDepths.nodes(near.metres, np.full(cells, depth), np.zeros((cells, 2)))
            for depth in ZONE_METRES
        )
        whole = Lattice(np.array([[0, 0], grid.shape]) * pixel_metres, 0, pixel_metres)
        distance = scipy.spatial.KDTree(self.image.metres).query(whole.metres)[0]
        return TabulatedCorrection(
            scene_wide=kriging.mean(nodes, self.scene_wide).reshape(TABLE_SHAPE),
            scene_wide_variance=kriging.variance(nodes, self.scene_wide).reshape(TABLE_SHAPE),
            by_place=near.field(*(kriging.mean(z, self.local) / z.usual_error for z in zones)),
            other_water=whole.field(-np.expm1(-((distance / SAME_WATER_METRES) ** 2))),
            noise_factor=kriging.noise_factor,
            local_variance=self.local_variance,
        )


@dataclass(frozen=True)
class TabulatedCorrection:
    """`Correction` as tables to interpolate in."""

    scene_wide: np.ndarray  #: the datum, the scale and f together in metres, over the predictors
    scene_wide_variance: np.ndarray
    by_place: Field  #: g, in each zone of depth
    other_water: Field  #: the share of the shared error's variance that returns, far from soundings
    noise_factor: float
    local_variance: float

    def at(
        self, image: ImageDepths, window: Window, where: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Corrected depth in metres and its variance, for the pixels `where` in a window."""
        index = ((image.predictors - TABLE_LOW) / (TABLE_HIGH - TABLE_LOW) * (TABLE_SHAPE - 1)).T
        scene_wide, scene_wide_variance = (
            ndimage.map_coordinates(table, index, order=1, mode="nearest")
            for table in (self.scene_wide, self.scene_wide_variance)
        )
        by_place = (self.by_place.at(window)[:, where] * image.zones.T).sum(0)
        variance = (
            self.noise_factor * image.noise
            + self.local_variance * image.usual_error**2
            + scene_wide_variance
            + self.other_water.at(window)[0][where] * image.shared**2
        )
        return image.depth + scene_wide + image.usual_error * by_place, variance
