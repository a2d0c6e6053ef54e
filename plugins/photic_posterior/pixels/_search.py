"""Two ways to the least of a cost: Newton's method, or the optimiser that the user named."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from photic_core import Optimiser, Problems

SMALL_GAIN = 0.08  # in log probability
REACH_SIGMAS = 5.0
EVALUATIONS = 2  # for each unknown and step, by a named optimiser


class Cost(NamedTuple):
    value: float
    gradient: np.ndarray = np.zeros(0)
    curvature: np.ndarray = np.zeros(0)


CostAt = Callable[[np.ndarray, bool], Cost]  #: of a point, and whether its slopes are wanted
#: From a start, in about so many steps, to the least and its curvature.
Search = Callable[[CostAt, np.ndarray, int], tuple[np.ndarray, np.ndarray]]


def newton(cost: CostAt, point: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """Steps shortened or lengthened as the cost allows. Gives the end and its curvature."""
    for _ in range(steps):
        value, gradient, curvature = cost(point, True)
        step = -np.linalg.solve(curvature, gradient)
        step /= max(1, np.abs(step).max())
        best = cost(point + step, False).value
        factor = 2.0 if best < value + 0.7 * gradient @ step else 0.4 if best >= value else 1.0
        for _ in range(0 if factor == 1 else 3):
            tried = cost(point + factor * step, False).value
            if tried >= best:
                break
            best, step = tried, factor * step
        if best < value:
            point = point + step
        if value - best < SMALL_GAIN:
            break
    return point, curvature


def by_optimiser(optimiser: Optimiser) -> Search:
    def search(cost: CostAt, start: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
        def objective(points: np.ndarray, which: np.ndarray) -> np.ndarray:
            return np.array([cost(point, False).value for point in points])

        limits = {"tolerance": SMALL_GAIN, "max_evaluations": EVALUATIONS * steps * len(start)}
        problems = Problems(objective, start, -REACH_SIGMAS, REACH_SIGMAS, step=0.5, **limits)  # type: ignore[arg-type]
        point = optimiser.minimise(problems).points[0]
        return point, cost(point, True).curvature

    return search
