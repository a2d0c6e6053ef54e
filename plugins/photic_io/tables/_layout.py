"""Finds a table's separator, header and first row, from a sample of its lines."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice, zip_longest

from ._numbers import MISSING, UNIT, Style, is_number, styles

SPACE = " "
SAMPLE_LINES = 40
LONGEST_TITLE_LINES = 500
CLOCK = r"\d\d?:\d\d(?::[\d.]+)?"
# Between spaces, a clock keeps its AM or zone and a name keeps its (unit).
WORD = re.compile(
    rf'"([^"]*)"|({CLOCK}(?: [AP]M)?(?: (?:UTC|GMT|Z)\b| [+-]\d\d:?\d\d\b(?![.,]))?(?!\S)'
    r"|\S+(?: [(\[][^\d)\]][^)\]]*[)\]])?)"
)
TIME_OR_PLACE = re.compile(
    r"(?:\d{1,4}([-/.])(?:\d\d?|[a-z]{3})\1\d{2,4}|\d\d? [a-z]{3,9}\.?,? \d{4}"
    r"|(?:[a-z]{3,9},? ){1,2}\d\d?,? \d{4}|\d{8}(?=[T ]\d)|\d\d?(?=:\d\d))"
    r"(?:[T ,_]*[\d:.]+(?: ?[a-z]{1,5}| ?[+-][\d:]+){0,3})?"
    r"""|[NSEW] ?\d[\d.,°º'"′″’” :-]*|-?\d[\d.,°º'"′″’” :-]*[NSEW]"""
    r"""|-?\d+[°º][\d.,'"′″’” ]+|-?\d{1,3} \d\d?(?: \d\d?)?(?:\.\d+)?"""
    r"|point ?z? ?\([^()]*\)",
    re.I,
)
UNITS = re.compile(
    rf"[(\[]?(?:(?:{UNIT})(?: (?:above|below))?(?: [a-z]{{2,5}})?"
    r"|deg\w*|dd|(?:centi|milli)met\w+|microns?|percent|-"
    r"|(?:utc|gmt)(?: ?[+−-][\d:.]+)?|local(?: time)?|(?:yy|dd|mm|hh)[ymdhs:/. -]+)[)\]]?",
    re.I,
)
# A word that a column's name often holds, or one too short to be prose.
HEADING = re.compile(
    r"(?<![a-z])(lon|lat|east|north|utm|dep|elev|height|sound|bath|time|date|year|month|day|hour"
    r"|min|sec|level|tide|flag|qual|sigma|wert|tiefe|prof|hoehe|zeit|datum|fecha|hora|heure|nive"
    r"|bujur|lintang|kedal|[^\x00-\u024f]|(?!of|in|at|by|to|on|is|de|la)[a-z]{1,2}(?![a-z]))",
    re.I,
)
PROSE = re.compile(r": |=|\b(by|from|with|and|are|is|the)\b", re.I)
SPECTRAL = re.compile(r"wave|wl|lambda|λ|[nuµμ]m$|band", re.I)
DESCRIBED_COLUMN = re.compile(r"col(?:umn|\.)? ?(\d+)[\s:=.)-]+(\S.*)", re.I)
# A spreadsheet quotes a heading that is typed on two lines.
BROKEN_HEADING = re.compile(r'(^|[,;\t|])("[^"\n,;\t|]+)\n([^"\n,;\t|]+"(?=[,;\t|]|$).*)', re.M)
HEADER_CHARACTERS = 5000
NAME = re.compile(r"(?!(inf|infinity|nan|n/?a|null|none)$|.*\d[.,]\d)[(\[]?[^\W\d]", re.I)
COMMENT = re.compile(r"^\s*(?:#+(?!\d|N/A|[A-Z/0]+[!?])|%|//|!)\s*")


@dataclass(frozen=True)
class TableLayout:
    separator: str
    title: tuple[str, ...]
    header: tuple[str, ...]
    start: int  # lines before the first row
    width: int
    stored_width: int  # with the empty cells that some programs add to every row
    last_value: int
    styles: dict[int, Style]  # of the columns of numbers


