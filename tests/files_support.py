"""The ways in which people and their programs save one and the same table."""

from dataclasses import dataclass

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


@dataclass
class Habits:
    separator: str
    mark: str
    encoding: str
    line_end: str
    title: tuple
    case: object
    quoted: bool
    blank_every: int
    trailing: bool

    def saved(self, header, rows):
        """The bytes of a file. Floats get the decimal mark; other cells are kept as they are."""
        lines = [*self.title, self._line(map(self.case, header))] if header else [*self.title]
        for number, row in enumerate(rows, 1):
            cells = (f"{c:f}".replace(".", self.mark) if isinstance(c, float) else c for c in row)
            lines += [self._line(cells)] + [""] * (number % self.blank_every == 0)
        return self.line_end.join(lines).encode(self.encoding)

    def _line(self, cells):
        bare = self.separator.strip(" ") or " "
        cells = [f'"{c}"' if self.quoted or bare in str(c) else str(c) for c in cells]
        return self.separator.join(cells) + self.separator * self.trailing


habits = st.builds(
    Habits,
    separator=st.sampled_from([",", ", ", ";", "\t", "|", " ", "   "]),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(
        [(), ("Levé du récif",), ("# boat 2", "# by: A, B; C"), ("Survey 2016, leg 3", "")]
    ),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    quoted=st.booleans(),
    blank_every=st.sampled_from([99, 1, 3]),
    trailing=st.booleans(),
)

#: Text that is nearly a table, to show that a reader answers or refuses but never crashes.
PIECES = [*',;\t "#:-.\n\n', "1", "25", "0.5", "1,234", "1e999", "nan", "x", "°", "\0", "ft"]


def damaged(text):
    edits = st.tuples(st.integers(0, len(text)), st.integers(0, 12), st.sampled_from(PIECES))

    def apply(changes):
        result = text
        for at, length, piece in changes:
            result = result[:at] + piece + result[at + length :]
        return result

    return st.lists(edits, min_size=1, max_size=8).map(apply)
