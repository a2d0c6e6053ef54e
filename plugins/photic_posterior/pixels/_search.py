"""Two ways to minimise a cost: Newton's method, or the optimiser that the user named."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from photic_core import Optimiser, Problems

TOLERANCE = 0.02  # in log probability: a step that gains less ends the search
MOST_STEPS, LINE_TRIALS = 30, 3
BOUND_SIGMAS = 5.0  # for a named optimiser
EVALUATIONS = 24  # for each unknown, by a named optimiser


class Slopes(NamedTuple):
    value: float
    gradient: np.ndarray
    curvature: np.ndarray  #: a positive definite estimate of the Hessian


class Cost(Protocol):
    def value(self, point: np.ndarray) -> float: ...
    def slopes(self, point: np.ndarray) -> Slopes: ...


#: From a cost and a start to the minimum and the curvature there.
Search = Callable[[Cost, np.ndarray], tuple[np.ndarray, np.ndarray]]


def newton(cost: Cost, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Newton's method with a line search. No first try moves a parameter by over one σ."""
    for _ in range(MOST_STEPS):
        value, gradient, curvature = cost.slopes(point)
        step = -np.linalg.solve(curvature, gradient)
        step /= max(1, np.abs(step).max())
        best = cost.value(point + step)
        # The curvature is only an estimate. A step that gains most of what the gradient alone
        # promises was too short, and one that gains nothing was too long.
        too_short, too_long = best < value + 0.7 * gradient @ step, best >= value
        for _ in range(LINE_TRIALS if too_short or too_long else 0):
            other_step = step * 2 if too_short else step / 3
            other = cost.value(point + other_step)
            if other >= best:
                break
            best, step = other, other_step
        if best < value:
            point = point + step
        if value - best < TOLERANCE:
            break
    return point, curvature


def by_optimiser(optimiser: Optimiser) -> Search:
    """A search that hands the cost to an optimiser plugin."""

    def search(cost: Cost, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        def objective(points: np.ndarray, which: np.ndarray) -> np.ndarray:
            return np.array([cost.value(point) for point in points])

        problems = Problems(
            objective,
            start,
            -BOUND_SIGMAS,
            BOUND_SIGMAS,
            step=0.5,
            tolerance=TOLERANCE,
            max_evaluations=EVALUATIONS * len(start),
        )
        point = optimiser.minimise(problems).points[0]
        return point, cost.slopes(point).curvature

    return search
