"""The seabed's brightness and make-up, once depth and water are fixed (section 5.5)."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from photic_core import Optimiser, Problems, below_surface

from .._options import Options
from .inversion import ALBEDO_MARGIN, LONG_STEPS, SHARE_STEP, band_slices
from .metrics import angle_error, rms_error
from .optics import Optics

RIDGE = 1e-6  # keeps look-alike bottoms solvable
LEAST_LIGHT = 1e-30  # keeps divisions finite where no light reaches the bottom
UNMIXING_TOLERANCE, UNMIXING_EVALUATIONS = 0.01, 200  # of E_unmixed, and for each pixel


def subsets(types: Sequence[int], largest: int) -> Iterator[tuple[int, ...]]:
    """Each single bottom, then each pair, and so on."""
    for size in range(1, largest + 1):
        yield from combinations(types, size)


def bottom_light(
    scene: Optics,
    values: np.ndarray,
    slope: np.ndarray | float,
    depth: np.ndarray,
    shapes: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Subsurface rrs in 1/sr is `column + amounts @ bottoms`: (n, bands) and (n, types, bands).

    These are the two terms of equation 2.1, for water with IOP `values` and Y `slope`, `depth`
    (n,) in metres, and bottom spectra `shapes` (types, nodes).
    """
    water, metres = scene.forward.water(values, slope), scene.column(depth)[:, None]
    column = water.deep * -np.expm1(-water.k_column * metres)
    bottoms = np.exp(-water.k_bottom * metres)[:, None] * (shapes / np.pi)
    return scene.forward.integrate(column), scene.forward.integrate(bottoms)


def _seabed_signal(
    scenes: Sequence[Optics],
    measured: np.ndarray,
    water: np.ndarray,
    slopes: np.ndarray,
    depth: np.ndarray,
    types: Sequence[int],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The subsurface rrs that the seabed gives, that of each type, and that of a white one.

    They are (n, 1, channels), (n, types, channels) and (n, 1, channels), in 1/sr. The first two are
    zero in a scene that does not see the pixel.
    """
    parts = []
    for index, (scene, bands) in enumerate(zip(scenes, band_slices(scenes), strict=True)):
        values, offset = np.exp(water[:, index, :-1]), water[:, index, -1:]
        usable, slope = np.isfinite(offset), np.nan_to_num(slopes[:, index, None])
        shapes = np.vstack([scene.shapes[list(types)], np.ones(scene.shapes.shape[1])])
        values = np.where(usable, values, scene.typical)
        column, bottoms = bottom_light(scene, values, slope, depth, shapes)
        seen = np.where(usable, below_surface(measured[:, bands] - offset) - column, 0)
        parts.append((seen[:, None], bottoms[:, :-1] * usable[..., None], bottoms[:, -1:]))
    seen, each, white = (np.concatenate(part, -1) for part in zip(*parts, strict=True))
    return seen, each, white


def unmix_through_water(
    scenes: Sequence[Optics],
    measured: np.ndarray,
    water: np.ndarray,
    slopes: np.ndarray,
    depth: np.ndarray,
    types: Sequence[int],
    largest: int,
) -> np.ndarray:
    """B_i q_i / Σq for each of `types`, (n, types), from Rrs (n, channels) in 1/sr.

    `water` is (n, scenes, parameters + 1) and `slopes` holds Y, (n, scenes); both are NaN where a
    scene is unusable. ρ_modelled and ρ_unmixed are compared as they look through `depth` metres
    of water, so that a band which cannot reach the bottom has no say. That is linear in the
    amounts: each subset of up to `largest` types is solved exactly, and the least E_unmixed wins.
    """
    target, bottoms, _ = _seabed_signal(scenes, measured, water, slopes, depth, types)
    bands = band_slices(scenes)
    gram, moment = bottoms @ bottoms.transpose(0, 2, 1), (bottoms * target).sum(-1)
    gram = gram * (1 + RIDGE * np.eye(len(types))) + LEAST_LIGHT * np.eye(len(types))

    amounts, least = np.zeros(moment.shape), np.full(len(moment), np.inf)
    for subset in map(list, subsets(range(len(types)), largest)):
        trial = np.zeros(moment.shape)
        solved = np.linalg.solve(gram[:, subset][:, :, subset], moment[:, subset, None])
        trial[:, subset] = solved[..., 0]
        mixed = trial[:, None] @ bottoms
        error = rms_error(mixed, target) * angle_error(mixed, target, bands)
        better = (error < least) & (trial >= 0).all(1)
        amounts[better], least[better] = trial[better], error[better]
    return amounts


def unmix_as_written(
    scenes: Sequence[Optics],
    measured: np.ndarray,
    water: np.ndarray,
    slopes: np.ndarray,
    depth: np.ndarray,
    types: Sequence[int],
    albedo: np.ndarray,
    options: Options,
    optimiser: Optimiser,
) -> np.ndarray:
    """The same amounts, from a search of B and q for the least E_unmixed = E_RMS E_SAM of ρ.

    It starts from q = 1 and B = `albedo`, (n,). Every band counts alike, though ρ_modelled is
    mostly magnified noise in one that does not reach the bottom.
    """
    seen, bottoms, white = _seabed_signal(scenes, measured, water, slopes, depth, types)
    target, bottoms = (each / np.maximum(white, LEAST_LIGHT) for each in (seen, bottoms))
    bands, count = band_slices(scenes), len(types)

    def amounts(points: np.ndarray) -> np.ndarray:
        return points[:, :count] * points[:, count:] / points[:, count:].sum(1, keepdims=True)

    def error(points: np.ndarray, which: np.ndarray) -> np.ndarray:
        mixed, wanted = amounts(points)[:, None] @ bottoms[which], target[which]
        return rms_error(mixed, wanted) * angle_error(mixed, wanted, bands)

    ones = np.ones((len(albedo), count))
    start = albedo[:, None] * ones
    problems = Problems(
        error,
        np.c_[start, ones],
        *np.repeat([options.range("B"), options.range("q")], count, axis=0).T,
        step=np.c_[LONG_STEPS.albedo * (start + ALBEDO_MARGIN), SHARE_STEP * ones],
        tolerance=UNMIXING_TOLERANCE,
        max_evaluations=UNMIXING_EVALUATIONS,
    )
    return amounts(np.asarray(optimiser.minimise(problems).points))
