from pathlib import Path

import numpy as np

from photic_core import Iop, Parameter

GELBSTOFF_SLOPE_PER_NM = 0.015  # Blake 2020 gives 0.011 to 0.021


class LeeIop(Iop):
    """Lee's P, G and X, with one of the tables of phytoplankton absorption.

    a = max(0, (a0 + a1 ln P) P) + G exp(−S (λ − 440)) and b_b = X (440 / λ)^Y, in 1/m.
    """

    parameters = (
        Parameter("P", 0.001, 2.0, typical=0.03, log_spread=0.9),
        Parameter("G", 0.001, 5.0, typical=0.03, log_spread=0.9),
        Parameter("X", 0.0001, 1.0, typical=0.004, log_spread=1.0),
    )

    def __init__(self, name: str) -> None:
        self.name = name
        table = Path(__file__).parent / "data" / f"{name}.csv"
        self._nm, self._a0, self._a1 = np.loadtxt(table, delimiter=",", skiprows=1, unpack=True)

    def coefficients(
        self, values: np.ndarray, wavelengths: np.ndarray, slope: np.ndarray | float = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        p, g, x = (values[..., index, None] for index in range(3))
        a0, a1 = (np.interp(wavelengths, self._nm, column) for column in (self._a0, self._a1))
        phytoplankton = np.maximum((a0 + a1 * np.log(np.maximum(p, 1e-12))) * p, 0)
        gelbstoff = g * np.exp(-GELBSTOFF_SLOPE_PER_NM * (wavelengths - 440))
        return phytoplankton + gelbstoff, x * (440 / wavelengths) ** slope
