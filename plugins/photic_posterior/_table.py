"""What a pixel of one scene looks like at each depth and seabed: a Gaussian in band space.

Everything is an excess over the scene's dark water, so additive errors of atmospheric
correction cancel. The states are, in order: each depth with each seabed, then optically deep
water, then ever more turbid deep water.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from photic_core import BottomLibrary, ForwardModel, above_surface

from . import _constants as c

UNIT = 100.0  # Rrs is held in percent, which keeps float32 and log densities well scaled
SEABED_STATES = len(c.DEPTHS) * len(c.SAND_FRACTIONS)
SHARED_STATES = SEABED_STATES + 1
STATE_DEPTHS = np.append(np.repeat(c.DEPTHS, len(c.SAND_FRACTIONS)), c.DEPTHS[-1])
SEABED_NAMES = ("sand_brightness", "sand_tilt", "sand_curve", "dark_brightness", "dark_tilt")


def seabed_spreads() -> np.ndarray:
    return np.array([c.SAND_BRIGHTNESS, c.SAND_TILT, c.SAND_CURVE, c.DARK_BRIGHTNESS, c.DARK_TILT])


class Seabed:
    """Mixtures of the library's brightest type, called sand here, with its commonest others."""

    def __init__(self, library: BottomLibrary) -> None:
        self.library = library
        brightest = int(library.at(np.array([550.0])).argmax())
        others = [index for index in range(len(library.types)) if index != brightest]
        self.members = [brightest, *others[: c.DARK_TYPES]]
        self.names = tuple(library.types[index] for index in self.members)

    def albedo(self, theta: np.ndarray, wavelengths: np.ndarray) -> np.ndarray:
        """(trials, mixtures, 1 + ways, wavelengths): each mixture, then the ways it may vary."""
        sand, *darks = self.library.at(wavelengths)[self.members]
        darks = darks or [0.2 * sand]
        slope = (wavelengths - 550) / 100
        curve = np.minimum(slope**2, 2)
        t = theta[:, :, None, None]
        sand = sand * np.exp(t[:, 0] + t[:, 1] * slope + t[:, 2] * curve)
        level = np.exp(t[:, 3] + t[:, 4] * slope)
        dark = np.mean(darks, 0)
        share = c.SAND_FRACTIONS[:, None]
        mixed = np.minimum(share * sand + (1 - share) * level * dark, 0.95)
        ways = [
            c.PIXEL_BRIGHTNESS * mixed,
            c.PIXEL_TILT * mixed * slope,
            c.PIXEL_CURVE * mixed * curve,
            c.PIXEL_FRACTION * (sand - level * dark),
            *(self._dark_step * (1 - share) * (each - dark) for each in darks),
        ]
        return np.stack(np.broadcast_arrays(mixed, *ways), 2)

    @property
    def _dark_step(self) -> float:
        return 2 * c.PIXEL_DARK / np.sqrt(max(1, len(self.members) - 1))

    def fractions(self) -> np.ndarray:
        """(mixtures, 1 + ways, types), to match `albedo`."""
        darks = len(self.members) - 1
        result = np.zeros((len(c.SAND_FRACTIONS), 5 + max(darks, 1), 1 + darks))
        rest = 1 - c.SAND_FRACTIONS[:, None]
        result[:, 0, 0], result[:, 4, 0] = c.SAND_FRACTIONS, c.PIXEL_FRACTION
        if darks:
            result[:, 0, 1:], result[:, 4, 1:] = rest / darks, -c.PIXEL_FRACTION / darks
            result[:, 5:, 1:] = self._dark_step * rest[..., None] * (np.eye(darks) - 1 / darks)
        return result


class Gaussians(NamedTuple):
    """For each trial of the parameters and each state."""

    mean: np.ndarray  #: (trials, states, bands)
    covariance: np.ndarray  #: (trials, states, bands, bands)
    deep: np.ndarray  #: (trials, bands): modelled Rrs of deep water
    ways: np.ndarray  #: (trials, states, ways, bands): one σ of each seabed, then water, change
    lost: np.ndarray | float  #: log density to give back for a seabed that all dates share


