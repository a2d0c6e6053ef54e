"""What the user says of each scene, in flags or in a table."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from photic_core import InputError, Settings, comma_list
from photic_core._settings import Level
from photic_io import parse_time


class Told(NamedTuple):
    """None stands for what was not said."""

    sensor: str | None = None
    level: Level | None = None
    scale: float | None = None
    offset: float | None = None
    sun_zenith: float | None = None
    time: datetime | None = None
    tide: float | None = None

    def over(self, other: "Told") -> "Told":
        return other._replace(**{k: v for k, v in self._asdict().items() if v is not None})


def told_by_flags(settings: Settings, count: int) -> list[Told]:
    """What the flags say of each of `count` scenes."""
    lists: dict[str, Sequence[Any]] = {
        "sensor": comma_list(settings.sensor or "") if settings.inputs else [],
        "sun_zenith": settings.sun_zenith,
        "time": [_parse_time(text) for text in settings.time],
        "tide": settings.tide,
    }
    for name, values in lists.items():
        if len(values) not in (0, 1, count):
            raise InputError(
                f"--{name.replace('_', '-')} has {len(values)} values for {count} scene(s). "
                "Give one for all, or one each."
            )
    common = Told(level=settings.level, scale=settings.scale, offset=settings.offset)
    return [
        common._replace(**{name: each[at % len(each)] for name, each in lists.items() if each})
        for at in range(count)
    ]


def _parse_time(text: str) -> datetime:
    try:
        return parse_time(text)
    except ValueError:
        raise InputError(
            f"--time {text} is not a time that reads in one way. Write it as 2024-05-31T10:30Z."
        ) from None
