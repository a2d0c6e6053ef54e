import numpy as np

from photic_core import Minima, Optimiser


class Compass(Optimiser):
    """Steps along each axis in turn, further after a success and back after a failure."""

    name = "compass"

    def minimise(self, problems):
        points, steps = problems.start.copy(), problems.step.copy()
        which = np.arange(len(problems))

        def evaluate(trial):
            return np.nan_to_num(problems.objective(trial, which), nan=np.inf)

        values = evaluate(points)
        unknowns = points.shape[1]
        for turn in range(problems.max_evaluations):
            axis = turn % unknowns
            trial = points.copy()
            trial[:, axis] += steps[:, axis]
            trial = trial.clip(problems.low, problems.high)
            found = evaluate(trial)  # one call moves the whole batch
            better = found < values
            points[better], values[better] = trial[better], found[better]
            steps[:, axis] *= np.where(better, 2.0, -0.5)
            if (np.abs(steps) <= 1e-3 * np.abs(problems.step)).all():
                break
        return Minima(points, values)
