"""Reads a folder of sites: their images, dates, surveys and what is known about them."""

import csv
import json
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pydantic

import photic_io
from photic import InputError

from .rasters import Raster

SLOPE, OPEN_WATER = 1, 2  # These are the values of zones.tif.
DATES_IN_A_STACK = 10


class Facts(pydantic.BaseModel, extra="forbid", frozen=True):
    """One site's table in checks.toml."""

    settings: dict[str, Any] = {}
    survey: str = "depths.csv"
    least_depth: float = -np.inf
    held_out: bool = False
    hold_out_every: pydantic.PositiveInt | None = None
    murky: bool = False
    bank: tuple[int, int, pydantic.PositiveInt, pydantic.PositiveInt] | None = None
    absent: tuple[Literal["land", "cloud", "deep"], ...] = ()


class Survey(NamedTuple):
    """Points in degrees, with depths in metres, positive down."""

    lon: np.ndarray
    lat: np.ndarray
    depth: np.ndarray

    def take(self, chosen: np.ndarray) -> "Survey":
        return Survey(*(column[chosen] for column in self))


class Image(NamedTuple):
    """One acquisition. A site's `image.tif` takes its sun and tide from the site's settings."""

    path: Path
    held_out: bool
    sun_zenith: float | None = None
    tide: float | None = None
    clear: bool = False


class Columns:
    """A table's columns by name, in any case."""

    def __init__(self, path: Path) -> None:
        self.table = photic_io.read_table(path)
        self.names = [name.strip().lower() for name in self.table.names]

    def numbers(self, name: str) -> np.ndarray:
        return self.table.numbers(self._index(name))

    def _index(self, name: str) -> int:
        if name.lower() not in self.names:
            raise InputError(f"{self.table.path} has no column {name!r}. Name it in the first row.")
        return self.names.index(name.lower())


@dataclass(frozen=True, eq=False)
class Site:
    """A place with one image or many dates, or a table of spectra with no image."""

    path: Path
    settings: dict[str, Any]
    facts: Facts
    images: tuple[Image, ...]

    @property
    def name(self) -> str:
        return _name(self.path)

    @property
    def image(self) -> Image | None:
        """The image of a site that has no table of dates."""
        return self.images[0] if self.images and not self.dated else None

    @property
    def dated(self) -> bool:
        return (self.path / "dates.csv").is_file()

    @cached_property
    def survey(self) -> Survey | None:
        """The measured depths that lie within the first image."""
        path = self.path / self.facts.survey
        if not path.is_file() and "survey" not in self.facts.model_fields_set:
            return None
        columns = Columns(path)
        survey = Survey(*map(columns.numbers, ("lon", "lat", "depth")))
        usable = np.isfinite(survey).all(axis=0) & (np.abs(survey.lat) <= 90)
        survey = survey.take(usable & (survey.depth >= self.facts.least_depth))
        if len(survey.depth) and is_geotiff(first := self.images[0].path):
            survey = survey.take(Raster(first).holds(survey.lon, survey.lat))
        if not len(survey.depth):
            raise InputError(f"{path} has no point in the image. Give lon and lat in degrees.")
        return survey

    @cached_property
    def zones(self) -> Raster | None:
        path = self.path / "zones.tif"
        return Raster(path) if path.is_file() else None

    def parts(self) -> Iterator[list[Image]]:
        """The images that may be tuned on, and then those that are held out."""
        for held_out in (False, True):
            if part := [image for image in self.images if image.held_out == held_out]:
                yield part


def is_geotiff(path: Path) -> bool:
    return path.suffix.lower() in (".tif", ".tiff")


def in_stacks(dates: list[Image]) -> list[list[Image]]:
    """Disjoint stacks of ten or more dates, each spread over the whole period."""
    count = len(dates) // DATES_IN_A_STACK
    return [dates[first::count] for first in range(count)]


