"""Inherent optical properties: how what is in the water absorbs and scatters light."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ._named import Configurable


@dataclass(frozen=True)
class Parameter:
    """A positive property of water, such as absorption at 440 nm.

    `low` and `high` bound it, in `units`. Its prior for clear coastal seas is log-normal: the
    median is `typical`, and the natural logarithm has the standard deviation `log_spread`.
    """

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

        Parameters
        ----------
        values
            (..., parameters), in the order and units of `parameters`.
        wavelengths
            (wavelengths,), in nm.
        slope
            The exponent Y in particle backscatter ∝ wavelength^−Y: a number, or an array that
            broadcasts against the result.
        """
