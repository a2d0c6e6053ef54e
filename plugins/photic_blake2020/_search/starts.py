"""Where the simplex starts (sections 2 and 4.3 to 4.5)."""

import numpy as np

from .._physics.optics import Optics, slope_index

COLD_DEPTHS = np.array([0.1, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12.5, 15, 17.5, 20, 25, 30])
WATER_ABSORPTION_640 = 0.3108  # 1/m, Pope & Fry 1997
DARKEST = 1e-5  # 1/sr


def backscatter_slope(scene: Optics, rrs: np.ndarray) -> np.ndarray:
    """Y = 3.44 (1 − 3.17 exp(−2.01 χ)) for mean spectra (regions, bands), as places in `SLOPES`.

    χ = Rrs(440) / Rrs(490): removing glint has already taken off the infrared. Without distinct
    bands there, the scene's Y serves.
    """
    violet, blue = scene.nearest(440), scene.nearest(490)
    if violet == blue:
        return slope_index(np.full(len(rrs), scene.slope))
    ratio = rrs[:, violet] / np.maximum(rrs[:, blue], DARKEST)
    return slope_index(3.44 * (1 - 3.17 * np.exp(-2.01 * np.maximum(ratio, 0))))


def cold_water(scene: Optics, rrs: np.ndarray, infrared: np.ndarray) -> np.ndarray:
    """ln P, ln G, ln X and Δ from mean spectra (regions, bands).

    An IOP plugin's parameters of any other name start at their typical values. An anchored
    scene starts from its own water, since these formulas take a bright bottom for turbidity.
    """
    if scene.water is not None:
        return np.tile(np.r_[np.log(scene.water), 0], (len(rrs), 1))
    violet, green, red = (np.maximum(rrs[:, scene.nearest(nm)], DARKEST) for nm in (440, 550, 640))
    pigment = 0.072 * (violet / green) ** -1.7
    known = {"P": pigment, "G": 1.5 * pigment, "X": 30 * WATER_ABSORPTION_640 * red}
    values = [
        known.get(parameter.name, np.full(len(rrs), typical))
        for parameter, typical in zip(scene.forward.iop.parameters, scene.typical, strict=True)
    ]
    return np.c_[np.log(np.clip(np.transpose(values), *scene.ranges.T)), infrared]
