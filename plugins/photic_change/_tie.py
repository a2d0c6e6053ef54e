"""Puts two periods on one scale and datum, and does so again for each jackknife replicate."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ._period import Composite
from ._regression import Line, fit_line


class Tie(NamedTuple):
    """The linear maps that take each period's depths to the common scale and datum."""

    before: Line
    after: Line


class Survey(NamedTuple):
    """Measured depths, each with a spatial fold, and one period's composite at them."""

    measured: np.ndarray
    folds: np.ndarray
    mapped: Composite


@dataclass(frozen=True)
class Ties:
    """The tie from all the evidence, and those with one date or one fold of soundings left out."""

    best: Tie
    without_date: tuple[list[Tie], list[Tie]]  #: for each date before, and each after
    without_fold: list[list[Tie]]  #: for each survey


def tie_periods(
    stable: tuple[Composite, Composite], surveys: tuple[Survey | None, Survey | None]
) -> Ties:
    """Tie the periods by their composites on ground that is taken as stable, or by surveys.

    With a survey of each period, each is fitted to its own, and nothing need be stable. One survey
    sets only the scale and datum that the two then share.
    """

    def tie(reduced: int | None = None, date: int | None = None, fold: int | None = None) -> Tie:
        """The tie with one `date` or one `fold` of soundings left out of the period `reduced`.

        Periods are 0 for before and 1 for after. With no arguments, nothing is left out.
        """

        def depth(period: int, composite: Composite) -> np.ndarray:
            if period == reduced and date is not None:
                return np.asarray(composite.depth + composite.influence[date])
            return composite.depth

        def to_survey(period: int, survey: Survey, first: Line) -> Line:
            kept = (survey.folds != fold) | (period != reduced)
            return fit_line(first(depth(period, survey.mapped))[kept], survey.measured[kept])

        if surveys[0] and surveys[1]:
            return Tie(to_survey(0, surveys[0], Line()), to_survey(1, surveys[1], Line()))
        lines = _halfway(depth(0, stable[0]), depth(1, stable[1]))
        for period, survey in enumerate(surveys):
            if survey:
                common = to_survey(period, survey, lines[period])
                lines = Tie(lines.before.then(common), lines.after.then(common))
        return lines

    before, after = (
        [tie(period, date=date) for date in range(len(stable[period].influence))]
        for period in (0, 1)
    )
    without_fold = [
        [tie(period, fold=fold) for fold in np.unique(survey.folds)]
        for period, survey in enumerate(surveys)
        if survey
    ]
    return Ties(tie(), (before, after), without_fold)


def _halfway(before: np.ndarray, after: np.ndarray) -> Tie:
    """Each period moves half of the way, so neither is the reference.

    The difference is fitted against the mean, as Bland and Altman do. Fitting one period against
    the other would take its noise for a smaller scale.
    """
    middle = (before + after) / 2
    line = fit_line(middle, middle + before - after)
    offset, slope = line.offset / 2, (line.scale - 1) / 2
    return Tie(Line(-offset, 1 - slope), Line(offset, 1 + slope))


def jackknife_variance(replicates: np.ndarray) -> np.ndarray:
    """The variance of an estimate, from its values with each unit left out, along axis 0."""
    return np.asarray((len(replicates) - 1) * np.var(replicates, axis=0))
