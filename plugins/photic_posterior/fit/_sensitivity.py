"""How depths move with a scene's parameters: the error they share, and the pull of soundings."""

from dataclasses import replace

import numpy as np

from .. import _constants as c
from ..states._table import DEEP, STATE_DEPTHS
from ._fit import Cost, Fit, Scenes, descend
from ._likelihood import Pixels, coefficients

CURVE_DEPTHS = np.array([0.5, 1, 2, 3.5, 6, 10, 15, 22, 30])


def depths(
    scenes: Scenes, fit: Fit, pixels: Pixels, with_slopes: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's mean depth, if a seabed is there; and its slope in each parameter."""
    free = np.ones(len(fit.theta), bool)
    tables = [coefficients(g) for g in scenes.gaussians(fit.theta, free if with_slopes else None)]
    found = scenes.chances(fit, pixels, tables)
    states = found.states[:, :DEEP] / found.states[:, :DEEP].sum(1, keepdims=True)
    mean = states @ STATE_DEPTHS[:DEEP]
    if not with_slopes:
        return mean, np.zeros(0)
    lever = states * (STATE_DEPTHS[:DEEP] - mean[:, None])
    weights = [lever * fits[:, :DEEP] for fits in found.fits]
    return mean, scenes.slopes(pixels, weights, tables, free)


def tempered(fit: Fit) -> Fit:
    """The model errs in the same way at every pixel, so the image tells less than it seems to."""
    prior = np.eye(len(fit.theta))
    return replace(fit, precision=prior + c.IMAGE_TRUST * (fit.precision - prior))


def shared_error(scenes: Scenes, fit: Fit, pixels: Pixels) -> np.ndarray:
    """One σ in metres, at each of `CURVE_DEPTHS`, from what the fit leaves unknown."""
    fallback = c.UNKNOWN_SHARED * CURVE_DEPTHS
    if not len(pixels):
        return fallback
    mean, slopes = depths(scenes, fit, pixels, with_slopes=True)
    near = np.exp(-0.5 * (np.log((mean + 1) / (CURVE_DEPTHS[:, None] + 1)) / 0.25) ** 2)
    count = near.sum(1)
    typical = near @ (slopes / (mean + 1)[:, None]) / (count + 1e-9)[:, None]
    variance = np.einsum("dp,pd->d", typical, np.linalg.solve(fit.precision, typical.T))
    # Each date has its own parameters, but real dates err much alike.
    variance *= (CURVE_DEPTHS + 1) ** 2 * np.sqrt(len(scenes.tables))
    if not any(table.anchor.deep for table in scenes.tables):
        variance += (c.NO_DEEP_SHARED * CURVE_DEPTHS) ** 2
    return np.asarray(np.sqrt((count * variance + fallback**2) / (count + 1)))


def fit_soundings(
    scenes: Scenes, fit: Fit, pixels: Pixels, column: np.ndarray, sigma: np.ndarray
) -> Fit:
    """Move the parameters, and the datum, until these pixels give the measured depths.

    The loss is Student's t, so a bad sounding loses its pull. The datum is the last unknown. It
    is not kept here: the correction that follows finds it again for all regions at once.
    """
    size, degrees = len(fit.theta), c.SOUNDING_DEGREES
    precision = np.zeros((size + 1, size + 1))
    precision[:size, :size], precision[size, size] = fit.precision, c.DATUM_SPREAD**-2
    start = np.append(fit.theta, 0)
    weight = 1 / (1 + len(column) / c.EFFECTIVE_SOUNDINGS)

    def cost(point: np.ndarray, full: bool) -> Cost:
        mean, slopes = depths(scenes, replace(fit, theta=point[:-1]), pixels, full)
        miss, pull = (mean + point[-1] - column) / sigma, precision @ (point - start)
        loss = weight * (degrees + 1) / 2 * np.log1p(miss**2 / degrees).sum()
        value = loss + 0.5 * (point - start) @ pull
        if not full:
            return Cost(value)
        trust = weight * (degrees + 1) / (degrees + miss**2)
        jacobian = np.c_[slopes, np.ones(len(mean))] / sigma[:, None]
        curvature = precision + (jacobian.T * trust) @ jacobian
        return Cost(value, pull + jacobian.T @ (trust * miss), curvature)

    shifted = start.copy()
    shifted[-1] = np.median(column - depths(scenes, fit, pixels)[0])
    point, curvature = descend(cost, min(start, shifted, key=lambda p: cost(p, False).value), 6)
    known = np.linalg.inv(np.linalg.inv(curvature)[:size, :size])
    return replace(fit, theta=point[:-1], precision=known)
