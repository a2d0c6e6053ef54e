"""From each pixel's posterior to a map: what stays blank, and what neighbours add."""

from typing import NamedTuple

import numpy as np

from photic_core import Flag

from .. import _constants as c
from ..look._filters import MaskedBlur, reach, share_depths
from . import _kernel as k

NEAR = reach(c.SUPPORT) + round(2 * c.NEIGHBOURHOOD)  # pixels that `decide` looks around
WIDE = reach(c.PLUME_SUPPORT)  # and that `murkiness` does


class Estimate(NamedTuple):
    """Maps of the water column at the highest scene's tide, meaningful where `shown`."""

    depth: np.ndarray
    variance: np.ndarray
    flags: np.ndarray
    shown: np.ndarray


def murkiness(found: np.ndarray, water: np.ndarray) -> np.ndarray:
    """The mean chance of a plume over the bright water around. Plumes are broad, so this tells
    them from a seabed better than one pixel can."""
    return MaskedBlur(water & (found[k.UNSEEN] < c.MOST_UNSEEN), c.PLUME_SUPPORT)(found[k.TURBID])


def decide(found: np.ndarray, water: np.ndarray, murk: np.ndarray) -> Estimate:
    """`found` holds the kernel's rows as maps, for the pixels of `water`."""
    around = MaskedBlur(water, c.SUPPORT)
    turbid = around(found[k.TURBID])
    unseen = 1 - (1 - found[k.UNSEEN]) * (1 - found[k.SHADOW])
    # A pixel that is sure of its seabed needs no support, so that a lone pinnacle stays.
    doubtful = unseen + found[k.TURBID] > c.SURE
    turbid *= doubtful
    faint = around(unseen) * doubtful
    plume = (turbid > c.PLAIN_PLUME) | ((murk > c.MOST_MURK) & (turbid > c.TRACE_OF_PLUME))
    # At the limit of sight, the faintest plumes are as good as deep water.
    hidden = np.maximum(unseen, faint) + np.minimum(turbid, 5 * faint) > c.MOST_UNSEEN

    flags = np.zeros(water.shape, np.uint16)
    flags[turbid > c.SUSPECT_PLUME] = Flag.TURBID
    flags[hidden] = Flag.DEEP
    flags[plume & (found[k.UNSEEN] < c.MOST_UNSEEN)] = Flag.TURBID
    stray = found[k.STRAY] > c.MOST_STRAY
    flags[stray] = Flag.POOR_FIT
    flags[found[k.SHADOW] > 0.9] = Flag.CLOUD
    flags *= water
    shown = water & ~(plume | hidden | stray)

    depth = found[k.FIRST]
    variance = np.maximum(found[k.SECOND] - depth * depth, 0) + (c.DEPTH_STEP * (depth + 1)) ** 2
    known = np.where(shown, depth, np.float32(np.nan))
    half = round(2 * c.NEIGHBOURHOOD)
    shared = share_depths(known, variance, half, c.NEIGHBOURHOOD, c.EDGE_SIGMAS)
    # Sediment that may be there adds light of its own, and then the seabed lies deeper.
    depth = np.where(shown, shared, depth) * (1 + c.PLUME_DEEPENS * turbid)
    variance += c.DOUBT * (turbid + np.minimum(unseen, faint) + found[k.STRAY]) * depth * depth
    return Estimate(depth, variance, flags, shown)
