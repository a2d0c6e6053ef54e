"""Finds the rasters of a folder, pattern or zip, and reads what their headers say."""

import contextlib
import glob
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

import rasterio
from rasterio.enums import ColorInterp
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from photic_core import Grid, InputError, Layer
from photic_io import RasterLayer

from ._wavelengths import Passband, envi_list, passband

SUFFIXES = (".tif", ".tiff", ".jp2", ".vrt", ".img")
ENVI_SUFFIXES = (".img", ".dat", ".bsq", ".bil", ".bip", ".raw")
MAX_MEMBERS = 2_000
RADIANCE_UNIT = re.compile(r"(?<![a-z])[muµμ]?w(atts?)?(?![a-z]).*sr", re.I)


@dataclass(frozen=True)
class Raster:
    """One file's header. `tags` are in upper case; `grid` is None if it is not placed.

    `passbands` holds, by a band's index from 1, the wavelengths that the header states.
    """

    path: str
    grid: Grid | None
    dtype: str
    nodata: float | None
    descriptions: tuple[str, ...]
    scales: tuple[float, ...]
    offsets: tuple[float, ...]
    ends_in_alpha: bool
    tags: Mapping[str, str]
    passbands: Mapping[int, Passband]
    units: tuple[str, ...] = ()

    @property
    def stem(self) -> str:
        return PurePath(self.path.partition("?")[0] if "://" in self.path else self.path).stem

    @property
    def count(self) -> int:
        return len(self.descriptions)

    def is_radiance(self, index: int) -> bool:
        """Whether a band, counted from 1, has a unit such as W/(m² sr µm)."""
        return bool(self.units and RADIANCE_UNIT.search(self.units[index - 1]))

    def layer(self, index: int, fill: tuple[float, ...] = (), categorical: bool = False) -> Layer:
        return RasterLayer(self.path, index, fill, categorical)

    def placed(self) -> Grid:
        if self.grid is None:
            raise InputError(
                f"{self.path} is not georeferenced. Export it with its coordinate system, or "
                "assign one with `rio edit-info --crs ... --transform ...`."
            )
        return self.grid


def paths_of(source: str) -> list[str]:
    """The paths by which GDAL opens a source's rasters."""
    path = Path(source)
    if "://" in source:
        return [source]
    if path.is_file():
        path = _image_of(path) if path.suffix.lower() == ".hdr" else path
        return _zipped(path) if path.suffix.lower() == ".zip" else [str(path.absolute())]
    found = path.iterdir() if path.is_dir() else map(Path, glob.glob(source))  # noqa: PTH207
    return _rasters(str(file.absolute()) for file in found)


def _image_of(header: Path) -> Path:
    """The image that an ENVI header describes."""
    stem = header.with_suffix("")
    for path in (stem, *(stem.with_name(stem.name + suffix) for suffix in ENVI_SUFFIXES)):
        if path.is_file():
            return path
    raise InputError(f"{header} is only a header. Put its image beside it, under the same name.")


def _rasters(paths: Iterable[str]) -> list[str]:
    """Without the hidden shadows that macOS leaves."""
    shown = (path for path in paths if not PurePath(path).name.startswith("."))
    return sorted(path for path in shown if path.lower().endswith(SUFFIXES))


def _zipped(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, OSError, UnicodeError) as error:
        raise InputError(f"{path} is not a whole zip file ({error}). Download it again.") from None
    if len(names) > MAX_MEMBERS:
        raise InputError(f"{path} is over the limit of {MAX_MEMBERS:,} files. Unzip it.")
    if not (rasters := _rasters(names)):
        raise InputError(f"{path} holds no GeoTIFF or JPEG 2000. Unzip it and give what is inside.")
    return [f"/vsizip/{{{path.absolute()}}}/{name}" for name in rasters]


