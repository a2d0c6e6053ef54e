"""The layers of a STAC scene: an asset, an agency's cloud mask, and a mosaic of tiles."""

import threading
import uuid
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np
import rasterio
from rasterio.errors import RasterioError

from photic_core import Grid, InputError, Layer, RasterLayer, read_onto

from .._options import Options
from ._access import Address
from ._gdal import driver_for, with_dataset
from ._remote_file import RemoteFile

Outcome = TypeVar("Outcome")
SCL_CLOUD = (3, 8, 9, 10)  # shadow, two likelihoods of cloud, cirrus: never "keep only water"
QA_CLOUD = 0b11110  # dilated cloud, cirrus, cloud, shadow
KNOWN_FILES = 4096  # more than the bands and masks of the longest stack

_files: OrderedDict[tuple[str, Address], RemoteFile] = OrderedDict()
_finding = threading.Lock()


@dataclass(frozen=True, eq=False)
class Session:
    """One run's network settings. Each run checks once that a cached file is still current."""

    options: Options
    id: str = field(default_factory=lambda: uuid.uuid4().hex)

    def file(self, address: Address) -> RemoteFile:
        key = self.id, address
        with _finding:
            _files[key] = _files.pop(key) if key in _files else RemoteFile(address, self.options)
            if len(_files) > KNOWN_FILES:
                _files.popitem(last=False)
            return _files[key]

    def use(self, place: Address | Path, work: Callable[[Any], Outcome]) -> Outcome:
        """`work` on the open dataset of an asset."""

        def placed(dataset: Any) -> Outcome:
            if dataset.crs is None:
                raise InputError(f"Cannot use {place}: the image is not georeferenced.")
            return work(dataset)

        if isinstance(place, Address):
            return with_dataset(self.file(place), placed)
        try:
            with rasterio.open(place, driver=_local_driver(place)) as dataset:
                return placed(dataset)
        except RasterioError:
            raise InputError(f"Cannot read {place}: it is damaged. Download it again.") from None


def _local_driver(path: Path) -> str:
    """Refuses whatever could send GDAL to the network, such as a VRT or a /vsis3/ path."""
    try:
        with path.open("rb") as stream:
            return driver_for(stream.read(12), str(path))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Download it again.") from None


@dataclass(frozen=True)
class AssetLayer(Layer):
    """A band of an asset. `edition` is whatever the item says of the asset's version."""

    place: Address | Path
    session: Session = field(repr=False, compare=False)
    index: int = 1
    fill: tuple[float, ...] = ()
    categorical: bool = False
    edition: str = ""

    def read(self, grid: Grid) -> np.ndarray:
        def window(dataset: Any) -> np.ndarray:
            if self.index > dataset.count:
                raise InputError(f"{self.place} has fewer bands than its STAC item lists.")
            return read_onto(
                dataset, self.index, grid, fill=self.fill, categorical=self.categorical
            )

        if isinstance(self.place, Address):
            return self.session.use(self.place, window)
        _local_driver(self.place)
        return RasterLayer(str(self.place), self.index, self.fill, self.categorical).read(grid)

    def fingerprint(self) -> str:
        if isinstance(self.place, Address):
            return f"{self!r} {self.place.key}"
        return f"{self!r} {RasterLayer(str(self.place)).fingerprint()}"


@dataclass(frozen=True)
class CloudLayer(Layer):
    """1 where Sentinel-2's scene classes or Landsat's quality bits say cloud or shadow."""

    codes: Layer
    kind: Literal["scl", "qa_pixel"]

    def read(self, grid: Grid) -> np.ndarray:
        stored = self.codes.read(grid)
        codes = np.nan_to_num(stored).astype(np.uint16)
        if self.kind == "scl":
            cloud, unseen = np.isin(codes, SCL_CLOUD), codes == 0
        else:
            cloud, unseen = codes & QA_CLOUD != 0, codes & 1 != 0
        return np.where(unseen | np.isnan(stored), np.nan, cloud).astype(np.float32)

    def fingerprint(self) -> str:
        return f"{self.kind} {self.codes.fingerprint()}"


@dataclass(frozen=True)
class Piece:
    """A tile's layer. Its values × `scale` + `shift` are in the units of the mosaic."""

    layer: Layer
    extent: Grid
    scale: float = 1.0
    shift: float = 0.0

    def reaches(self, grid: Grid, holes: np.ndarray) -> bool:
        """Whether the tile may hold any of the wanted pixels, judged without a request."""
        rows, cols = np.flatnonzero(holes.any(1)), np.flatnonzero(holes.any(0))
        down, across = np.meshgrid(
            np.linspace(rows[0], rows[-1] + 1, 3), np.linspace(cols[0], cols[-1] + 1, 3)
        )
        y, x = self.extent.locate(*grid.lon_lat(down.ravel(), across.ravel()))
        height, width = self.extent.shape
        return bool(y.max() > 0 and y.min() < height and x.max() > 0 and x.min() < width)


@dataclass(frozen=True)
class MosaicLayer(Layer):
    """The tiles of one pass. Each is read only for what those before it leave empty."""

    pieces: tuple[Piece, ...]

    def read(self, grid: Grid) -> np.ndarray:
        values = np.full(grid.shape, np.nan, np.float32)
        for piece in self.pieces:
            holes = np.isnan(values)
            if holes.any() and piece.reaches(grid, holes):
                values[holes] = piece.layer.read(grid)[holes] * piece.scale + piece.shift
        return values

    def fingerprint(self) -> str:
        return " | ".join(f"{p.layer.fingerprint()} {p.scale} {p.shift}" for p in self.pieces)
