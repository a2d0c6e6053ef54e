"""The times in a gauge's file. A zone or an order of day and month is never guessed."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

import numpy as np

from photic_core import InputError, Table

from ._options import GaugeOptions, find_column, label
from ._zones import EPOCH, file_zone, offset, to_utc

EXCEL_DAYS_TO_1970 = 25569
LEAST_IN_RANGE = 0.9  # of an unnamed column, to take it for part of a date: some rows are notes
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
PARTS = (
    "year|yr|yy|yyyy",
    "month|mon?|mm",
    "day|dy|dd",
    "hour|hr|hh",
    "minute|min|mm|mn",
    "sec|second|ss",
)
CLOCK = re.compile(r"(\d\d?)[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\b\.?)?\s*(.*)", re.I)
COMPACT = re.compile(r"((?:19|20)\d{6})[T _]?(\d\d)(\d\d)?(\d\d)?(Z?)")


@dataclass(frozen=True)
class Times:
    """Seconds since 1970 in UTC, NaN where a row has no time, and how they were found."""

    seconds: np.ndarray
    columns: tuple[int, ...]
    account: str


def read_times(table: Table, options: GaugeOptions) -> Times:
    columns, cells = _cells(table, options)
    clocks = [CLOCK.search(cell) for cell in cells]
    days = [
        cell[: clock.start()] if clock else cell for cell, clock in zip(cells, clocks, strict=True)
    ]
    midnights, order = _midnights(table, days, options)
    if not any(clocks):
        raise InputError(f"{table.path} gives dates but no times of day. Add them, as 14:30.")
    into_day = cache(_into_day)
    # Spreadsheets write midnight as the date alone.
    read = [into_day(clock.groups()) if clock else (0.0, "") for clock in clocks]
    local = midnights + np.array([seconds for seconds, _ in read])
    marks = np.array([mark for _, mark in read])
    for column, name in enumerate(table.names):
        if re.fullmatch(r"time.?zone|tz|zone", name, re.I):
            marks = np.where(marks == "", table.text(column), marks)
            columns = (*columns, column)
    seconds, zones = np.full(len(cells), np.nan), []
    for mark in np.unique(marks[np.isfinite(local)]):
        zone = offset(mark) or file_zone(table, columns, options)
        rows = (marks == mark) & np.isfinite(local)
        seconds[rows] = to_utc(local[rows], zone)
        zones.append(str(zone))
    names = " and ".join(label(table, column) for column in columns)
    return Times(seconds, columns, f"time from {names}{order}, in {' and '.join(zones)}")


def _cells(table: Table, options: GaugeOptions) -> tuple[tuple[int, ...], list[str]]:
    """The columns that make up the time, and each row's time as one text."""
    chosen = [find_column(table, options.time_column, "time_column")] if options.time_column else []
    if not chosen and (parts := _parts(table)):
        fields = np.nan_to_num([table.numbers(column) for column in parts], nan=-1).astype(int)
        padded = [[*row, 0, 0][:6] for row in fields.T.tolist()]
        return parts, ["{}-{}-{} {}:{:02}:{:02}".format(*row) for row in padded]
    texts = _texts(table, chosen)
    samples = {i: cells[:: len(cells) // 20 + 1] for i, cells in texts.items()}
    dated = chosen or [i for i in texts if any(_dates(CLOCK.sub("", c)) for c in samples[i])]
    if len(dated) != 1:
        found = ", ".join(label(table, i) for i in dated) or "no column"
        raise InputError(
            f"In {table.path}, {found} can be read as dates. Write times as 2024-07-21 14:30, "
            "and choose one column with --set gauge.time_column=NAME."
        )
    [day] = dated
    hours = [i for i in texts if i != day and any(map(CLOCK.match, samples[i]))]
    # A spreadsheet's column of dates has a clock too, but always at midnight.
    clocks = filter(None, map(CLOCK.search, samples[day]))
    if not hours or any(_into_day(clock.groups())[0] for clock in clocks):
        return (day,), texts[day]
    if len(hours) > 1:
        found = ", ".join(label(table, i) for i in hours)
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
        elif named or i == 0:
            texts[i] = _from_numbers(table.numbers(i), named)
    return {i: [_expanded(cell) for cell in cells] for i, cells in texts.items()}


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
    whole = values[known] % 100
    if named and typical and np.isin(whole, np.arange(60)).all() and np.nanmax(values) <= 2400:
        hhmm = values * (100 if np.nanmax(values) <= 24 else 1)
        return [f"{v // 100:.0f}:{v % 100:02.0f}" if v >= 0 else "" for v in hhmm]
    if 1e8 < typical < 1.9e9 or 1e11 < typical < 1.9e12:  # 1973 to 2030, in seconds or ms
        seconds, zone = values / (1000 if typical > 1e11 else 1), "Z"
    elif named and 25_000 < typical < 55_000:  # 1968 to 2050, which Modified Julian Dates are not
        seconds, zone = (values - EXCEL_DAYS_TO_1970) * 86400, ""
    else:
        return [""] * len(values)
    return [f"{EPOCH + timedelta(seconds=round(s))}{zone}" if 0 < s < 5e9 else "" for s in seconds]


def _expanded(cell: str) -> str:
    if match := COMPACT.fullmatch(cell):
        return "{} {}:{}:{}{}".format(*match.groups("00"))
    return cell


def _dates(text: str) -> dict[str, date]:
    """The date under each order of day, month and year that makes sense of the text."""
    text = re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)(?!\d)", r"\1-\2-\3", text.strip())
    fields = re.findall(r"\d+|" + "|".join(MONTHS), text.lower())
    found = {}
    for order in ("ymd", "dmy", "mdy") if len(fields) == 3 else ():
        year, month, day = (fields[order.index(letter)] for letter in "ymd")
        dotted = order == "mdy" and re.search(r"\d\.\d+\.\d", text)  # nobody writes 07.21.2024
        if year.isdigit() and len(year) in (2, 4) and day.isdigit() and not dotted:
            century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
            number = int(month) if month.isdigit() else MONTHS.index(month) + 1
            if len(day) <= 2 and number <= 12:
                with suppress(ValueError):
                    found[order] = date(century + int(year), number, int(day))
    return found


def _midnights(table: Table, days: Sequence[str], options: GaugeOptions) -> tuple[np.ndarray, str]:
    readings = {text: _dates(text) for text in dict.fromkeys(days)}
    # A date that names its month, or starts with its year, reads one way in any file.
    open_ = {
        t: r
        for t, r in readings.items()
        if r and (len(r) > 1 or not re.search(r"^\s*\d{4}|[a-z]{3}", t, re.I))
    }
    orders = [options.date_order] if options.date_order else ["dmy", "mdy", "ymd"]
    orders = [order for order in orders if all(order in r for r in open_.values())]
    if not orders:
        raise InputError(
            f"The dates in {table.path} do not all read as {options.date_order or 'one order'} of "
            "day, month and year. Check --set gauge.date_order=dmy|mdy|ymd, or write 2024-07-21."
        )
    for text, reading in open_.items():
        if len(ways := {reading[order]: order for order in orders}) > 1:
            choices = " or ".join(
                f"--set gauge.date_order={o} for {d:%d %B %Y}" for d, o in ways.items()
            )
            raise InputError(
                f"In {table.path}, line {table.line(days.index(text))}, the date {text.strip()} "
                f"is ambiguous. Give {choices}."
            )
    seconds = {
        text: (reading.get(orders[0], next(iter(reading.values()))) - EPOCH.date()).total_seconds()
        for text, reading in readings.items()
        if reading
    }
    return np.array([seconds.get(text, np.nan) for text in days]), f" ({orders[0]})" * bool(open_)


def _into_day(fields: tuple[str | None, ...]) -> tuple[float, str]:
    """Seconds since midnight, and whatever follows the clock."""
    hours, minutes, seconds, half, mark = (field or "" for field in fields)
    hour = int(hours) % 12 + 12 * (half.lower() == "p") if half else int(hours)
    total = hour * 3600 + int(minutes) * 60 + float(seconds.replace(",", ".") or 0)
    return total if total <= 86400 and int(minutes) < 60 else np.nan, mark.strip("() ")
