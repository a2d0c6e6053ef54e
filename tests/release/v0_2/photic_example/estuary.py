import numpy as np

from photic_core import Iop, Parameter


class Estuary(Iop):
    """Water coloured by dissolved matter and silt, with no term for phytoplankton."""

    name = "estuary"
    parameters = (
        Parameter("stain", low=0.002, high=2.0, typical=0.06),  # absorption at 440 nm
        Parameter("silt", low=0.0002, high=0.3, typical=0.005),  # backscatter at 440 nm
    )

    def coefficients(self, values, wavelengths, slope=1.0):
        stain, silt = values[..., 0:1], values[..., 1:2]
        absorption = stain * np.exp(-0.014 * (wavelengths - 440))
        backscatter = silt * (440 / wavelengths) ** slope
        return absorption, backscatter
