"""Checks of optimisers and caches."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..interfaces._cache import Cache
from ..interfaces._optimiser import Minima, Optimiser, Problems
from ._contract import check_named, context_for, distinct, in_threads, repickled, require, same

# The minima of a batch of bowls in the box from -1 to 1. The last two lie outside it.
CENTRES = np.array([[0.3, -0.2, 0.5], [-0.6, 0.7, 0.0], [2.0, 0.1, -0.4], [0.2, -3.0, 1.5]])
STEEPNESS = np.array([1.0, 4.0, 9.0])
NEAR = 0.02
SMALL_BUDGET = 50
Objective = Callable[[np.ndarray, np.ndarray], np.ndarray]


def check_optimiser(optimiser: Optimiser, **settings: Any) -> None:
    """It solves a batch within the bounds and the budget, survives NaN, and repeats itself."""
    check_named(optimiser, Optimiser)
    optimiser = optimiser.configured(context_for(settings))
    expected = CENTRES.clip(-1, 1)
    found = _solve(optimiser, _bowls)
    require(
        np.abs(found.points - expected).max() < NEAR,
        f"It must find each bowl's own minimum: got {found.points.round(3)}, not {expected}.",
    )

    def holed(points: np.ndarray, which: np.ndarray) -> np.ndarray:
        return np.where((points[:, 2] > 0.1) & (which == 1), np.nan, _bowls(points, which))

    require(np.isfinite(_solve(optimiser, holed).values).all(), "NaN must count as the worst.")

    calls = []

    def bottomless(points: np.ndarray, which: np.ndarray) -> np.ndarray:
        calls.append(len(points))
        return _bowls(points, which) - sum(calls)

    optimiser.minimise(_problems(bottomless, max_evaluations=SMALL_BUDGET))
    require(sum(calls) <= 3 * SMALL_BUDGET * len(CENTRES), "It must stop at about max_evaluations.")

    copy = repickled(optimiser, "An optimiser")
    require(
        all(same(again.points, found.points) for again in in_threads(lambda: _solve(copy, _bowls))),
        "The same problems must give the same answer, in any thread. Seed any randomness.",
    )


def _bowls(points: np.ndarray, which: np.ndarray) -> np.ndarray:
    return (points - CENTRES[which]) ** 2 @ STEEPNESS


def _problems(objective: Objective, max_evaluations: int = 5000) -> Problems:
    start = np.zeros(CENTRES.shape)
    return Problems(objective, start, -1, 1, tolerance=1e-9, max_evaluations=max_evaluations)


def _solve(optimiser: Optimiser, objective: Objective) -> Minima:
    def watched(points: np.ndarray, which: np.ndarray) -> np.ndarray:
        require(
            np.shape(points) == (len(which), CENTRES.shape[1]),
            "The objective takes points (m, unknowns) and the problem of each (m,).",
        )
        require((np.abs(points) <= 1).all(), "The objective must be called only within bounds.")
        return objective(points, which)

    problems, untouched = _problems(watched), _problems(watched)
    found = optimiser.minimise(problems)
    require(
        isinstance(found, Minima) and np.shape(found.points) == CENTRES.shape,
        "`minimise` must return Minima with points of shape (problems, unknowns).",
    )
    require((np.abs(found.points) <= 1).all(), "Minima must lie within the bounds.")
    require(
        same(found.values, objective(found.points, np.arange(len(CENTRES)))),
        "Each value must be the objective at its point.",
    )
    require(
        all(
            same(getattr(problems, name), getattr(untouched, name))
            for name in ("start", "low", "high", "step")
        ),
        "`minimise` must not change the problems' arrays. Copy them.",
    )
    return found


def check_cache(cache: Cache, **settings: Any) -> None:
    """A table starts empty, and offers a spectrum only what was stored for a similar one."""
    check_named(cache, Cache)
    cache = repickled(cache.configured(context_for(settings)), "A cache")
    shoal, seagrass = [0.030, 0.045, 0.040, 0.010], [0.002, 0.003, 0.009, 0.001]
    stranger = [0.001, 0.001, 0.002, 0.080]
    noise, solutions = np.full(4, 1e-4), np.array([[2.0, 0.5], [6.0, 0.05]])
    asked = np.array([stranger, seagrass, shoal])

    table = cache.table(1, noise)
    require(table.threshold > 0, "A table's threshold must be positive.")
    require(not len(table.find(asked)[0]), "A new table must be empty.")
    reused = solutions.copy()
    table.store(np.array([shoal, seagrass]), reused, np.zeros(2))
    reused[:] = np.nan
    indices, offered = table.find(asked)
    require(
        indices.dtype.kind in "iu" and distinct(indices) and len(indices) == len(offered),
        "`find` must give distinct integer indices, and one solution for each.",
    )
    require(0 not in indices, "A spectrum unlike any that was stored must have no match.")
    for index, solution in zip(indices, offered, strict=True):
        require(
            same(solution, solutions[2 - index]),
            "A spectrum must be offered its own solution, copied when it was stored.",
        )
    require(not len(cache.table(1, noise).find(asked)[0]), "Tables must not share entries.")
