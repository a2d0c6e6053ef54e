"""A table of scenes: a row for each, with whatever its file does not say."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path
from typing import Any

from photic_core import Context, InputError, Settings
from photic_core._settings import checked
from photic_io import Table
from photic_io.tables._table import read_headed_table
from photic_io.tables._times import UnclearDates, wall_times
from photic_io.tables._zones import (
    EPOCH,
    LOCAL_HEADING,
    STATED_ZONE,
    ZONE_COLUMN,
    UnclearZone,
    stated_zone,
    zone_after_clock,
)

from ._told import Told

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
# Names without case, punctuation, unit or time zone. Of several matches, the earlier pattern wins.
COLUMNS = {
    "file": (r"(scene|image)?(file(name|path)?|path)s?|input|url|href", "scene|image|product|name"),
    "time": (r"(acquisition|sensing|overpass)?(date)?time(stamp)?(utc|gmt|z)?",),
    "date": (r"(acquisition|sensing)?dates?(acquired|utc)?|acquired|day",),
    "sun_zenith": (r"(mean)?(sun|solar)?zenith(angle)?(deg\w*)?|sza",),
    "sun_elevation": (r"(mean)?(sun|solar)(elev(ation)?|altitude)(angle)?(deg\w*)?",),
    "tide": (r"(tides?|tidal)(height|level)?(m|cm|ft)?|(water|sea)level(m|cm|ft)?",),
    "sensor": ("sensor", "satellite|platform|spacecraft"),
    "level": ("(processing)?level",),
    "scale": ("scale(factor)?",),
    "offset": ("(add)?offset",),
}
NUMBERS = ("sun_zenith", "sun_elevation", "tide", "scale", "offset")
TIDE_UNITS = {"ft|feet|foot": 0.3048, "cm|centimet.+": 0.01, "mm|millimet.+": 0.001}
BLANKS = ("", "-", "na", "n/a", "#n/a", "nan", "none", "null")
# Any other word in the brackets after "time", such as a town's name, may be a zone.
NOT_A_ZONE = re.compile(
    r"iso|rfc|[ymdhstz]+|[ap]m|utc?|gmt|zulu|date|time|format|optional|text|hours?|hrs?|of|the|in"
    r"|acqui\w+|sensing|overpass|pass|scene|image|start|cent(er|re)"
)
WRITE_AS = "Write it as 2024-05-31T10:30Z or 2024-05-31 17:30+07:00."


def is_listing(source: str) -> bool:
    return "://" not in source and Path(source).suffix.lower() in SUFFIXES


def read_listing(path: Path, context: Context) -> list[tuple[str, Told]]:
    """Each row's file, found from the table's own folder, and what the row says of it."""
    table = read_headed_table(path, _is_header)
    if table is None or not (rows := _rows(table)):
        raise InputError(
            f"{path} is not a table of scenes. Give it a header such as file,time,sun_zenith,tide "
            "and a row for each scene. Measured depths go after --soundings."
        )
    header, columns = table.names, _columns(table.names)
    context.infer(
        f"{path.name} lists {len(rows)} scene(s), with "
        + ", ".join(f"{key.replace('_', ' ')} from {header[i]!r}" for key, i in columns.items())
        + "."
    )
    if unused := [name for i, name in enumerate(header) if name and i not in columns.values()]:
        context.infer(f"{path.name}: no use is made of {', '.join(map(repr, unused))}.")
    numbers = {key: table.numbers(columns[key]) for key in NUMBERS if key in columns}
    if "tide" in columns:
        numbers["tide"] *= _metres_per_unit(header[columns["tide"]])
    listed = []
    for (row, cells), time in zip(rows.items(), _times(table, rows), strict=True):
        try:
            if "file" not in cells:
                raise InputError("Give a file, and no more cells than the header has names.")
            values = {key: float(column[row]) for key, column in numbers.items() if key in cells}
            listed.append((_located(cells["file"], path), _told(cells, values, time)))
        except InputError as error:
            raise _on_line(table, row, str(error)) from None
    return listed


def _on_line(table: Table, row: int, message: str) -> InputError:
    return InputError(f"In {table.path}, line {table.line(row)}: {message}")


def _is_header(names: list[str]) -> bool:
    known = _columns(names)
    return "file" in known and (len(known) > 1 or sum(map(bool, names)) == 1)


def _rows(table: Table) -> dict[int, dict[str, str]]:
    """The filled cells of each row that is not commented out, by the keys of `COLUMNS`."""
    texts = {key: table.text(column) for key, column in _columns(table.names).items()}
    return {
        row: {key: cells[row] for key, cells in texts.items() if cells[row].lower() not in BLANKS}
        for row, first in enumerate(table.text(0))
        if not first.startswith("#")
    }


def _columns(header: Sequence[str]) -> dict[str, int]:
    names = [_plain(name) for name in header]
    # Of a local time and one in UTC, the second is the surer.
    places = sorted(range(len(header)), key=lambda i: bool(LOCAL_HEADING.search(header[i])))
    columns: dict[str, int] = {}
    for key, patterns in COLUMNS.items():
        if found := [i for p in patterns for i in places if re.fullmatch(p, names[i])]:
            columns[key] = found[0]
    if zones := [i for i, name in enumerate(header) if ZONE_COLUMN.fullmatch(name)]:
        columns["time_zone"] = min(zones, key=lambda i: names[i] == "zone")
    return columns


def _plain(name: str) -> str:
    name = re.sub(r"[(\[].*", "", name)
    if re.search("time|date|acquired", name, re.I) and not ZONE_COLUMN.fullmatch(name):
        name = STATED_ZONE.sub(lambda zone: zone[0] * (not zone_after_clock(zone[0])), name)
        name = re.sub(r"(?i)[ _]in(?![a-z])", "", LOCAL_HEADING.sub("", name))
    return re.sub("[^a-z]", "", name.lower())


def _metres_per_unit(heading: str) -> float:
    words = re.findall("[a-z]+", heading.lower())
    sizes = (size for w in words for unit, size in TIDE_UNITS.items() if re.fullmatch(unit, w))
    return next(sizes, 1.0)


def _located(name: str, table: Path) -> str:
    if "://" in name:
        return name
    path = table.parent / name
    return str(path if path.exists() else table.parent / name.replace("\\", "/"))


def _when(cells: dict[str, str]) -> str:
    """The row's date and time as one text. A spreadsheet gives a date a clock at midnight."""
    date, time = cells.get("date", ""), cells.get("time", "")
    if date and re.fullmatch(r"\d{4}", time):
        time = f"{time[:2]}:{time[2:]}"
    is_clock = re.match(r"\d\d?(:\d\d| ?[ap]m)", time, re.I)
    return f"{date.removesuffix(' 00:00:00')} {time}".strip() if is_clock else time or date


