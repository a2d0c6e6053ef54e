"""Says why a first run is slow."""

import logging
from contextlib import AbstractContextManager
from typing import Any

from numba.core import event

log = logging.getLogger("photic")


class _Announcer(event.Listener):
    """numba reports each function that it compiles, and none that it finds in its cache."""

    said = False

    def on_start(self, compiling: Any) -> None:
        if not self.said and compiling.data["dispatcher"].stats.cache_path:
            self.said = True
            log.info("Compiling the kernels, which takes a while. Later runs reuse them.")

    def on_end(self, compiling: Any) -> None:
        pass


def announcing_compilation() -> AbstractContextManager[Any]:
    return event.install_listener("numba:compile", _Announcer())
