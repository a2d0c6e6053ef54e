"""One scene's map, without soundings."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from photic_core import Flag, Observation, Window

from ..pixels._bands import Binning
from ..pixels._deep_water import Features
from ..pixels._region import FittedWater
from ..pixels._sample import LEAST_EXCESS
from . import _spatial
from ._cells import OPEN_SEA
from ._evidence import pixel_evidence, with_neighbours
from ._features import measure
from ._filters import WideMean, as_map, wide_reach
from ._regions import Inverted, Part
from ._rules import FLAGS, LIKELY, NUMBERS, Evidence, apply_rules
from ._scales import Scales
from ._tiling import Tiling
from ._uncertainty import OWN_TERMS, SHARED_TERMS, UncertaintyInputs, pixel_variance, total_variance

SUSPECT_PLUME = 0.3  # the probability of a plume that flags a pixel which keeps its depth


class Wanted(NamedTuple):
    """Which maps to make beside the depths."""

    colour: bool = False
    auxiliary: bool = False


class Estimate(NamedTuple):
    """Maps in metres, with NaN for the depth where there is none."""

    depth: np.ndarray
    variance: np.ndarray  #: of the pixel's own error
    shared: np.ndarray  #: one σ of the error that its neighbours share
    flags: np.ndarray


class SceneMap(NamedTuple):
    """The water column at the scene's own tide.

    A seabed that is only too faint keeps its depth here, since other dates may confirm it.
    """

    estimate: Estimate
    rules: np.ndarray  #: the number of the rule that blanks each water pixel, or zero
    contrast: np.ndarray  #: the seabed's signal-to-noise ratio against the open sea
    #: Other maps, each (values, rows, columns), as far as they are wanted and have any depths.
    layers: dict[str, np.ndarray]


def halo(scales: Scales) -> int:
    """The pixels around a window that its map depends on."""
    widest = max(wide_reach(scales.surroundings), _spatial.halo(scales))
    return scales.texture_halo + widest + _spatial.neighbour_reach(scales)


def _open_sea(water: np.ndarray) -> SceneMap:
    """The map of a window whose water is all like deep water, as most of most images is."""
    rules, zeros = water * np.uint8(NUMBERS["no_seabed"]), np.zeros((3, *water.shape), np.float32)
    depth = np.full(water.shape, np.nan, np.float32)
    return SceneMap(Estimate(depth, zeros[0], zeros[1], FLAGS.take(rules)), rules, zeros[2], {})


@dataclass(frozen=True)
class SceneMapper:
    tiling: Tiling
    regions: list[FittedWater]  #: in the tiling's order
    binning: Binning
    scales: Scales
    tide: float
    cloudy: bool
    without: frozenset[str]  #: the rules, steps and terms that are switched off

    @property
    def sight(self) -> float:
        """The depth in metres to which most of its regions plainly see a seabed."""
        return float(np.median([region.sight for region in self.regions]))

    def map(self, observation: Observation, window: Window, wanted: Wanted) -> SceneMap:
        water, features = observation.water, measure(observation, self.binning, self.scales)
        parts = [
            Part.of(self.regions[region], np.outer(down, across), features.rrs, water)
            for region, (down, across) in self.tiling.weights(window).items()
        ]
        if all((part.cells == OPEN_SEA).all() for part in parts):
            return _open_sea(water)
        around = WideMean(water, self.scales.surroundings)
        inverted = Inverted(parts, water, around)
        mapped = self._estimate(inverted, features, observation, around)
        layers = self._layers(
            inverted, features, mapped.estimate.depth.take(inverted.where), wanted
        )
        return mapped._replace(layers=layers)

    def _estimate(
        self, inverted: Inverted, features: Features, observation: Observation, around: WideMean
    ) -> SceneMap:
        """Apply the rules, the spatial model and the terms of σ to the inverted pixels."""
        where, water = inverted.where, observation.water
        own = pixel_evidence(inverted, features, self.binning.colours.green, self.cloudy)
        evidence = with_neighbours(own, where, observation, around, self.scales)
        rules, only_faint = apply_rules(evidence, self.without)
        kept = ((rules == 0) & (inverted.posterior.seabed > 0)) | only_faint
        depth, dark_patch = self._depths(inverted, features, own, evidence, kept)
        # With `no_seabed` switched off, the open sea has no rule, and still no depth.
        rules[np.isnan(depth) & (rules == 0)] = NUMBERS["no_seabed"]

        inputs = UncertaintyInputs(
            depth,
            inverted.posterior,
            dark_patch,
            evidence.bank,
            inverted.mean([part.water.likeliest.mixture.overcorrected for part in inverted.parts]),
            evidence.white,
        )
        variance, shared = (
            np.broadcast_to(total_variance(terms, inputs, self.without), depth.shape)
            for terms in (OWN_TERMS, SHARED_TERMS)
        )

        def on_grid(values: np.ndarray, fill: float) -> np.ndarray:
            return as_map(values, where, water.shape, fill)

        rule_map = water * np.uint8(NUMBERS["no_seabed"])
        rule_map.put(where, rules)
        flags = FLAGS.take(rule_map)
        flags.put(where[(rules == 0) & (evidence.plume > SUSPECT_PLUME)], Flag.TURBID.value)
        estimate = Estimate(
            on_grid(depth, np.nan), on_grid(variance, 0), on_grid(np.sqrt(shared), 0), flags
        )
        return SceneMap(estimate, rule_map, on_grid(evidence.contrast, 0), {})

    def _depths(
        self,
        inverted: Inverted,
        features: Features,
        own: Evidence,
        evidence: Evidence,
        kept: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Apply the spatial model's `STEPS` to the pixels that are `kept`.

        `own` is each pixel's evidence by itself, and `evidence` is with its neighbours'.

        Returns
        -------
        depth, dark_patch : (pixels,)
            In metres: the water column or NaN, and the part of it that may be a dark seabed.
        """
        where, shape, posterior = inverted.where, features.texture.shape, inverted.posterior
        depth, variance = np.where(kept, posterior.depth, np.nan), pixel_variance(posterior)
        # The rims depend on no wide filter, which keeps the halo small.
        clear = own.plainly_visible & (own.plume < LIKELY) & (own.sediment < LIKELY)
        seabed = as_map(np.where(clear, posterior.depth, np.nan), where, shape, np.nan)
        rim = _spatial.rim_depth(seabed, self.scales).take(where)
        patch = _spatial.dark_patch(
            np.maximum(posterior.depth - rim, 0),
            inverted.mean([part.water.ambiguity(rim) for part in inverted.parts]),
            features.texture.take(where),
            evidence.brightness,
        )

        if "dark_patches" not in self.without:
            depth -= np.minimum(patch, np.sqrt(variance))
        if "neighbours" not in self.without:
            maps = as_map(depth, where, shape, np.nan), as_map(variance, where, shape, 1)
            depth = _spatial.average_neighbours(*maps, self.scales).take(where)
        if "plume_deepening" not in self.without:
            depth *= 1 + _spatial.PLUME_DEEPENS * evidence.possible_plume
        return depth, patch

    def _layers(
        self, inverted: Inverted, features: Features, depth: np.ndarray, wanted: Wanted
    ) -> dict[str, np.ndarray]:
        """`colour` is the logarithm of green's excess, and of blue's over it, for soundings."""
        shown, layers = np.isfinite(depth), {}
        if wanted.auxiliary and shown.any():
            layers = inverted.auxiliary(features.rrs, depth)
        if wanted.colour and shown.any():
            excess = inverted.excess(features.rrs)[:, shown]
            blue, green, _ = np.log(
                np.maximum(excess[list(self.binning.colours)], 0) + 2 * LEAST_EXCESS
            )
            layers["colour"] = np.stack([green, blue - green])
        where, shape = inverted.where[shown], features.texture.shape
        # Each list of pixels is let go as its maps are made, which lowers the peak of memory.
        return {name: as_map(layers.pop(name), where, shape, np.nan) for name in list(layers)}
