"""What a pixel of one scene looks like at each depth and seabed: a Gaussian in band space.

Everything is an excess over the scene's dark water, so additive errors of atmospheric
correction cancel. The states are, in order: each depth with each seabed, then deep water (these
are shared by all dates), then plumes, then shadows.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from photic_core import ForwardModel, above_surface

from .. import _constants as c
from ..look._view import UNIT, Anchor
from ._seabed import Seabed

RED_NM = 595  # beyond this, water lets light down only a few metres
MIXTURES = len(c.SAND_FRACTIONS)
DEEP = len(c.DEPTHS) * MIXTURES
SHARED = DEEP + 1
FIRST_SHADOW = SHARED + len(c.PLUMES)
STATE_DEPTHS = np.append(np.repeat(c.DEPTHS, MIXTURES), c.DEPTHS[-1])


class Gaussians(NamedTuple):
    """For each trial of the parameters and each state, in percent Rrs."""

    mean: np.ndarray  #: (trials, states, bands)
    covariance: np.ndarray  #: (trials, states, bands, bands)
    ways: np.ndarray  #: (trials, states, ways, bands): one σ of each seabed, then water, change
    refund: np.ndarray  #: (trials, states): to add to the log density
    signal: np.ndarray  #: (trials, states, bands): what the seabed adds to deep water
    deep: np.ndarray  #: (trials, bands): modelled deep water, in 1/sr
    misfit: np.ndarray  #: (trials, terms): how ill that sits with the dark water, in σ


@dataclass
class SceneTable:
    """Builds one scene's Gaussians from its own parameters and the seabed's."""

    forward: ForwardModel
    seabed: Seabed
    anchor: Anchor
    drop: float  #: metres by which this scene's water stands below the highest scene's
    dates: int

    def __post_init__(self) -> None:
        iop = self.forward.iop
        self.names = [f"log_{each.name}" for each in iop.parameters]
        self.typical = np.array([each.typical for each in iop.parameters])
        self.limits = np.array([[each.low, each.high] for each in iop.parameters]).T
        # A parameter is of the sediment if it adds more backscatter than absorption.
        doubled = self.typical * (1 + np.eye(len(self.names) + 1, len(self.names), -1))
        a, bb = (values.sum(1) for values in iop.coefficients(doubled, self.forward.wavelengths))
        scatters = bb[1:] * a[0] > a[1:] * bb[0]
        #: (ways, parameters): the sediment, and what only absorbs.
        self.kinds = np.array([scatters, ~scatters], float)
        self.water_ways = self.kinds * [[c.PIXEL_BACKSCATTER], [c.PIXEL_ABSORPTION]]
        usual = self.typical * np.exp(np.r_[0 * self.water_ways[:1], self.water_ways * c.OPEN_SEA])
        deep = above_surface(self.forward.integrate(self.forward.water(usual).deep))
        self.usual_deep, self.deep_ways = deep[0], deep[1:] - deep[0]
        self.centres = np.array([band.centre for band in self.forward.bands])
        self.green = int(np.argmin(np.abs(self.centres - 560)))

    def spreads(self) -> dict[str, float]:
        parameters = self.forward.iop.parameters
        spreads = {name: p.log_spread for name, p in zip(self.names, parameters, strict=True)}
        spreads |= {
            "noise": c.NOISE_SCALE,
            "leak": c.LEAK_SCALE,
            "water_spread": c.WATER_SCALE,
            "red_glow": c.RED_GLOW,
            "shore_haze": c.SHORE_HAZE,
            "gain_tilt": c.UNTOLD["gain_tilt"],
            "attenuation": c.UNTOLD["attenuation"],
        }
        if not self.anchor.deep:
            for band, centre in enumerate(self.centres):
                spreads[f"hidden_{band}"] = c.HIDDEN_DEEP * (1 if centre < RED_NM else 0.4)
        return spreads

    def iops(self, p: dict[str, np.ndarray]) -> np.ndarray:
        """(trials, 1, parameters)"""
        logs = np.concatenate([p[name] for name in self.names], -1)
        return np.asarray(np.clip(self.typical * np.exp(logs), *self.limits))

    def gaussians(self, p: dict[str, np.ndarray], dates: int | None = None) -> Gaussians:
        """`p` holds each parameter by name, shaped (trials, 1, 1). The Gaussians are for
        multiplying over `dates` dates; by default, all."""
        rrs, seabed_ways = self._reflectance(p)
        gain = np.exp(p["gain_tilt"] * (self.centres - 560) / 100)
        rrs, seabed_ways = rrs * gain[:, None], seabed_ways * gain[:, None]
        deep = rrs[:, 0, DEEP : DEEP + 1]
        water_ways = (rrs[:, 1:] - rrs[:, :1]).transpose(0, 2, 1, 3)
        water_ways[:, :DEEP] *= np.exp(p["water_spread"][..., None])
        # Were these to follow the fitted water, a calm sea would pull it toward no sediment at all.
        water_ways[:, DEEP] = self.deep_ways
        signal = rrs[:, 0] - deep
        hidden = 0 * deep
        if not self.anchor.deep:
            hidden = np.concatenate([p[f"hidden_{b}"] for b in range(len(self.centres))], -1)
            # Start from a white atmosphere, measured by red, which sees least of the seabed.
            above = self.anchor.rrs - deep
            hidden = hidden + above - above[..., -1:]

        # Bright shallows leak into red through haze and the sensor's blur. Without this term
        # red alone caps every depth near 2.5 m.
        states = np.arange(signal.shape[1])[:, None]
        glow = signal[..., self.green, None] * (self.centres > RED_NM) * (states < DEEP)
        haze = (550 / self.centres) ** 2
        mean = signal - hidden + p["red_glow"] * glow
        mean += p["shore_haze"] * haze * (states < DEEP)
        leak = c.LEAK * np.exp(p["leak"]) * glow
        # A shadow darkens the air's light as well as the water's.
        veil = np.where(states < FIRST_SHADOW, c.PIXEL_HAZE, c.SHADOW_HAZE) * haze + 0 * leak
        daily = np.concatenate([water_ways, veil[:, :, None]], 2)
        covariance = _outer(daily) + np.exp(2 * p["noise"][..., None]) * self.anchor.noise
        identity = np.eye(len(self.centres))
        covariance += c.NOISE_FLOOR**2 * identity

        # What recurs on every date must not average away as noise does, so it counts once for each.
        between = np.zeros_like(signal)  # depths between the table's own
        by_depth = signal[:, :DEEP].reshape(len(signal), len(c.DEPTHS), -1)
        between[:, :DEEP] = np.gradient(by_depth, axis=1).reshape(len(signal), DEEP, -1)
        others = np.stack([leak, c.BETWEEN_DEPTHS * between], 2)
        recurring = _outer(np.concatenate([seabed_ways, others], 2))
        recurring += (c.MODEL_ERROR * (signal + self.usual_deep))[..., None] ** 2 * identity
        dates = dates or self.dates
        covariance += dates * recurring
        # Nor may each date charge in full for that width, which would favour dark, deep states.
        refund = np.zeros(mean.shape[:2])
        if dates > 1:
            volume = np.linalg.slogdet(covariance)[1]
            refund = (1 - 1 / dates) * (volume - volume[:, DEEP, None]) / 2
        return Gaussians(
            refund=refund,
            mean=mean * UNIT,
            covariance=covariance * UNIT**2,
            ways=np.concatenate([seabed_ways, water_ways], 2) * UNIT,
            signal=signal * UNIT,
            deep=deep[:, 0],
            misfit=self._misfit(deep[:, 0], hidden[:, 0]),
        )

    def _misfit(self, deep: np.ndarray, hidden: np.ndarray) -> np.ndarray:
        # Measured minus modelled deep water is the atmosphere's, so it should be a smooth spectrum.
        residual, (floor, share) = self.anchor.rrs - hidden - deep, c.DEEP_COLOUR
        rough = np.diff(residual) / (floor + share * np.abs(residual).mean(1, keepdims=True))
        if self.anchor.deep:
            return np.asarray(rough)
        # Dark water that has a seabed's texture owes most of its green to that seabed.
        green, red = self.anchor.rrs[list(self.anchor.green_red)]
        lacking = green - red - c.GREENEST_DEEP - hidden[:, self.green]
        return np.c_[rough, np.maximum(lacking, 0) / (floor / 2)]

    def _reflectance(self, p: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Rrs as (trials, 3, states, bands), for the scene's water and its two ways to vary; and
        the change for each way of the seabed, as (trials, states, ways, bands)."""
        forward, bands = self.forward, len(self.centres)
        iops = self.iops(p)[:, None]
        trials, none = len(iops), np.zeros((1, len(self.names)))
        water = forward.water(iops * np.exp(np.r_[none, self.water_ways])[:, None])
        column = np.maximum(c.DEPTHS - self.drop, 0.02)[:, None]
        path = column * np.exp(p["attenuation"][:, None])
        scattered = forward.integrate(water.deep * -np.expm1(-water.k_column * path))
        tilt = p["depth_tilt"] * np.minimum(column / 10, 1)
        tilt = tilt + p["unseen_tilt"] * np.minimum(column / 5, 1)
        tilt = tilt[:, None] * (forward.wavelengths - 550).clip(None, 20)
        reaching = np.exp(tilt / 100 - water.k_bottom * path) / (np.pi * forward.nodes)
        reaching = reaching.reshape(trials, 3, len(c.DEPTHS), bands, -1).transpose(0, 1, 3, 2, 4)
        albedo = self.seabed.albedo(p, forward.wavelengths)
        albedo = albedo.reshape(*albedo.shape[:3], bands, -1).transpose(0, 3, 4, 1, 2)
        from_bed = (reaching @ albedo[:, None, ..., 0]).transpose(0, 1, 3, 4, 2)
        shallow = (scattered[:, :, :, None] + from_bed).reshape(trials, 3, DEEP, bands)

        plumes = iops + self.typical * ((c.PLUMES - 1) @ self.kinds)
        wider = np.exp(c.PLUME_SPREAD * np.r_[none, self.kinds])[:, None]
        deep = forward.integrate(water.deep)
        muddy = forward.integrate(forward.water(plumes * wider).deep)
        shaded = deep * (1 - c.SHADOWS[:, None] * (self.centres / 560) ** 0.5)
        below = np.concatenate([shallow, deep, muddy, shaded], 2)

        changes = reaching[:, 0] @ albedo[..., 1:].reshape(trials, bands, forward.nodes, -1)
        changes = changes.reshape(trials, bands, DEEP, -1).transpose(0, 2, 3, 1)
        ways = np.zeros((trials, below.shape[2], *changes.shape[2:]))
        ways[:, :DEEP] = changes * 0.5 / (1 - 1.5 * shallow[:, 0, :, None]) ** 2
        return above_surface(below), ways


def _outer(ways: np.ndarray) -> np.ndarray:
    """The covariance that independent changes, (..., ways, bands), add up to."""
    return np.asarray(ways.swapaxes(-1, -2) @ ways)
