"""One map from each date's own, taken in turn so that memory does not grow with their number."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from photic_core import Flag, Observation, Window

from ..map._mapper import Estimate, SceneMap, SceneMapper, Wanted
from ..map._rules import FLAGS, NUMBERS
from ..pixels._numerics import TINY
from ..pixels._posterior import DETECTABLE, PLAINLY_VISIBLE
from ._alignment import LOCAL_CHANGE, MOST_SIGMAS, RECURRING
from ._groups import add_date, empty_groups

IN_SIGHT = 0.7  # share of the depth that a date sees to: it should not miss a shallower seabed
WEAK_VOTE = 0.3  # against a seabed, by a date that sees sediment or land there
#: The correlation of faint light between dates. With it, no number of dates shows a seabed that
#: each alone cannot detect, so a tint of the water that is always there does not become one.
FAINT_CORRELATION = (DETECTABLE / PLAINLY_VISIBLE) ** 2
SAME_BAND_NM = 20
#: A blank's reason is a rule's number, or one of the masks after them.
MASKS = (Flag.NO_DATA, Flag.LAND, Flag.CLOUD, Flag.GLINT, Flag.SURFACE)
REASON_FLAGS = np.r_[FLAGS, MASKS].astype(np.uint16)
#: What passes explains a blank only if no date has a lasting reason.
PASSING = {Flag.NO_DATA: 1e-6, Flag.CLOUD: 1e-3, Flag.GLINT: 1e-2}
REASON_WEIGHTS = np.array([PASSING.get(flag, flag > 0) for flag in REASON_FLAGS], np.float32)


class Date(NamedTuple):
    scene: int  #: its index in the job
    mapper: SceneMapper
    offset: float = 0.0
    factor: float = 1.0
    trust: float = 1.0


class Blended(NamedTuple):
    estimate: Estimate
    rules: np.ndarray  #: the number of the rule that blanks each pixel, or zero
    dates: np.ndarray  #: how many stand behind each depth
    layers: dict[str, np.ndarray]  #: the dates' mean of each of `SceneMap.layers` but the water
    waters: dict[int, np.ndarray]  #: the water's parameters, for some scenes by their index


@dataclass(frozen=True)
class Blend:
    """Depths are the water column at `tide`, the highest of the dates'."""

    dates: list[Date]  #: the highest-weighted first
    tide: float
    water_dates: tuple[int, ...]  #: the scenes whose water is kept
    shared_factor: float = 1.0
    scatter: float = 0.0

    def map(self, read: Callable[[int], Observation], window: Window, wanted: Wanted) -> Blended:
        """`read` gives a scene's view of the window, by its index."""
        waters: dict[int, np.ndarray] = {}

        def map_date(date: Date) -> tuple[SceneMap, Observation]:
            observation = read(date.scene)
            mapped = date.mapper.map(observation, window, wanted)
            mapped.estimate.depth[...] += np.float32(self.tide - date.mapper.tide)
            water = mapped.layers.pop("water", None)
            if water is not None and date.scene in self.water_dates:
                waters[date.scene] = water
            return mapped, observation

        if len(self.dates) == 1:
            (estimate, rules, _, layers), observation = map_date(self.dates[0])
            estimate.flags[...] |= observation.flags
            blended = Blended(estimate, rules, observation.water & (rules == 0), layers, waters)
        else:
            sums = _Sums(window.shape)
            for date in self.dates:
                mapped, observation = map_date(date)
                if "seabed" in mapped.layers:
                    mapped.layers["seabed"] = self._in_first_bands(mapped.layers["seabed"], date)
                sums.add(date, mapped, observation)
            blended = sums.result(self.shared_factor, self.scatter, waters)
        faint = np.flatnonzero(np.isfinite(blended.estimate.depth) & (blended.dates == 0))
        for maps in (blended.estimate.depth[None], *blended.layers.values(), *waters.values()):
            maps.reshape(len(maps), -1)[:, faint] = np.nan
        return blended

    def _in_first_bands(self, seabed: np.ndarray, date: Date) -> np.ndarray:
        """A date's seabed in the bands of the first date, which may have another sensor."""
        gaps = np.abs(self.dates[0].mapper.binning.centres[:, None] - date.mapper.binning.centres)
        seabed = seabed[gaps.argmin(1)]
        seabed[gaps.min(1) > SAME_BAND_NM] = np.nan
        return seabed


