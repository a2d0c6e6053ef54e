"""Lets GDAL decode a `RemoteFile`.

GDAL is given bytes and never an address. So it opens no connection, looks for no cloud
credentials and has no token to log; and with one driver allowed, a file cannot refer it elsewhere.
"""

import atexit
import contextlib
import contextvars
import io
import threading
import uuid
from collections.abc import Callable
from typing import Any, TypeVar

import rasterio
from rasterio.abc import MultiByteRangeResourceContainer
from rasterio.errors import RasterioError
from rasterio.io import MemoryFile

from photic_core import InputError

from ._remote_file import RemoteFile

Outcome = TypeVar("Outcome")
DRIVERS = {
    b"II*\0": "GTiff",
    b"MM\0*": "GTiff",
    b"II+\0": "GTiff",
    b"MM\0+": "GTiff",
    b"\0\0\0\x0cjP  ": "JP2OpenJPEG",
}
# No sidecar files; and GDAL's own threads could not reach Python's file objects.
CONFIG = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_NUM_THREADS": "1"}
IDLE_DATASETS = 128
PLACEHOLDER = "placeholder"


def driver_for(start: bytes, name: str) -> str:
    """The driver for a file that starts with these bytes."""
    for magic, driver in DRIVERS.items():
        if start.startswith(magic):
            return driver
    raise InputError(f"Cannot read {name}: it is neither a GeoTIFF nor a JPEG 2000 image.")


class _Stream(io.RawIOBase):
    """A file object for GDAL. An exception cannot pass through C, so it is kept for later."""

    def __init__(self, dataset: "_Dataset") -> None:
        self._dataset, self._at = dataset, 0

    def read(self, size: int = -1) -> bytes:
        dataset = self._dataset
        try:
            size = dataset.size if size < 0 else size
            data = b"" if dataset.fault else dataset.file.read(self._at, size)
        except BaseException as error:
            dataset.fault, data = error, b""
        self._at += len(data)
        return data

    def get_byte_ranges(self, offsets: list[int], sizes: list[int]) -> list[bytes]:
        """GDAL asks here for all the blocks of a window, so neighbours cost one request."""
        place, parts = self._at, []
        for offset, size in zip(offsets, sizes, strict=True):
            self.seek(offset)
            part = self.read(size)
            if len(part) < size:
                self._dataset.fault = self._dataset.fault or self._dataset.damage()
            parts.append(part.ljust(size, b"\0"))  # GDAL takes each range to be whole.
        self._at = place
        return parts

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = offset + (0, self._at, self._dataset.size)[whence]
        return self._at

    def tell(self) -> int:
        return self._at


class _Mount(MultiByteRangeResourceContainer):
    """The one virtual folder through which GDAL sees every remote file.

    rasterio adds a file system to GDAL for each dataset with an `opener`, and GDAL's table of
    them is not safe to change while other threads read. So one tiny dataset is opened that way
    and kept open, and the real files are opened as its neighbours.
    """

    def __init__(self) -> None:
        self.datasets: dict[str, _Dataset] = {}
        self.variables = contextvars.Context()  # where rasterio keeps its openers
        with MemoryFile() as memory:
            shift = rasterio.Affine(2, 0, 0, 0, -2, 0)
            memory.open("GTiff", 1, 1, 1, dtype="uint8", transform=shift).close()
            self._tiny = memory.read()
        self._placeholder = self.variables.run(rasterio.open, f"photic/{PLACEHOLDER}", opener=self)
        self.folder = self._placeholder.name.removesuffix(PLACEHOLDER)

    def open(self, path: str, mode: str = "r", **_: Any) -> Any:
        self.size(path)
        name = path.rpartition("/")[2]
        return io.BytesIO(self._tiny) if name == PLACEHOLDER else _Stream(self.datasets[name])

    def size(self, path: str) -> int:
        name = path.rpartition("/")[2]
        if not self.isfile(name):
            raise FileNotFoundError(path)
        return len(self._tiny) if name == PLACEHOLDER else self.datasets[name].size

    def isfile(self, path: str) -> bool:
        name = path.rpartition("/")[2]
        return name == PLACEHOLDER or name in self.datasets

    def isdir(self, path: str) -> bool:
        return False

    def ls(self, path: str) -> list[str]:
        return []

    def mtime(self, path: str) -> int:
        return 0

    def rm(self, path: str) -> None:
        raise PermissionError(path)

    def close(self) -> None:
        for dataset in list(self.datasets.values()):
            if dataset in _idle:
                dataset.close()
        if not self.datasets:
            self.variables.run(self._placeholder.close)


class _Dataset:
    """An open copy of a remote file, for one thread at a time."""

    def __init__(self, file: RemoteFile, mount: _Mount) -> None:
        self.file, self.size = file, file.version.size
        self.fault: BaseException | None = None
        self._driver = driver_for(file.read(0, 12), repr(file.address))
        self._mount, self._name = mount, uuid.uuid4().hex
        self._variables = mount.variables.copy()
        self._opened: Any = None
        mount.datasets[self._name] = self

    def use(self, work: Callable[[Any], Outcome]) -> Outcome:
        try:
            outcome = self._variables.run(self._use, work)
        except RasterioError:
            self.fault = self.fault or self.damage()
        # Checked even after success: GDAL takes some failed reads for empty blocks.
        if self.fault:
            raise self.fault
        return outcome

    def damage(self) -> InputError:
        return InputError(
            f"Cannot read {self.file.address!r}: it is truncated or damaged. Try another catalogue."
        )

    def _use(self, work: Callable[[Any], Outcome]) -> Outcome:
        with rasterio.Env(**CONFIG):
            if self._opened is None:
                self._opened = rasterio.open(self._mount.folder + self._name, driver=self._driver)
            return work(self._opened)

    def close(self) -> None:
        if self._opened is not None:
            with contextlib.suppress(RasterioError):
                self._variables.run(self._opened.close)
        self._mount.datasets.pop(self._name, None)


_mounts: list[_Mount] = []
_idle: list[_Dataset] = []  # kept open, so that neighbouring tiles share GDAL's decoded blocks
_pool = threading.Lock()


def mount() -> _Mount:
    """The process's mount. Call this before starting threads, where that can be done."""
    with _pool:
        if not _mounts:
            _mounts.append(_Mount())
            atexit.register(_mounts[0].close)
        return _mounts[0]


def with_dataset(file: RemoteFile, work: Callable[[Any], Outcome]) -> Outcome:
    """`work` on an open rasterio dataset of the file."""
    with _pool:
        dataset = next((idle for idle in reversed(_idle) if idle.file is file), None)
        if dataset:
            _idle.remove(dataset)
    dataset = dataset or _Dataset(file, mount())
    try:
        outcome = dataset.use(work)
    except BaseException:
        dataset.close()
        raise
    with _pool:
        _idle.append(dataset)
        oldest = _idle.pop(0) if len(_idle) > IDLE_DATASETS else None
    if oldest:
        oldest.close()
    return outcome
