"""One map from each date's own, taken in turn so that memory does not grow with their number."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numba
import numpy as np

from photic_core import Flag, Observation, Window

from ..map._decide import Estimate
from ..map._mapper import Mapped, SceneMapper, Wanted
from ._alignment import MOST_SIGMAS, RECURRING

IN_SIGHT = 0.7  # of the depth that a date sees to: it should not miss a seabed shallower than this
WEAK_VOTE = 0.3  # against a seabed, by a date that sees sediment or land there
# Sums for one account of a pixel's depth. Each pixel keeps its two weightiest accounts.
WEIGHT, DEPTH, SQUARE, VARIANCE, SHARED, WEIGHT_SQUARED, DATES, VOTES = range(8)


class Date(NamedTuple):
    scene: int  #: its index in the job
    mapper: SceneMapper
    offset: float = 0.0
    factor: float = 1.0
    trust: float = 1.0


class Blended(NamedTuple):
    estimate: Estimate
    dates: np.ndarray  #: how many stand behind each depth
    colour: np.ndarray | None
    companions: np.ndarray | None  #: the mean over the dates
    waters: dict[int, np.ndarray]  #: the companions that describe the water, for some dates


@dataclass(frozen=True)
class Blend:
    """Depths are the water column at `tide`, the highest of the dates'."""

    dates: list[Date]  #: the weightiest first
    tide: float
    water_maps: int  #: how many of the companions, at their end, describe the water
    water_dates: tuple[int, ...]  #: the scenes for which these are kept
    shared_factor: float = 1.0
    scatter: float = 0.0

    def map(self, read: Callable[[int], Observation], window: Window, wanted: Wanted) -> Blended:
        """`read` gives a scene's view of the window, by its index."""
        waters: dict[int, np.ndarray] = {}

        def alone(date: Date) -> tuple[Mapped, Observation]:
            seen = read(date.scene)
            mapped = date.mapper.map(seen, window, wanted)
            mapped.estimate.depth[...] += np.float32(self.tide - date.mapper.tide)
            if mapped.companions is not None and date.scene in self.water_dates:
                own = mapped.companions[-self.water_maps :]  # a view would hold all of its maps
                waters[date.scene] = own.copy() if len(self.dates) > 1 else own
            return mapped, seen

        if len(self.dates) == 1:
            (estimate, colour, companions), seen = alone(self.dates[0])
            estimate.flags[...] |= seen.flags
            return Blended(estimate, np.isfinite(estimate.depth), colour, companions, waters)
        tally = _Tally(window.shape)
        for date in self.dates:
            tally.add(date, *alone(date))
        return tally.result(self.shared_factor, self.scatter, waters)


class _Tally:
    def __init__(self, shape: tuple[int, int]) -> None:
        self.accounts = np.zeros((*shape, 2, VOTES + 1), np.float32)
        self.total, self.deep, self.sight, self.against = np.zeros((4, *shape), np.float32)
        self.flags, self.looked = np.zeros(shape, np.uint16), np.zeros(shape, bool)
        self.clean = np.zeros(shape, bool)  # whether any date gives a depth with no flag
        self.sums: dict[str, np.ndarray] = {}

    def add(self, date: Date, mapped: Mapped, seen: Observation) -> None:
        depth, variance, shared, flags = mapped.estimate
        shown, trust = np.isfinite(depth), np.float32(date.trust)
        depth = np.maximum(np.float32(date.offset) + np.float32(date.factor) * depth, 0)
        variance, shared = variance * np.float32(date.factor**2), shared * np.float32(date.factor)
        # Errors count as shares of depth. In metres, a false shoal would seem the most precise.
        weight = np.where(shown, trust * (depth + 1) ** 2 / (variance + shared * shared), 0)
        _count(self.accounts, depth, variance, shared, weight, date.trust)
        self.total += weight
        for name, maps in (("colour", mapped.colour), ("companions", mapped.companions)):
            if maps is not None:
                if name not in self.sums:
                    self.sums[name] = np.zeros_like(maps)
                for total, each in zip(self.sums[name], maps, strict=True):
                    total += np.where(shown, weight * each, 0)

        deep = trust * (flags == Flag.DEEP)
        self.deep += deep
        self.sight += deep * np.float32(date.mapper.sight)
        self.against += trust * (~shown & (flags == Flag.TURBID) | (seen.flags == Flag.LAND))
        self.clean |= shown & (flags == 0)
        # A blank takes its reason from the weightiest date that sees its water.
        first = ~self.looked & ((self.flags <= Flag.NO_DATA) | (seen.water & ~shown))
        self.flags[first] = (flags | seen.flags)[first]
        self.looked |= seen.water & ~shown
        self.flags[~self.looked & (seen.flags == Flag.LAND)] = Flag.LAND

    def result(self, factor: float, scatter: float, waters: dict[int, np.ndarray]) -> Blended:
        main, rival = np.moveaxis(self.accounts, (2, 3), (0, 1))
        tiny = np.float32(1e-20)
        depth, square, variance, shared = main[DEPTH:WEIGHT_SQUARED] / (main[WEIGHT] + tiny)
        alone = main[WEIGHT_SQUARED] / (main[WEIGHT] ** 2 + tiny)  # one over the dates that count
        variance = variance * (RECURRING + (1 - RECURRING) * alone)
        variance += np.maximum(square - depth * depth, 0) * alone
        gap = rival[DEPTH] / (rival[WEIGHT] + tiny) - depth
        variance += rival[WEIGHT] / (self.total + tiny) * gap * gap
        shared = np.hypot(np.float32(factor) * shared, np.float32(scatter) * depth)

        missed = self.deep * (depth * self.deep < IN_SIGHT * self.sight)
        shown = main[VOTES] > missed + WEAK_VOTE * self.against
        flags = np.where(shown, np.where(self.clean, 0, Flag.TURBID), self.flags).astype(np.uint16)
        estimate = Estimate(np.where(shown, depth, np.float32(np.nan)), variance, shared, flags)
        for sums in self.sums.values():
            sums /= self.total + tiny
        for maps in (*self.sums.values(), *waters.values()):
            maps[:, ~shown] = np.nan
        means = self.sums
        return Blended(estimate, main[DATES], means.get("colour"), means.get("companions"), waters)


@numba.njit(nogil=True, cache=True, error_model="numpy")
def _count(
    accounts: np.ndarray,
    depth: np.ndarray,
    variance: np.ndarray,
    shared: np.ndarray,
    weight: np.ndarray,
    trust: float,
) -> None:
    """Adds each depth to the account that it agrees with, or else opens a rival one."""
    for row, col in np.ndindex(*depth.shape):
        w, z, v = weight[row, col], depth[row, col], variance[row, col]
        if not w > 0:
            continue
        both = accounts[row, col]
        for which in range(2):
            sums = both[which]
            if sums[WEIGHT] > 0:
                gap, joint = z - sums[DEPTH] / sums[WEIGHT], v + sums[VARIANCE] / sums[WEIGHT]
                if gap * gap > MOST_SIGMAS**2 * (joint + (0.05 * (z + 1)) ** 2):
                    if which == 0 or w <= sums[WEIGHT]:
                        continue
                    sums[:] = 0
            for item, value in enumerate((w, w * z, w * z * z, w * v, w * shared[row, col], w * w)):
                sums[item] += value
            sums[DATES] += 1
            sums[VOTES] += trust
            break
        if both[1, WEIGHT] > both[0, WEIGHT]:
            for item in range(both.shape[1]):
                both[0, item], both[1, item] = both[1, item], both[0, item]
