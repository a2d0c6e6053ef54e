"""What became of each site, and the table of that."""

import csv
import io
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

from photic_io import Result
from photic_io._features import FORMULA_STARTS

from ._sites import Site


class Outcome(NamedTuple):
    """A row of sites.csv. `code` and `message` are the verdict's, or else the error's."""

    name: str
    folder: str
    status: Literal["done", "failed", "waiting"] = "waiting"
    verdict: str | None = None
    code: str | None = None
    area_km2: float | None = None  #: with a depth
    seconds: float | None = None
    vertical_datum: str | None = None
    warnings: tuple[str, ...] = ()  #: their codes, the most harmful first
    message: str | None = None

    @classmethod
    def done(cls, site: Site, result: Result) -> "Outcome":
        summary: dict[str, Any] = result.summary
        return cls(
            site.name,
            site.folder,
            "done",
            summary["verdict"]["level"],
            summary["verdict"]["code"],
            round(sum(part["area_km2"] for part in summary["by_source"].values()), 4),
            round(sum(summary["timings"].values()), 1),
            summary["vertical_datum"],
            tuple(dict.fromkeys(each["code"] for each in summary["digest"]["warnings"])),
            summary["verdict"]["reason"],
        )

    @classmethod
    def failed(cls, site: Site, code: str, message: str, seconds: float | None = None) -> "Outcome":
        return cls(site.name, site.folder, "failed", code=code, seconds=seconds, message=message)


def as_table(outcomes: Iterable[Outcome]) -> str:
    """CSV, with the mark by which a spreadsheet knows UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows([Outcome._fields, *(map(_cell, each) for each in outcomes)])
    return "\ufeff" + text.getvalue()


def _cell(value: object) -> object:
    """Text on one line, which a spreadsheet cannot take for a formula."""
    if isinstance(value, tuple):
        value = " ".join(value)
    if not isinstance(value, str):
        return value
    line = " ".join(value.split())
    return f"'{line}" if line.startswith(FORMULA_STARTS) else line
