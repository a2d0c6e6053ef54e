"""The one reader of users' tables: delimited text and xlsx, however they were saved."""

import csv
import io
import os
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from photic_core import InputError
from photic_core._errors import unknown

from ._layout import (
    SPACE,
    TableLayout,
    find_layout,
    layout_under_header,
    split,
    with_whole_headings,
)
from ._numbers import Ambiguous, Style, is_number, numbers, styles
from ._text import decode, read_bytes, workbook_sheets

# Read in blocks, so that one untidy row sends only its own block down the slow path.
BLOCK_CHARACTERS = 1 << 20
COMMA_TO_POINT = str.maketrans(",.", ".!")


def read_table(path: str | os.PathLike[str], *, sheet: str | None = None) -> "Table":
    """Read delimited text or an xlsx workbook. `sheet` chooses among several that hold tables."""
    path = Path(path)
    texts = _sheets(path)
    if sheet is not None and "" not in texts:
        chosen = {name: text for name, text in texts.items() if name.lower() == sheet.lower()}
        if not chosen:
            raise unknown(f"sheet of {path}", sheet, texts)
        texts = chosen
    layouts = {name: layout for name, text in texts.items() if (layout := find_layout(text))}
    if not layouts:
        raise InputError(
            f"{path} holds no table of numbers. Give two or more columns, separated by commas, "
            "semicolons, tabs or spaces."
        )
    if len(layouts) > 1:
        raise InputError(
            f"{path} has tables on several sheets ({', '.join(layouts)}). Save the one you mean "
            "as a file of its own, or name it with --set table.sheet=NAME for soundings or "
            "--set gauge.sheet=NAME for tides."
        )
    [(name, layout)] = layouts.items()
    return Table(path, texts[name], layout)


def read_headed_table(path: Path, is_header: Callable[[list[str]], bool]) -> "Table | None":
    """The first table under a line that `is_header` accepts. It need hold no numbers."""
    for text in _sheets(path).values():
        if layout := layout_under_header(text, is_header):
            return Table(path, text, layout)
    return None


