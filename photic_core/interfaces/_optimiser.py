"""Minimising a batch of bounded problems."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ._named import Configurable

DEFAULT_STEP = 0.1  # of each range


@dataclass(frozen=True, eq=False, init=False)
class Problems:
    """A batch of bounded minimisations with the same unknowns, for one thread at a time.

    `objective(points, which)` takes points (m, unknowns) and the problem that each belongs to
    (m,), and gives their values (m,). NaN counts as worse than any number.

    `start`, `low`, `high` and `step`, the size of a first move, are broadcast to float64
    (problems, unknowns), and `start` is clipped to the bounds. A search may stop once values
    differ by under `tolerance`, and should stop at about `max_evaluations` for each problem.

    `compiled`, if given, is the same objective as machine code, which an optimiser may ignore:
    the address of a C function `double f(double *point, int64_t which, void *data)`, and the
    contiguous array to pass as `data`.
    """

    objective: Callable[[np.ndarray, np.ndarray], np.ndarray]
    start: np.ndarray
    low: np.ndarray
    high: np.ndarray
    step: np.ndarray
    tolerance: float
    max_evaluations: int
    compiled: tuple[int, np.ndarray] | None

    def __init__(
        self,
        objective: Callable[[np.ndarray, np.ndarray], np.ndarray],
        start: np.ndarray,
        low: np.ndarray | float,
        high: np.ndarray | float,
        *,
        step: np.ndarray | float | None = None,
        tolerance: float = 1e-6,
        max_evaluations: int = 2000,
        compiled: tuple[int, np.ndarray] | None = None,
    ) -> None:
        start = np.atleast_2d(start)

        def each(values: np.ndarray | float) -> np.ndarray:
            return np.full(start.shape, values, np.float64)

        low, high = each(low), each(high)
        step = each(DEFAULT_STEP * (high - low) if step is None else step)
        if not ((low <= high).all() and np.isfinite(step).all() and np.isfinite(start).all()):
            raise ValueError("Problems need low <= high, and a finite start and step.")
        vars(self).update(
            objective=objective,
            start=each(np.clip(start, low, high)),
            low=low,
            high=high,
            step=step,
            tolerance=float(tolerance),
            max_evaluations=int(max_evaluations),
            compiled=compiled,
        )

    def __len__(self) -> int:
        return len(self.start)


class Minima(NamedTuple):
    """The best that was found for each problem."""

    points: np.ndarray  #: (problems, unknowns), within the bounds
    values: np.ndarray  #: (problems,)
    evaluations: np.ndarray | None = None  #: (problems,), if they were counted


class Optimiser(Configurable, ABC):
    """Finds minima of a batch of bounded problems."""

    @abstractmethod
    def minimise(self, problems: Problems) -> Minima:
        """The minimum of each problem. The same problems must give the same answer."""
