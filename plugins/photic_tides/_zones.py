"""Which time zone a gauge's file uses."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from photic_core import InputError, Table

from ._options import GaugeOptions

EPOCH = datetime(1970, 1, 1)
OFFSET = re.compile(r"(?:UTC?|GMT|Z)?\s*(?:([+-]?)\s*(\d\d?)(?::?(\d\d)|(\.\d+))?)?", re.I)
STATED_ZONE = re.compile(r"(?<![a-z])(?:UTC|GMT)(?![a-z])(?:\s*[+-]\s*\d+(?:[:.]\d+)?)?", re.I)
LOCAL = re.compile(r"local|\b(LST|LDT|BST|DST)\b|daylight|ahead|behind|offset", re.I)


def offset(text: str) -> tzinfo | None:
    """The zone of Z, UTC, +10:00 or GMT-3.5. Abbreviations such as EST are not unique."""
    match = OFFSET.fullmatch(text.strip()) if text.strip() else None
    if not match:
        return None
    sign, hours, minutes, fraction = match.groups("")
    ahead = int(hours or 0) + int(minutes or 0) / 60 + float(fraction or 0)
    return timezone(timedelta(hours=-ahead if sign == "-" else ahead)) if ahead <= 14 else None


def file_zone(table: Table, columns: tuple[int, ...], options: GaugeOptions) -> tzinfo:
    """The zone of times that carry none: the option's, or the one that the heading states."""
    if typed := options.timezone:
        if zone := offset(typed):
            return zone
        for name in available_timezones():
            if name.lower() == typed.lower():
                return ZoneInfo(name)
        raise InputError(
            f"Unknown time zone {typed!r}. Give gauge.timezone as UTC, an offset such as +10:00, "
            "or a name such as Australia/Brisbane."
        )
    names = [table.names[column] for column in columns]
    about_times = [
        line
        for line in table.title
        if re.search("time|zone|date|hora|heure|zeit", line, re.I)
        and not re.search("created|generated|download|export|retriev|print", line, re.I)
    ]
    for text in (" ".join(names), " ".join(about_times)):
        stated = {offset(found) for found in STATED_ZONE.findall(text)}
        if stated == {UTC} and LOCAL.search(text):
            break
        if len(stated) == 1 and (zone := stated.pop()):
            return zone
    raise InputError(
        f"{table.path} does not say which time zone it uses, and a few hours turn high water "
        "into low. Give --set gauge.timezone=UTC, an offset such as +10:00, or a name such as "
        "Australia/Brisbane."
    )


def to_utc(local: np.ndarray, zone: tzinfo) -> np.ndarray:
    """NaN for a time that a change of the clocks skips or repeats."""
    quarters, which = np.unique(local // 900, return_inverse=True)
    offsets = np.full(len(quarters), np.nan)
    for i, quarter in enumerate(quarters):
        moment = EPOCH + timedelta(seconds=quarter * 900)
        first, second = (zone.utcoffset(moment.replace(fold=fold)) for fold in (0, 1))
        if first == second and first is not None:
            offsets[i] = first.total_seconds()
    return local - offsets[which]
