"""The one parser of times that people write. A zone or an order of day and month is not guessed."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ._zones import EPOCH, zone_after_clock

ORDERS = ("dmy", "mdy", "ymd")
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# A time of day and whatever follows it, as in 14:30, 14h30 or 2:30:15 p.m. UTC.
CLOCK = re.compile(r"(\d\d?)[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\b\.?)?\s*(.*)", re.I)
# A date and time in digits alone, as in 202407211430 or 20240721T143000Z.
COMPACT = re.compile(r"((?:19|20)\d{6})[T _]?(\d\d)(\d\d)?(\d\d)?(Z?)")
# ISO 8601 with a week or without colons, as in 2024-W29-7T14:30 or 2024-07-21T1430+0700.
SHORT_ISO = re.compile(r"\d{4}-?W|[\d-]{8,10}(T| (?=\d\d(\d\d){0,2}(Z|$)))\d\d(?![:h])")
# An hour without minutes, as in 2 PM.
HOUR_ALONE = re.compile(r"(?<= )(\d\d?) ?([ap]\.?m\b)", re.I)
# A date or a year that follows the time, as in 14:30 21/07/2024 or Sun Jul 21 14:30 UTC 2024.
DATE_AFTER_CLOCK = re.compile(
    r"(?<![+\d:-])(\d{1,4}[-/. ]\w+[-/., ]+\d{2,4}|[a-z]{3,9}\.? \d\d?,? \d{4}|(19|20)\d\d$)", re.I
)


class UnclearDates(ValueError):
    """The date in `row` is ambiguous, or is written in another order than the rest.

    `ways` maps each possible order, such as "dmy", to its date. It is empty in the second case.
    """

    def __init__(self, row: int, ways: dict[str, date]) -> None:
        super().__init__(row, ways)
        self.row, self.ways = row, ways


class WallTimes(NamedTuple):
    """Times as a clock on the wall shows them, before any zone is applied."""

    seconds: np.ndarray  #: since 1970, and NaN for a text that is no time
    marks: list[str]  #: what follows each clock, such as "UTC+7"
    has_clock: bool  #: whether any has a time of day. A date alone is read as its midnight
    order: str | None  #: such as "dmy", or None if no date depends on the order


def wall_times(texts: Sequence[str], orders: Sequence[str] = ORDERS) -> WallTimes:
    """A column of times, in the one of `orders` that suits all. Raises `UnclearDates` if unsure."""
    days, seconds, marks = [], [], []
    has_clock = False
    for text in map(expanded, texts):
        clock = CLOCK.search(text)
        has_clock = has_clock or bool(clock)
        day = text[: clock.start()] if clock else text
        elapsed, mark = into_day(clock.groups()) if clock else (0.0, "")
        if mark and (later := DATE_AFTER_CLOCK.search(mark)) and not dates(day):
            day, mark = f"{day} {later[0]}", mark.replace(later[0], "").strip(" ,")
        days.append(day)
        seconds.append(elapsed)
        marks.append(mark)
    midnights, order = _midnights(days, orders)
    return WallTimes(midnights + seconds, marks, has_clock, order)


def parse_time(text: str) -> datetime:
    """One time, with its zone if it states one. Raises `ValueError` unless it reads in one way."""
    wall = wall_times([text.strip()])
    [seconds], [mark] = wall.seconds, wall.marks
    zone = zone_after_clock(mark)
    if np.isnan(seconds) or (mark and not zone):
        raise ValueError(f"{text} is not a time")
    return (EPOCH + timedelta(seconds=seconds)).replace(tzinfo=zone)


def expanded(text: str) -> str:
    """The text with any short form of its clock, as in 20240721T1430 or 2 PM, written out."""
    if match := COMPACT.fullmatch(text):
        return "{} {}:{}:{}{}".format(*match.groups("00"))
    if SHORT_ISO.match(text):
        with suppress(ValueError):
            return datetime.fromisoformat(text).isoformat(" ")
    return HOUR_ALONE.sub(r"\1:00 \2", text)


def dates(text: str) -> dict[str, date]:
    """The date under each order of day, month and year that makes sense of the text."""
    text = re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)(?!\d)", r"\1-\2-\3", text.strip())
    fields = re.findall(r"\d+|" + "|".join(MONTHS), text.lower())
    found = {}
    for order in ORDERS if len(fields) == 3 else ():
        year, month, day = (fields[order.index(letter)] for letter in "ymd")
        # Countries that write dates with dots never put the month first.
        dotted = order == "mdy" and re.search(r"\d\.\d+\.\d", text)
        if year.isdigit() and len(year) in (2, 4) and day.isdigit() and not dotted:
            century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
            number = int(month) if month.isdigit() else MONTHS.index(month) + 1
            if len(day) <= 2 and number <= 12:
                with suppress(ValueError):
                    found[order] = date(century + int(year), number, int(day))
    return found


def _midnights(days: Sequence[str], orders: Sequence[str]) -> tuple[np.ndarray, str | None]:
    """Each date's midnight in seconds since 1970, and the one of `orders` that suits every date.

    A text that is no date gives NaN. The order is None if no date depends on it.
    """
    readings = {text: dates(text) for text in dict.fromkeys(days)}
    # A date that names its month, or starts with its year, reads one way in any file.
    order_dependent = {
        text: reading
        for text, reading in readings.items()
        if reading and (len(reading) > 1 or not re.search(r"^\s*\d{4}|[a-z]{3}", text, re.I))
    }
    for text, reading in order_dependent.items():
        if not (orders := [order for order in orders if order in reading]):
            raise UnclearDates(days.index(text), {})
    for text, reading in order_dependent.items():
        if len(ways := {reading[order]: order for order in orders}) > 1:
            raise UnclearDates(days.index(text), {order: day for day, order in ways.items()})
    seconds = {
        text: (reading.get(orders[0], next(iter(reading.values()))) - EPOCH.date()).total_seconds()
        for text, reading in readings.items()
        if reading
    }
    midnights = np.array([seconds.get(text, np.nan) for text in days])
    return midnights, orders[0] if order_dependent else None


@lru_cache(maxsize=2048)
def into_day(fields: tuple[str | None, ...]) -> tuple[float, str]:
    """From the groups of `CLOCK`: seconds since midnight, and whatever follows the clock."""
    hours, minutes, seconds, half, mark = (field or "" for field in fields)
    hour = int(hours) % 12 + 12 * (half.lower() == "p") if half else int(hours)
    total = hour * 3600 + int(minutes) * 60 + float(seconds.replace(",", ".") or 0)
    return total if total <= 86400 and int(minutes) < 60 else np.nan, mark.strip("()[] ")
