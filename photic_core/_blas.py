"""The one limit on BLAS's threads, shared by everything that runs in this process."""

import contextlib
import threading
from collections.abc import Iterator

from threadpoolctl import ThreadpoolController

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
