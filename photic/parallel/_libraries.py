"""The settings of GDAL and BLAS under which every part of a run works, wherever it runs."""

import contextlib
import threading
from collections.abc import Iterator

import rasterio
from threadpoolctl import ThreadpoolController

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
        for library in ThreadpoolController().select(user_api="blas").lib_controllers:
            # From version 3.8 the public setter obeys only the thread that called it first.
            set_threads = getattr(library, "_real_set_num_threads", library.set_num_threads)
            _limits.callback(set_threads, library.num_threads)
            set_threads(1)
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limits.close()


@contextlib.contextmanager
def worker_settings() -> Iterator[None]:
    """Apply in a worker what a run applies in its own process."""
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which must load to be limited.

    from ._kernel_cache import protect_kernel_cache

    protect_kernel_cache()
    with rasterio.Env(**GDAL_SETTINGS), single_threaded_blas():
        yield
