import contextlib
import glob
import re
import warnings
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import rasterio
from rasterio.enums import ColorInterp
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from photic_core import Context, Grid, InputError, Reader, Scene, SceneBand
from photic_io import RasterLayer

SUFFIXES = (".tif", ".tiff", ".jp2", ".vrt", ".img")
NUMBERED_BAND = re.compile(r"(?<![a-z0-9])(?:b|band[ _-]?)\d{1,2}a?(?![a-z0-9])", re.IGNORECASE)
# In a description, "Band 2" is as often a place in the stack as a band of the sensor.
DESCRIBED_BAND = re.compile(r"(?<![a-z0-9])b\d{1,2}a?(?![a-z0-9])", re.IGNORECASE)
PLACE_IN_STACK = re.compile(r"band[ _-]?0*(\d+)", re.IGNORECASE)
USUAL_FILLS = (-9999.0, -32768.0)


class GeoTiffReader(Reader):
    """A stack names its bands in their descriptions; a folder or pattern, in its file names.

    The tags SENSOR, LEVEL, SUN_ZENITH, TIME and NOTE, and each band's scale and offset, are used.
    """

    name = "geotiff"
    fallback = True

    def accepts(self, source: str) -> bool:
        if "://" in source:
            return urlsplit(source).path.lower().endswith(SUFFIXES)
        return bool(_files(source))

    def open(self, source: str, context: Context) -> list[Scene]:
        paths = [source] if "://" in source else _files(source)
        given = list(context.settings.bands)
        bands: list[SceneBand] = []
        grids: list[Grid] = []
        tags: dict[str, str] = {}
        for path in paths:
            with _opened(path) as dataset:
                if len(paths) > 1 and dataset.count > 1:
                    continue  # a preview or another scene's stack
                grids.append(_grid(dataset, path))
                tags = {key.upper(): value for key, value in dataset.tags().items()} | tags
                names = _names(dataset, path, given if len(paths) == 1 else [], context)
                bands += _bands(dataset, path, names, context)
        if not bands:
            raise InputError(
                f"{source} holds several stacks of bands. Give each one as an INPUT of its own."
            )
        name = Path(urlsplit(source).path if "://" in source else source)
        # A finer file that stands alone is a panchromatic band, or no band at all.
        shared = [grid for grid in grids if grids.count(grid) >= 3]
        finest = min(shared or grids, key=lambda grid: grid.pixel_metres)
        label = name.stem if len(paths) == 1 else Path(paths[0]).parent.name
        return [Scene(label, source, finest, tuple(bands), **_metadata(tags))]


def _files(source: str) -> list[str]:
    path = Path(source)
    if path.is_file():
        return [str(path.absolute())]
    found = path.iterdir() if path.is_dir() else map(Path, glob.glob(source))  # noqa: PTH207
    rasters = (f for f in found if f.suffix.lower() in SUFFIXES and not f.name.startswith("."))
    return sorted(str(file.absolute()) for file in rasters)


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


def _grid(dataset: Any, path: str) -> Grid:
    crs = dataset.crs
    if not crs or not (crs.is_geographic or crs.is_projected) or dataset.transform.is_identity:
        raise InputError(
            f"{path} is not georeferenced. Export it with its coordinate system, or assign "
            "one with `rio edit-info --crs ... --transform ...`."
        )
    if crs.is_geographic and abs(dataset.xy(dataset.height // 2, dataset.width // 2)[1]) > 90:
        raise InputError(
            f"{path} says that it is in degrees, but its coordinates lie beyond the poles. "
            "Assign its true coordinate system with `rio edit-info --crs ...`."
        )
    return Grid.of(dataset)


def _truncated(dataset: Any, path: str) -> bool:
    """Whether the file ends before its last block of pixels does."""
    if dataset.driver != "GTiff" or "://" in path:
        return False
    rows, cols = dataset.block_shapes[-1]
    block = f"{(dataset.width - 1) // cols}_{(dataset.height - 1) // rows}"
    items = (f"BLOCK_OFFSET_{block}", f"BLOCK_SIZE_{block}")
    end = sum(int(dataset.get_tag_item(item, "TIFF", bidx=dataset.count) or 0) for item in items)
    return end > Path(path).stat().st_size


def _names(dataset: Any, path: str, given: list[str], context: Context) -> list[str]:
    described = _described(dataset)
    if given:
        if len(given) == dataset.count - 1 and dataset.colorinterp[-1] == ColorInterp.alpha:
            given = [*given, "alpha"]
        if len(given) != dataset.count:
            raise InputError(
                f"--bands names {len(given)} bands, but {path} has {dataset.count}. "
                "Name each in turn."
            )
        told, own = ([n.lower().replace("b0", "b") for n in each] for each in (given, described))
        if told != own and sorted(told) == sorted(own):
            context.warn(
                f"{Path(path).name} calls its bands {','.join(described)}, but is read as "
                f"{','.join(given)}. Leave --bands out unless the file is wrong."
            )
        return given
    if dataset.count == 1:
        stem = Path(path).stem
        numbered = NUMBERED_BAND.findall(stem)
        return [numbered[-1] if numbered else described[0] or _last_word(stem)]
    if not any(described):
        raise InputError(
            f"The {dataset.count} bands of {path} have no names beyond their order. "
            "Name them in turn, such as --bands B2,B3,B4,B8."
        )
    return described


def _described(dataset: Any) -> list[str]:
    """The name in each band's description: B2 from "SR_B2" or "B2 (blue)", none from "Band 1"."""
    texts = [text or "" for text in dataset.descriptions]
    places = [int(match[1]) for text in texts if (match := PLACE_IN_STACK.fullmatch(text))]
    if places == list(dataset.indexes):
        return [""] * dataset.count
    return [match[0] if (match := DESCRIBED_BAND.search(text)) else text for text in texts]


def _bands(dataset: Any, path: str, names: list[str], context: Context) -> list[SceneBand]:
    uncalibrated = context.settings.scale is None and dataset.scales[0] == 1
    if dataset.count > 1 and dataset.dtypes[0] == "uint8" and uncalibrated:
        raise InputError(
            f"{path} has 8-bit values, so it is probably a picture stretched for display, which "
            "gives wrong depths. Export the reflectance itself, or give its true --scale."
        )
    # Exports often lose the nodata tag. Unsigned products mark no data with zero.
    unsigned = dataset.dtypes[0].startswith("uint")
    fill = () if dataset.nodata is not None else (0.0,) if unsigned else USUAL_FILLS
    calibrations = zip(names, dataset.scales, dataset.offsets, strict=True)
    return [
        SceneBand(name, RasterLayer(path, index, fill), scale, offset)
        for index, (name, scale, offset) in enumerate(calibrations, 1)
    ]


def _last_word(stem: str) -> str:
    return re.split(r"[\s_.-]", stem)[-1]


def _metadata(tags: dict[str, str]) -> dict[str, Any]:
    found: dict[str, Any] = {"sensor": tags.get("SENSOR")}
    if "NOTE" in tags:
        found["notes"] = (tags["NOTE"],)
    if tags.get("LEVEL", "").lower() in ("toa", "surface", "rrs"):
        found["level"] = tags["LEVEL"].lower()
    for tag, parse in (("SUN_ZENITH", float), ("TIME", datetime.fromisoformat)):
        with contextlib.suppress(KeyError, ValueError):  # a flag is asked for where it matters
            found[tag.lower()] = parse(tags[tag])
    return found