def _sheets(path: Path) -> dict[str, str]:
    """The text of each sheet by its name, which is "" for a text file."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted Excel file. Save it as xlsx or CSV.")
    if data.startswith(b"PK\3\4"):
        return workbook_sheets(data, path)
    return {"": with_whole_headings(decode(data, path))}


class Table:
    """Columns of a file, made by `read_table`. Columns are counted from 0.

    `names` holds "" where a column has none, and ends in "(unit)" where a row of units or the
    cells themselves give one. `title` is the lines above the header. `numeric` lists the columns
    that are mostly numbers. Blank rows and # comments are left out; any other row is kept.
    """

    def __init__(self, path: Path, text: str, layout: TableLayout) -> None:
        self.path = path
        self.title = layout.title
        self.numeric = tuple(layout.styles)
        names = [*layout.header, *[""] * (layout.width - len(layout.header))]
        for column, style in layout.styles.items():
            if style.unit and not names[column].endswith(f"({style.unit})"):
                names[column] = f"{names[column]} ({style.unit})".strip()
        self.names = tuple(names)
        self._text, self._layout = text, layout
        self._doubts: dict[int, str] = {}
        self._refuse_split_decimals()
        parts = [self._values(*block) for block in self._blocks()]
        self._numbers = np.concatenate(parts or [np.empty((len(self.numeric), 0))], axis=1)
        self._numbers[np.isinf(self._numbers)] = np.nan

    def __len__(self) -> int:
        return int(self._numbers.shape[1])

    def numbers(self, column: int) -> np.ndarray:
        """A column's values, with NaN for each cell that is blank or not a number."""
        if column in self.numeric:
            values = self._numbers[self.numeric.index(column)].copy()
        else:
            cells = self.text(column)
            sample = [cell for cell in dict.fromkeys(cells) if is_number(cell)][:100] or ["0"]
            values = self._parse(cells, column, styles({0: sample}, self._layout.separator)[0])
            values[np.isinf(values)] = np.nan
        if cell := self._doubts.get(column):
            raise InputError(
                f"In {self.path}, line {self.line(self.text(column).index(cell))}, {cell} could "
                "be a decimal or thousands. Save the file with one decimal mark throughout and "
                "no thousands separators."
            )
        return values

    def text(self, column: int) -> list[str]:
        """A column's cells as they were typed."""
        return [cells[column] for _, cells in self._all_rows()]

    def label(self, column: int) -> str:
        """How a message names a column."""
        return repr(self.names[column]) if self.names[column] else f"column {column + 1}"

    def line(self, row: int) -> int:
        """The line of the file, counted from 1, that holds a row."""
        return next(line for i, (line, _) in enumerate(self._all_rows()) if i == row)

    def _all_rows(self) -> Iterator[tuple[int, list[str]]]:
        if len(self._text) < BLOCK_CHARACTERS:
            return iter(self._kept_rows)
        return (row for block in self._blocks() for row in self._rows(*block))

    @cached_property
    def _kept_rows(self) -> list[tuple[int, list[str]]]:
        return [row for block in self._blocks() for row in self._rows(*block)]

    def _blocks(self) -> Iterator[tuple[str, int]]:
        """Runs of whole rows, each with the number of lines before it."""
        text, start, lines = self._text, 0, self._layout.start
        for _ in range(lines):
            start = text.find("\n", start) + 1 or len(text)
        while start < len(text):
            end = text.find("\n", start + BLOCK_CHARACTERS) + 1 or len(text)
            if text.count('"', start, end) % 2 and (close := text.find('"', end, end + 9999)) > 0:
                end = text.find("\n", close) + 1 or len(text)  # a line break inside a cell
            yield text[start:end], lines
            start, lines = end, lines + text.count("\n", start, end)

    def _values(self, block: str, lines: int) -> np.ndarray:
        try:
            return self._values_if_tidy(block)
        except ValueError:
            rows = [cells for _, cells in self._rows(block, lines)]
            found = [
                self._parse([cells[column] for cells in rows], column, style)
                for column, style in self._layout.styles.items()
            ]
            return np.array(found, float).reshape(len(found), len(rows))

    def _values_if_tidy(self, block: str) -> np.ndarray:
        layout = self._layout
        marks = {style.mark for style in layout.styles.values()}
        if marks == {","} and layout.separator != ",":
            block = block.translate(COMMA_TO_POINT)
        elif marks != {"."}:
            raise ValueError
        if "#" in block or not block.strip():
            raise ValueError
        kinds = ["f8" if i in layout.styles else "U1" for i in range(layout.stored_width)]
        separator = None if layout.separator == SPACE else layout.separator
        fields = [(f"f{i}", kind) for i, kind in enumerate(kinds)]
        found = np.loadtxt(block.split("\n"), fields, None, separator, ndmin=1, quotechar='"')
        if any(found[f"f{i}"].any() for i in range(layout.width, len(kinds))) or (
            '"' in block and len(found) != len(re.findall(r"^\s*\S", block, re.M))
        ):
            raise ValueError
        return np.array([found[f"f{column}"] for column in layout.styles])

    def _rows(self, block: str, before: int) -> Iterator[tuple[int, list[str]]]:
        layout, width = self._layout, self._layout.width
        for line, cells in self._cells(block):
            if not any(cells) or re.match(r"#(\s|#|$)", cells[0]):
                continue
            if any(cells[width:]) and any(map(is_number, cells[layout.last_value + 1 :])):
                if sum(map(is_number, cells)) > len(self.numeric):
                    raise InputError(
                        f"In {self.path}, line {before + line} has {len(cells)} values where the "
                        f"table has {width} columns. Look for a stray separator or decimal comma."
                    )
                cells = []
            if layout.separator == SPACE and len(cells) <= layout.last_value:
                cells = []  # nothing says which value is the missing one
            yield before + line, cells + [""] * (width - len(cells))

    def _cells(self, block: str) -> Iterator[tuple[int, list[str]]]:
        separator = self._layout.separator
        if separator == SPACE:
            yield from enumerate((split(line, SPACE) for line in block.split("\n")), 1)
            return
        reader = csv.reader(io.StringIO(block), delimiter=separator, skipinitialspace=True)
        quoted, lines = '"' in block, block.rstrip("\n").count("\n") + 1
        try:
            for cells in reader:
                broken = [cell for cell in cells if "\n" in cell.strip()] if quoted else ()
                never_closed = broken and reader.line_num >= lines and block.count('"') % 2
                if never_closed or any(_holds_rows(cell, separator) for cell in broken):
                    raise csv.Error
                yield reader.line_num, [cell.strip() for cell in cells]
        except csv.Error:
            raise InputError(
                f"{self.path} has a quotation mark that never closes. Remove it."
            ) from None

    def _parse(self, cells: list[str], column: int, style: Style) -> np.ndarray:
        try:
            return numbers(cells, style)
        except Ambiguous as doubt:  # it matters only if this column is asked for
            self._doubts.setdefault(column, str(doubt))
            return np.full(len(cells), np.nan)

    def _refuse_split_decimals(self) -> None:
        """Under a shorter header, 400,0,25 is two numbers and not three."""
        layout = self._layout
        if layout.separator != "," or layout.header or not layout.title:
            return
        names = split(layout.title[-1], ",")
        rows = next(self._blocks(), ("", 0))[0].split(maxsplit=20)[:20]
        split_up = all(re.search(r"(^|,)-?\d+,\d+(,|$)", row) for row in rows)
        if split_up and len(names) < layout.width <= 2 * len(names):
            raise InputError(
                f"{self.path} has {len(names)} names over {layout.width} columns: commas seem to "
                "mark both decimals and columns. Save it with semicolons or decimal points."
            )


def _holds_rows(cell: str, separator: str) -> bool:
    return any(sum(map(is_number, line.split(separator))) > 1 for line in cell.split("\n")[1:])
