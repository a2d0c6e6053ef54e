"""The seabed's brightness and make-up, once depth and water are fixed (section 5.5)."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from photic_core import below_surface

from .inversion import band_slices
from .metrics import angle_error, rms_error
from .optics import Optics

RIDGE = 1e-6  # keeps look-alike bottoms solvable


def subsets(types: Sequence[int], largest: int) -> Iterator[tuple[int, ...]]:
    """Each single bottom, then each pair, and so on."""
    for size in range(1, largest + 1):
        yield from combinations(types, size)


def bottom_light(
    scene: Optics, values: np.ndarray, slope: np.ndarray | float, depth: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Subsurface rrs is `column + amounts @ bottoms`: (n, bands) and (n, types, bands)."""
    water, metres = scene.forward.water(values, slope), scene.column(depth)[:, None]
    column = water.deep * -np.expm1(-water.k_column * metres)
    bottoms = np.exp(-water.k_bottom * metres)[:, None] * (scene.shapes / np.pi)
    return scene.forward.integrate(column), scene.forward.integrate(bottoms)


def unmix(
    scenes: Sequence[Optics],
    measured: np.ndarray,
    water: np.ndarray,
    slopes: np.ndarray,
    depth: np.ndarray,
    types: Sequence[int],
    largest: int,
) -> np.ndarray:
    """B_i q_i / Σq for each of `types`, (n, types), from Rrs (n, channels).

    `water` is (n, scenes, parameters + 1) and `slopes` holds Y, (n, scenes); both are NaN where a
    scene is unusable. ρ_modelled and ρ_unmixed are compared as they look through the water, so
    that a band which cannot reach the bottom has no say. That is linear in the amounts: each
    subset of up to `largest` types is solved exactly, and the least E_unmixed wins.
    """
    bands, seen, basis = band_slices(scenes), [], []
    for index, scene in enumerate(scenes):
        values, offset = np.exp(water[:, index, :-1]), water[:, index, -1:]
        usable = np.isfinite(offset)
        values, slope = np.where(usable, values, scene.typical), slopes[:, index, None]
        column, bottoms = bottom_light(scene, values, np.nan_to_num(slope), depth)
        seen.append(np.where(usable, below_surface(measured[:, bands[index]] - offset) - column, 0))
        basis.append(bottoms[:, list(types)] * usable[..., None])
    target, bottoms = np.concatenate(seen, -1)[:, None], np.concatenate(basis, -1)
    gram, moment = bottoms @ bottoms.transpose(0, 2, 1), (bottoms * target).sum(-1)
    gram = gram * (1 + RIDGE * np.eye(len(types))) + 1e-30 * np.eye(len(types))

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
