"""One scene as the inversion sees it: its forward model, seabeds, noise and tabulated water."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from photic_core import BottomLibrary, ForwardModel, InputError, Iop, above_surface, nearest_band

from .._options import LIMITS, Options

STEPS = 128  # of each parameter's table, even in its logarithm
SLOPES = np.linspace(0, 2.5, 26)  # the values that Y may take
LANES = 16  # numbers in one vector of the compiled objective
LEAST_NOISE = 1e-5  # 1/sr
LEAST_ALBEDO = 1e-3  # so that a black seabed can still be scaled to 1 at 550 nm
WIDEST_RANGE = 1e6  # of a parameter's upper bound over its lower, which a logarithm needs above 0


def padded(count: int) -> int:
    return -(-count // LANES) * LANES


def slope_index(slope: np.ndarray | float) -> np.ndarray:
    """The place in `SLOPES` nearest to each Y."""
    return np.rint(np.clip(slope, 0, SLOPES[-1]) / SLOPES[1]).astype(np.int64)


def water_ranges(iop: Iop, options: Options) -> np.ndarray:
    """Bounds of the water's parameters, (parameters, 2): the user's, or else the plugin's."""
    known = [*LIMITS, *(parameter.name for parameter in iop.parameters)]
    if strangers := sorted(set(options.ranges) - set(known)):
        raise InputError(
            f"blake2020.ranges has no parameter {strangers[0]!r}. Known: {', '.join(known)}."
        )
    ranges = [options.ranges.get(p.name, (p.low, p.high)) for p in iop.parameters]
    return np.array([(max(low, high / WIDEST_RANGE), high) for low, high in ranges])


def library_albedos(bottoms: BottomLibrary) -> np.ndarray:
    """Each type's reflectance at 550 nm."""
    return np.maximum(bottoms.at(np.array([550.0]))[:, 0], LEAST_ALBEDO)


@dataclass(frozen=True, eq=False)
class Optics:
    """`deep` and `noise` are the mean and standard deviation of measured Rrs over deep water.

    `infrared` is the near-infrared Rrs that is left in the water's spectra: the paper's Rrs(750).
    Once `with_residual` has been at a scene, `residual` is what the atmosphere left in each band,
    to be taken off every pixel, and `water` and `slope` are the scene-wide parameters that go
    with it. Reflectances are in 1/sr.

    Inside this package, depths and `tide` are measured from the highest of the scenes' tides, so
    that ground which dries at the datum still has the positive depth that E_H and H^b need.
    """

    forward: ForwardModel
    shapes: np.ndarray  #: bottom spectra scaled to 1 at 550 nm, (types, nodes)
    ranges: np.ndarray  #: (parameters, 2)
    table: np.ndarray | None  #: see `tabulated`
    tide: float
    deep: np.ndarray
    noise: np.ndarray
    infrared: float = 0.0
    residual: np.ndarray | float = 0.0
    water: np.ndarray | None = None
    slope: float = 1.0

    @classmethod
    def of(
        cls,
        forward: ForwardModel,
        bottoms: BottomLibrary,
        options: Options,
        tide: float,
        deep: np.ndarray,
        noise: np.ndarray,
        infrared: float = 0.0,
    ) -> Optics:
        ranges = water_ranges(forward.iop, options)
        shapes = bottoms.at(forward.wavelengths) / library_albedos(bottoms)[:, None]
        noise = np.maximum(noise, LEAST_NOISE)
        return cls(forward, shapes, ranges, tabulated(forward, ranges), tide, deep, noise, infrared)

    def nearest(self, wavelength: float) -> int:
        return nearest_band(self.forward.bands, wavelength)

    @cached_property
    def centres(self) -> np.ndarray:
        return np.array([band.centre for band in self.forward.bands])

    @cached_property
    def typical(self) -> np.ndarray:
        return np.clip([p.typical for p in self.forward.iop.parameters], *self.ranges.T)

    def column(self, depth: np.ndarray) -> np.ndarray:
        """Metres of water over a depth."""
        return np.maximum(depth + self.tide, 0)

    def deep_rrs(self, values: np.ndarray, slope: np.ndarray | float) -> np.ndarray:
        """Modelled Rrs of optically deep water."""
        return self.forward.integrate(above_surface(self.forward.water(values, slope).deep))

    def k_min(self, values: np.ndarray, slope: np.ndarray | float) -> np.ndarray:
        """The least attenuation, a + b_b, among the bands."""
        return self.forward.integrate(self.forward.water(values, slope).k).min(-1)


def tabulated(forward: ForwardModel, ranges: np.ndarray) -> np.ndarray | None:
    """Each parameter's share of k and b_b: (slopes, parameters, steps, 2, padded nodes).

    None unless the shares add up to what the IOP plugin gives.
    """

    def k_and_backscatter(values: np.ndarray, slope: float) -> np.ndarray:
        absorption, backscatter = forward.iop.coefficients(values, forward.wavelengths, slope)
        backscatter = backscatter + forward.water_backscatter
        k = absorption + forward.water_absorption + backscatter
        return np.stack(np.broadcast_arrays(k, backscatter), axis=-2)

    count, nodes, base = len(ranges), len(forward.wavelengths), ranges[:, 0]
    axes = np.geomspace(base, ranges[:, 1], STEPS).T
    values = np.where(np.eye(count, dtype=bool)[:, None], axes[..., None], base)
    trials = np.arange(count), np.random.default_rng(0).integers(STEPS, size=(64, count))
    table = np.ones((len(SLOPES), count, STEPS, 2, padded(nodes)), np.float32)
    for index, slope in enumerate(SLOPES):
        shares = k_and_backscatter(values, slope)
        shares[1:] -= k_and_backscatter(base, slope)
        if not np.allclose(shares[trials].sum(1), k_and_backscatter(axes[trials], slope), 1e-4, 0):
            return None
        table[index, ..., :nodes] = shares
    return table
