"""What a pixel looks like at each depth and seabed: a Gaussian in band space.

Everything is an excess over the baseline, so additive errors of atmospheric correction cancel.
The states are, in order: each depth with each seabed, deep water, plumes, then shadows.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from photic_core import ForwardModel, above_surface

from .. import _constants as c
from ._constituents import Constituents
from ._gaussians import LATER_WAYS, WATER_WAYS, Effects, Light, Setting, fill_gaussians
from ._sample import UNIT, Baseline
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
STATES = FIRST_SHADOW + len(c.SHADOWS)
STATE_DEPTHS = np.repeat(c.DEPTHS, MIXTURES)

Parameters = dict[str, np.ndarray]  #: by name, each (trials, 1, 1)


class Gaussians(NamedTuple):
    """Each state in percent Rrs, for each trial of the parameters or else for the first."""

    mean: np.ndarray  #: (trials, states, bands)
    covariance: np.ndarray  #: (trials, states, bands, bands)
    misfit: np.ndarray  #: (trials, terms): how ill deep water sits with the baseline, in σ
    ways: np.ndarray  #: (states, ways, bands): one σ of each seabed, then water, change
    signal: np.ndarray  #: (seabed states, bands): what the seabed adds to its own water
    deep: np.ndarray  #: (bands,): modelled deep water, in 1/sr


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

        sea = [f"log_{name}" for name in self._iop_names]
        self._column_names = [*sea, "stirred", "attenuation", "depth_tilt", "unseen_tilt"]
        self._unseen_names = [*sea, *(f"plume_{name}" for name in sea)]
        self._factors = np.exp(np.r_[0 * self.water.ways[:1], self.water.ways])
        self._coastal = self.water.typical + self.water.added(*c.COASTAL_WATER)
        self._loads = self.water.added(LOADS, LOADS * STAINS)
        self._setting = Setting(
            green=self.green,
            reds=self.centres > RED_NM,
            floored=np.isin(np.arange(len(self.centres)), self.floored),
            haze=(550 / self.centres) ** 2,
            # A shadow darkens the air's light as well as the water's.
            haze_spread=np.where(np.arange(STATES) < FIRST_SHADOW, c.NOISE_FLOOR, c.SHADOW_HAZE),
            usual_deep=self._deep(self.water.typical * self._factors**c.OPEN_SEA),
            noise=np.ascontiguousarray(baseline.noise),
            noise_floor=c.NOISE_FLOOR,
            model_error=c.MODEL_ERROR,
            unit=UNIT,
        )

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
        p = self.parameters(np.vstack([theta, theta + steps]))
        scattered, reaching, endless = _by_trial(self._column, p, self._column_names)
        (unseen,) = _by_trial(self._without_seabed, p, self._unseen_names)
        light = Light(scattered, reaching, self.seabed.albedo(p, self.forward.wavelengths), unseen)

        gain = np.exp(p["gain_tilt"][:, 0] * (self.centres - 560) / 100)
        deep, (trials, bands) = unseen[:, 0, 0] * gain, gain.shape
        unknown = np.concatenate([p[f"hidden_{band}"][:, 0] for band in range(bands)], 1)
        hidden = self._hidden(unknown, deep)
        effects = Effects(
            gain,
            hidden,
            under_floor=np.abs(unknown),
            red_glow=p["red_glow"].flatten(),
            shore_haze=p["shore_haze"].flatten(),
            water_spread=np.exp(p["water_spread"].ravel()),
            leak=c.LEAK * np.exp(p["leak"].ravel()),
            noise=np.exp(2 * p["noise"].ravel()),
        )
        count = light.albedo.shape[2] - 1
        mean, covariance = (
            np.empty((trials, STATES, bands)),
            np.empty((trials, STATES, bands, bands)),
        )
        ways, rrs = np.zeros((STATES, count + LATER_WAYS, bands)), np.zeros((3, STATES, bands))
        fill_gaussians(light, effects, self._setting, (0,) * bands, mean, covariance, ways, rrs)
        signal = rrs[0, :DEEP].reshape(-1, MIXTURES, bands) - endless[0, :, None]
        return Gaussians(
            mean,
            covariance,
            misfit=self._misfit(deep, hidden),
            ways=ways[:, : count + WATER_WAYS] * UNIT,
            signal=signal.reshape(DEEP, bands) * gain[0] * UNIT,
            deep=deep[0],
        )

    def _deep(self, iops: np.ndarray) -> np.ndarray:
        return above_surface(self.forward.integrate(self.forward.water(iops).deep))

    def _varied(self, iops: np.ndarray) -> np.ndarray:
        """(trials, 3, ..., parameters): the water as it is, and one σ along each of its ways."""
        return np.asarray(iops[:, None] * self._factors[:, None])

    def _column(self, p: Parameters) -> tuple[np.ndarray, ...]:
        """`scattered` and `reaching` of `Light`, and each depth's Rrs if its water had no end."""
        forward, iops, column = self.forward, self.iops(p), c.DEPTHS[:, None]
        if self.sceptical:
            load = c.COASTAL_WATER[0] * np.exp(p["stirred"][..., 0] - c.DEPTHS / c.STIRRED_METRES)
            iops = iops + self.water.added(load, c.SEDIMENT_STAIN * load)
        water = forward.water(self._varied(iops))
        path = column * np.exp(p["attenuation"][:, None])
        scattered = forward.integrate(water.deep * -np.expm1(-water.k_column * path))
        tilt = p["depth_tilt"] * np.minimum(column / 10, 1)
        tilt = tilt + p["unseen_tilt"] * np.minimum(column / 5, 1)
        tilt = tilt[:, None] * np.minimum(forward.wavelengths - 550, 20)
        reaching = np.exp(tilt / 100 - water.k_bottom * path) / (np.pi * forward.nodes)
        return scattered, reaching, above_surface(forward.integrate(water.deep[:, 0]))

    def _without_seabed(self, p: Parameters) -> tuple[np.ndarray, ...]:
        """Rrs of deep water, plumes and shadows, as (trials, 3, states, bands).

        Plumes ride on a water of their own. Were it the seabed's, the fit could bend that to
        make a seabed of a plume, and the plumes would be bent away with it.
        """
        logs = np.concatenate([p[f"plume_log_{name}"] for name in self._iop_names], -1)
        own = np.clip(self._coastal * np.exp(logs), *self.water.limits)
        waters = np.concatenate([self.iops(p), own, own + self._loads], 1)
        clear, own, muddy = np.split(self._deep(self._varied(waters)), [1, 2], 2)
        plumes = muddy + (clear - own)[:, :1]
        shaded = clear * (1 - c.SHADOWS[:, None] * (self.centres / 560) ** 0.5)
        return (np.concatenate([clear, plumes, shaded], 2),)

    def _hidden(self, unknown: np.ndarray, deep: np.ndarray) -> np.ndarray:
        """How far the baseline lies above deep water, where it is itself a seabed."""
        if self.baseline.deep:
            return 0 * deep
        # Start from a white atmosphere, measured by red, which sees least of the seabed.
        above = self.baseline.rrs - deep
        hidden = unknown + above - above[..., -1:]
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


def _by_trial(
    work: Callable[[Parameters], tuple[np.ndarray, ...]], p: Parameters, names: list[str]
) -> list[np.ndarray]:
    """What `work` gives for each trial. It sees only `names`, which most steps leave alone."""
    values = np.concatenate([p[name] for name in names], 1)
    moved = (values != values[0]).any((1, 2))
    distinct = values[[0, *np.flatnonzero(moved)]]
    results = work({name: distinct[:, index, None] for index, name in enumerate(names)})
    return [each.take(np.cumsum(moved) * moved, 0) for each in results]
