"""The columns in which a file says that some of its measurements are bad."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

SAYS_USE = r"use|used|usable|valid(ity)?|reliable|good|ok|accept(ed)?|keep|include"
SAYS_REJECT = r"bad|reject(ed)?|invalid|suspect|exclude(d)?|deleted|flagged|spike|outlier"
QUALITY = r"qc|qa|qf|qartod|flags?|qual|qualit\w*|status|mark|calidad"
REMARKS = r"remarks?|comments?|notes?"
FILLERS = {"is", "in", "for", "analysis", "flag", "data", "value", "reading", "point", "qc"}
YES, NO = {"1", "true", "t", "yes", "y", "x"}, {"0", "false", "f", "no", "n"}
BAD = re.compile(
    r"\b(?<!not )(?<!no )(bad|wrong|fail\w*|suspect|suspicious|doubtful|dubious|questionable|poor"
    r"|reject\w*|invalid|missing|spikes?|erroneous|err(or)?|faulty?|improbable|unreliable|deleted"
    r"|not (for )?use\w*|not ok)\b"
)
GOOD = re.compile(r"\b(good|correct|ok|pass\w*|valid\w*|verified|prelim\w*|accept\w*|use|[pv])\b")
# IOC, SeaDataNet, Copernicus and QARTOD agree that 3 is doubtful, 4 bad and 9 missing.
STANDARD_BAD, STANDARD_CODES = {"3", "4", "9"}, set("0123456789")
NOAA_FLAGS = {"F", "R", "L"}  # the reading is flat, changes too fast, or is beyond its limits
LEGEND = re.compile(r"(?:^|[\s(,;:#])(\d{1,3}|[A-Z])(?: ?[=:] ?| - )([^\d,;()=]+)(?=[,;()]|\s|$)")


class Source(Protocol):
    """A `Table`, or the fields of a vector file."""

    @property
    def names(self) -> Sequence[str]: ...
    @property
    def title(self) -> Sequence[str]: ...
    @property
    def numeric(self) -> Sequence[int]: ...
    def numbers(self, column: int, /) -> np.ndarray: ...
    def text(self, column: int, /) -> Sequence[str]: ...


class Marks(NamedTuple):
    """For each row: whether a column marks it as bad, or with a rare code of unknown meaning."""

    column: int
    bad: np.ndarray
    unexplained: np.ndarray


def quality_marks(table: Source, measured: int, *, is_gauge: bool = False) -> Iterator[Marks]:
    """The marks of each column that judges the column `measured`.

    Each has that `column`, and says for each row whether it is `bad`, or has a rare code that is
    `unexplained`.
    Gauges share one scheme of numbered codes. A sounder's "quality" of 3 or 4 may be its best.
    """
    for column, name in enumerate(table.names):
        # Without a header, what follows a gauge's level may be its flags.
        is_unnamed = is_gauge and not name and column > measured
        kind = "unnamed" if is_unnamed else _kind(table, column, measured)
        if column == measured or kind is None:
            continue
        codes, rows, counts = _codes(table, column)
        legend = _legend([*table.title, name] if kind == "quality" else [name])
        is_standard = (
            kind == "quality"
            and counts[np.isin(codes, [*STANDARD_CODES, ""])].sum() > 0.9 * counts.sum()
            and (is_gauge or ("qc" in _words(name) and "1" in codes))
        )
        verdicts = [_is_bad(code, kind, legend, is_standard) for code in codes]
        bad = np.array([verdict is True for verdict in verdicts], bool)
        unknown = np.array([verdict is None for verdict in verdicts], bool)
        is_flag = kind == "quality" or (is_unnamed and len(codes) <= len(STANDARD_CODES))
        rare = unknown & (counts < counts.max(initial=0)) & is_flag
        yield Marks(column, bad[rows], rare[rows])


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.partition("(")[0])
    return re.findall(r"[a-z]+", spaced.lower())


def _kind(table: Source, column: int, measured: int) -> str | None:
    name = table.names[column]
    if name in NOAA_FLAGS and "Sigma" in table.names:
        return "reject"
    words, own = _words(name), set(_words(table.names[measured]))
    telling = " ".join(word for word in words if word not in FILLERS | own)
    for kind, pattern in (("use", SAYS_USE), ("reject", SAYS_REJECT), ("remark", REMARKS)):
        if re.fullmatch(pattern, telling):
            return kind
    subject = {word for word in words if not re.fullmatch(QUALITY, word)}
    if len(subject) == len(set(words)):
        return None
    # "temperature_qc" judges the column "temperature", and "GPS quality" the position.
    others = (set(_words(other)) for i, other in enumerate(table.names) if i != column)
    judges_another = any(other and other <= subject and not other <= own for other in others)
    return None if judges_another or subject & {"gps", "gnss", "fix"} else "quality"


def _codes(table: Source, column: int) -> tuple[list[str], np.ndarray, np.ndarray]:
    """A column's distinct cells in lower case, each row's place among them, and their counts."""
    is_numeric = column in table.numeric
    cells = table.numbers(column) if is_numeric else np.array(table.text(column), object)
    distinct, rows, counts = np.unique(cells, return_inverse=True, return_counts=True)
    codes = [f"{cell:g}" if is_numeric else cell.strip().lower() for cell in distinct]
    return ["" if code == "nan" else code for code in codes], rows, counts


def _legend(lines: Sequence[str]) -> dict[str, str]:
    """What the file says of each code, as in "4 - wrong value" or "0 = good, 1 = bad"."""
    return {code.lower(): meaning for line in lines for code, meaning in LEGEND.findall(line)}


def _is_bad(code: str, kind: str, legend: dict[str, str], is_standard: bool) -> bool | None:
    """None if the code's meaning is not known."""
    meaning = legend.get(code, code).lower().replace("_", " ")
    if BAD.search(meaning):
        return True
    if not code or code in legend or GOOD.search(meaning):
        return False
    if kind in ("use", "reject"):
        return code in (NO if kind == "use" else YES)
    # Other codes differ: a 1 is "good" in the standard scheme, but "flagged" in many a logger's.
    return True if is_standard and code in STANDARD_BAD else None
