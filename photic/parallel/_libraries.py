"""The settings of GDAL and BLAS under which every part of a run works, wherever it runs."""

import contextlib
import threading
from collections.abc import Iterator

from threadpoolctl import threadpool_limits

GDAL_SETTINGS = {"GDAL_CACHEMAX": 192 * 2**20, "GDAL_HTTP_TIMEOUT": 60, "GDAL_HTTP_MAX_RETRY": 3}

_lock = threading.Lock()
_limits = contextlib.ExitStack()
_holders = 0


@contextlib.contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Hold every BLAS library that is loaded at one thread, until the last holder has left.

    The number of threads changes the order of BLAS's sums, and so the depths. It belongs to the
    whole process, so one run that ends must not restore it under another that goes on.
    """
    global _holders
    with _lock:
        _limits.enter_context(threadpool_limits(1, "blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limits.close()
