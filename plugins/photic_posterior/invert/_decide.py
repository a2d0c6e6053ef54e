"""From each pixel's posterior to a map: what stays blank, and what neighbours add."""

from typing import NamedTuple

import numpy as np

from photic_core import Flag

from .. import _constants as c
from ..look._filters import MaskedBlur, reach, share_depths
from ..look._scales import Scales
from . import _kernel as k
from ._inversion import GAP, SCEPTICISM, SHARED

SUSPECT = 0.3  # chance of a plume near a pixel, which flags it but keeps its depth
PLUME_DEEPENS = 0.45  # share of the depth, where a plume is certain
DEPTH_STEP = 0.03  # of depth + 1 m: what the table's spacing hides
EDGE_SIGMAS = 0.75  # by which neighbours may differ and still be averaged


class Estimate(NamedTuple):
    """Maps in metres, with NaN for the depth where no seabed shows."""

    depth: np.ndarray
    variance: np.ndarray  #: of the pixel's own error
    shared: np.ndarray  #: one σ of the error that its neighbours share
    flags: np.ndarray


def halo(scales: Scales) -> int:
    return reach(scales.murk) + round(2 * scales.neighbours)


def decide(found: np.ndarray, water: np.ndarray, scales: Scales) -> Estimate:
    """`found` holds the regions' rows as maps, for the pixels of `water`."""
    around = MaskedBlur(water, scales.support)
    unseen = 1 - (1 - found[k.UNSEEN]) * (1 - found[k.SHADOW])
    # A pixel that is sure of its seabed needs no support, so that a lone pinnacle stays.
    doubtful = unseen + found[k.TURBID] > c.SURE
    turbid, faint = around(found[k.TURBID]) * doubtful, around(unseen) * doubtful
    # Plumes are broad, so the bright water far around tells one better than a pixel can.
    bright = water & (found[k.UNSEEN] < 0.5)
    murk = MaskedBlur(bright, scales.murk)(found[k.TURBID])
    plume = (turbid > c.PLAIN) | ((murk > c.MOST_MURK) & (turbid > 1 - c.PLAIN))
    # At the limit of sight, the faintest plumes are as good as deep water.
    hidden = np.maximum(unseen, faint) + np.minimum(turbid, 5 * faint) > 0.5
    scepticism = np.minimum(found[SCEPTICISM], 1)
    refuted = ~hidden & (scepticism > c.SURE) & (around(scepticism) > 0.5)
    stray = found[k.STRAY] > c.PLAIN

    flags = np.zeros(water.shape, np.uint16)
    flags[turbid > SUSPECT] = Flag.TURBID
    flags[hidden] = Flag.DEEP
    flags[(plume & bright) | refuted] = Flag.TURBID
    flags[stray] = Flag.POOR_FIT
    flags[found[k.SHADOW] > c.PLAIN] = Flag.CLOUD
    flags *= water

    depth = found[k.FIRST]
    variance = np.maximum(found[k.SECOND] - depth * depth, 0) + (DEPTH_STEP * (depth + 1)) ** 2
    known = np.where(water & ~(plume | hidden | stray | refuted), depth, np.float32(np.nan))
    half = round(2 * scales.neighbours)
    # Sediment that may be there adds light of its own, and then the seabed lies deeper.
    depth = share_depths(known, variance, half, scales.neighbours, EDGE_SIGMAS)
    depth *= 1 + PLUME_DEEPENS * np.minimum(turbid, murk)
    shared = np.sqrt(found[SHARED] ** 2 + found[GAP])
    return Estimate(depth, c.OWN_VARIANCE * variance, shared, flags)