def split(line: str, separator: str) -> list[str]:
    if separator == SPACE:
        return [quoted or bare for quoted, bare in WORD.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def trimmed(cells: list[str]) -> list[str]:
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


def _is_value(cell: str) -> bool:
    return len(cell) < 90 and (is_number(cell) or bool(TIME_OR_PLACE.fullmatch(cell)))


def _is_word(cell: str) -> bool:
    return not _is_value(cell) and not MISSING.fullmatch(cell)


def _sample(text: str) -> list[str]:
    """Lines from all through the text, so that titles and footers are outvoted."""
    if len(text) < 200 * SAMPLE_LINES:
        lines = [line for line in text.split("\n") if re.search(r"\d", line)]
        lines = lines[:: len(lines) // SAMPLE_LINES or 1]
    else:
        starts = {
            text.rfind("\n", 0, at) + 1 for at in range(0, len(text), len(text) // SAMPLE_LINES)
        }
        lines = [text[at : at + 100_000].partition("\n")[0] for at in sorted(starts)]
    return [line for line in lines if not re.match(r"\s*#(\s|#)", line)]


def _separator(lines: list[str]) -> str | None:
    """The one that frees the most values. Spaces also occur inside cells, so must do better."""
    best, most, fewest = None, 0, 0
    for separator in "\t;|, ":
        if separator != SPACE and not any(separator in line for line in lines):
            continue
        rows = [row for line in lines if len(row := split(line, separator)) > 1]
        cells = Counter(cell for row in rows for cell in row)
        values = sum(count for cell, count in cells.items() if _is_value(cell))
        words = sum(count for cell, count in cells.items() if _is_word(cell))
        tidier = values >= most and words < fewest
        alone = most < min(values / 2, len(lines))
        if (alone or tidier) if separator == SPACE else values > most:
            best, most, fewest = separator, values, words
    return best


def find_layout(text: str) -> TableLayout | None:
    """The layout, or None if the text holds no rows of two or more values."""
    lines = _sample(text)
    separator = _separator(lines)
    if separator is None:
        return None
    rows = [split(line, separator) for line in lines]
    counted = [(row, sum(map(_is_value, row))) for row in rows]
    widths: Counter[int] = Counter()
    for row, values in counted:
        widths[len(trimmed(row))] += values * (values > 1)
    width = widths.most_common(1)[0][0]
    rows = [r for r, values in counted if values > 1 and (separator != SPACE or len(r) == width)]
    rows = [row for row in rows if len(trimmed(row)) >= width] or rows
    columns = [
        [c for c in cells if not MISSING.fullmatch(c)] for cells in zip_longest(*rows, fillvalue="")
    ]
    valued = [
        i for i, c in enumerate(columns[:width]) if c and 2 * sum(map(_is_value, c)) >= len(c)
    ]
    if len(valued) < 2:
        return None
    head = [m[0] for m in islice(re.finditer(r"^.*$", text, re.M), LONGEST_TITLE_LINES)]
    header, title_end, start = _header(head, separator, valued, rows[-1])
    found = {i: [cell for cell in columns[i] if is_number(cell)] for i in valued}
    numeric = {i: cells for i, cells in found.items() if 2 * len(cells) >= len(columns[i])}
    title = _title(head[:title_end])
    header = header or _described_columns(title, width)
    return TableLayout(
        separator,
        title,
        tuple(header),
        start,
        max(width, len(header)),
        len(rows[-1]),
        valued[-1],
        styles(numeric, separator),
    )


def layout_under_header(text: str, is_header: Callable[[list[str]], bool]) -> TableLayout | None:
    """The layout of a table that may hold no numbers, so is known by its header alone."""
    lines = text.split("\n")
    for number, line in enumerate(lines[:LONGEST_TITLE_LINES]):
        separator = max("\t;,|", key=line.count)
        if separator not in line and SPACE in line.strip():
            separator = SPACE
        names = trimmed(split(COMMENT.sub("", line), separator))
        below = [split(each, separator) for each in lines[number + 1 :][:LONGEST_TITLE_LINES]]
        if not (any(map(any, below)) and is_header(names)):
            continue
        first = next(i for i, row in enumerate(below) if any(row))
        start, units = number + 1, [COMMENT.sub("", cell) for cell in below[first]]
        is_data = any(_is_value(cell) or re.search(r"\d{4}|\w\.\w{2,4}$", cell) for cell in units)
        filled = [cell for cell in units if cell not in ("", "-")]
        bracketed = all(re.fullmatch(r"[(\[].*[)\]]", cell) for cell in filled)
        if not is_data and (bracketed or any(map(UNITS.fullmatch, filled))):
            names, start, below = _with_units(names, units), start + first + 1, below[first + 1 :]
        cells = islice(zip_longest(*below, fillvalue=""), len(names))
        found = {i: list(filter(is_number, column)) for i, column in enumerate(cells)}
        numeric = styles({i: column for i, column in found.items() if column}, separator)
        title, width = _title(lines[:number]), len(names)
        return TableLayout(separator, title, tuple(names), start, width, width, -1, numeric)
    return None


def with_whole_headings(text: str) -> str:
    """The text with each heading on one line. Blank lines follow, so that no row moves."""
    head, count = text[:HEADER_CHARACTERS], 1
    end = head.rfind("\n") if len(text) > len(head) else len(head)
    head = original = head[: max(end, 0)]
    while count:
        head, count = BROKEN_HEADING.subn(_joined, head, count=1)
    return text if head == original else head + text[len(original) :]


def _joined(match: re.Match[str]) -> str:
    return f"{match[1]}{match[2]} {match[3]}\n"


def _title(lines: list[str]) -> tuple[str, ...]:
    return tuple(line.strip(" \t,;") for line in lines if line.strip(" \t,;"))


def _described_columns(title: tuple[str, ...], width: int) -> list[str]:
    """Names from lines such as "# COLUMN 3 Observed sea level (m)", as GESLA's files have."""
    matches = (DESCRIBED_COLUMN.fullmatch(COMMENT.sub("", line)) for line in title)
    named = {int(match[1]): match[2] for match in reversed(list(filter(None, matches)))}
    return [named.get(i + 1, "") for i in range(width)] if 1 in named and 0 not in named else []


def _with_units(names: list[str], units: list[str]) -> list[str]:
    pairs = zip_longest(names, trimmed(units), fillvalue="")
    return [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in pairs]


def _is_units(cells: list[str]) -> bool:
    return 2 * sum(bool(UNITS.fullmatch(cell)) for cell in cells) >= sum(map(bool, cells))


def _names_columns(names: list[str], separator: str) -> bool:
    """Whether a comment is a header. Any remark may have as many words as there are columns."""
    names = list(filter(None, names))
    if not names or SPECTRAL.match(names[0]) or _is_units(names):
        return bool(names)
    if any(_is_value(name) or PROSE.search(name) for name in names):
        return False
    known = sum(bool(HEADING.search(name)) for name in names)
    is_list = separator != SPACE and not any(SPACE in name for name in names)
    return known >= (1 if is_list else min(3, len(names) // 2 + 1))


def _header(
    head: list[str], separator: str, valued: list[int], example: list[str]
) -> tuple[list[str], int, int]:
    """The column names, and the number of lines before them and before the first row."""
    headers: list[tuple[int, list[str]]] = []
    data: list[int] = []
    for number, line in enumerate(head):
        bare = COMMENT.sub("", line)
        if separator != SPACE and line.startswith("#" + separator):
            bare = line  # a column called #
        cells = split(bare, separator)
        if separator == "\t" and len(trimmed(cells)) > len(example) == sum(map(bool, cells)):
            cells = list(filter(None, cells))  # lined up by eye, with extra tabs
        under = [cells[i] if i < len(cells) else "" for i in valued]
        values, words = sum(map(_is_value, under)), sum(map(_is_word, under))
        # A header may be mostly numbers, as in "band,443,490", but then it starts with a name.
        headed = headers and not any(map(_is_value, headers[-1][1]))
        if values >= max(words, 1) and (headed or not NAME.match(under[0])):
            whole = values > 1 and len(cells) > valued[-1] and bare == line
            if whole and (under[0] or data or headers):
                data.append(number)
                if headers or len(data) > 3:
                    break
        elif words and words + values > 1 and not _is_value(under[0]) and re.search(r"\w", bare):
            names = _aligned(bare, cells, example) if separator == SPACE else cells
            if len(names) == len(example) or (separator != SPACE and len(names) > valued[-1]):
                plain = [each for at, each in headers if not COMMENT.match(head[at])]
                # Below a true header, a comment can only be its row of units.
                is_free = not plain or not _names_columns(plain[-1], SPACE) or _is_units(names)
                if bare == line or (is_free and _names_columns(names, separator)):
                    headers.append((number, trimmed(names)))
    if not headers or (data and data[-1] < headers[-1][0]):
        first = data[0] if data else 0
        return [], first, first
    number, names = headers[-1]
    if len(headers) > 1 and _is_units(names):
        return _with_units(headers[-2][1], names), headers[-2][0], number + 1
    return names, number, number + 1


def _aligned(line: str, names: list[str], example: list[str]) -> list[str]:
    """Names matched to space-separated columns, though a name or a time may hold a space."""
    figures = sum(map(is_number, names))
    if any(name.endswith((":", ";", ",")) for name in names) or 0 < figures < len(names) - 1:
        return []  # prose
    for tried in (names, re.split(r"\s{2,}|\t", line.strip())):
        clocks = [i for i, cell in enumerate(example) if i and re.match(CLOCK, cell)]
        if clocks and len(tried) == len(example) - 1:
            return [*tried[: clocks[0]], "", *tried[clocks[0] :]]
        if len(tried) == len(example):
            return tried
    return names
