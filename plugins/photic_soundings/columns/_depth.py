"""Which column is the depth, which way is down, and in what units."""

import re

import numpy as np

from photic_core import Context, Grid, InputError, Soundings
from photic_io import quality_marks, without_fills

from ._columns import Columns, words
from ._position import WGS84, Positions, in_image

DEPTH = (
    r"(water)?depths?(m|ft)?|dep|dpth|soundings?|valsou|valdco|prof|profondeur|profundidade?"
    r"|profondita|(wasser)?tiefe|diepte|dybde|djup|kedalaman|水深|глубина"
)
ELEVATION = r"elev|elevations?|elevacion|height|hoe?he|cota"
EITHER = r"z|h|bathy\w*|bed|seabed|bottom|level"
NOT_A_DEPTH = (
    r"err\w*|sigma|sd|std\w*|unc(ertainty)?|tvu|acc\w*|flag|qc|quality|id|no|nr|number|count"
    r"|type|class|units?|secchi|wave|temp\w*|time"
)
# "Tide height" is no depth, but "depth, tide corrected" is.
OTHER_HEIGHTS = r"tide|ellip\w*|antenna|sensor|transducer|offset"
METRES = {"m": 1.0, "ft": 0.3048, "fathom": 1.8288, "cm": 0.01, "dm": 0.1, "mm": 0.001}
UNIT_WORDS = {
    "m": r"m|met(er|re|ro)s?|depthm",
    "ft": r"ft|feet|foot|ftus|usft|depthft",
    "fathom": r"fathoms?|fms?|fath|ftm",
    "cm": r"cm|centimet(er|re)s?",
    "dm": r"dm|decimet(er|re)s?",
    "mm": r"mm|millimet(er|re)s?",
}
DEEPEST_M = 11_000.0
HIGHEST_DRYING_M = 3.0
CLEAR_MAJORITY = 0.9
TRUST = "give --trust-soundings"


def depths(
    columns: Columns, positions: Positions, grid: Grid, context: Context, column: int | None = None
) -> tuple[Soundings, np.ndarray]:
    """The rows that have a position and a depth, and which they are. States how they were read."""
    column = _column(columns, positions, context) if column is None else column
    if column in columns.matching(r"ellip\w*"):
        context.warn(
            f"{columns.label(column)} seems to be heights on the ellipsoid, which may be tens of "
            "metres from sea level. Reduce the soundings to a tidal datum or the geoid first.",
            code="doubtful_soundings",
        )
    values = without_fills(columns.numbers(column), columns.title)
    unit, unit_account = _unit(columns, column, positions, context)
    metres = values * METRES[unit]
    placed = np.isfinite(positions.lon) & np.isfinite(positions.lat)
    measured = placed & (np.abs(metres) < DEEPEST_M)
    usable = measured & ~_rejected(columns, column, measured, context)
    seen = usable & in_image(positions.lon, positions.lat, WGS84, grid)
    if not seen.any():
        raise InputError(
            f"In {columns.path}, {columns.label(column)} holds no depth for any point in the "
            "image. Choose another with --depth-column."
        )
    positive = context.settings.depth_positive or _positive(columns, column, metres[seen])
    depth = metres[usable] * (1 if positive == "down" else -1)
    context.infer(
        f"Soundings in {columns.path.name}: {positions.account}; depth from "
        f"{columns.label(column)}, positive {positive}, in {unit_account}, giving "
        f"{depth.min():z.2f} to {depth.max():z.2f} m. Read {usable.sum():,} of {len(values):,} "
        f"rows; dropped {(~placed).sum():,} with no usable position and "
        f"{(placed & ~measured).sum():,} with no depth."
    )
    return Soundings(positions.lon[usable], positions.lat[usable], depth), usable


def _rejected(columns: Columns, column: int, measured: np.ndarray, context: Context) -> np.ndarray:
    """Which rows the file itself marks as bad."""
    rejected = np.zeros(len(measured), bool)
    for marks in () if context.settings.trust_soundings else quality_marks(columns, column):
        if not (bad := marks.bad & measured).any():
            continue
        where = f"{columns.label(marks.column)} in {columns.path.name}"
        if bad.sum() == measured.sum():
            raise InputError(f"{where} marks every depth as bad. To use them, {TRUST}.")
        context.infer(
            f"Dropped {bad.sum():,} rows that {where} marks as bad. To use them, {TRUST}."
        )
        rejected |= bad
    return rejected


def named_as_depth(columns: Columns) -> set[int]:
    """The columns whose names could mean a depth or a height of the seabed."""
    depth, height, other, never = (
        set(columns.matching(names))
        for names in (DEPTH, f"{ELEVATION}|{EITHER}", OTHER_HEIGHTS, NOT_A_DEPTH)
    )
    return (depth | height) - other - never | (depth & other)