def read_header(path: str) -> Raster:
    with _opened(path) as dataset:
        if not dataset.count:
            raise InputError(f"{path} holds no bands of its own. Export them as a GeoTIFF.")
        return Raster(
            path=path,
            grid=_grid(dataset, path),
            dtype=dataset.dtypes[0],
            nodata=dataset.nodata,
            descriptions=_descriptions(dataset),
            scales=_scales(dataset),
            offsets=dataset.offsets,
            ends_in_alpha=dataset.colorinterp[-1] == ColorInterp.alpha,
            tags=_tags(dataset),
            passbands=_passbands(dataset),
            units=tuple(unit or "" for unit in dataset.units),
        )


def _descriptions(dataset: Any) -> tuple[str, ...]:
    """To the names in an ENVI header GDAL adds each wavelength, which is read apart."""
    header = dataset.tags(ns="ENVI")
    if "wavelength" not in header:
        return tuple(text or "" for text in dataset.descriptions)
    names = tuple(name.strip() for name in header.get("band_names", "").strip("{ }").split(","))
    return names if len(names) == dataset.count else ("",) * dataset.count


def _tags(dataset: Any) -> dict[str, str]:
    """With those of an ENVI header, and of the .IMD file that GDAL finds beside a Maxar image."""
    sidecar = {key.rpartition(".")[2]: v.strip('"') for key, v in dataset.tags(ns="IMD").items()}
    tags = sidecar | dataset.tags(ns="ENVI") | dataset.tags()
    return {key.upper(): value for key, value in tags.items()}


def _scales(dataset: Any) -> tuple[float, ...]:
    """GDAL leaves out the divisor that an ENVI header gives for reflectance."""
    with contextlib.suppress(KeyError, ValueError):
        divisor = float(dataset.tags(ns="ENVI")["reflectance_scale_factor"])
        if divisor > 0 and set(dataset.scales) == {1}:
            return (1 / divisor,) * dataset.count
    return tuple(dataset.scales)


def _passbands(dataset: Any) -> dict[int, Passband]:
    widths = envi_list(dataset.tags(ns="ENVI").get("fwhm"))
    found = {}
    for index in dataset.indexes:
        own = dataset.tags(index)
        if len(widths) == dataset.count:
            own["fwhm"] = widths[index - 1]
        # GDAL's IMAGERY domain comes second, since it is rounded to whole nanometres.
        stated = passband(own), passband(dataset.tags(index, ns="IMAGERY"))
        if known := [each for each in stated if each]:
            found[index] = Passband(known[0].centre, known[0].width or known[-1].width)
    return found


@contextlib.contextmanager
def _opened(path: str) -> Iterator[Any]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            dataset = rasterio.open(path)
    except RasterioError as error:
        raise InputError(
            f"Cannot open {path}: it is not a raster, or it is truncated or damaged. "
            "Give a whole GeoTIFF, or a product as its agency delivered it."
        ) from error
    with dataset:
        if _truncated(dataset, path):
            raise InputError(f"{path} is truncated. Download or export it again.")
        yield dataset


def _grid(dataset: Any, path: str) -> Grid | None:
    crs = dataset.crs
    if not crs or not (crs.is_geographic or crs.is_projected) or dataset.transform.is_identity:
        return None
    if crs.is_geographic and abs(dataset.xy(dataset.height // 2, dataset.width // 2)[1]) > 90:
        raise InputError(
            f"{path} says that it is in degrees, but its coordinates lie beyond the poles. "
            "Assign its true coordinate system with `rio edit-info --crs ...`."
        )
    return Grid.of(dataset)


def _truncated(dataset: Any, path: str) -> bool:
    """Whether the file ends before its last block of pixels does."""
    if dataset.driver != "GTiff" or "://" in path or path.startswith("/vsi"):
        return False
    rows, cols = dataset.block_shapes[-1]
    block = f"{(dataset.width - 1) // cols}_{(dataset.height - 1) // rows}"
    items = (f"BLOCK_OFFSET_{block}", f"BLOCK_SIZE_{block}")
    end = sum(int(dataset.get_tag_item(item, "TIFF", bidx=dataset.count) or 0) for item in items)
    return end > Path(path).stat().st_size
