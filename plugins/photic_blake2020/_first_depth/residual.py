"""Finds what atmospheric correction left in each band of a scene.

The paper has only the flat offset Δ, but real residuals have a colour. Water is fitted to the
excess of pixels of known depth over deep water, in which any residual cancels. The residual is
then whatever of deep water's measured Rrs that water does not explain.
"""

from dataclasses import replace

import numpy as np

from photic_core import Optimiser, Problems, below_surface

from .._physics.optics import SLOPES, Optics, slope_index
from .._physics.seabed import bottom_light

MOST_PIXELS = 300
INDEPENDENT_PIXELS = 25  # neighbours share their errors, so together they count as this many
RESIDUAL_SPREAD = 0.001  # 1/sr, about its mean over the bands
MODEL_ERROR = 0.04
SLOPE_SPREAD = 0.4
TAIL = 4  # degrees of freedom of the pixels' Student distribution


def with_residual(
    scene: Optics, amounts: np.ndarray, rrs: np.ndarray, depth: np.ndarray, optimiser: Optimiser
) -> Optics:
    """The scene with its residual and water, from Rrs (n, bands) at known depths, if any.

    `amounts` is the library's albedo of each bottom type in use.
    """
    picked = np.linspace(0, len(depth) - 1, min(len(depth), MOST_PIXELS)).astype(int)
    picked = np.argsort(depth, kind="stable")[picked]
    excess, depth = rrs[picked] - scene.deep, depth[picked]
    spreads = [parameter.log_spread for parameter in scene.forward.iop.parameters]
    usual, spread = np.r_[np.log(scene.typical), 1.0], np.r_[spreads, SLOPE_SPREAD]

    def cost(point: np.ndarray) -> float:
        values, slope = np.exp(point[:-1]), point[-1]
        deep = scene.deep_rrs(values, slope)
        residual = (scene.deep - deep) / RESIDUAL_SPREAD
        total = np.square((point - usual) / spread).sum() + residual.var() * len(residual)
        total += (residual.mean() / 3) ** 2
        if len(depth):
            light = bottom_light(scene, values, slope, depth, scene.shapes[: len(amounts)])
            each = _pixel_costs(below_surface(excess + deep), *light, amounts, 2 * scene.noise)
            total += each.mean() * min(len(depth), INDEPENDENT_PIXELS)
        return total

    bounds = np.vstack([np.log(scene.ranges), SLOPES[[0, -1]]]).T
    problem = Problems(
        lambda points, which: np.array([cost(point) for point in points]),
        usual,
        *bounds,
        step=spread / 2,
        tolerance=0.02,
        max_evaluations=400,
    )
    best = optimiser.minimise(problem).points[0]
    water, slope = np.exp(best[:-1]), float(SLOPES[slope_index(best[-1])])
    residual = scene.deep - scene.deep_rrs(water, slope)
    return replace(scene, infrared=0.0, residual=residual, water=water, slope=slope)


def _pixel_costs(
    rrs: np.ndarray, column: np.ndarray, bottoms: np.ndarray, amounts: np.ndarray, noise: np.ndarray
) -> np.ndarray:
    """−2 ln likelihood of subsurface rrs, over seabeds that are mostly the first type."""
    bands = rrs.shape[1]
    usual = amounts * np.where(np.arange(len(amounts)) == 0, 0.5, 0.5 / len(amounts))
    varying = bottoms * (amounts / 2)[:, None]
    variance = noise**2 + (MODEL_ERROR * (rrs - column)) ** 2
    covariance = varying.transpose(0, 2, 1) @ varying + variance[:, None] * np.eye(bands)
    apart = rrs - column - usual @ bottoms
    distance = (apart * np.linalg.solve(covariance, apart[..., None])[..., 0]).sum(1)
    return (TAIL + bands) * np.log1p(distance / TAIL) + np.linalg.slogdet(covariance)[1]