def _column(columns: Columns, positions: Positions, context: Context) -> int:
    if typed := context.settings.depth_column:
        column = columns.find(typed, "--depth-column")
        if column in positions.columns:
            raise InputError(f"--depth-column {typed} is a column of positions. Choose another.")
        return column
    free = [i for i in range(len(columns.names)) if i not in positions.columns]
    plain, named = columns.matching(f"{DEPTH}|{ELEVATION}"), named_as_depth(columns)
    found = [i for i in free if i in named and np.nan_to_num(columns.numbers(i)).any()]
    if found and found[0] in plain and all(_same(columns, found[0], i) for i in found[1:]):
        return found[0]
    numeric = [i for i in free if i in columns.numeric]
    unnamed = [i for i in numeric if not columns.is_named(i) and not _counts_rows(columns, i)]
    if len(found or unnamed) == 1:
        return (found or unnamed)[0]
    options = found or unnamed or numeric
    if not options:
        raise InputError(f"{columns.path} has positions but no column of depths. Add one.")
    problem = "more than one column could be" if found or unnamed else "no column is named as"
    flags = " or ".join(f"--depth-column {columns.choice(i)}" for i in options[:4])
    raise InputError(
        f"In {columns.path}, {problem} the depth: {columns.labels(options)}. Name it with {flags}."
    )


def _same(columns: Columns, first: int, second: int) -> bool:
    """Whether two columns differ by no more than their sign and rounding."""
    a, b = columns.numbers(first), columns.numbers(second)
    return any(np.allclose(a, sign * b, 0, 0.006, equal_nan=True) for sign in (1, -1))


def _counts_rows(columns: Columns, column: int) -> bool:
    values = columns.numbers(column)
    steps = np.diff(values[np.isfinite(values)])
    rising = len(steps) > 9 and (steps > 0).all() and not (steps % 1).any()
    return bool(rising or (len(steps) > 1 and (steps == 1).all()))


def _units_in(text: str) -> set[str]:
    found = words(text)
    return {u for u, names in UNIT_WORDS.items() if any(re.fullmatch(names, w) for w in found)}


def _unit(columns: Columns, column: int, positions: Positions, context: Context) -> tuple[str, str]:
    """The unit, and a phrase that says how it is known."""
    name = columns.names[column]
    stated = _units_in(name) | ({"ft"} if name.endswith("(')") else set())
    if told := context.settings.depth_units:
        if stated and told not in stated:
            context.warn(
                f"The soundings' column {name!r} is read in {told}, as --depth-units says.",
                code="units_overridden",
            )
        return told, told
    for other in columns.matching(r"units?|uom"):
        if not stated and other not in columns.numeric:
            stated = _units_in(" ".join(set(columns.text(other))))
    about_depth = rf"\b({DEPTH}|{ELEVATION}|z|vertical|units?)\b"
    lines = [" ".join(words(line)) for line in columns.title]
    horizontal = r"\b(horizontal|coordinates?|xy|easting|grid)\b"
    stated = stated or _units_in(
        " ".join(
            re.sub(r"\b\d+ \w+|\bmm\b", "", line)  # "5 m grid" and dd/mm state no unit of depth
            for line in lines
            if re.search(about_depth, line) and not re.search(horizontal, line)
        )
    )
    if len(stated) == 1:
        return (unit := stated.pop()), unit
    in_feet = positions.crs.is_projected and positions.crs.linear_units_factor[1] != 1
    if stated or in_feet or _units_in(" ".join(lines)) & {"ft", "fathom"}:
        cause = "its CRS is not in metres" if in_feet else "it mentions other units than metres"
        raise InputError(
            f"The units of {columns.label(column)} in {columns.path} are unclear, as {cause}. "
            "Give --depth-units m, ft or fathom, after converting any mixture to one."
        )
    return "m", "m (assumed; see --depth-units)"


def _positive(columns: Columns, column: int, metres: np.ndarray) -> str:
    """Which way is positive, from the column's name and its values within the image."""
    negative = (metres < 0).sum() / max(1, (metres != 0).sum())
    is_depth, is_elevation = (column in columns.matching(names) for names in (DEPTH, ELEVATION))
    if is_elevation and not is_depth:
        if negative > 1 - CLEAR_MAJORITY:
            return "up"
    elif negative >= CLEAR_MAJORITY:
        return "up"
    elif is_depth and negative < 0.5:
        return "down"
    elif negative <= 1 - CLEAR_MAJORITY and np.percentile(metres, 1) > -HIGHEST_DRYING_M:
        return "down"  # deeper negatives would be the sea in a survey that is mostly of land
    raise InputError(
        f"In {columns.path}, {columns.label(column)} runs from {metres.min():.2f} to "
        f"{metres.max():.2f} m in the image, and {negative:.0%} are negative, so its sign is "
        "unclear. Give --depth-positive down for depths, or --depth-positive up for elevations."
    )
