"""One period's dates: put on one scale and averaged, with an error from their scatter."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ._regression import Line, fit_line, spread

FEWEST_DATES = 3
FEWEST_PIXELS = 50  # that a date must share with the others
LEAST_CORRELATION = 0.5
SCALES = 0.4, 2.5
OUTLIER_SIGMAS = 3.0
ROUNDS = 4


class Composite(NamedTuple):
    """The dates' weighted mean depth at some pixels. NaN where too few have one."""

    depth: np.ndarray
    weight: np.ndarray  #: Σ w, with w the inverse of a date's variance
    squares: np.ndarray  #: Σ w (d − mean)²
    dates: np.ndarray  #: how many have a depth
    influence: np.ndarray  #: (dates, ...): how the mean moves if that date is left out


@dataclass(frozen=True)
class Period:
    """How to average a period's dates. `left_out` says why, by a date's place among them all."""

    used: list[int]
    lines: list[Line]  #: from each used date's depths to the period's
    spreads: np.ndarray  #: metres by which each then differs from the others
    left_out: dict[int, str]

    def composite(self, depths: np.ndarray) -> Composite:
        """The mean of `depths`, which are (all the dates, ...) in metres."""
        aligned = np.stack([line(depths[i]) for i, line in zip(self.used, self.lines, strict=True)])
        seen = np.isfinite(aligned)
        count = seen.sum(axis=0)
        spreads = self.spreads.astype(np.float32).reshape(-1, *[1] * count.ndim)
        # A cloud's edge or a plume can spoil one date at a pixel. It is clipped and not dropped,
        # so that it still widens the error.
        middle = _median(aligned)
        reach = OUTLIER_SIGMAS * np.fmax(spreads, 1.4826 * _median(np.abs(aligned - middle)))
        aligned = np.nan_to_num(np.clip(aligned, middle - reach, middle + reach))
        weights = seen / spreads**2
        total = np.where(
            count >= min(FEWEST_DATES, len(self.used) - 1), weights.sum(axis=0), np.nan
        )
        mean = (weights * aligned).sum(axis=0) / total
        squares = (weights * (aligned - mean) ** 2).sum(axis=0)
        return Composite(
            mean, total, squares, count, weights * (mean - aligned) / (total - weights)
        )


def align(depths: np.ndarray, stable: np.ndarray) -> Period:
    """Fit each date an offset and a scale against the mean of the others.

    Parameters
    ----------
    depths : (dates, pixels)
        A sample of each date's map in metres, with NaN for blanks.
    stable : (pixels,)
        Which pixels the lines are fitted on.
    """
    used, left_out = list(range(len(depths))), {}
    lines, spreads = [Line()] * len(depths), np.ones(len(depths))
    for turn in range(ROUNDS):
        aligned = np.stack([lines[i](depths[i]) for i in used])
        weights = np.isfinite(aligned) / spreads[used, None] ** 2
        weighted = weights * np.nan_to_num(aligned)
        sums, totals, fitted = weighted.sum(axis=0), weights.sum(axis=0), {}
        for place, date in enumerate(used):
            rest = totals - weights[place]
            others = (sums - weighted[place]) / np.where(rest > 1e-9, rest, np.nan)
            line = fit_line(others[stable], depths[date, stable])
            # In the first round, the others are not yet on one scale, and are a poor judge.
            if turn and (fault := _fault(depths[date], others, stable, line)):
                left_out[date] = fault
                continue
            fitted[date] = line.inverse if line.scale > SCALES[0] / 2 else Line()
            errors = fitted[date](depths[date]) - others
            spreads[date] = spread(errors[np.isfinite(errors)]) if np.isfinite(errors).any() else 10
        used = list(fitted)
        if len(used) < FEWEST_DATES:
            break
        # No date may outweigh the rest on the strength of so rough an estimate.
        spreads[used] = np.maximum(spreads[used], 0.7 * np.median(spreads[used]))
        # The period keeps the scale and datum of its average date.
        inverses = [fitted[date].inverse for date in used]
        average = Line(*np.average(inverses, axis=0, weights=spreads[used] ** -2).tolist())
        for date in used:
            lines[date] = Line(*map(float, fitted[date].then(average)))
    return Period(used, [lines[date] for date in used], spreads[used], left_out)


def _fault(depth: np.ndarray, others: np.ndarray, stable: np.ndarray, line: Line) -> str | None:
    both = np.isfinite(depth + others)
    if both.sum() < FEWEST_PIXELS:
        return "It shows too little of the seabed that the other dates show."
    if (both & stable).sum() < FEWEST_PIXELS:
        return "It shows too little of the stable ground."
    covariance = np.cov(depth[both], others[both])
    follows = covariance[0, 1] >= LEAST_CORRELATION * np.sqrt(covariance[0, 0] * covariance[1, 1])
    if not follows or not SCALES[0] < line.scale < SCALES[1]:
        return "Its depths do not follow the other dates'."
    return None


def _median(values: np.ndarray) -> np.ndarray:
    """Along the first axis, ignoring NaN. Sorting is many times faster than `np.nanmedian`."""
    ordered, count = np.sort(values, axis=0), np.isfinite(values).sum(axis=0, keepdims=True)
    low, high = (np.take_along_axis(ordered, at, 0)[0] for at in ((count - 1) // 2, count // 2))
    return np.asarray((low + high) / 2)
