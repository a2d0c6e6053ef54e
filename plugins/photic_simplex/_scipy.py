"""SciPy's bounded minimisers, one problem and one Python call at a time."""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict

from photic_core import Context, Minima, Optimiser, Problems

from ._simplex import first_moves


class SciPyOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    method: Literal["Nelder-Mead", "Powell", "L-BFGS-B"] = "Nelder-Mead"


@dataclass(frozen=True)
class SciPy(Optimiser):
    """`scipy.optimize.minimize` on the numpy objective."""

    name = "scipy"
    options = SciPyOptions
    method: str = "Nelder-Mead"

    def configured(self, context: Context) -> Self:
        return type(self)(context.options(self.name, SciPyOptions).method)

    def minimise(self, problems: Problems) -> Minima:
        points, values = problems.start.copy(), np.empty(len(problems))
        evaluations = np.zeros(len(problems), np.int64)
        for which in range(len(problems)):
            points[which], values[which], evaluations[which] = self._one(problems, which)
        return Minima(points, values, evaluations)

    def _one(self, problems: Problems, which: int) -> tuple[np.ndarray, float, int]:
        from scipy.optimize import Bounds, minimize

        start, low, high = problems.start[which], problems.low[which], problems.high[which]
        index, budget = np.array([which]), problems.max_evaluations

        def objective(point: np.ndarray) -> float:
            value = float(problems.objective(point[None], index)[0])
            return np.inf if np.isnan(value) else value

        limits: dict[str, Any]
        if self.method == "Nelder-Mead":
            simplex = np.vstack([start, first_moves(start, problems.step[which], low, high)])
            limits = {
                "initial_simplex": simplex,
                "maxfev": budget,
                "fatol": problems.tolerance,
                "xatol": np.inf,
            }
        else:
            limits = {"maxfev" if self.method == "Powell" else "maxfun": budget}
        found = minimize(
            objective, start, method=self.method, bounds=Bounds(low, high), options=limits
        )
        return np.clip(found.x, low, high), found.fun, found.nfev
