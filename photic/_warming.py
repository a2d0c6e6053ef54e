"""Loads the compiler while scenes are being read, and says why a first run is slow."""

import contextlib
import importlib
import logging
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

log = logging.getLogger("photic")


@contextlib.contextmanager
def loading_libraries() -> Iterator[None]:
    """SciPy's filters and numba take most of a second, which decoding or downloading can hide."""
    with ThreadPoolExecutor(1) as pool:
        pool.submit(_load)  # what fails here fails again, and is reported, where it is needed
        yield


def _load() -> None:
    importlib.import_module("scipy.ndimage")
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.registry import cpu_target

    from .parallel._kernel_cache import protect_kernel_cache

    protect_kernel_cache()
    with global_compiler_lock:
        cpu_target.target_context.refresh()  # as the first call of any kernel would


def announcing_compilation() -> contextlib.AbstractContextManager[Any]:
    from numba.core import event

    class Announcer(event.Listener):
        """numba reports each function that it compiles, and none that it finds in its cache."""

        said = False

        def on_start(self, compiling: Any) -> None:
            if not self.said and compiling.data["dispatcher"].stats.cache_path:
                self.said = True
                log.info("Compiling the kernels, which takes a while. Later runs reuse them.")

        def on_end(self, compiling: Any) -> None:
            pass

    return event.install_listener("numba:compile", Announcer())