def _times(table: Table, rows: dict[int, dict[str, str]]) -> list[datetime | None]:
    """Each row's time. A date alone has no zone, and gets its hour once its place is known."""
    texts = [_when(cells) for cells in rows.values()]
    try:
        wall = wall_times(texts)
    except UnclearDates as unclear:
        fault = "could have its day or its month first"
        fault = "could have its day or its year first" if "ymd" in unclear.ways else fault
        fault = fault if unclear.ways else "has its day and month in another order than the rest"
        message = f"{texts[unclear.row]} {fault}. {WRITE_AS}"
        raise _on_line(table, list(rows)[unclear.row], message) from None
    times: list[datetime | None] = []
    for row, text, seconds, mark in zip(rows, texts, wall.seconds, wall.marks, strict=True):
        if math.isnan(seconds):
            if text:
                raise _on_line(table, row, f"{text} cannot be read as a time. {WRITE_AS}")
            times.append(None)
            continue
        is_date = not mark and seconds % 86400 == 0
        zone = None if is_date else _zone(table, row, mark or _zone_cell(table, rows[row]), text)
        times.append((EPOCH + timedelta(seconds=seconds)).replace(tzinfo=zone))
    return times


def _zone_cell(table: Table, cells: dict[str, str]) -> str:
    """Under "zone" alone, a number or a name is more often a UTM zone or a part of a reef."""
    cell = cells.get("time_zone", "")
    if cell and table.names[_columns(table.names)["time_zone"]].lower() == "zone":
        return cell if STATED_ZONE.search(f" {cell}") or LOCAL_HEADING.fullmatch(cell) else ""
    return cell


def _zone(table: Table, row: int, mark: str, text: str) -> tzinfo:
    """The zone of the row's own `mark`, or of the headings or the title, or else UTC."""
    if zone := zone_after_clock(mark):
        return zone
    columns = _columns(table.names)
    headings = [table.names[columns[key]] for key in ("date", "time") if key in columns]
    try:
        zone = stated_zone(headings, table.title)
    except UnclearZone as unclear:
        mark = mark or str(unclear)
    if zone is None:
        words = re.findall("[a-z]+", " ".join(re.findall(r"[(\[].*", "\n".join(headings).lower())))
        mark = mark or next((word for word in words if not NOT_A_ZONE.fullmatch(word)), "")
    if mark and zone in (None, UTC):
        raise _on_line(
            table,
            row,
            f"{text} cannot be read as a time in UTC, since {mark!r} names no one time zone. Put "
            "the offset in the heading, as in 'time (UTC+7)', or after each time.",
        )
    return zone or UTC


def _told(cells: dict[str, str], numbers: dict[str, float], time: datetime | None) -> Told:
    """The cells are held to the limits of the flags that they stand for."""
    for key, number in numbers.items():
        if math.isnan(number):
            raise InputError(f"{cells[key]} is not a number. Put any unit in the header.")
    values: dict[str, Any] = dict(numbers)
    zenith, elevation = values.pop("sun_zenith", None), values.pop("sun_elevation", None)
    if level := cells.get("level", "").lower():
        values["level"] = {"l1": "toa", "l2": "surface"}.get(level[:2], level)
    flags = checked(Settings, values)
    return Told(
        sensor=cells.get("sensor"),
        level=flags.level,
        scale=flags.scale,
        offset=flags.offset,
        sun_zenith=90 - elevation if zenith is None and elevation is not None else zenith,
        time=time,
        tide=flags.tide[0] if flags.tide else None,
    )
