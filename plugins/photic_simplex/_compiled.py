"""The simplex as machine code, calling a compiled objective by its address.

Taking an address, not a numba function, lets one cached kernel serve every objective.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, njit, types

from photic_core import Minima, Problems

intrinsic: Any = extending.intrinsic
kernel = njit(cache=True, nogil=True, error_model="numpy")
# Without reference counts, which cost more than a move of the simplex does.
BARE: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True}
helper: Any = njit(error_model="numpy", forceinline=True, **BARE)


def minimise(problems: Problems) -> Minima:
    assert problems.compiled is not None
    address, data = problems.compiled
    count, unknowns = problems.start.shape
    points, values, evaluations = problems.start.copy(), np.empty(count), np.empty(count, np.int64)
    _minimise_each(
        address,
        data.ctypes.data,
        problems.low,
        problems.high,
        problems.step,
        problems.tolerance,
        problems.max_evaluations,
        np.empty((unknowns + 4, unknowns)),
        np.empty(unknowns + 1),
        np.empty(unknowns + 1, np.int64),
        points,
        values,
        evaluations,
    )
    return Minima(points, values, evaluations)


@intrinsic
def _call(typing: Any, address: Any, point: Any, which: Any, data: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        real, pointer = ir.DoubleType(), ir.IntType(8).as_pointer()
        function = ir.FunctionType(real, [real.as_pointer(), ir.IntType(64), pointer])
        values = context.make_array(point)(context, builder, arguments[1]).data
        return builder.call(
            builder.inttoptr(arguments[0], function.as_pointer()),
            [values, arguments[2], builder.inttoptr(arguments[3], pointer)],
        )

    return types.float64(types.int64, point, types.int64, types.int64), build


@helper
def _evaluate(objective: tuple[int, int, int], point: np.ndarray) -> float:
    address, which, data = objective
    value = _call(address, point, which, data)
    return value if value == value else np.inf


@helper
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for axis in range(len(source)):
        target[axis] = source[axis]


@helper
def _rank(values: np.ndarray, order: np.ndarray, place: int, vertex: int) -> None:
    """Put a vertex in order among the first `place`, which are sorted best first."""
    value = values[vertex]
    while place > 0 and values[order[place - 1]] > value:
        order[place] = order[place - 1]
        place -= 1
    order[place] = vertex


@helper
def _along(
    total: np.ndarray,
    dropped: np.ndarray,
    reach: float,
    bounds: tuple[np.ndarray, np.ndarray],
    point: np.ndarray,
) -> None:
    """A point on the line from the dropped vertex through the centre of the others."""
    low, high = bounds
    share = 1 / len(total)
    for axis in range(len(total)):
        centre = (total[axis] - dropped[axis]) * share
        point[axis] = min(max(centre + reach * (centre - dropped[axis]), low[axis]), high[axis])


@helper
def _regroup(
    objective: tuple[int, int, int],
    bounds: tuple[np.ndarray, np.ndarray],
    step: np.ndarray,
    shrink: bool,
    work: np.ndarray,
    values: np.ndarray,
    order: np.ndarray,
) -> None:
    """Keep the best vertex, and either halve the way to it or step from it along each axis."""
    low, high = bounds
    unknowns, best = len(step), order[0]
    total = work[unknowns + 1]
    for axis in range(unknowns):
        work[0, axis], work[best, axis] = work[best, axis], work[0, axis]
        total[axis] = work[0, axis]
    values[0], order[0] = values[best], 0
    for vertex in range(1, unknowns + 1):
        point = work[vertex]
        if shrink:
            for axis in range(unknowns):
                point[axis] = (work[0, axis] + point[axis]) / 2
        else:
            _copy(work[0], point)
            axis = vertex - 1
            here = point[axis]
            forward = here + step[axis] <= high[axis] or high[axis] - here >= here - low[axis]
            there = here + step[axis] if forward else here - step[axis]
            point[axis] = min(max(there, low[axis]), high[axis])
        for axis in range(unknowns):
            total[axis] += point[axis]
        values[vertex] = _evaluate(objective, point)
        _rank(values, order, vertex, vertex)


@kernel
def _minimise_each(
    address: int,
    data: int,
    low: np.ndarray,
    high: np.ndarray,
    step: np.ndarray,
    tolerance: float,
    max_evaluations: int,
    work: np.ndarray,
    values: np.ndarray,
    order: np.ndarray,
    points: np.ndarray,
    minima: np.ndarray,
    evaluations: np.ndarray,
) -> None:
    """Move each of `points` to its minimum. `work` holds the vertices, their sum and two trials."""
    unknowns = points.shape[1]
    total, reflected, other = work[unknowns + 1], work[unknowns + 2], work[unknowns + 3]
    for which in range(len(points)):
        objective, bounds = (address, which, data), (low[which], high[which])
        _copy(points[which], work[0])
        values[0], order[0] = _evaluate(objective, work[0]), 0
        used, at_rebuild, shrink = 1, np.inf, False
        while used < max_evaluations or shrink:
            best = values[order[0]]
            if used == 1 or shrink or values[order[unknowns]] <= best + tolerance:
                if not shrink:
                    if used > 1 and (best + tolerance > at_rebuild or best >= at_rebuild):
                        break
                    at_rebuild = best
                _regroup(objective, bounds, step[which], shrink, work, values, order)
                used, shrink = used + unknowns, False
                continue

            last = order[unknowns]
            dropped, worst, point = work[last], values[last], reflected
            _along(total, dropped, 1.0, bounds, reflected)
            value = _evaluate(objective, reflected)
            used += 1
            contract = value >= values[order[unknowns - 1]]
            if value < best or contract:
                reach = 2.0 if value < best else 0.5 if value < worst else -0.5
                _along(total, dropped, reach, bounds, other)
                other_value = _evaluate(objective, other)
                used += 1
                if other_value < min(value, worst):
                    point, value = other, other_value
                elif contract:
                    shrink = True
                    continue
            for axis in range(unknowns):
                total[axis] += point[axis] - dropped[axis]
                dropped[axis] = point[axis]
            values[last] = value
            _rank(values, order, unknowns, last)
        _copy(work[order[0]], points[which])
        minima[which], evaluations[which] = values[order[0]], used
