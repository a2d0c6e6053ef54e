"""What a pixel looks like at each depth and seabed: a Gaussian in band space.

Everything is an excess over the baseline, so additive errors of atmospheric correction cancel.
The states are, in order: each depth with each seabed, deep water, plumes, then shadows.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from photic_core import ForwardModel, above_surface

from .. import _constants as c
from ..look._view import UNIT, Baseline
from ._constituents import Constituents
from ._seabed import Seabed

RED_NM = 595  # beyond this, water lets light down only a few metres
GREENEST_DEEP = 0.005  # green minus red of deep water that is clear enough to show a seabed
AT_FLOOR = 3e-4  # a baseline under this, in a floored band, may truly lie far lower
STEP = 1e-4  # for slopes, in a prior's σ
MIXTURES = len(c.SAND_FRACTIONS)
LOADS, STAINS = (each.ravel() for each in np.meshgrid(c.PLUME_LOADS, c.PLUME_STAINS))
DEEP = len(c.DEPTHS) * MIXTURES
FIRST_PLUME = DEEP + 1
FIRST_SHADOW = FIRST_PLUME + len(LOADS)
STATE_DEPTHS = np.repeat(c.DEPTHS, MIXTURES)

Parameters = dict[str, np.ndarray]  #: by name, each (trials, 1, 1)


class Gaussians(NamedTuple):
    """For each trial of the parameters and each state, in percent Rrs."""

    mean: np.ndarray  #: (trials, states, bands)
    covariance: np.ndarray  #: (trials, states, bands, bands)
    ways: np.ndarray  #: (trials, states, ways, bands): one σ of each seabed, then water, change
    signal: np.ndarray  #: (trials, seabed states, bands): what the seabed adds to its own water
    deep: np.ndarray  #: (trials, bands): modelled deep water, in 1/sr
    misfit: np.ndarray  #: (trials, terms): how ill that sits with the baseline, in σ


class Table:
    """Builds a region's Gaussians from `theta`, its parameters in units of their prior σ.

    The plain reading has one water over every depth. The `sceptical` one may also stir sediment
    into the shallows, and so explain their brightness with no seabed in view.
    """

    def __init__(
        self,
        forward: ForwardModel,
        seabed: Seabed,
        baseline: Baseline,
        floored: tuple[int, ...],
        sceptical: bool,
    ) -> None:
        self.forward, self.seabed, self.baseline = forward, seabed, baseline
        self.sceptical, self.water = sceptical, Constituents(forward.iop)
        self.centres = np.array([band.centre for band in forward.bands])
        self.green, self.red = (int(np.abs(self.centres - nm).argmin()) for nm in (560, 660))
        self.floored = [band for band in floored if baseline.rrs[band] < AT_FLOOR]
        self._iop_names = [each.name for each in forward.iop.parameters]

        spreads, unused = self._spreads(), {"stirred"} if not sceptical else set()
        for band in range(len(self.centres)):
            unused |= {f"hidden_{band}"} if baseline.deep and band not in self.floored else set()
        self.names, self.spreads = list(spreads), np.array(list(spreads.values()))
        #: Which parameters change the states, and which of those an image can tell.
        self.used = np.array([name not in unused for name in self.names])
        self.told = self.used & [name not in c.UNTOLD for name in self.names]

        ways = np.r_[0 * self.water.ways[:1], self.water.ways * c.OPEN_SEA]
        usual = self._deep(self.water.typical * np.exp(ways))
        self._usual_deep, self._deep_ways = usual[0], usual[1:] - usual[0]

    def _spreads(self) -> dict[str, float]:
        spreads = self.seabed.spreads() | c.UNTOLD
        for each in self.forward.iop.parameters:
            spreads[f"log_{each.name}"] = each.log_spread
            spreads[f"plume_log_{each.name}"] = c.COASTAL_SPREAD
        spreads |= dict.fromkeys(("noise", "leak", "water_spread"), c.SCATTER_SCALE)
        spreads |= {"red_glow": c.RED_GLOW, "shore_haze": c.SHORE_HAZE, "stirred": c.COASTAL_SPREAD}
        for band, centre in enumerate(self.centres):
            spreads[f"hidden_{band}"] = c.HIDDEN_DEEP * (1 if centre < RED_NM else 0.4)
        return spreads

    @property
    def overcorrected(self) -> bool:
        """Whether the product took more haze away than there was, leaving the sea below black."""
        return bool(self.floored or self.baseline.rrs.min() < -AT_FLOOR)

    def parameters(self, trials: np.ndarray) -> Parameters:
        values = np.atleast_2d(trials) * self.spreads
        return {name: values[:, index, None, None] for index, name in enumerate(self.names)}

    def iops(self, p: Parameters) -> np.ndarray:
        """The open sea's water, (trials, 1, parameters)."""
        logs = np.concatenate([p[f"log_{name}"] for name in self._iop_names], -1)
        return np.asarray(np.clip(self.water.typical * np.exp(logs), *self.water.limits))

    def gaussians(self, theta: np.ndarray, free: np.ndarray | None = None) -> Gaussians:
        """The trial `theta`, then a `STEP` in each of its `free` parameters."""
        steps = STEP * np.eye(len(theta))[slice(0) if free is None else free]
        p = self.parameters(np.r_[theta[None], theta + steps])
        gain = np.exp(p["gain_tilt"] * (self.centres - 560) / 100)
        shallow, seabed_ways, signal = self._seabeds(p)
        deep = self._deep(self.iops(p))
        rrs = np.concatenate([shallow, self._without_seabed(p, deep)], 2) * gain[:, None]
        deep, lift = deep * gain, rrs[:, 0] - deep * gain
        states = np.arange(lift.shape[1])[:, None]

        # Bright shallows leak into red through haze and the sensor's blur. Without this term
        # red alone caps every depth near 2.5 m.
        glow = lift[..., self.green, None] * (self.centres > RED_NM) * (states < DEEP)
        haze = (550 / self.centres) ** 2
        hidden = self._hidden(p, deep)
        mean = lift - hidden + p["red_glow"] * glow + p["shore_haze"] * haze * (states < DEEP)

        count = seabed_ways.shape[2]
        ways = np.zeros((*lift.shape[:2], count + 5, len(self.centres)))
        ways[:, :DEEP, :count] = seabed_ways * gain[:, None]
        water_ways = ways[:, :, count : count + 2]
        water_ways[:] = (rrs[:, 1:] - rrs[:, :1]).transpose(0, 2, 1, 3)
        water_ways[:, :DEEP] *= np.exp(p["water_spread"][..., None])
        # Were these to follow the fitted water, a calm sea would pull it toward no sediment at all.
        water_ways[:, DEEP] = self._deep_ways
        ways[:, :, -3] = c.LEAK * np.exp(p["leak"]) * glow
        # A shadow darkens the air's light as well as the water's.
        ways[:, :, -2] = np.where(states < FIRST_SHADOW, c.NOISE_FLOOR, c.SHADOW_HAZE) * haze
        by_depth = lift[:, :DEEP].reshape(len(lift), len(c.DEPTHS), -1)
        between = np.gradient(by_depth, axis=1) / 4  # for depths between the table's own
        ways[:, :DEEP, -1] = between.reshape(len(lift), DEEP, -1)
        for band in self.floored:
            # Whatever lies under the floor is stored as the floor, so it says only "no brighter".
            above = (mean[..., band] - np.abs(p[f"hidden_{band}"][..., 0])) / c.NOISE_FLOOR
            mean[..., band] = c.NOISE_FLOOR * np.logaddexp(0, above)
            ways[..., band] *= expit(above + 2)[..., None]

        covariance = ways.swapaxes(-1, -2) @ ways
        covariance += np.exp(2 * p["noise"][..., None]) * self.baseline.noise
        bands = np.arange(len(self.centres))
        model_error = c.MODEL_ERROR * (lift + self._usual_deep)
        covariance[..., bands, bands] += c.NOISE_FLOOR**2 + model_error**2
        return Gaussians(
            mean=mean * UNIT,
            covariance=covariance * UNIT**2,
            ways=ways[:, :, : count + 2] * UNIT,
            signal=signal * gain * UNIT,
            deep=deep[:, 0],
            misfit=self._misfit(deep[:, 0], hidden[:, 0]),
        )

    def _deep(self, iops: np.ndarray) -> np.ndarray:
        return above_surface(self.forward.integrate(self.forward.water(iops).deep))

    def _varied(self, iops: np.ndarray) -> np.ndarray:
        """(trials, 3, ..., parameters): the water as it is, and one σ along each of its ways."""
        ways = np.r_[0 * self.water.ways[:1], self.water.ways]
        return np.asarray(iops[:, None] * np.exp(ways)[:, None])

    def _seabeds(self, p: Parameters) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Rrs as (trials, 3, states, bands), for the water and its two ways to vary; the change
        for each way of the seabed, (trials, states, ways, bands); and the seabed's own signal."""
        forward, bands, depths = self.forward, len(self.centres), len(c.DEPTHS)
        iops, column = self.iops(p), c.DEPTHS[:, None]
        if self.sceptical:
            load = c.COASTAL_WATER[0] * np.exp(p["stirred"][..., 0] - c.DEPTHS / c.STIRRED_METRES)
            iops = iops + self.water.added(load, c.SEDIMENT_STAIN * load)
        water, trials = forward.water(self._varied(iops)), len(iops)
        path = column * np.exp(p["attenuation"][:, None])
        scattered = forward.integrate(water.deep * -np.expm1(-water.k_column * path))
        tilt = p["depth_tilt"] * np.minimum(column / 10, 1)
        tilt = tilt + p["unseen_tilt"] * np.minimum(column / 5, 1)
        tilt = tilt[:, None] * (forward.wavelengths - 550).clip(None, 20)
        reaching = np.exp(tilt / 100 - water.k_bottom * path) / (np.pi * forward.nodes)
        reaching = reaching.reshape(trials, 3, depths, bands, -1).transpose(0, 1, 3, 2, 4)
        albedo = self.seabed.albedo(p, forward.wavelengths)
        albedo = albedo.reshape(*albedo.shape[:3], bands, -1).transpose(0, 3, 4, 1, 2)
        from_bed = (reaching @ albedo[:, None, ..., 0]).transpose(0, 1, 3, 4, 2)
        below = scattered[:, :, :, None] + from_bed
        rrs = above_surface(below)
        signal = rrs[:, 0] - above_surface(forward.integrate(water.deep[:, 0]))[:, :, None]

        changes = reaching[:, 0] @ albedo[..., 1:].reshape(trials, bands, forward.nodes, -1)
        changes = changes.reshape(trials, bands, DEEP, -1).transpose(0, 2, 3, 1)
        ways = changes * 0.5 / (1 - 1.5 * below[:, 0].reshape(trials, DEEP, 1, bands)) ** 2
        return rrs.reshape(trials, 3, DEEP, bands), ways, signal.reshape(trials, DEEP, bands)

    def _without_seabed(self, p: Parameters, deep: np.ndarray) -> np.ndarray:
        """Rrs of deep water, plumes and shadows, as (trials, 3, states, bands).

        Plumes ride on a water of their own. Were it the seabed's, the fit could bend that to
        make a seabed of a plume, and the plumes would be bent away with it.
        """
        logs = np.concatenate([p[f"plume_log_{name}"] for name in self._iop_names], -1)
        own = (self.water.typical + self.water.added(*c.COASTAL_WATER)) * np.exp(logs)
        own = np.clip(own, *self.water.limits)
        muddy = self._deep(self._varied(own + self.water.added(LOADS, LOADS * STAINS)))
        plumes = muddy + (deep - self._deep(own))[:, None]
        clear = self._deep(self._varied(self.iops(p)))
        shaded = clear * (1 - c.SHADOWS[:, None] * (self.centres / 560) ** 0.5)
        return np.concatenate([clear, plumes, shaded], 2)

    def _hidden(self, p: Parameters, deep: np.ndarray) -> np.ndarray:
        """How far the baseline lies above deep water, where it is itself a seabed."""
        if self.baseline.deep:
            return 0 * deep
        hidden = np.concatenate([p[f"hidden_{band}"] for band in range(len(self.centres))], -1)
        # Start from a white atmosphere, measured by red, which sees least of the seabed.
        above = self.baseline.rrs - deep
        hidden = hidden + above - above[..., -1:]
        hidden[..., self.floored] = 0
        return np.asarray(hidden)

    def _misfit(self, deep: np.ndarray, hidden: np.ndarray) -> np.ndarray:
        # Measured minus modelled deep water is the atmosphere's, so it should be a smooth spectrum.
        residual, (floor, share) = self.baseline.rrs - hidden - deep, c.DEEP_COLOUR
        rough = np.diff(residual) / (floor + share * np.abs(residual).mean(1, keepdims=True))
        if self.baseline.deep:
            return np.asarray(rough)
        # Dark water that has a seabed's texture owes most of its green to that seabed.
        green, red = self.baseline.rrs[[self.green, self.red]]
        lacking = green - red - GREENEST_DEEP - hidden[:, self.green]
        return np.c_[rough, np.maximum(lacking, 0) / (floor / 2)]
