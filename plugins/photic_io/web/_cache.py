"""The disk cache: small checksummed files, written atomically, the least recently used going first.

Any number of threads and processes may share it, and it may be deleted at any time.
"""

import contextlib
import hashlib
import logging
import os
import re
import threading
import uuid
import zlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from filelock import FileLock

from ._options import WebOptions

log = logging.getLogger("photic")

LAYOUT = "v1"  # a new layout takes a new folder, so that versions of photic never meet
ENTRY = re.compile(r"[0-9a-f]{64}(\.[0-9a-f]{32})?")
LOCKS = 1024
SLACK = 0.05  # share of the limit that is written between sweeps


class DiskCache:
    """Bytes by name, in at most `limit` bytes of disk."""

    def __init__(self, folder: Path, limit: int) -> None:
        self.folder, self.limit = folder / LAYOUT, limit
        self._unswept = float("inf")
        self._sweeping = threading.Lock()
        self._warned = False

    def get(self, name: str) -> bytes | None:
        if not self.limit:
            return None
        path = self._path(name)
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        with contextlib.suppress(OSError):
            os.utime(path)
        return stored[4:] if stored[:4] == _checksum(stored[4:]) and stored[4:] else None

    def put(self, name: str, data: bytes) -> None:
        if not self.limit:
            return
        path = self._path(name)
        partial = path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            self._make(path.parent)
            partial.write_bytes(_checksum(data) + data)
            partial.replace(path)
        except OSError as error:
            with contextlib.suppress(OSError):
                partial.unlink()
            if not self._warned and not isinstance(error, FileNotFoundError):
                self._warned = True
                log.warning(
                    "Cannot write to the cache %s (%s), so data may be fetched more than once. "
                    "Set stac.cache_dir.",
                    self.folder,
                    error.strerror,
                    extra={"code": "cache_unwritable"},
                )
            return
        with self._sweeping:
            self._unswept += len(data) + 4
            if self._unswept > SLACK * self.limit:
                self._unswept = 0
                self._sweep()

    @contextlib.contextmanager
    def claim(self, names: Iterable[str]) -> Iterator[None]:
        """Make others who want the same things wait, and then find them cached."""
        stripes = sorted({zlib.crc32(name.encode()) % LOCKS for name in names})  # no deadlock
        with contextlib.ExitStack() as held:
            # Without a lock the worst that happens is a second download.
            with contextlib.suppress(OSError, NotImplementedError):
                for stripe in stripes if self.limit else ():
                    self._make(self.folder / "locks")
                    lock = FileLock(self.folder / "locks" / str(stripe))
                    held.enter_context(lock.acquire(timeout=600, poll_interval=0.01))
            yield

    def _make(self, folder: Path) -> None:
        if not folder.is_dir():
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # imagery may be private
            folder.mkdir(exist_ok=True)

    def _path(self, name: str) -> Path:
        digest = hashlib.sha256(name.encode()).hexdigest()
        return self.folder / digest[:2] / digest

    def _sweep(self) -> None:
        entries = []
        for path in self.folder.glob("??/*"):
            with contextlib.suppress(OSError):
                if ENTRY.fullmatch(path.name):
                    status = path.stat()
                    entries.append((status.st_mtime_ns, status.st_size, path))
        excess = sum(size for _, size, _ in entries) - (1 - SLACK) * self.limit
        for _, size, path in sorted(entries):
            if excess <= 0:
                break
            excess -= size
            with contextlib.suppress(OSError):
                path.unlink()


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "big")


def cache_for(options: WebOptions) -> DiskCache:
    """The cache of this machine, which for a Dask worker is not the client's."""
    caches = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache")
    folder = options.cache_dir or caches / "photic" / options.table
    return _cache(os.path.expanduser(folder), int(options.cache_mb * 1e6))  # noqa: PTH111


@cache
def _cache(folder: str, limit: int) -> DiskCache:
    return DiskCache(Path(folder), limit)
