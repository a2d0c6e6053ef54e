"""Numbers that stand for a missing measurement."""

import re
from collections.abc import Sequence

import numpy as np

NINES = [10.0**digits - 10.0**-places for digits in range(2, 9) for places in range(6)]
# 99 is left to the rule for outlying values: a survey in feet or centimetres may well hold it.
USUAL_FILLS = (*NINES[1:], 32767, 32768, 65535)
LARGEST = 1e9
NUMBER = r"[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
MISSING = r"null|missing|no.?data|fill|invalid|absent|dummy|gaps?\b"
DECLARED = (
    re.compile(rf"(?:{MISSING})[a-z _]{{0,30}}[\s:=,;\"(]*({NUMBER})(?![\d%/:]|\.\d| ?%)", re.I),
    # A small number before such a word is a quality code, as in "5 - missing value".
    re.compile(rf"(-\d+(?:\.\d+)?|\d{{3,}}(?:\.\d+)?)[\s:=-]+(?:[a-z]+ )?(?:{MISSING})", re.I),
)
A_COUNT = re.compile(r"number|count|total|percent|flag", re.I)
FEWEST_DISTINCT, FEWEST_REPEATS = 20, 3


def _is_usual_fill(values: np.ndarray) -> np.ndarray:
    """Which values are a row of nines, such as -99.9999, or the limit of a type of number."""
    size = np.abs(values)
    fills = np.array(USUAL_FILLS, np.float32)  # The file may have held them in single precision.
    return np.isin(np.minimum(size, LARGEST).astype(np.float32), fills) | (size >= LARGEST)


def without_fills(
    values: np.ndarray, title: Sequence[str] = (), *, outliers: bool = True
) -> np.ndarray:
    """Measurements, with NaN for each number that stands for a missing one.

    Those are the usual ones, such as -9999; any that a line of `title` declares; and, with
    `outliers`, any that recurs exactly and far from all the rest.
    """
    declared = [
        float(number)
        for line in title
        if not A_COUNT.search(line)
        for pattern in DECLARED
        for number in pattern.findall(line.replace("−", "-"))
    ]
    values = np.where(_is_usual_fill(values) | np.isin(values, declared), np.nan, values)
    if outliers:
        values[np.isin(values, _repeated_outliers(values))] = np.nan
    return values


def _repeated_outliers(values: np.ndarray) -> np.ndarray:
    """Values such as -88.8 that recur exactly, far from every true measurement."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if len(distinct) < FEWEST_DISTINCT:
        return np.empty(0)
    low, high = np.percentile(distinct, [10, 90])
    span, gaps = high - low, np.diff(distinct, prepend=-np.inf, append=np.inf)
    far = (distinct < low - span) | (distinct > high + span)
    alone = np.minimum(gaps[:-1], gaps[1:]) > span / 2
    return np.asarray(distinct[far & alone & (counts >= FEWEST_REPEATS)])
