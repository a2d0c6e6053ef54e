"""The layer of a STAC scene: a band of an asset."""

import threading
import uuid
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import rasterio
from rasterio.errors import RasterioError

from photic_core import Grid, InputError, Layer, RasterLayer, read_onto

from .._options import Options
from ._access import Address
from ._gdal import driver_for, with_dataset
from ._remote_file import RemoteFile

Outcome = TypeVar("Outcome")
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
