"""Nelder and Mead's simplex, with points clipped to the bounds.

As in O'Neill (1971), a simplex that has converged is rebuilt around its best point, since it may
have collapsed short of the minimum. The search ends when a rebuilt one gains nothing.
"""

import numpy as np

from photic_core import Minima, Optimiser, Problems


class Simplex(Optimiser):
    """Bounded Nelder-Mead: compiled if the objective is, otherwise the whole batch in step."""

    name = "simplex"

    def minimise(self, problems: Problems) -> Minima:
        if problems.compiled is None:
            return _Batch(problems).minimise()
        from ._compiled import minimise

        return minimise(problems)


class _Batch:
    """The search of `_compiled.py` in numpy: each call of the objective serves every problem."""

    def __init__(self, problems: Problems) -> None:
        self.problems = problems
        count, self.unknowns = problems.start.shape
        self.vertices = np.repeat(problems.start[:, None], self.unknowns + 1, axis=1)
        self.values = np.empty((count, self.unknowns + 1))
        self.evaluations = np.zeros(count, np.int64)

    def minimise(self) -> Minima:
        problems, everyone = self.problems, np.arange(len(self.problems))
        self.values[:] = self._evaluate(problems.start, everyone)[:, None]
        at_rebuild = np.full(len(everyone), np.inf)
        active = everyone
        while len(active := active[self.evaluations[active] < problems.max_evaluations]):
            best, worst = self.values[active].min(1), self.values[active].max(1)
            converged = worst <= best + problems.tolerance
            rebuild = converged & (best + problems.tolerance <= at_rebuild[active])
            rebuild &= (best < at_rebuild[active]) | (self.evaluations[active] == 1)
            at_rebuild[active[rebuild]] = best[rebuild]
            self._rebuild(active[rebuild])
            self._move(active[~converged])
            active = active[rebuild | ~converged]
        lowest = self.values.argmin(1)
        return Minima(
            self.vertices[everyone, lowest], self.values[everyone, lowest], self.evaluations
        )

    def _evaluate(self, points: np.ndarray, which: np.ndarray) -> np.ndarray:
        if not len(which):
            return np.empty(0)
        np.add.at(self.evaluations, which, 1)
        values = np.asarray(self.problems.objective(points, which), float)
        return np.where(np.isnan(values), np.inf, values)

    def _best_first(self, which: np.ndarray) -> np.ndarray:
        """Move each best vertex to the front, and give it as (problems, 1, unknowns)."""
        lowest = self.values[which].argmin(1)
        for array in (self.vertices, self.values):
            array[which, 0], array[which, lowest] = array[which, lowest], array[which, 0]
        return self.vertices[which, :1]

    def _replace_others(self, which: np.ndarray, others: np.ndarray) -> None:
        self.vertices[which, 1:] = others
        values = self._evaluate(others.reshape(-1, self.unknowns), which.repeat(self.unknowns))
        self.values[which, 1:] = values.reshape(-1, self.unknowns)

    def _rebuild(self, which: np.ndarray) -> None:
        if len(which):
            best, problems = self._best_first(which), self.problems
            others = first_moves(
                best[:, 0], problems.step[which], problems.low[which], problems.high[which]
            )
            self._replace_others(which, others)

    def _move(self, which: np.ndarray) -> None:
        if not len(which):
            return
        order = np.argsort(self.values[which], axis=1, kind="stable")
        best, next_worst, worst = self.values[which[:, None], order[:, [0, -2, -1]]].T
        dropped = self.vertices[which, order[:, -1]]
        centre = (self.vertices[which].sum(1) - dropped) / self.unknowns
        low, high = self.problems.low[which], self.problems.high[which]

        point = np.clip(centre + (centre - dropped), low, high)
        value = self._evaluate(point, which)
        reach = np.where(value < best, 2.0, np.where(value < worst, 0.5, -0.5))
        other = np.clip(centre + reach[:, None] * (centre - dropped), low, high)
        contract = value >= next_worst
        tried = (value < best) | contract
        other_value = np.full(len(which), np.inf)
        other_value[tried] = self._evaluate(other[tried], which[tried])
        better = other_value < np.minimum(value, worst)
        point[better], value[better] = other[better], other_value[better]

        shrink = contract & ~better
        moved = which[~shrink], order[~shrink, -1]
        self.vertices[moved], self.values[moved] = point[~shrink], value[~shrink]
        if shrink.any():
            kept = self._best_first(which[shrink])
            self._replace_others(which[shrink], (kept + self.vertices[which[shrink], 1:]) / 2)


def first_moves(
    point: np.ndarray, step: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """A step from `point` along each axis, (..., unknowns, unknowns): back if a bound is near."""
    forward = (point + step <= high) | (high - point >= point - low)
    moved = np.clip(np.where(forward, point + step, point - step), low, high)
    return np.where(np.eye(point.shape[-1], dtype=bool), moved[..., None, :], point[..., None, :])
