"""Where the simplex starts (sections 2 and 4.3 to 4.5)."""

import numpy as np

from .._physics.inversion import Inversion, Unknowns
from .._physics.optics import SLOPES, Optics, slope_index
from .._physics.seabed import unmix_through_water

COLD_DEPTHS = np.array([0.1, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12.5, 15, 17.5, 20, 25, 30])
WATER_ABSORPTION_640 = 0.3108  # 1/m, Pope & Fry 1997
LEAST_RRS = 1e-5  # 1/sr: keeps band ratios finite
LEAST_AMOUNT = 1e-4  # of each bottom type, so that Σq is never zero


def backscatter_slope(scene: Optics, rrs: np.ndarray) -> np.ndarray:
    """Y = 3.44 (1 − 3.17 exp(−2.01 χ)) of Lee et al. 1999, as places in `SLOPES`.

    χ = (Rrs(440) − Rrs(750)) / (Rrs(490) − Rrs(750)), from mean spectra (regions, bands) in 1/sr.
    Without distinct bands at 440 and 490 nm, the scene's Y serves.
    """
    violet, blue, rrs = scene.nearest(440), scene.nearest(490), rrs - scene.infrared
    if violet == blue:
        return slope_index(np.full(len(rrs), scene.slope))
    ratio = rrs[:, violet] / np.maximum(rrs[:, blue], LEAST_RRS)
    return slope_index(3.44 * (1 - 3.17 * np.exp(-2.01 * np.maximum(ratio, 0))))


def cold_water(scene: Optics, rrs: np.ndarray) -> np.ndarray:
    """ln P, ln G, ln X (of 1/m) and Δ (1/sr) from mean spectra (regions, bands): section 4.3.

    P = 0.072 (Rrs(440) / Rrs(550))^−1.7, G = 1.5 P, X = 30 a_w(640) Rrs(640) and Δ = Rrs(750).
    An IOP plugin's parameters of any other name start at their typical values. These formulas take
    a bright bottom for turbidity, so a scene whose water is known starts from that.
    """
    offset = np.full(len(rrs), scene.infrared)
    if scene.water is not None:
        return np.c_[np.tile(np.log(scene.water), (len(rrs), 1)), offset]
    violet, green, red = (np.maximum(rrs[:, scene.nearest(n)], LEAST_RRS) for n in (440, 550, 640))
    pigment = 0.072 * (violet / green) ** -1.7
    known = {"P": pigment, "G": 1.5 * pigment, "X": 30 * WATER_ABSORPTION_640 * red}
    values = [
        known.get(parameter.name, np.full(len(rrs), typical))
        for parameter, typical in zip(scene.forward.iop.parameters, scene.typical, strict=True)
    ]
    return np.c_[np.log(np.clip(np.transpose(values), *scene.ranges.T)), offset]


def with_bottom(
    inversion: Inversion,
    water: np.ndarray,
    depth: np.ndarray,
    measured: np.ndarray,
    slopes: np.ndarray,
) -> Unknowns:
    """A whole start from its water and depth. Shapes are those of `Unknowns` and `Inversion`.

    B is a multiple of Rrs(490) and q is 1 (section 4.4), or they are unmixed at that depth.
    """
    count, pixels, types = len(water), inversion.pixels, inversion.types
    ones, factor = np.ones((count, len(types), pixels)), inversion.options.bottom_start
    if factor != "matched":
        each = zip(inversion.bands, inversion.scenes, strict=True)
        blue = [bands.start + scene.nearest(490) for bands, scene in each]
        return Unknowns(water, depth, factor * measured[:, None, :, blue].mean(-1) * ones, ones)
    amounts = unmix_through_water(
        inversion.scenes,
        measured.reshape(count * pixels, -1),
        water.repeat(pixels, axis=0),
        SLOPES[slopes].repeat(pixels, axis=0),
        depth.ravel(),
        types,
        largest=2,
    )
    amounts = amounts.reshape(count, pixels, -1).transpose(0, 2, 1) + LEAST_AMOUNT
    albedo = amounts.sum(1, keepdims=True)
    return Unknowns(water, depth, albedo * ones, amounts / albedo)