@dataclass
class SceneTable:
    """Builds one scene's Gaussians from its own parameters and the seabed's."""

    forward: ForwardModel
    seabed: Seabed
    anchor: np.ndarray  #: Rrs of the dark water
    noise: np.ndarray  #: its covariance, after smoothing
    drop: float  #: metres by which this scene's water stands below the highest scene's
    dates: int

    def __post_init__(self) -> None:
        parameters = self.forward.iop.parameters
        self.count = len(parameters)
        self.typical = np.array([each.typical for each in parameters])
        self.limits = np.array([[each.low, each.high] for each in parameters]).T
        self.spreads = np.array(
            [*(each.log_spread for each in parameters), c.NOISE_SCALE, c.LEAK_SCALE, c.SLOPE, c.GAIN]
        )
        # A parameter is of the sediment if it adds more backscatter than absorption.
        trials = self.typical * (1 + np.r_[np.zeros((1, self.count)), np.eye(self.count)])
        a, bb = (v.sum(1) for v in self.forward.iop.coefficients(trials, self.forward.wavelengths))
        gained_a, gained_bb = a[1:] / a[0] - 1, bb[1:] / bb[0] - 1
        self.scatters = gained_bb > gained_a
        centres = np.array([band.centre for band in self.forward.bands])
        self.green = int(np.argmin(np.abs(centres - 560)))
        self.reds = centres > 595
        self.tilt = (centres - 560) / 100

    def iops(self, theta: np.ndarray) -> np.ndarray:
        return np.clip(self.typical * np.exp(theta[..., : self.count]), *self.limits)

    def water_ways(self) -> np.ndarray:
        """(ways, parameters): one σ of a pixel's own water, as changes of logarithms."""
        return np.array([c.PIXEL_BACKSCATTER * self.scatters, c.PIXEL_ABSORPTION * ~self.scatters])

    def gaussians(self, seabed_theta: np.ndarray, theta: np.ndarray) -> Gaussians:
        forward, trials, bands = self.forward, len(theta), len(self.anchor)
        noise_scale, leak_scale, slope, gain = theta[:, self.count :].T[..., None, None]
        variants = np.exp(np.r_[np.zeros((1, self.count)), self.water_ways()])
        iops = self.iops(theta)[:, None] * variants
        water = forward.water(iops[:, :, None], 1 + slope[..., None])
        column = np.maximum(c.DEPTHS - self.drop, 0.02)[:, None]
        scattered = forward.integrate(water.deep * -np.expm1(-water.k_column * column))
        reaching = np.exp(-water.k_bottom * column) / (np.pi * forward.nodes)
        reaching = reaching.reshape(trials, 3, len(c.DEPTHS), bands, -1).transpose(0, 1, 3, 2, 4)
        albedo = self.seabed.albedo(seabed_theta, forward.wavelengths)
        mixtures, ways = albedo.shape[1:3]
        albedo = albedo.reshape(trials, mixtures, ways, bands, -1).transpose(0, 3, 4, 1, 2)

        from_bed = (reaching @ albedo[:, None, ..., 0]).transpose(0, 1, 3, 4, 2)
        below = (scattered[:, :, :, None] + from_bed).reshape(trials, 3, -1, bands)
        below = np.concatenate([below, forward.integrate(water.deep)], 2)
        rrs = above_surface(below)
        changes = reaching[:, 0] @ albedo[..., 1:].reshape(trials, bands, forward.nodes, -1)
        seabed_ways = np.zeros((trials, SHARED_STATES + len(c.PLUMES), ways - 1, bands))
        changes = changes.reshape(trials, bands, SEABED_STATES, -1).transpose(0, 2, 3, 1)
        steepness = 0.5 / (1 - 1.5 * below[:, 0, :-1, None]) ** 2
        seabed_ways[:, :SEABED_STATES] = changes * steepness

        loads = c.PLUMES[:, None] ** np.where(self.scatters, 1, c.PLUME_ABSORPTION)
        wider = np.exp(c.PLUME_SPREAD * np.array([0 * self.scatters, self.scatters, ~self.scatters]))
        muddy = forward.water(iops[:, :1, None] * loads * wider[:, None], 1 + slope[..., None])
        rrs = np.concatenate([rrs, above_surface(forward.integrate(muddy.deep))], 2)
        scale = np.exp(gain * self.tilt)
        rrs = rrs * scale[:, None]
        deep = rrs[:, 0, SEABED_STATES]
        mean = rrs[:, 0] - deep[:, None]
        water_ways = (rrs[:, 1:] - rrs[:, :1]).transpose(0, 2, 1, 3)

        # Bright shallows leak into red through haze and the sensor's blur. Without this term
        # red alone caps every depth near 2.5 m.
        glow = mean[..., self.green, None] * self.reds
        glow[:, SEABED_STATES:] = 0
        mean = mean + c.LEAK_MEAN * np.exp(leak_scale) * glow
        leak = c.LEAK * np.exp(leak_scale) * glow
        own = np.concatenate([water_ways, leak[:, :, None]], 2)
        diagonal = (c.MODEL_ERROR * rrs[:, 0]) ** 2 + c.NOISE_FLOOR**2
        covariance = own.swapaxes(2, 3) @ own + np.exp(2 * noise_scale[..., None]) * self.noise
        covariance[..., range(bands), range(bands)] += diagonal
        # Dates see one seabed, so its variation must not average away as their noise does.
        shared = seabed_ways.swapaxes(2, 3) @ seabed_ways * self.dates
        lost: np.ndarray | float = 0.0
        if self.dates > 1:
            extra = np.linalg.slogdet(covariance + shared)[1] - np.linalg.slogdet(covariance)[1]
            lost = 0.5 * (1 - 1 / self.dates) * extra
        all_ways = np.concatenate([seabed_ways, water_ways], 2)
        return Gaussians(mean * UNIT, (covariance + shared) * UNIT**2, deep, all_ways * UNIT, lost)