def load_sites(
    folders: Sequence[Path], facts_file: Path | None = None, tuning_only: bool = False
) -> list[Site]:
    """The sites in some folders. `facts_file` stands in for each folder's checks.toml."""
    found = []
    for folder in folders:
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder. Give the one that holds the sites.")
        settings = {name: each for path in folder.glob("*.json") for name, each in _parsed(path)}
        facts = _facts(facts_file or folder / "checks.toml")
        paths = [path for path in sorted(folder.iterdir()) if _is_site(path)]
        if not paths:
            raise InputError(f"{folder} holds no site. docs/scoring.md gives the layout.")
        # A mistyped name would otherwise let held-out data be tuned on.
        named = {*settings} if facts_file else {*settings, *facts}
        if strays := sorted(named - {_name(path) for path in paths}):
            raise InputError(f"{folder} has no site {strays[0]!r}. Correct or remove its entry.")
        for path in paths:
            own = facts.get(_name(path), Facts())
            images = [each for each in _images(path, own) if not (tuning_only and each.held_out)]
            if images or (path.is_file() and not (tuning_only and own.held_out)):
                told = settings.get(_name(path), {}) | own.settings
                found.append(Site(path, told, own, tuple(images)))
    return found


def _name(path: Path) -> str:
    return path.stem if path.is_file() else path.name


def _is_site(path: Path) -> bool:
    if path.is_file():
        return path.suffix.lower() == ".csv"
    return (path / "dates.csv").is_file() or _only_image(path) is not None


def _only_image(folder: Path) -> Path | None:
    patterns = "image.tif", "*.SAFE", "*.zip", "*.tar"
    return next((path for pattern in patterns for path in sorted(folder.glob(pattern))), None)


def _parsed(path: Path) -> list[tuple[str, dict[str, Any]]]:
    """The tables of a JSON or TOML file, each with its site's name."""
    loads = json.loads if path.suffix == ".json" else tomllib.loads
    try:
        document = loads(path.read_text("utf-8-sig"))
        return list(pydantic.TypeAdapter(dict[str, dict]).validate_python(document).items())
    except ValueError as error:
        raise InputError(f"{path} should hold a table for each site: {error}") from None


def _facts(path: Path) -> dict[str, Facts]:
    found = {}
    for name, table in _parsed(path) if path.is_file() else ():
        try:
            found[name] = Facts(**table)
        except pydantic.ValidationError as error:
            raise InputError(f"In {path}, {name}.{_first_fault(error)}") from None
    return found


def _images(path: Path, facts: Facts) -> list[Image]:
    if path.is_file():
        return []
    if not (path / "dates.csv").is_file():
        return [Image(_only_image(path), facts.held_out)]
    every, images = facts.hold_out_every, []
    for number, row in enumerate(_dates(path / "dates.csv"), 1):
        if not (path / row.file).exists():
            raise InputError(f"{path / 'dates.csv'} lists {row.file}, which is not there.")
        held_out = facts.held_out or (every is not None and number % every == 0)
        images.append(Image(path / row.file, held_out, row.sun_zenith, row.tide, row.clear))
    return images


class _Date(pydantic.BaseModel):
    file: str
    sun_zenith: float | None = None
    tide: float | None = None
    clear: bool = False


def _dates(path: Path) -> list[_Date]:
    """`read_table` will not do here, since it needs two columns of numbers."""
    data = path.read_bytes()
    lines = data.decode(json.detect_encoding(data), "replace").strip().splitlines() or [""]
    separator = max(",;\t", key=lines[0].count)
    header, *rows = csv.reader(lines, delimiter=separator)
    dates = []
    for line, row in enumerate(rows, 2):
        pairs = zip(header, row, strict=False)
        cells = {name.strip().lower(): cell.strip() for name, cell in pairs if cell.strip()}
        cells |= {k: cells[k].replace(",", ".") for k in ("sun_zenith", "tide") if k in cells}
        try:
            dates += [_Date(**cells)] if cells else []
        except pydantic.ValidationError as error:
            raise InputError(f"In {path}, line {line}, {_first_fault(error)}") from None
    if not dates:
        raise InputError(f"{path} lists no image. Add a row for each.")
    return dates


def _first_fault(error: pydantic.ValidationError) -> str:
    fault = error.errors()[0]
    return f"{fault['loc'][0]}: {fault['msg']}. See docs/scoring.md."
