"""Remembering solutions, to spare a search."""

from abc import ABC, abstractmethod

import numpy as np

from ._named import Configurable


class CacheTable(ABC):
    """Solutions for the spectra met so far in one block of pixels, used by one thread."""

    #: The method refuses an offered solution whose error on the new pixel, in percent, is greater.
    threshold: float = np.inf

    @abstractmethod
    def find(self, spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Indices of those `spectra` (n, channels) that have a match, and a solution for each."""

    @abstractmethod
    def store(self, spectra: np.ndarray, solutions: np.ndarray, errors: np.ndarray) -> None:
        """Offer `solutions` (n, values) for `spectra`, fitted with `errors` (n,) in percent."""


class Cache(Configurable, ABC):
    """Saves a search by giving an earlier solution for a similar spectrum."""

    @abstractmethod
    def table(self, scenes: int, noise: np.ndarray) -> CacheTable:
        """An empty table for spectra that join the bands of some scenes, end to end.

        `noise` is the standard deviation of each channel, in the spectra's units.
        """
