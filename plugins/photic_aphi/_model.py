"""Lee's parameterisation of what is in the water (Blake 2020, section 2)."""

from pathlib import Path
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from photic_core import Context, Iop, Parameter

GELBSTOFF_SLOPE = 0.015  # 1/nm; Blake 2020 gives 0.011 to 0.021
REFERENCE_NM = 440
LEAST_P = 1e-12  # 1/m: keeps ln P finite


class LeeOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    #: In 1/nm. The bounds are wider than any sea's, and catch a value given in 1/µm.
    S: float = Field(GELBSTOFF_SLOPE, ge=0.005, le=0.03)


class LeeIop(Iop):
    """Lee's P, G and X, with one of the tables of phytoplankton absorption in `data`.

    a = max(0, (a0 + a1 ln P) P) + G exp(−S (λ − 440)) and b_b = X (440 / λ)^Y, in 1/m, with λ in
    nm (Lee et al. 1998, Applied Optics 37, 6329).
    """

    options = LeeOptions
    parameters = (
        Parameter("P", 0.001, 2.0, typical=0.03, log_spread=0.9),
        Parameter("G", 0.001, 5.0, typical=0.03, log_spread=0.9),
        Parameter("X", 0.0001, 1.0, typical=0.004, log_spread=1.0),
    )

    def __init__(self, name: str, gelbstoff_slope: float = GELBSTOFF_SLOPE) -> None:
        self.name, self.gelbstoff_slope = name, gelbstoff_slope
        table = Path(__file__).parent / "data" / f"{name}.csv"
        self._nm, self._a0, self._a1 = np.loadtxt(table, delimiter=",", skiprows=1, unpack=True)

    def configured(self, context: Context) -> Self:
        return type(self)(self.name, context.options(self.name, LeeOptions).S)

    def coefficients(
        self, values: np.ndarray, wavelengths: np.ndarray, slope: np.ndarray | float = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        p, g, x = (values[..., index, None] for index in range(3))
        a0, a1 = (np.interp(wavelengths, self._nm, column) for column in (self._a0, self._a1))
        phytoplankton = np.maximum((a0 + a1 * np.log(np.maximum(p, LEAST_P))) * p, 0)
        gelbstoff = g * np.exp(-self.gelbstoff_slope * (wavelengths - REFERENCE_NM))
        return phytoplankton + gelbstoff, x * (REFERENCE_NM / wavelengths) ** slope
