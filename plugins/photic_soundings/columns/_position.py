"""Which columns are positions, in what order and in what reference system."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import permutations

import numpy as np
import rasterio
from rasterio import warp
from rasterio.crs import CRS

from photic_core import Grid, InputError, Settings
from photic_io import NoSoundings

from ._columns import Columns, words

WGS84 = CRS.from_epsg(4326)
LONGITUDE = r"(dec|gps)?(long?(dd)?|lng|longitud(e|ine)?)|lae?nge(ngrad)?|bujur|经度|経度"
LATITUDE = r"(dec|gps)?(lat(dd)?|latt?itud(e|ine)?)|breite(ngrad)?|lintang|纬度|緯度"
EASTING = r"(utm)?(x|e|east|eastings?)|xcoord|xutm|este?|rechtswert|ostwert"
NORTHING = r"(utm)?(y|n|north|northings?)|ycoord|yutm|norte|nord|hochwert|nordwert"
# LAT is also a chart datum, as in "depth (m LAT)". ICESat-2's x_atc runs along its track.
NOT_A_POSITION = r"depths?|z|elev\w*|height|tide|err\w*|sigma|sd|std|unc\w*|acc\w*|dir|hem\w*|atc"
ANGLE = re.compile(
    r"([NSEW]?) ?(-?)(\d{1,3}(?:\.\d+)?)(?:[°ºD :-]+(\d\d?(?:\.\d+)?)"
    r"(?:['′’M :-]+(\d\d?(?:\.\d+)?))?)?[°º'′’\"″” ]*([NSEW]?)"
)
MOST_UNNAMED = 16
FARTHEST_PROJECTED = 3e6  # map units from the image; much farther, a projection may fail
ASK = "--x-column (longitude or easting) and --y-column"


@dataclass(frozen=True)
class Positions:
    """Degrees, NaN where a row has none, and how they were found."""

    lon: np.ndarray
    lat: np.ndarray
    crs: CRS
    account: str
    columns: tuple[int, ...] = ()


def parse_crs(text: str) -> CRS:
    try:
        with rasterio.Env():  # keeps PROJ's own complaint off the terminal
            crs = CRS.from_user_input(f"EPSG:{text}" if text.strip().isdecimal() else text)
        if crs.is_geographic or crs.is_projected:
            return crs
    except ValueError:
        pass
    raise InputError(f"{text!r} is not a map CRS. Give --soundings-crs a code such as EPSG:32755.")


def in_image(x: np.ndarray, y: np.ndarray, crs: CRS, grid: Grid) -> np.ndarray:
    """Which points lie in the box around the image."""
    west, south, east, north = image_bounds(crs.to_wkt(), grid)
    with np.errstate(invalid="ignore"):
        if crs.is_geographic:
            across = ((x - west) % 360 <= (east - west) % 360) & (np.abs(x) <= 360)
        else:
            across = (x >= west) & (x <= east)
    return across & (y >= south) & (y <= north)


@cache
def image_bounds(crs: str, grid: Grid) -> tuple[float, ...]:
    """West, south, east and north of the image, in a CRS given as WKT."""
    with rasterio.Env():
        return tuple(warp.transform_bounds(WGS84, crs, *grid.bbox))


def from_columns(columns: Columns, grid: Grid, settings: Settings) -> Positions:
    """Positions from the columns that the flags, the names or else the image point to."""
    told = parse_crs(settings.soundings_crs) if settings.soundings_crs else None
    values = cache(lambda column: _coordinate(columns, column))
    pairs, firm = _candidates(columns, settings, told)
    fits = [
        (x, y, crs)
        for x, y in pairs
        if (crs := crs_that_fits(values(x), values(y), grid, told)) is not None
    ]
    if firm and fits and fits[0][:2] != pairs[0]:
        x, y = pairs[0]
        raise InputError(
            f"In {columns.path}, {columns.label(x)} and {columns.label(y)} lie in the image only "
            f"if swapped. If that is right, give --x-column {columns.choice(y)} --y-column "
            f"{columns.choice(x)}."
        )
    if len(fits) > 1 and not firm:
        ways = " or ".join(
            f"--x-column {columns.choice(x)} --y-column {columns.choice(y)}" for x, y, _ in fits[:4]
        )
        raise InputError(
            f"The positions in {columns.path} fall in the image in more than one order. Say which "
            f"column is longitude or easting, and which is latitude or northing: {ways}."
        )
    if not fits:
        seen = {columns.label(i): values(i) for pair in pairs[:3] for i in pair}
        raise elsewhere(columns, seen, grid)
    x, y, crs = fits[0]
    first, second = ("longitude", "latitude") if crs.is_geographic else ("easting", "northing")
    account = f"{first} from {columns.label(x)} and {second} from {columns.label(y)}"
    if not firm:
        account += " (the only order that falls in the image)"
    return located(values(x), values(y), crs, told is not None, grid, account, (x, y))


def elsewhere(columns: Columns, seen: dict[str, np.ndarray], grid: Grid) -> InputError:
    """Positions that miss the image leave a run without soundings; having none is an error."""
    spans = (
        f"{label} runs from {np.nanmin(v):.8g} to {np.nanmax(v):.8g}"
        if np.isfinite(v).any()
        else f"{label} holds no numbers"
        for label, v in seen.items()
    )
    box = ", ".join(f"{edge:.4f}" for edge in grid.bbox)
    numeric = sum(np.isfinite(values).any() for values in seen.values()) > 1
    return (NoSoundings if numeric else InputError)(
        f"None of the soundings in {columns.path} lies in the image (W,S,E,N: {box}): "
        f"{'; '.join(spans)}. Check the file, or set --soundings-crs, {ASK}."
    )


def crs_that_fits(x: np.ndarray, y: np.ndarray, grid: Grid, told: CRS | None) -> CRS | None:
    systems = [told] if told else likely_systems(grid)
    return next((crs for crs in systems if in_image(x, y, crs, grid).any()), None)


def likely_systems(grid: Grid) -> Iterator[CRS]:
    yield WGS84
    yield CRS.from_user_input(grid.crs)
    lon, lat = grid.centre  # a southern Landsat image is in the northern zone; surveys are not
    yield CRS.from_epsg((32601 if lat >= 0 else 32701) + int((lon + 180) % 360 // 6))


def located(
    x: np.ndarray,
    y: np.ndarray,
    crs: CRS,
    stated: bool,
    grid: Grid,
    account: str,
    columns: tuple[int, ...] = (),
) -> Positions:
    """Positions in degrees. Those too far from the image to project are left without one."""
    lon, lat = np.full((2, len(x)), np.nan)
    west, south, *_ = image_bounds(crs.to_wkt(), grid)
    if crs.is_geographic:
        usable = (np.abs(x) <= 360) & (np.abs(y) <= 90)
    else:
        usable = np.hypot(x - west, y - south) < FARTHEST_PROJECTED
    if crs == WGS84:
        lon[usable], lat[usable] = x[usable], y[usable]
    else:
        for rows in np.array_split(np.flatnonzero(usable), len(x) // 200_000 + 1):
            lon[rows], lat[rows] = warp.transform(crs, WGS84, x[rows], y[rows])
    lon[lon > 180] -= 360
    name = f"EPSG:{code}" if (code := crs.to_epsg()) else "the CRS given"
    if crs != WGS84:
        doubt = "" if stated else " (assumed, as they then fall in the image; see --soundings-crs)"
        account += f", in {name}{doubt}"
    return Positions(lon, lat, crs, account, columns)


def _candidates(
    columns: Columns, settings: Settings, told: CRS | None
) -> tuple[list[tuple[int, int]], bool]:
    """Pairs of columns that may be x and y, and whether the first is declared to be."""
    x = [columns.find(settings.x_column, "--x-column")] if settings.x_column else []
    y = [columns.find(settings.y_column, "--y-column")] if settings.y_column else []
    if x and x == y:
        raise InputError("--x-column and --y-column name the same column. Change one.")
    if x and y:
        return [(x[0], y[0]), (y[0], x[0])], True
    other = set(columns.matching(NOT_A_POSITION))
    if settings.depth_column:
        other.add(columns.find(settings.depth_column, "--depth-column"))
    degrees = [set(columns.matching(names)) - other for names in (LONGITUDE, LATITUDE)]
    other |= degrees[0] | degrees[1]
    planar = [set(columns.matching(names)) - other for names in (EASTING, NORTHING)]
    for xs, ys in (planar, degrees) if told and told.is_projected else (degrees, planar):
        xs, ys = set(x) or xs - set(y), set(y) or ys - set(x)
        if len(xs) == len(ys) == 1 and xs != ys:
            (first,), (second,) = xs, ys
            # Surveyors in many countries call the northing X.
            firm = bool(x or y) or "x" not in words(columns.names[first]) or first in degrees[0]
            return [(first, second), (second, first)], firm
        if xs and ys:
            raise InputError(
                f"{columns.path} has several columns of positions: "
                f"{columns.labels(sorted(xs | ys))}. Choose with {ASK}."
            )
    free = [
        i
        for i in range(min(len(columns.names), MOST_UNNAMED))
        if i not in other - degrees[0] - degrees[1]
        and (i in columns.numeric or _has_angles(columns, i))
    ]
    pairs = [(a, b) for a, b in permutations(free, 2) if x in ([], [a]) and y in ([], [b])]
    if not pairs:
        raise InputError(
            f"{columns.path} needs two columns of positions and one of depths, and has "
            f"{columns.labels(range(len(columns.names)))}. Name them with {ASK}."
        )
    return pairs, False


def _has_angles(columns: Columns, column: int) -> bool:
    cells = [cell for cell in columns.text(column)[:20] if cell]
    return any(re.search("[°ºNSEW]", cell) and np.isfinite(_angle(cell)) for cell in cells)


def _coordinate(columns: Columns, column: int) -> np.ndarray:
    """A column's numbers, or its degrees, minutes and seconds, with south and west negative."""
    if column in columns.numeric:
        values = columns.numbers(column)
    else:
        values = np.array([_angle(cell) for cell in columns.text(column)])
    if {"s", "south", "w", "west"} & set(words(columns.names[column])):
        return -np.abs(values)
    beside = column + 1
    if (
        beside < len(columns.names)
        and beside not in columns.numeric
        and np.nanmin(values, initial=0) >= 0
    ):
        letters = np.char.upper(np.array(columns.text(beside), "U2"))
        if set(letters) <= {"N", "S", ""} or set(letters) <= {"E", "W", ""}:
            return np.where(np.isin(letters, ["S", "W"]), -values, values)
    return values


def _angle(cell: str) -> float:
    match = ANGLE.fullmatch(cell.upper().replace(",", ".").replace("−", "-"))
    if not match:
        return np.nan
    before, minus, *parts, after = match.groups()
    degrees, minutes, seconds = (float(part or 0) for part in parts)
    sign = -1 if minus or {before, after} & {"S", "W"} else 1
    return (
        sign * (degrees + minutes / 60 + seconds / 3600) if max(minutes, seconds) <= 60 else np.nan
    )
