"""Time zones, as people state them beside a time, in a heading or in a title."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

EPOCH = datetime(1970, 1, 1)
MINUS = str.maketrans("−–", "--")
OFFSET = re.compile(r"(?:UTC?|GMT|Z)?\s*(?:([+-]?)\s*(\d\d?)(?::?(\d\d)|(\.\d+))?)?\s*h?", re.I)
PLACE = (  # as in Australia/Brisbane
    r"(?:africa|america|antarctica|asia|atlantic|australia|europe|indian|pacific|us|etc)"
    r"(?:/[a-z_-]+(?:\+?\d+)?)+"
)
STATED_ZONE = re.compile(
    r"(?<![a-z])(?:UTC?|GMT)(?![a-z])(?:(?:\s*[+-]\s*|_?(?:plus|minus)_?)?\d+(?:[:.]\d+)?)?"
    r"|(?<=[(\[ ])[+-]\d\d:?\d\d\b|(?<=[(\[])[+-]\d\d?(?= ?h?[)\]])|(?<=\()Z(?=\))"
    rf"|(?<=time zone hours )0(?:\.0*)?(?![\d.])|{PLACE}",
    re.I,
)
LOCAL = r"ortszeit|daylight|standard time|summer time|ahead|behind|offset"
# Letters such as CST stand for several zones, so they show only that the times are not in UTC.
LETTERS = r"[A-Z]{1,2}[SD]T|[CEW]ET|[CEW]AT|WIB|WITA?|SGT|HKT|PHT|MYT|ICT|BRT|MSK|MES?Z|LT"
NOT_LETTERS = r"(?!(?:LAST|LIST|EAST|TEST|BEST|MOST|POST)(?![A-Za-z]))"
ABBREVIATION = rf"(?<![A-Za-z]){NOT_LETTERS}(?:{LETTERS})(?![A-Za-z])"
LOCAL_TIME = r"lo[ck]al\w* ?(\w+ )?(time|date|zeit)|(time|zone|date|hora|heure).{0,25}local"
LOCAL_TITLE = re.compile(rf"(?i:{LOCAL_TIME}|{LOCAL})|{ABBREVIATION}")
LOCAL_HEADING = re.compile(
    rf"(?i:lo[ck]al|{LOCAL}|{ABBREVIATION})|(?<=[(\[ _])(?!GMT|UT\b)[A-Z]{{1,3}}T(?=[)\]]|$)"
)
ZONE_COLUMN = re.compile(r"time.?zone|tz|zone|(utc|gmt|tz).?offset( ?\(h\w*\))?", re.I)


class UnclearZone(ValueError):
    """Words that set the times apart from UTC, but do not say by how much."""


def zone_named(text: str) -> tzinfo | None:
    """The zone of Z, UTC, +10:00, GMT-3.5 or Australia/Brisbane. UTC+7 is ahead of UTC."""
    text = re.sub("_?minus_?", "-", re.sub("_?plus_?", "+", text.translate(MINUS).strip().lower()))
    if not text:
        return None
    if match := OFFSET.fullmatch(text):
        sign, hours, minutes, fraction = match.groups("")
        ahead = int(hours or 0) + int(minutes or 0) / 60 + float(fraction or 0)
        return timezone(timedelta(hours=-ahead if sign == "-" else ahead)) if ahead <= 14 else None
    name = _places().get(text)
    return ZoneInfo(name) if name else None


@cache
def _places() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def zone_after_clock(mark: str) -> tzinfo | None:
    """The zone that follows a time, as in "+07:00", "WIB (UTC+7)" or "UTC"."""
    if re.fullmatch("[a-z]+", mark, re.I) and not OFFSET.fullmatch(mark):
        return None  # The database has an EST, but so has Australia.
    zones = {zone} if (zone := zone_named(mark)) else _zones_in(f" {mark}")
    return zones.pop() if len(zones) == 1 else None


def _zones_in(text: str) -> set[tzinfo]:
    stated = map(zone_named, STATED_ZONE.findall(text.translate(MINUS)))
    return {zone for zone in stated if zone}


def stated_zone(headings: Sequence[str], title: Sequence[str]) -> tzinfo | None:
    """The zone that the headings of a table's times state, or else its title; None if neither does.

    Raises `UnclearZone` if they speak of local time or of several zones.
    """
    about_times = [
        " ".join(line.split())
        for line in title
        if re.search("time|zone|date|hora|heure|zeit", line, re.I)
        and not re.search("creat|generated|download|export|retriev|print|update", line, re.I)
    ]
    local = None
    for text, hint in ((" ".join(headings), LOCAL_HEADING), (" ".join(about_times), LOCAL_TITLE)):
        local, zones = local or hint.search(text), _zones_in(text)
        if len(zones) > 1:
            raise UnclearZone(" and ".join(sorted(map(str, zones))))
        # Beside "local", a bare UTC is only what the local time is reckoned from.
        if zones and not (local and zones == {UTC}):
            return zones.pop()
    if local:
        raise UnclearZone(local[0])
    return None


def to_utc(local: np.ndarray, zone: tzinfo) -> np.ndarray:
    """Seconds since 1970 in UTC. NaN for a time that a change of the clocks skips or repeats."""
    quarters, which = np.unique(local // 900, return_inverse=True)
    offsets = np.full(len(quarters), np.nan)
    for i, quarter in enumerate(quarters):
        moment = EPOCH + timedelta(seconds=quarter * 900)
        first, second = (zone.utcoffset(moment.replace(fold=fold)) for fold in (0, 1))
        if first == second and first is not None:
            offsets[i] = first.total_seconds()
    return local - offsets[which]
