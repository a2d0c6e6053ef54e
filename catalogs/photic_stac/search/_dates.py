"""The span of `--dates`."""

import re
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from photic_core import InputError

from ..items._item import moment

EARLIEST, LATEST = datetime(1970, 1, 1, tzinfo=UTC), datetime(2200, 1, 1, tzinfo=UTC)


class Dates(NamedTuple):
    """Both ends are included, and in UTC."""

    start: datetime
    end: datetime

    @classmethod
    def parse(cls, text: str) -> "Dates":
        """FROM/TO or one period. Each is a year, a month, a day or a time; `..` is open."""
        ends = [end.strip() for end in text.split("/")]
        try:
            first, last = ends * 2 if len(ends) == 1 else ends
            start = EARLIEST if first in ("", "..") else _period(first)[0]
            end = LATEST if last in ("", "..") else _period(last)[1]
        except (ValueError, OverflowError):
            raise InputError(
                f"--dates {text} is not understood. Give FROM/TO, such as 2024-01-01/2024-06-30."
            ) from None
        if start > end:
            raise InputError(f"--dates {text} ends before it starts. Give the earlier date first.")
        return cls(start, end)

    def __str__(self) -> str:
        return "/".join(end.isoformat().replace("+00:00", "Z") for end in self)


def _period(text: str) -> tuple[datetime, datetime]:
    if match := re.fullmatch(r"(\d{4})(?:-(\d\d?))?", text):
        year, month = int(match[1]), int(match[2] or 12)
        first = date(year, int(match[2] or 1), 1)
        after = date(year + month // 12, month % 12 + 1, 1)
    elif len(text) <= len("2024-01-01"):
        first = date.fromisoformat(text)
        after = first + timedelta(days=1)
    elif time := moment(text):
        return time, time
    else:
        raise ValueError(text)
    start, stop = (datetime(day.year, day.month, day.day, tzinfo=UTC) for day in (first, after))
    return start, stop - timedelta(milliseconds=1)
