"""Keeps rasters open between reads, since GDAL drops a file's decoded blocks when it closes.

A dataset serves one thread at a time. It outlives that thread, so the next stage of a run does not
decode the same blocks again.
"""

import contextlib
import os
import threading
import warnings
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import rasterio
from rasterio.errors import NotGeoreferencedWarning

OPEN_FILES_PER_THREAD = 48


class _Idle(NamedTuple):
    key: Hashable
    thread: int  #: that used it last
    dataset: Any


_idle: list[_Idle] = []  # the longest unused first
_awaited: set[Hashable] = set()  # the JPEG 2000 files that are in use
_lock = threading.Condition()


@contextlib.contextmanager
def borrowed(path: str, stamp: Hashable) -> Iterator[Any]:
    """An open dataset for this thread alone. `stamp` changes when the file does.

    Threads take turns at a JPEG 2000 file, since a second copy would decode its blocks again.
    """
    key, thread = (path, stamp), threading.get_ident()
    with _lock:
        _lock.wait_for(lambda: key not in _awaited)
        copies = [index for index, each in enumerate(_idle) if each.key == key]
        # The thread's own copy holds the other bands of the window that it is reading.
        own = [index for index in copies if _idle[index].thread == thread]
        dataset = _idle.pop((own or copies)[-1]).dataset if copies else None
        if path.lower().endswith(".jp2"):
            _awaited.add(key)
    try:
        if dataset is None:
            dataset = _open(path)
        yield dataset
    finally:
        with _lock:
            if dataset is not None:
                _idle.append(_Idle(key, thread, dataset))
            _awaited.discard(key)
            _lock.notify_all()
        close_idle(keep=OPEN_FILES_PER_THREAD * threading.active_count())


def _open(path: str) -> Any:
    # Handing JPEG 2000's tiny blocks to threads of its own triples the cost of decoding them.
    os.environ.setdefault("OPJ_NUM_THREADS", "0")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        return rasterio.open(path)


def close_idle(keep: int = 0) -> None:
    with _lock:
        while len(_idle) > keep:
            _idle.pop(0).dataset.close()