class _Sums:
    """What the dates have said so far about each pixel of a window."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.groups = empty_groups(shape)
        self.weight = np.zeros(shape, np.float32)
        self.reasons = np.zeros((len(REASON_FLAGS), *shape), np.float32)
        #: Of the dates that see deep water: their trust, and that times the depth they see to.
        self.deep, self.weighted_sight = np.zeros((2, *shape), np.float32)
        self.turbid_or_land = np.zeros(shape, np.float32)
        self.unflagged = np.zeros(shape, bool)  # whether any date gives a depth with no doubt
        self.layers: dict[str, tuple[np.ndarray, np.ndarray]] = {}  # sums, and their weights

    def add(self, date: Date, mapped: SceneMap, observation: Observation) -> None:
        depth, variance, shared, flags = mapped.estimate
        shown, trust = np.isfinite(depth), np.float32(date.trust)
        depth = np.maximum(np.float32(date.offset) + np.float32(date.factor) * depth, 0)
        variance, shared = variance * np.float32(date.factor**2), shared * np.float32(date.factor)
        # Errors count as shares of depth. In metres, a false shoal would seem the most precise.
        # The added metre keeps those shares finite at the shore.
        # A faint seabed counts for less, since its depth is cut off at the limit of detection.
        contrast = mapped.contrast
        plainness = contrast**2 / (contrast**2 + PLAINLY_VISIBLE**2)
        weight = trust * plainness * (depth + 1) ** 2 / (variance + shared * shared + TINY)
        weight[~shown] = 0
        local_variance = (LOCAL_CHANGE * (depth + 1)) ** 2
        add_date(
            self.groups,
            weight,
            depth,
            variance,
            shared,
            contrast,
            date.trust,
            local_variance,
            MOST_SIGMAS,
        )
        self.weight += weight
        for name in list(mapped.layers):
            maps = mapped.layers.pop(name)
            # Only the seabed's bands are blank in different places.
            known = ~np.isnan(maps if name == "seabed" else maps[:1])
            if name not in self.layers:
                self.layers[name] = np.zeros_like(maps), np.zeros(known.shape, np.float32)
            total, weights = self.layers[name]
            np.add(total, weight * maps, out=total, where=known)
            np.add(weights, weight, out=weights, where=known)

        deep = trust * (~shown & (flags == Flag.DEEP))
        self.deep += deep
        self.weighted_sight += deep * np.float32(date.mapper.sight)
        turbid = ~shown & (flags == Flag.TURBID)
        self.turbid_or_land += trust * (turbid | (observation.flags == Flag.LAND))
        self.unflagged |= shown & (flags != Flag.TURBID)
        reasons = mapped.rules.astype(np.intp)
        for reason, flag in enumerate(MASKS, len(FLAGS)):
            reasons[observation.flags == flag] = reason
        # Each pixel adds this date's trust to the votes for its own reason.
        pixels = np.arange(reasons.size).reshape(reasons.shape)
        self.reasons.reshape(-1)[reasons * reasons.size + pixels] += trust

    def result(
        self, shared_factor: float, scatter: float, waters: dict[int, np.ndarray]
    ) -> Blended:
        """Each pixel's highest-weighted group gives its depth, if its dates outvote the rest.

        With n effective dates, own variance = mean variance × (0.4 + 0.6 / n) + their scatter / n
        + the second group's share of the weight × the gap to it squared.
        """
        main, second = self.groups[..., 0], self.groups[..., 1]
        depth, square, variance, shared = (
            main[name] / (main["weight"] + TINY)
            for name in ("depth", "depth_squared", "variance", "shared")
        )
        per_date = main["weight_squared"] / (main["weight"] ** 2 + TINY)
        variance *= RECURRING + (1 - RECURRING) * per_date
        variance += np.maximum(square - depth * depth, 0) * per_date
        gap = second["depth"] / (second["weight"] + TINY) - depth
        variance += second["weight"] / (self.weight + TINY) * gap * gap
        shared = np.hypot(np.float32(shared_factor) * shared, np.float32(scatter) * depth)

        # The faint light of n dates adds in quadrature, as far as it is independent.
        contrast_squared = main["contrast_squared"] / (1 + FAINT_CORRELATION * (main["dates"] - 1))
        should_have_seen = self.deep * (depth * self.deep < IN_SIGHT * self.weighted_sight)
        outvoted = main["trust"] <= should_have_seen + WEAK_VOTE * self.turbid_or_land
        shown = (contrast_squared >= PLAINLY_VISIBLE**2) & ~outvoted

        votes = self.reasons * REASON_WEIGHTS[:, None, None]
        reasons = np.where(votes.any(0), votes.argmax(0), NUMBERS["faint"])
        flags = np.where(shown, np.where(self.unflagged, 0, Flag.TURBID), REASON_FLAGS[reasons])
        depth[main["dates"] == 0] = np.nan
        for total, weights in self.layers.values():
            total /= np.where(weights > 0, weights, np.nan)
        return Blended(
            Estimate(depth, variance, shared, flags.astype(np.uint16)),
            np.where(shown | (reasons >= len(FLAGS)), 0, reasons).astype(np.uint8),
            main["dates"] * shown,
            {name: total for name, (total, _) in self.layers.items()},
            waters,
        )
