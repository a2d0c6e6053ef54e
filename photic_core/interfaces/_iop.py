"""Inherent optical properties: how what is in the water absorbs and scatters light."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ._named import Configurable


@dataclass(frozen=True)
class Parameter:
    """A positive property of water: its bounds, and a log-normal prior for clear coastal seas."""

    name: str
    low: float
    high: float
    typical: float
    log_spread: float = 1.0
    units: str = "1/m"


class Iop(Configurable, ABC):
    """Absorption and backscatter of what is in the water, from a few parameters."""

    parameters: tuple[Parameter, ...]

    @abstractmethod
    def coefficients(
        self, values: np.ndarray, wavelengths: np.ndarray, slope: np.ndarray | float = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Absorption and backscatter in 1/m, without pure water's, each (..., wavelengths).

        `values` is (..., parameters). `slope` is the exponent Y of particle backscatter,
        a number or an array that broadcasts against the result.
        """
