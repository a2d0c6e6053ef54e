"""Numbers as people write them: decimal commas, grouped thousands, a unit after each."""

import math
import re
import statistics
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

UNIT = r"[cmnuµμf]?m|ft|feet|met(?:er|re)s?|fathoms?|[%°']"
MISSING = re.compile(r"|-+|#?n/?a|nan|null|none", re.I)
_SUFFIX = re.compile(rf"(?<=[\d.])\s*({UNIT})$")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = str.maketrans("−–－．，\xa0\u202f\u2009", "---.,   ")


class Ambiguous(ValueError):
    """A cell such as 1,234 that the rest of its table does not explain."""


class Style(NamedTuple):
    """How a column is written. In a `grouped` one, the other mark separates thousands."""

    mark: str = "."
    grouped: bool = False
    unit: str = ""


def _split(cell: str) -> tuple[str, str]:
    cell = cell.translate(_PLAIN).strip().removeprefix("'")
    unit = _SUFFIX.search(cell)
    digits = cell[: unit.start()] if unit else cell
    if digits.endswith("-") or (digits.startswith("(") and digits.endswith(")")):
        digits = "-" + digits.strip("()").removesuffix("-")  # a spreadsheet's negative
    return digits, unit[1] if unit else ""


def _readings(digits: str) -> dict[str, float]:
    """The value under each decimal mark that makes sense of the digits."""
    return {
        mark: float(re.sub(rf"[^\deE+\-{mark}]", "", digits).replace(",", "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(digits)
    }


def is_number(cell: str) -> bool:
    return any(form.fullmatch(cell) or form.fullmatch(_split(cell)[0]) for form in _FORMS.values())


def styles(columns: dict[int, list[str]], separator: str) -> dict[int, Style]:
    """Each column's style, from a sample of its cells or else from its neighbours'."""
    everything = {cell for cells in columns.values() for cell in cells}
    if not re.search(r"[^\d.eE+-]|\.\d*\.", "e".join(everything)):
        return dict.fromkeys(columns, Style())
    readings = {cell: _readings(_split(cell)[0]) for cell in everything}

    def shown(cells: Sequence[str]) -> str:
        marks = Counter(mark for c in cells if len(readings[c]) == 1 for mark in readings[c])
        return "." if marks["."] > marks[","] else "," if marks else ""

    has_commas = separator != "," and any("," in cell for cell in everything)
    usual = shown(list(everything)) or ("," if has_commas else ".")
    grouping = any(re.search(r"[.,]\d{3}[.,]\d", cell) for cell in everything)
    found = {}
    for column, cells in columns.items():
        values = [set(readings[cell].values()) for cell in cells]
        certain = [abs(*value) for value in values if len(value) == 1]
        large = statistics.median(certain) >= 100 if certain else grouping
        unit = Counter(_split(cell)[1] for cell in cells).most_common(1)[0][0]
        found[column] = Style(shown(cells) or usual, large, unit)
    return found


def numbers(cells: Sequence[str], style: Style) -> np.ndarray:
    """The cells' values; NaN for any that is not a number in the column's unit."""
    if style.mark == ".":
        try:
            return np.array([cell or "nan" for cell in cells], float)
        except ValueError:
            pass
    known = {cell: _number(cell, style) for cell in dict.fromkeys(cells)}
    return np.array([known[cell] for cell in cells], float)


def _number(cell: str, style: Style) -> float:
    if style.mark == "." or "." not in cell:
        try:
            return float(cell.replace(style.mark, "."))
        except ValueError:
            pass
    digits, unit = _split(cell)
    readings = _readings(digits)
    if not readings or unit not in ("", style.unit):
        return math.nan
    if len(set(readings.values())) > 1 and style.mark not in digits and not style.grouped:
        raise Ambiguous(cell)
    return readings.get(style.mark, next(iter(readings.values())))
