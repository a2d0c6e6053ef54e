"""What every date shares: the shape of the seabed and what covers it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ._fields import Patch, profile, ramp

ABYSS = 400.0
FAR = 1e6
USUAL_MEADOW = 0.85  # the share of the seabed that a meadow covers


class Seabed(NamedTuple):
    """Each is (rows, columns), or broadcasts to it."""

    depth: np.ndarray  #: metres below the datum; negative on land
    hard: np.ndarray  #: 0 on sediment, 1 on reef
    offshore: np.ndarray  #: rough distance from land, in metres
    exposed: np.ndarray  #: 1 where swell arrives


def reef(patch: Patch, land: float | None) -> Seabed:
    """An island in a lagoon with patch reefs, ringed by a reef flat, a pass and a fore-reef."""
    x = (patch.across - 0.5) * 2 + 0.045 * patch.field("warp x", patch.span / 4, 4, 0.42)
    y = (patch.down - 0.5) * 2 + 0.045 * patch.field("warp y", patch.span / 4, 4, 0.42)
    rough = patch.field("rough", patch.span / 36, 3, 0.6)
    ring = np.hypot(x + 0.12 * y, 1.04 * y) / 0.68
    bearing = np.arctan2(y, x)
    windward = 0.5 + 0.5 * np.cos(bearing - 0.5)
    # The lee side falls away in a broad terrace, the windward side in spurs and grooves.
    beyond = np.maximum(ring - 1, 0) * (0.85 + 0.9 * windward)
    spurs = np.sin(70 * bearing + 1.5 * rough) * ramp(beyond, 0, 0.06) * windward
    outer = beyond + 0.006 * spurs + 0.006 * rough * ramp(beyond, 0, 0.05)
    fore_reef = profile(outer, (0, 0), (0.06, 4), (0.16, 11), (0.24, 24), (0.3, 60), (0.45, ABYSS))
    lagoon = profile(ring + 0.012 * rough, (0.4, 1), (0.66, 0.62), (0.77, 0.14), (0.9, 0))
    inner = 1.1 + lagoon * (10.5 + 1.6 * patch.field("basin", patch.span / 7))
    knolls = ramp(patch.field("knolls", patch.span / 34, 2, 0.35), 1.0, 2.0) * ramp(
        lagoon, 0.1, 0.4
    )
    channel = ramp(np.abs(bearing + 2.3 + 0.012 * rough), 0.15, 0.04) * ramp(ring, 0.4, 0.6)
    inner += (1.7 - inner) * knolls + 0.12 * rough
    depth = np.maximum(inner + fore_reef, 10.5 * channel)

    island = np.hypot((x - 0.13 + 0.45 * y) / 0.8, (y - 0.05) / 1.25) - 0.13 + 0.003 * rough
    shore = profile(island, (-0.13, -12), (-0.018, -1.2), (0, 0), (0.02, 0.9), (0.09, 2.6))
    depth = shore + (depth - shore) * ramp(island, 0.05, 0.22)
    flat = (
        ramp(ring + 0.02 * rough, 0.84, 0.95) * (1 - channel) * (1 - 0.6 * ramp(outer, 0.08, 0.2))
    )
    hard = np.maximum(flat, ramp(knolls, 0.1, 0.6) * ramp(island, 0.08, 0.16))
    exposed = ramp(np.abs(ring - 1), 0.035, 0.01) * ramp(windward, 0.4, 0.9)
    return Seabed(depth, hard, island * patch.span / 2, exposed)


def slope(patch: Patch, land: float | None) -> Seabed:
    """A plane from the west shore to 25 m at two thirds of the way out, and then deep water."""
    land = land or 0.0
    out = np.broadcast_to((patch.across - land) / max(1 - land, 1e-6), patch.shape)
    depth = profile(out, (-0.05, -5), (0, 0), (2 / 3, 25), (0.72, 60), (0.8, ABYSS))
    return Seabed(depth, _level(0.3), out * (1 - land) * patch.size[1], _level(1))


def bank(patch: Patch, land: float | None) -> Seabed:
    """Sand waves and hollows from 1 to 12 m, with neither land nor deep water in view."""
    swell = patch.field("bank", min(patch.span / 3, 4000), 4, 0.45)
    waves = patch.field("sand waves", 70, 2, stretch=5)
    depth = 6.5 + 5.2 * np.tanh(0.55 * swell + 0.06 * waves)
    return Seabed(depth, ramp(patch.field("heads", 160), 1.3, 1.9), _level(FAR), _level(0))


def bay(patch: Patch, land: float | None) -> Seabed:
    """A steep-sided bay, open to the east and nowhere under 12 m."""
    inside = 0.86 - np.hypot(1 - patch.across, 1.7 * (patch.down - 0.5))
    inside = inside + 0.03 * patch.field("shore", patch.span / 5, 5)
    depth = np.where(inside > 0, 12 + 14 * inside, 60 * inside - 2)
    return Seabed(depth, _level(0), inside * patch.span, _level(0))


def coast(patch: Patch, land: float | None) -> Seabed:
    """Land to the west, then a shelf with shoals over three fifths of the water, then ocean."""
    land = 0.5 if land is None else land
    width = patch.size[1]
    bends = patch.field("coast", min(patch.size[0] / 7, width / 5), 6, 0.48)
    offshore = (patch.across - land + 0.08 * land * (1 - land) * bends) * width
    out = offshore / max((1 - land) * width, 1e-6)
    shelf = profile(
        out, (-0.3, -40), (0, 0), (0.03, 1.8), (0.35, 10), (0.55, 20), (0.62, 45), (0.7, ABYSS)
    )
    shoals = patch.field("shoals", min(width / 10, 2500), 5, 0.55)
    depth = shelf * np.exp(0.32 * shoals * ramp(out, 0.7, 0.5))
    return Seabed(depth, ramp(shoals, -0.6, -1.3), offshore, _level(1))


def _level(value: float) -> np.ndarray:
    return np.full((1, 1), value, np.float32)


LAYOUTS: dict[str, Callable[[Patch, float | None], Seabed]] = {
    layout.__name__: layout for layout in (reef, slope, bank, bay, coast)
}


def cover(
    patch: Patch, seabed: Seabed, types: int, brightness_spread: float, meadow_cover: float
) -> np.ndarray:
    """Each bottom type's share times the seabed's brightness, as (types, rows, columns).

    The first type is the background, the second grows in meadows on sediment, the third covers
    reef, and any others lie in scattered patches.
    """
    shares = np.zeros((types, *patch.shape), np.float32)
    shares[0] = 1
    grain = patch.field("grain", 28, 2, 0.7)
    for index in range(1, types):
        patches = patch.field(f"bottom {index}", 260 if index == 1 else 110, 3, 0.6) + 0.25 * grain
        if index == 1:
            habitat = (1 - seabed.hard) * ramp(seabed.depth, 0.6, 1.8) * ramp(seabed.depth, 16, 8)
            share = USUAL_MEADOW * ramp(patches, 0.5, 1.4) * habitat
            if meadow_cover > USUAL_MEADOW:  # Dense beds, like kelp on rock, end abruptly.
                share = np.minimum(8 * share, meadow_cover)
            else:
                share *= meadow_cover / USUAL_MEADOW
        elif index == 2:
            share = seabed.hard * np.clip(0.68 + 0.14 * patches + 0.08 * grain, 0, 1)
        else:
            share = ramp(patches, 1.2, 2.2) * (0.15 + 0.55 * seabed.hard)
        shares[:index] *= 1 - share
        shares[index] = share
    shares *= np.exp(brightness_spread * (0.9 * patch.field("brightness", 200) + 0.44 * grain))
    return shares
