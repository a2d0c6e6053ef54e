"""Water levels between the readings of a tide gauge, never beyond them."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import product

import numpy as np

from photic_core import Context, InputError, Table, TideSource, read_table
from photic_io import quality_marks, read_times, without_fills

from ._options import GaugeOptions, find_column

HOUR = 3600.0
LEVEL = re.compile(
    r"level|height|tide|elev|stage|verified|prelim|predict|observ|niveau|nivel|hauteur|altura"
    r"|pegel|wasserstand|waterstand|(?<![a-z])(wl|sl|slev|ssh|h|z)(?![a-z])",
    re.I,
)
MAY_BE_A_LEVEL = re.compile(r"|value|valeur|valor|wert|(.*[ _(])?([cm]?m|ft|metres)\)?", re.I)
NOT_A_LEVEL = re.compile(r"sigma|std|error|flag|qc|quality|resid|surge|wave|station|type", re.I)
UNITS = {
    "m": (1.0, "m|met(?:er|re)s?"),
    "cm": (0.01, "cm|centimet(?:er|re)s?"),
    "mm": (0.001, "mm|millimet(?:er|re)s?"),
    "ft": (0.3048, "ft|feet"),
}
DATUM = re.compile(r"(?<![A-Za-z])(MLLW|MLWS?|MSL|LAT|CD|AHD|NAP|ODN|NAVD ?88|(?i:chart datum))\b")
HIGHEST_M = 20.0
FASTEST_M_PER_HOUR = 4.0  # about that of the Bay of Fundy
SPIKE_M = 0.5
SAME_LEVEL_M = 0.05  # two readings at one time that differ by more are of different gauges
TURN_HOURS = 4, 14  # from high to low water: about 6 for two tides a day, and 12 for one
SAME_TIME_SECONDS = 60.0  # people copy a scene's time without its seconds
STRAIGHT_SECONDS = 900.0
NEAR_HOURS = 2.0  # within which a reading bears on the level of a scene
KEEP = "give --set gauge.keep_flagged=true"


class Gauge(TideSource):
    name = "gauge"
    options = GaugeOptions

    def levels(
        self, times: Sequence[datetime], lon: float, lat: float, context: Context
    ) -> tuple[Sequence[float], str]:
        path, options = context.settings.tide_gauge, context.options(self.name, GaugeOptions)
        if path is None:
            raise InputError("The gauge needs a file of times and levels. Give --tide-gauge.")
        table = read_table(path, sheet=options.sheet)
        typed = options.time_column
        when = read_times(
            table,
            self.name,
            column=find_column(table, typed, "time_column") if typed else None,
            timezone=options.timezone,
            date_order=options.date_order,
        )
        column = _level_column(table, when.columns, options)
        values = without_fills(table.numbers(column), table.title)
        # No tide is 99 m high, and a level of 99 mm is soon followed by another.
        read = np.isfinite(when.seconds + values) & (np.abs(values) != 99)
        if not read.any():
            raise InputError(f"No row of {path} has both a time and a level. Check the file.")
        rejected = read & _rejected(table, column, when.seconds, times, options, context)
        usable = read & ~rejected
        if not usable.any():
            raise InputError(f"{path} marks all its readings as bad. To use them, {KEEP}.")
        unit = _unit(table, column, values[usable], options, context)
        seconds, metres = np.unique([when.seconds[usable], values[usable]], axis=1)
        metres *= UNITS[unit][0]
        _refuse_rivals(table, seconds, metres, times)
        kept = (np.diff(seconds, prepend=-np.inf) > 0) & ~_spikes(seconds, metres)
        seconds, metres = seconds[kept], metres[kept]
        marked = f"{rejected.sum():,} that it marks as bad, " if rejected.any() else ""
        context.infer(
            f"Tide gauge {path.name}: {when.account}; level from {table.label(column)}, positive "
            f"up, in {unit}, giving {metres.min():.2f} to {metres.max():.2f} m from "
            f"{_text(seconds[0])} to {_text(seconds[-1])}. Read {len(seconds):,} of "
            f"{len(table):,} rows; dropped {marked}{(~read).sum():,} with no time or level and "
            f"{usable.sum() - len(seconds):,} repeats or spikes."
        )
        if turns := _only_turns(seconds, metres):
            context.warn(
                f"{path.name} lists only high and low waters, so levels between them follow a "
                "cosine and may be out by a tenth of the range. Hourly readings are better.",
                code="tide_table",
            )
        found = []
        for time in (each.timestamp() for each in times):
            try:
                found.append(_at(time, seconds, metres, turns, table, options))
            except InputError as gap:
                if not (np.abs(when.seconds[rejected] - time) <= NEAR_HOURS * HOUR).any():
                    raise
                raise InputError(
                    f"{gap} The file marks its readings near that time as bad: to use them, {KEEP}."
                ) from None
            context.infer(f"Tide at {_text(time)}: {found[-1]:.2f} m, from the gauge.")
        return found, _datum(table, column)


def _text(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M} UTC"


def _level_column(table: Table, taken: Sequence[int], options: GaugeOptions) -> int:
    if options.level_column:
        return find_column(table, options.level_column, "level_column")
    free = [i for i in table.numeric if i not in taken and not NOT_A_LEVEL.search(table.names[i])]
    found = [i for i in free if LEVEL.search(table.names[i].partition("(")[0])]
    found = found or [i for i in free if MAY_BE_A_LEVEL.fullmatch(table.names[i])]
    if len(found) != 1:
        choices = (f"{i + 1} for {table.label(i)}" for i in found or free)
        names = ", ".join(choices) or "none holds numbers"
        raise InputError(
            f"Which column of {table.path} is the water level? Give "
            f"--set gauge.level_column=N ({names})."
        )
    return found[0]


def _rejected(
    table: Table,
    column: int,
    seconds: np.ndarray,
    times: Sequence[datetime],
    options: GaugeOptions,
    context: Context,
) -> np.ndarray:
    """Which rows the file marks as bad. Warns of marks near a scene whose meaning is not known."""
    rejected = np.zeros(len(table), bool)
    if options.keep_flagged:
        return rejected
    every = list(quality_marks(table, column, is_gauge=True))
    for marks in every:
        rejected |= marks.bad
    for marks, time in product(every, times):
        near = np.abs(seconds - time.timestamp()) <= NEAR_HOURS * HOUR
        if len(rows := np.flatnonzero(marks.unexplained & near & ~rejected)):
            context.warn(
                f"In {table.path.name}, readings near {_text(time.timestamp())} have the unusual "
                f"quality flag {table.text(marks.column)[rows[0]]} in "
                f"{table.label(marks.column)}, and are used. If it means bad, delete those rows.",
                code="tide_flagged",
            )
    return rejected


def _unit(
    table: Table, column: int, values: np.ndarray, options: GaugeOptions, context: Context
) -> str:
    unit_columns = [i for i, name in enumerate(table.names) if re.fullmatch("units?", name, re.I)]
    title = [line for line in table.title if re.search(rf"unit|{LEVEL.pattern}", line, re.I)]
    places = (
        table.names[column],
        " ".join(cell for i in unit_columns for cell in set(table.text(i))),
        re.sub(r"\d ?[a-z]+|[/:.-]mm|mm[/:.-]", "", " ".join(title).lower()),
    )
    stated: list[str] = [options.units] if options.units else []
    for text in places:
        stated = stated or [
            unit
            for unit, (_, names) in UNITS.items()
            if re.search(rf"(?<![a-z])({names})(?![a-z])", text, re.I)
        ]
    unit = stated[0] if stated else "m"
    low, high = np.percentile(values, [2, 98], method="nearest")
    if len(stated) > 1 or max(abs(low), abs(high)) * UNITS[unit][0] > HIGHEST_M:
        raise InputError(
            f"The levels in {table.path} run from {low:g} to {high:g}, and cannot be taken as "
            f"{' or '.join(stated) or 'metres'} above a tidal datum. Give "
            "--set gauge.units=m|cm|mm|ft."
        )
    if not stated:
        context.warn(
            f"{table.path.name} names no unit, so its levels, {low:g} to {high:g}, are taken as "
            "metres. NOAA's files look the same in feet. Say which with --set gauge.units=m or ft.",
            code="tide_units_assumed",
        )
    return unit


def _datum(table: Table, column: int) -> str:
    lines = " ".join(line for line in table.title if "datum" in line.lower())
    named = set(DATUM.findall(table.names[column].replace("_", " ")) or DATUM.findall(lines))
    return str(named.pop()) if len(named) == 1 else "datum of the tide gauge"


def _refuse_rivals(
    table: Table, seconds: np.ndarray, metres: np.ndarray, times: Sequence[datetime]
) -> None:
    rivals = seconds[1:][(np.diff(seconds) == 0) & (np.diff(metres) > SAME_LEVEL_M)]
    for time in times:
        if len(near := rivals[np.abs(rivals - time.timestamp()) < 12 * HOUR]):
            raise InputError(
                f"{table.path} gives two levels for {_text(near[0])}. Keep one station and one "
                "sensor, and check that afternoon hours are marked."
            )


def _spikes(seconds: np.ndarray, metres: np.ndarray) -> np.ndarray:
    """Readings that leave both neighbours, the same way, faster than any tide."""
    rise = np.diff(metres)
    sudden = np.abs(rise) > SPIKE_M + FASTEST_M_PER_HOUR * np.diff(seconds) / HOUR
    lone = sudden[:-1] & sudden[1:] & (rise[:-1] * rise[1:] < 0)
    return np.r_[False, lone, False][: len(metres)] | (np.abs(metres) > HIGHEST_M)


def _only_turns(seconds: np.ndarray, metres: np.ndarray) -> bool:
    """Whether this is a tide table of high and low waters, not readings at regular hours."""
    rise, steps = np.diff(metres), np.diff(seconds) / HOUR
    alternates = len(rise) > 1 and bool((rise[:-1] * rise[1:] < 0).all())
    least, most = TURN_HOURS
    return bool(alternates and least < np.median(steps) < most and (steps % 1).any())


def _at(
    time: float,
    seconds: np.ndarray,
    metres: np.ndarray,
    turns: bool,
    table: Table,
    options: GaugeOptions,
) -> float:
    nearest = np.abs(seconds - time).argmin()
    if abs(seconds[nearest] - time) < SAME_TIME_SECONDS:
        return float(metres[nearest])
    if not seconds[0] <= time <= seconds[-1]:
        raise InputError(
            f"A scene was taken at {_text(time)}, but {table.path} runs from {_text(seconds[0])} "
            f"to {_text(seconds[-1])}. Give a record that spans it, or check gauge.timezone."
        )
    after = int(np.searchsorted(seconds, time))
    start, end = seconds[after - 1 : after + 1]
    if end - start > (18 if turns else options.max_gap_hours) * HOUR:
        raise InputError(
            f"{table.path} has no reading from {_text(start)} to {_text(end)}, and a scene was "
            "taken between. Give --tide, or allow the gap with --set gauge.max_gap_hours=H."
        )
    share = (time - start) / (end - start)
    if turns:
        share = (1 - np.cos(np.pi * share)) / 2
    reach = max(HOUR, end - start) + 1
    near = (seconds >= start - reach) & (seconds <= end + reach)
    if turns or end - start <= STRAIGHT_SECONDS:
        return float(metres[after - 1] + share * (metres[after] - metres[after - 1]))
    # A straight line between hourly readings would cut the top off every high water.
    curve = np.polyfit((seconds[near] - time) / HOUR, metres[near], min(3, near.sum() - 1))
    return float(curve[-1])
