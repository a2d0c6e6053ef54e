"""The colours and words that the GIS files share."""

import numpy as np

from photic_io import Result

#: Even steps along cmocean's `deep` (Thyng et al. 2016, MIT licence), shallowest first.
COLOURS = (
    *("#fdfecc", "#c8eab1", "#92d8a4", "#66c2a4", "#52a8a3", "#488e9e"),
    *("#407598", "#3e5b93", "#41407b", "#382d51", "#281a2c"),
)
CAUTION = "Not for navigation."


def datum(result: Result) -> str:
    """The vertical datum, as one line of printable text."""
    return printable(result.summary["vertical_datum"])


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def statement(result: Result) -> str:
    return f"Depth in metres, positive down. Vertical datum: {datum(result)}. {CAUTION}"


def scale_end(depth: np.ndarray) -> int:
    """A round depth that all but the deepest hundredth of a map lies above."""
    known = depth[np.isfinite(depth)]
    deepest = np.percentile(known[:: len(known) // 50_000 + 1], 99) if len(known) else 10
    return 5 * max(1, int(np.ceil(deepest / 5)))
