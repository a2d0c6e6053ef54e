"""Which columns of a record, such as a tide gauge's, give the time, and in what zone."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta, tzinfo

import numpy as np

from photic_core import InputError

from ._table import Table
from ._times import (
    CLOCK,
    ORDERS,
    UnclearDates,
    WallTimes,
    dates,
    expanded,
    into_day,
    wall_times,
)
from ._zones import (
    EPOCH,
    ZONE_COLUMN,
    UnclearZone,
    stated_zone,
    to_utc,
    zone_after_clock,
    zone_named,
)

EXCEL_DAYS_TO_1970 = 25569
MJD_DAYS_TO_1970 = 40587
MJD_HEADING = re.compile(r"mjd|modified.julian", re.I)
# An unnamed column is part of a date if this share of it is in range. Other rows may be notes.
LEAST_IN_RANGE = 0.9
PARTS = (
    "year|yr|yy|yyyy",
    "month|mon?|mm",
    "day|dy|dd",
    "hour|hr|hh",
    "minute|min|mm|mn",
    "sec|second|ss",
)


@dataclass(frozen=True)
class Times:
    """Seconds since 1970 in UTC, NaN where a row has no time, and how they were found."""

    seconds: np.ndarray
    columns: tuple[int, ...]
    account: str


def read_times(
    table: Table,
    plugin: str,
    *,
    column: int | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
) -> Times:
    """The time of each row: `seconds` since 1970 in UTC, its `columns`, and an `account` of how.

    Where the table leaves a doubt, the error asks for the option `time_column`, `timezone` or
    `date_order` of `plugin`, which passes their values here.
    """
    columns, cells = _cells(table, column, plugin)
    wall = _wall_times(table, cells, date_order, plugin)
    if not wall.has_clock:
        raise InputError(f"{table.path} gives dates but no times of day. Add them, as 14:30.")
    marks, timed = np.array(wall.marks), np.isfinite(wall.seconds)
    zone_columns = [i for i, name in enumerate(table.names) if ZONE_COLUMN.fullmatch(name)]
    for zone_column in zone_columns:
        marks = np.where(marks == "", table.text(zone_column), marks)
    seconds, zones = np.full(len(cells), np.nan), []
    for mark in np.unique(marks[timed]):
        zone = zone_after_clock(mark) or _file_zone(table, columns, mark, timezone, plugin)
        rows = (marks == mark) & timed
        seconds[rows] = to_utc(wall.seconds[rows], zone)
        zones.append(str(zone))
    columns = (*columns, *zone_columns)
    names = " and ".join(table.label(each) for each in columns)
    order = f" ({wall.order})" if wall.order else ""
    return Times(seconds, columns, f"time from {names}{order}, in {' and '.join(zones)}")


def _wall_times(table: Table, cells: list[str], order: str | None, plugin: str) -> WallTimes:
    try:
        return wall_times(cells, [order] if order else ORDERS)
    except UnclearDates as unclear:
        row, ways = unclear.row, unclear.ways
    if not ways:
        raise InputError(
            f"The dates in {table.path} do not all read as {order or 'one order'} of day, month "
            f"and year. Check --set {plugin}.date_order=dmy|mdy|ymd, or write 2024-07-21."
        )
    choices = (f"--set {plugin}.date_order={each} for {day:%d %B %Y}" for each, day in ways.items())
    raise InputError(
        f"In {table.path}, line {table.line(row)}, the date of {cells[row]} is ambiguous. Give "
        f"{' or '.join(choices)}."
    )


def _file_zone(
    table: Table, columns: tuple[int, ...], mark: str, typed: str | None, plugin: str
) -> tzinfo:
    """The zone of times that carry none, or only a `mark` such as AEST that names no one zone."""
    if typed:
        if zone := zone_named(typed):
            return zone
        raise InputError(
            f"Unknown time zone {typed!r}. Give {plugin}.timezone as UTC, an offset such as "
            "+10:00, or a name such as Australia/Brisbane."
        )
    with suppress(UnclearZone):
        if zone := stated_zone([*(table.names[column] for column in columns), mark], table.title):
            return zone
    raise InputError(
        f"{table.path} does not say which time zone it uses, and a few hours turn high water "
        f"into low. Give --set {plugin}.timezone=UTC, an offset such as +10:00, or a name such as "
        "Australia/Brisbane."
    )


def _cells(table: Table, told: int | None, plugin: str) -> tuple[tuple[int, ...], list[str]]:
    """The columns that make up the time, and each row's time as one text."""
    chosen = [] if told is None else [told]
    if not chosen and (parts := _parts(table)):
        fields = np.nan_to_num([table.numbers(column) for column in parts], nan=-1).astype(int)
        padded = [[*row, 0, 0][:6] for row in fields.T.tolist()]
        return parts, ["{}-{}-{} {}:{:02}:{:02}".format(*row) for row in padded]
    texts = _texts(table, chosen)
    samples = {i: cells[:: len(cells) // 20 + 1] for i, cells in texts.items()}
    dated = chosen or [i for i in texts if any(dates(CLOCK.sub("", c)) for c in samples[i])]
    if len(dated) != 1:
        found = ", ".join(table.label(i) for i in dated) or "no column"
        raise InputError(
            f"In {table.path}, {found} can be read as dates. Write times as 2024-07-21 14:30, "
            f"and choose one column with --set {plugin}.time_column=NAME."
        )
    [day] = dated
    hours = [i for i in texts if i != day and any(map(CLOCK.match, samples[i]))]
    # A spreadsheet's column of dates has a clock too, but always at midnight.
    clocks = filter(None, map(CLOCK.search, samples[day]))
    if not hours or any(into_day(clock.groups())[0] for clock in clocks):
        return (day,), texts[day]
    if len(hours) > 1:
        found = ", ".join(table.label(i) for i in hours)
        raise InputError(f"{table.path} has several times of day: {found}. Keep one column.")
    pairs = zip(texts[day], texts[hours[0]], strict=True)
    return (day, *hours), [f"{CLOCK.sub('', d)} {h}" if CLOCK.match(h) else "" for d, h in pairs]


def _texts(table: Table, chosen: list[int]) -> dict[int, list[str]]:
    """Each column that may hold dates or times, as text."""
    texts = {}
    for i, name in enumerate(table.names):
        named = i in chosen or bool(re.search("time|date|epoch|hour", name, re.I))
        if i not in table.numeric:
            texts[i] = table.text(i)
        elif MJD_HEADING.search(name):
            texts[i] = _from_seconds((table.numbers(i) - MJD_DAYS_TO_1970) * 86400)
        elif named or i == 0:
            texts[i] = _from_numbers(table.numbers(i), named)
    return {i: [expanded(cell) for cell in cells] for i, cells in texts.items()}


def _parts(table: Table) -> tuple[int, ...]:
    """Separate columns of year, month, day, hour and perhaps minute and second."""
    found: list[int] = []
    if any(table.names):
        names = [name.lower().partition("(")[0].strip() for name in table.names]
        for part in PARTS:
            free = (
                i for i, name in enumerate(names) if re.fullmatch(part, name) and i not in found
            )
            if (column := next(free, None)) is None:
                break
            found.append(column)
    else:
        limits = ((1800, 2200), (1, 12), (1, 31), (0, 24), (0, 59), (0, 59))
        for column, (low, high) in zip(range(len(table.names) - 1), limits, strict=False):
            values = table.numbers(column)
            if np.isin(values, np.arange(low, high + 1)).mean() < LEAST_IN_RANGE:
                break
            found.append(column)
    return tuple(found) if len(found) >= 4 else ()


def _from_numbers(values: np.ndarray, named: bool) -> list[str]:
    """Times kept as numbers: 202407211430, 1430, Unix time or a spreadsheet's days."""
    known = np.isfinite(values)
    typical = np.median(values[known]) if known.any() else 0
    digits = [f"{value:.0f}" if np.isfinite(value) else "" for value in values]
    if re.match(r"(19|20)\d\d[01]\d[0-3]\d(\d\d){0,3}$", f"{typical:.0f}"):
        return digits
    # A time of day may be written as 1430, or as whole hours up to 24.
    minutes = values[known] % 100
    if named and typical and np.isin(minutes, np.arange(60)).all() and np.nanmax(values) <= 2400:
        hhmm = values * (100 if np.nanmax(values) <= 24 else 1)
        return [f"{v // 100:.0f}:{v % 100:02.0f}" if v >= 0 else "" for v in hhmm]
    # These are Unix times from 1973 to 2030, in seconds or in milliseconds.
    if 1e8 < typical < 1.9e9 or 1e11 < typical < 1.9e12:
        return _from_seconds(values / (1000 if typical > 1e11 else 1), zone="Z")
    # These are a spreadsheet's days from 1968 to 2050. Modified Julian Dates before mid-2009 lie
    # in the same range, and only a heading tells them apart.
    if named and 25_000 < typical < 55_000:
        return _from_seconds((values - EXCEL_DAYS_TO_1970) * 86400)
    return [""] * len(values)


def _from_seconds(seconds: np.ndarray, zone: str = "") -> list[str]:
    """Seconds since 1970 as text, which is empty where they are missing or out of range."""
    return [f"{EPOCH + timedelta(seconds=round(s))}{zone}" if 0 < s < 5e9 else "" for s in seconds]
