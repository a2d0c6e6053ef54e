"""Makes numba's cache of compiled code something that a run can always do without.

Left alone, numba fails on a damaged cache file, runs damaged machine code, and refuses to define a
cached function where it can write neither beside the source nor in the home folder. It has no
public way to change that, so two of its classes are extended. The files stay readable without them.
"""

import contextlib
import functools
import os
import stat
import tempfile
import zlib
from pathlib import Path
from typing import Any

from numba.core import caching

CHECKSUM_MARK = b"photic-crc"


def protect_kernel_cache() -> None:
    """Apply to every cached function that is defined from now on. Call it before importing any."""
    caching.IndexDataCacheFile = _CheckedFiles  # type: ignore[misc]
    if _TemporaryLocator not in caching.CacheImpl._locator_classes:
        caching.CacheImpl._locator_classes.append(_TemporaryLocator)


class _CheckedFiles(caching.IndexDataCacheFile):
    """One function's cache files. What cannot be read is compiled again, and written if it can be.

    A checksum follows each pickle, where unpickling ignores it. It covers the signature and the
    source too, since two processes that compile at once can each claim the same file's name.
    """

    _entry = b""  # numba holds a global lock while it loads or saves an entry.

    def load(self, key: Any) -> Any:
        self._entry = repr((key, self._source_stamp)).encode()
        try:
            return super().load(key)
        except Exception:  # Unpickling damaged bytes raises errors of every kind.
            return None

    def save(self, key: Any, data: Any) -> None:
        self._entry = repr((key, self._source_stamp)).encode()
        with contextlib.suppress(OSError):
            super().save(key, data)

    def _load_index(self) -> dict[Any, str]:
        try:
            self._verify(self._index_path, b"")
            return dict(super()._load_index())
        except Exception:
            return {}

    def _load_data(self, name: str) -> Any:
        self._verify(self._data_path(name), self._entry)
        return super()._load_data(name)

    @contextlib.contextmanager
    def _open_for_write(self, filepath: str) -> Any:
        entry = b"" if filepath == self._index_path else self._entry
        with super()._open_for_write(filepath) as file:
            yield file
            file.flush()
            file.write(CHECKSUM_MARK + _checksum(Path(file.name).read_bytes(), entry))

    @staticmethod
    def _verify(path: str, entry: bytes) -> None:
        """A file that numba wrote unaided has no checksum, and is taken on trust."""
        content, marked, checksum = Path(path).read_bytes().rpartition(CHECKSUM_MARK)
        if marked and checksum != _checksum(content, entry):
            raise ValueError(f"{path} is damaged.")


def _checksum(content: bytes, entry: bytes) -> bytes:
    return zlib.crc32(content, zlib.crc32(entry)).to_bytes(4, "big")


class _TemporaryLocator(caching.UserWideCacheLocator):
    """The last resort: the temporary folder, or else nowhere, so that each run compiles."""

    def get_cache_path(self) -> str:
        return str(_private_folder() / self.get_suitable_cache_subpath(self._py_file))

    def ensure_cache_path(self) -> None:
        with contextlib.suppress(OSError):
            super().ensure_cache_path()


@functools.cache
def _private_folder() -> Path:
    """Cache files are code, so a folder in which another user can write is not used."""
    user = os.getuid() if hasattr(os, "getuid") else None  # Windows has a folder for each user.
    with contextlib.suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"photic-kernels-{user or 0}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if user is None or (found.st_uid == user and found.st_mode == stat.S_IFDIR | 0o700):
            return folder
    return Path(os.devnull)
