"""From each pixel's posterior to a map: what stays blank, and what neighbours add."""

from typing import NamedTuple

import numba
import numpy as np

from photic_core import Flag

from .. import _constants as c
from ._filters import MaskedBlur, share_depths, wide_mean
from ._inversion import FIRST, SCEPTICISM, SECOND, SEEN, SHADOW, SHARED, STRAY, TURBID
from ._scales import Scales

CLOUD, POOR_FIT, MUDDY, DEEP = map(int, (Flag.CLOUD, Flag.POOR_FIT, Flag.TURBID, Flag.DEEP))
# These stand here since compiled code is only rebuilt when its own file changes.
SURE = 0.002  # the greatest doubt with which a pixel needs no support from its neighbours
PLAIN = 0.93  # of a plume, a shadow or an unknown cause, which blanks a pixel
MOST_MURK = 0.87  # of a plume far around a pixel, which blanks it unless it is clearly none
SUSPECT = 0.3  # chance of a plume near a pixel, which flags it but keeps its depth
PLUME_DEEPENS = 0.5  # share of the depth, where a plume is certain
DEPTH_STEP = 0.03  # of depth + 1 m: what the table's spacing hides
EDGE_SIGMAS = 0.75  # by which neighbours may differ and still be averaged


class Estimate(NamedTuple):
    """Maps in metres, with NaN for the depth where no seabed shows."""

    depth: np.ndarray
    variance: np.ndarray  #: of the pixel's own error
    shared: np.ndarray  #: one σ of the error that its neighbours share
    flags: np.ndarray


def _murk_half(scales: Scales) -> int:
    return round(1.2 * scales.murk)  # two passes of this box have that σ


def halo(scales: Scales) -> int:
    return 2 * _murk_half(scales) + round(2 * scales.neighbours)


def decide(found: np.ndarray, odds: np.ndarray, water: np.ndarray, scales: Scales) -> Estimate:
    """`found` holds the regions' rows as maps, and `odds` what texture says for a plume."""
    _weigh(found, odds)
    depth, variance, shared, seen, scepticism, turbid, shadow, _ = found
    around = MaskedBlur(water, scales.support)
    near = around(turbid), around(1 - seen * (1 - shadow)), around(scepticism)
    # Plumes are broad, so the bright water far around tells one better than a pixel can.
    murk = wide_mean(turbid, water & (seen > 0.5), _murk_half(scales))
    flags, deepening = _blank(found, water, *near, murk)
    half = round(2 * scales.neighbours)
    depth = share_depths(depth, variance, half, scales.neighbours, EDGE_SIGMAS) * deepening
    return Estimate(depth, np.float32(c.OWN_VARIANCE) * variance, shared, flags)


@numba.njit(nogil=True, cache=True, error_model="numpy")
def _weigh(found: np.ndarray, odds: np.ndarray) -> None:
    """Lets texture count, and turns the rows of depth into its mean, variance and shared σ."""
    one = np.float32(1)
    for row in range(len(odds)):
        first, second, shared = found[FIRST, row], found[SECOND, row], found[SHARED, row]
        for col in range(odds.shape[1]):
            each = one / (found[SEEN, row, col] + np.float32(1e-20))
            first[col] = depth = first[col] * each
            step = np.float32(DEPTH_STEP) * (depth + one)
            second[col] = max(second[col] * each - depth * depth, np.float32(0)) + step * step
            shared[col] = np.sqrt(shared[col] * each)
        turbid, shadow, stray = found[TURBID, row], found[SHADOW, row], found[STRAY, row]
        for col in range(odds.shape[1]):
            each = one / (one + turbid[col] * (odds[row, col] - one))
            turbid[col] *= odds[row, col] * each
            shadow[col] *= each if shadow[col] < one else one
            stray[col] *= each


@numba.njit(nogil=True, cache=True)
def _blank(
    found: np.ndarray,
    water: np.ndarray,
    near_turbid: np.ndarray,
    near_unseen: np.ndarray,
    near_scepticism: np.ndarray,
    murk: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Sets depth to NaN where it is not to be shown. Gives flags, and a factor on the depth."""
    flags, deepening = np.zeros(water.shape, np.uint16), np.ones(water.shape, np.float32)
    for row in range(water.shape[0]):
        for col in range(water.shape[1]):
            seen, shadow = found[SEEN, row, col], found[SHADOW, row, col]
            unseen, turbid, faint = 1 - seen * (1 - shadow), 0.0, 0.0
            # A pixel that is sure of its seabed needs no support, so that a lone pinnacle stays.
            if unseen + found[TURBID, row, col] > SURE:
                turbid, faint = near_turbid[row, col], near_unseen[row, col]
            plume = turbid > PLAIN or (murk[row, col] > MOST_MURK and turbid > 1 - PLAIN)
            if not water[row, col]:
                flag = 0
            elif shadow > PLAIN:
                flag = CLOUD
            elif found[STRAY, row, col] > PLAIN:
                flag = POOR_FIT
            elif plume and seen > 0.5:
                flag = MUDDY
            # At the limit of sight, the faintest plumes are as good as deep water.
            elif max(unseen, faint) + min(turbid, 5 * faint) > 0.5:
                flag = DEEP
            elif found[SCEPTICISM, row, col] > SURE and near_scepticism[row, col] > 0.5:
                flag = MUDDY
            else:
                # Sediment that may be there adds light of its own, and then the seabed is deeper.
                deepening[row, col] += PLUME_DEEPENS * min(turbid, murk[row, col])
                flags[row, col] = MUDDY * (turbid > SUSPECT)
                continue
            flags[row, col], found[FIRST, row, col] = flag, np.nan
    return flags, deepening
