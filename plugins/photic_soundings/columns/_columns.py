"""The columns of a table or a vector layer, and what their names say."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from photic_core import InputError


def words(text: str) -> list[str]:
    """`WaterDepth_ft` is water, depth and ft. Accents are dropped."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower())


@dataclass(frozen=True)
class Columns:
    """As a `Table`: columns count from 0, and `numeric` lists those that hold numbers."""

    path: Path
    names: Sequence[str]
    numeric: Sequence[int]
    numbers: Callable[[int], np.ndarray]
    text: Callable[[int], Sequence[str]]
    title: Sequence[str] = ()

    def is_named(self, column: int) -> bool:
        return self.names[column][:1] not in ("", "(")

    def label(self, column: int) -> str:
        return repr(self.names[column]) if self.is_named(column) else f"column {column + 1}"

    def labels(self, columns: Iterable[int]) -> str:
        return ", ".join(map(self.label, columns)) or "none"

    def choice(self, column: int) -> str:
        """What to type after a flag to pick a column."""
        name = self.names[column]
        plain = re.fullmatch(r"[^\W\d]\w*", name) and self.names.count(name) == 1
        return name if plain else str(column + 1)

    def matching(self, pattern: str) -> list[int]:
        """The columns with a word in their name that matches."""
        named = enumerate(self.names)
        return [i for i, name in named if any(re.fullmatch(pattern, w) for w in words(name))]

    def find(self, typed: str, flag: str) -> int:
        """The column of this name, whatever its case or unit, or of this number from 1."""
        for key in (str, words, lambda name: words(re.sub(r"[(\[].*", "", name))):
            found = [i for i, name in enumerate(self.names) if key(name) == key(typed)]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(
                    f"{self.path} has {len(found)} columns like {typed!r}. Give {flag} a number: "
                    f"{' or '.join(str(i + 1) for i in found)}."
                )
        if typed.isdecimal() and 1 <= int(typed) <= len(self.names):
            return int(typed) - 1
        lowered = {name.lower(): name for name in self.names}
        close = difflib.get_close_matches(typed.lower(), lowered, n=1)
        hint = f" Did you mean {lowered[close[0]]!r}?" if close else ""
        raise InputError(
            f"{self.path} has no column {typed!r} for {flag}.{hint} Give a name, or a number "
            f"from 1: {self.labels(range(len(self.names)))}."
        )
