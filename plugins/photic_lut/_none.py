"""The cache that remembers nothing, so that every pixel is searched."""

import numpy as np

from photic_core import Cache, CacheTable


class NoCache(Cache):
    """Search every pixel."""

    name = "none"

    def table(self, scenes: int, noise: np.ndarray) -> CacheTable:
        return _Empty()


class _Empty(CacheTable):
    def find(self, spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.empty(0, np.intp), np.empty((0, 0))

    def store(self, spectra: np.ndarray, solutions: np.ndarray, errors: np.ndarray) -> None:
        pass
