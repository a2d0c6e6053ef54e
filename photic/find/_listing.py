"""A table of scenes: a row for each, with whatever its file does not say."""

import re
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from dateutil import parser

from photic_core import Context, InputError, Settings
from photic_core._settings import checked
from photic_io.tables._layout import SPACE, split
from photic_io.tables._text import decode, read_bytes, workbook_sheets

from ._told import Told

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
# Names without case, punctuation or unit. Where several columns match, the earlier pattern wins.
COLUMNS = {
    "file": (r"(scene|image)?(file(name|path)?|path)s?|input|url|href", "scene|image|product|name"),
    "time": (r"(acquisition|sensing|overpass)?(date)?time(stamp)?(utc|gmt)?",),
    "date": (r"(acquisition|sensing)?dates?(acquired|utc)?|acquired|day",),
    "sun_zenith": (r"(mean)?(sun|solar)?zenith(angle)?(deg\w*)?|sza",),
    "sun_elevation": (r"(mean)?(sun|solar)(elev(ation)?|altitude)(angle)?(deg\w*)?",),
    "tide": (r"(tides?|tidal)(height|level)?(m|cm|ft)?|(water|sea)level(m|cm|ft)?",),
    "sensor": ("sensor", "satellite|platform|spacecraft"),
    "level": ("(processing)?level",),
    "scale": ("scale(factor)?",),
    "offset": ("(add)?offset",),
}
TIDE_UNITS = {"ft": 0.3048, "feet": 0.3048, "cm": 0.01, "mm": 0.001}
BLANKS = ("", "-", "na", "n/a", "#n/a", "nan", "none", "null")
Row = tuple[int, list[str]]


def is_listing(source: str) -> bool:
    return "://" not in source and Path(source).suffix.lower() in SUFFIXES


def read_listing(path: Path, context: Context) -> list[tuple[str, Told]]:
    """Each row's file, found from the table's own folder, and what the row says of it."""
    header, rows = _rows(path)
    columns = _columns(header)
    context.infer(
        f"{path.name} lists {len(rows)} scene(s), with "
        + ", ".join(f"{key.replace('_', ' ')} from {header[i]!r}" for key, i in columns.items())
        + "."
    )
    if unused := [name for i, name in enumerate(header) if name and i not in columns.values()]:
        context.infer(f"{path.name}: no use is made of {', '.join(map(repr, unused))}.")
    named = [
        {k: row[i] for k, i in columns.items() if i < len(row) and row[i].lower() not in BLANKS}
        for _, row in rows
    ]
    times = _times([_when(cells) for cells in named], [line for line, _ in rows], path)
    words = re.findall("[a-z]+", header[columns["tide"]].lower()) if "tide" in columns else []
    to_metres = next((TIDE_UNITS[word] for word in words if word in TIDE_UNITS), 1.0)
    listed = []
    for (line, row), cells, time in zip(rows, named, times, strict=True):
        try:
            if any(row[len(header) :]) or "file" not in cells:
                raise InputError("Give a file, and no more cells than the header has names.")
            listed.append((_located(cells["file"], path), _told(cells, time, to_metres)))
        except InputError as error:
            raise InputError(f"In {path}, line {line}: {error}") from None
    return listed


def _rows(path: Path) -> tuple[list[str], list[Row]]:
    """The header, which is the first line that names a column of files, and the rows below."""
    data = read_bytes(path)
    is_workbook = data.startswith(b"PK\3\4")
    for text in workbook_sheets(data, path).values() if is_workbook else [decode(data, path)]:
        lines = text.split("\n")
        for at, line in enumerate(lines):
            separator = max("\t;,|", key=line.count)
            if separator not in line and SPACE in line.strip():
                separator = SPACE
            header = split(line.lstrip("# "), separator)
            known = _columns(header)
            if "file" in known and (len(known) > 1 or sum(map(bool, header)) == 1):
                below = enumerate((split(each, separator) for each in lines[at + 1 :]), at + 2)
                rows = [(n, row) for n, row in below if any(row) and not row[0].startswith("#")]
                if rows:
                    return header, rows
    raise InputError(
        f"{path} is not a table of scenes. Give it a header such as file,time,sun_zenith,tide "
        "and a row for each scene. Measured depths go after --soundings."
    )


def _columns(header: Sequence[str]) -> dict[str, int]:
    names = [re.sub(r"[(\[].*|[^a-z]", "", name.lower()) for name in header]
    columns: dict[str, int] = {}
    for key, patterns in COLUMNS.items():
        if found := [i for p in patterns for i, n in enumerate(names) if re.fullmatch(p, n)]:
            columns[key] = found[0]
    return columns


def _located(name: str, table: Path) -> str:
    if "://" in name:
        return name
    path = table.parent / name
    return str(path if path.exists() else table.parent / name.replace("\\", "/"))


def _when(cells: dict[str, str]) -> str:
    """The row's date and time as one text. A spreadsheet gives a date a clock at midnight."""
    date, time = cells.get("date", ""), cells.get("time", "")
    is_clock = re.match(r"\d\d?:\d\d", time)
    return f"{date.removesuffix(' 00:00:00')} {time}".strip() if is_clock else time or date


def _times(texts: Sequence[str], lines: Sequence[int], path: Path) -> list[datetime | None]:
    """The times, in the one order of day and month that suits every row."""
    readings = [[_time(text, day_first) for text in texts] for day_first in (True, False)]
    whole = [r for r in readings if all(t or not text for t, text in zip(r, texts, strict=True))]
    if whole and whole[0] == whole[-1]:
        return whole[0]
    if whole:
        row = next(i for i, (one, other) in enumerate(zip(*whole, strict=True)) if one != other)
        fault = "could have its day or its month first"
    else:
        best = max(readings, key=lambda reading: sum(map(bool, reading)))
        row = next(i for i, text in enumerate(texts) if text and not best[i])
        fault = "cannot be read as a time in UTC"
    raise InputError(
        f"In {path}, line {lines[row]}: {texts[row]} {fault}. Write it as 2024-05-31T10:30Z."
    )


def _time(text: str, day_first: bool) -> datetime | None:
    numbers = re.match(r"(\d\d?)([-/.])(\d\d?)\2\d\d", text)
    parse = partial(parser.parse, text, dayfirst=day_first and bool(numbers), tzinfos=_zone)
    try:
        # A part that the text lacks would come from the default, so two defaults show it.
        time, other = parse(default=datetime(2000, 1, 1)), parse(default=datetime(2004, 3, 3))
    except (ValueError, OverflowError):
        return None
    if numbers and (time.day if day_first else time.month) != int(numbers[1]):
        return None
    is_dotted = numbers and numbers[2] == "."  # nobody writes 07.21.2024
    return time if time == other and (day_first or not is_dotted) else None


def _zone(name: str | None, seconds: int | None) -> int | None:
    if name and seconds is None:
        raise ValueError("letters such as CST stand for several zones")
    return seconds


def _told(cells: dict[str, str], time: datetime | None, to_metres: float) -> Told:
    """The cells are held to the limits of the flags that they stand for."""
    keys = "sun_zenith", "sun_elevation", "tide", "scale", "offset"
    values: dict[str, Any] = {key: _number(cells[key]) for key in keys if key in cells}
    zenith, elevation = values.pop("sun_zenith", None), values.pop("sun_elevation", None)
    if "tide" in values:
        values["tide"] *= to_metres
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


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", ".").replace("−", "-").rstrip("°"))
    except ValueError:
        raise InputError(f"{cell} is not a number. Put any unit in the header.") from None
