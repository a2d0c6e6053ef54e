"""The sites of a batch: their outlines, and a safe folder for each."""

import hashlib
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice
from pathlib import Path
from typing import Any

import shapely

from photic_core import Context, InputError
from photic_io._area import _closed_lines, _polygons
from photic_io._features import Drawing, read_drawings

from ._cells import cut

MOST_SITES = 10_000
LEAST_CELL_KM = 0.1
LONGEST_NAME = 100  # in bytes, which leaves room for the names that a run makes from it
OWN_FILES = ("index.html", "sites.csv", "collection.json")
UNSAFE = re.compile(r'[<>:"/\\|?*#%]+')  # in a path on some system, or in a link
WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.I)


@dataclass(frozen=True)
class Site:
    """`name` is the user's own text, and `outline` is shapely polygons in degrees."""

    name: str
    folder: str
    outline: Any

    @property
    def area_file(self) -> str:
        """The name of its --aoi. A result records that, and so shows which outline it is of."""
        points = shapely.get_coordinates(self.outline).round(7).astype("<f8")
        return f"{self.folder}.{hashlib.sha256(points.tobytes()).hexdigest()[:10]}.geojson"


def read_sites(path: Path, cell_km: float | None, context: Context) -> list[Site]:
    """A site for each feature, or for each of its cells, in the file's order."""
    if cell_km is not None and not LEAST_CELL_KM <= cell_km <= 1000:
        raise InputError(f"Give --cell-size in kilometres, from {LEAST_CELL_KM} to 1000.")
    features, notes = read_drawings(path, "sites")
    for note in notes:
        context.infer(note)
    if unnamed := sum(feature.name is None for feature in features):
        context.infer(f"{unnamed} of the features have no `name`, and are numbered instead.")
    names = [feature.name or f"site-{number}" for number, feature in enumerate(features, 1)]
    sites: list[tuple[str, str, Any]] = []
    skipped = []
    for feature, name, folder in zip(features, names, folder_names(names), strict=True):
        cells = list(islice(_outlines(feature, name, cell_km), MOST_SITES + 1))
        sites += [(name + suffix, folder + suffix, outline) for suffix, outline in cells]
        skipped += [name] * (not cells)
        if len(sites) > MOST_SITES:
            raise InputError(
                f"{path} gives over {MOST_SITES:,} sites. Raise --cell-size, or split the file."
            )
    if not sites:
        raise InputError(f"{path} holds no polygon or line. Draw one for each site.")
    if skipped:
        context.warn(
            f"Points and empty features are not mapped: {len(skipped)}, such as {skipped[0]!r}. "
            "Draw a polygon around each.",
            code="ground_left_out",
        )
    folders = _distinct([folder for _, folder, _ in sites])  # A feature may be named like a cell.
    return [Site(name, f, outline) for (name, _, outline), f in zip(sites, folders, strict=True)]


def _outlines(feature: Drawing, name: str, cell_km: float | None) -> Iterator[tuple[str, Any]]:
    """The feature's sites, each with what it adds to the name."""
    parts = feature.parts
    areas, lines = list(_polygons(parts)), parts[shapely.get_dimensions(parts) == 1]
    if cell_km is None:
        if not shapely.is_closed(lines).all():
            raise InputError(f"{name!r} is a line. Give --cell-size KM, to map cells along it.")
        areas += list(_closed_lines(lines))
        lines = lines[:0]
    valid = shapely.make_valid(areas, method="structure", keep_collapsed=False) if areas else []
    polygons = shapely.union_all([shapely.Polygon(), *valid])
    if not polygons.area and not len(lines):
        return
    if cell_km is None:
        yield "", polygons
        return
    cells = cut(polygons, shapely.MultiLineString(list(lines)), 1000 * cell_km)
    first = list(islice(cells, 2))
    for source in (first, cells):
        for row, column, outline in source:
            yield (f"-r{row:02d}c{column:02d}" if len(first) > 1 else ""), outline


def folder_names(names: Sequence[str]) -> list[str]:
    """For each name, one that is a folder of its own on Linux, macOS and Windows alike."""
    return _distinct([_safe(name) for name in names])


def _safe(name: str) -> str:
    letters = (each if each.isprintable() else " " for each in unicodedata.normalize("NFC", name))
    safe = UNSAFE.sub("_", " ".join("".join(letters).split()))
    # At the start, these would hide the folder, or read as a flag, a home folder or a formula.
    safe = safe.lstrip(" ._-~=+@").encode()[:LONGEST_NAME].decode(errors="ignore").rstrip(" .")
    return f"site-{safe}" if WINDOWS_DEVICE.match(safe) else safe or "site"


def _distinct(names: Sequence[str]) -> list[str]:
    """Repeats are numbered. Names count as alike if their STAC ids differ only in case."""

    def key(name: str) -> str:
        return re.sub(r"[^\w.-]+", "-", name).casefold()

    given, taken, distinct = set(map(key, names)), set(OWN_FILES), []
    for name in names:
        if key(name) in taken:
            numbered = map(f"{name}-".__add__, map(str, count(2)))
            name = next(n for n in numbered if key(n) not in taken and key(n) not in given)
        taken.add(key(name))
        distinct.append(name)
    return distinct
