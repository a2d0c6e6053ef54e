"""Keeps the decoded blocks of chunked arrays, as GDAL's cache does for rasters.

A run reads many small windows. Without this, each would fetch and decode whole chunks again.
"""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any

import numpy as np

KEPT_BYTES = 192 * 2**20


class BlockCache:
    """The most recently used blocks of any number of arrays, for any number of threads."""

    def __init__(self) -> None:
        # An entry holds its array too, so that no other array can come to have the same id.
        self._blocks: OrderedDict[Hashable, tuple[Any, np.ndarray]] = OrderedDict()
        self._bytes = 0
        self._lock = threading.Lock()

    def read(self, array: Any, spans: tuple[tuple[int, int], ...]) -> np.ndarray:
        """The part of `array` between a start and a stop on each axis."""
        key = id(array), spans
        with self._lock:
            if key in self._blocks:
                self._blocks.move_to_end(key)
                return self._blocks[key][1]
        block = np.asarray(array[tuple(slice(*span) for span in spans)])
        with self._lock:
            if key not in self._blocks:
                self._blocks[key] = array, block
                self._bytes += block.nbytes
            while self._bytes > KEPT_BYTES:
                self._bytes -= self._blocks.popitem(last=False)[1][1].nbytes
        return block

    def clear(self) -> None:
        with self._lock:
            self._blocks.clear()
            self._bytes = 0


blocks = BlockCache()
