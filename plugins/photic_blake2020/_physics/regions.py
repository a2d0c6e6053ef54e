"""Pixels as flat arrays, and the square region around each (section 3.1)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from photic_core import Flag, Observation, Tile

SMOOTHING_HALO = 1


class FirstDepth(NamedTuple):
    """A first depth and its σ, in metres. An unflagged NaN means a cold start.

    Flagged pixels are not inverted. They are blank, unless their only flag is `INTERPOLATED`.
    """

    depth: np.ndarray
    sigma: np.ndarray
    flags: np.ndarray
    suspect: np.ndarray | int = 0  #: flags that go with a depth, and are passed on


class PixelTable(NamedTuple):
    """What is known of some pixels. Channels are the bands of every scene, end to end."""

    rrs: np.ndarray  #: (pixels, channels)
    smooth: np.ndarray  #: the same, averaged over 3 × 3
    clear: np.ndarray  #: (pixels, scenes): whether the scene sees water
    depth: np.ndarray  #: these four are the `FirstDepth`
    sigma: np.ndarray
    flags: np.ndarray
    suspect: np.ndarray

    @classmethod
    def of(cls, tile: Tile, first: FirstDepth) -> PixelTable:
        """A whole tile, row by row."""

        def flat(layers: Sequence[np.ndarray]) -> np.ndarray:
            return np.stack([layer.ravel() for layer in layers], axis=1)

        seen = tile.observations
        rrs = [np.where(scene.water, scene.rrs, 0) for scene in seen]
        smooth = [_smoothed(bands, scene) for bands, scene in zip(rrs, seen, strict=True)]
        masked = tile.flags
        return cls(
            flat([band for bands in rrs for band in bands]),
            flat([band for bands in smooth for band in bands]),
            flat([scene.water for scene in seen]),
            first.depth.ravel(),
            first.sigma.ravel(),
            np.where(masked, masked, first.flags).astype(np.uint16).ravel(),
            np.full(masked.shape, first.suspect, np.uint16).ravel(),
        )


def _smoothed(rrs: np.ndarray, scene: Observation) -> np.ndarray:
    # Not uniform_filter: its running sum would make the last bit depend on the tile.
    count = ndimage.correlate(scene.water.astype(np.float32), np.ones((3, 3)))
    return ndimage.correlate(rrs, np.ones((1, 3, 3))) / np.maximum(count, 1)


@dataclass(frozen=True, eq=False)
class Regions:
    """`members` (regions, N_r) index `pixels`; the middle column is the pixel being mapped."""

    pixels: PixelTable
    members: np.ndarray

    @classmethod
    def around(cls, pixels: PixelTable, centres: np.ndarray, width: int, radius: int) -> Regions:
        """The regions of some pixels of a tile `width` wide, none within `radius` of its edge."""
        steps = np.arange(-radius, radius + 1)
        return cls(pixels, centres[:, None] + (steps[:, None] * width + steps).ravel())

    @classmethod
    def joined(cls, parts: Sequence[Regions]) -> Regions:
        starts = np.cumsum([0, *(len(part.pixels.rrs) for part in parts)])
        pixels = map(np.concatenate, zip(*(part.pixels for part in parts), strict=True))
        members = [part.members + start for part, start in zip(parts, starts, strict=False)]
        return cls(PixelTable(*pixels), np.concatenate(members))

    def __len__(self) -> int:
        return len(self.members)

    @property
    def centres(self) -> np.ndarray:
        return self.members[:, self.members.shape[1] // 2]

    def take(self, which: np.ndarray) -> Regions:
        """Some of the regions, with only the pixels that they need."""
        members = self.members[which]
        needed, renumbered = np.unique(members, return_inverse=True)
        pixels = PixelTable(*(values[needed] for values in self.pixels))
        return Regions(pixels, renumbered.reshape(members.shape))

    def guided(self, first: FirstDepth) -> Regions:
        """With another first depth."""
        flags = np.where(self.pixels.flags, self.pixels.flags, first.flags).astype(np.uint16)
        pixels = self.pixels._replace(depth=first.depth, sigma=first.sigma, flags=flags)
        return replace(self, pixels=pixels)

    def rescaled(self, depth: np.ndarray, sigma: np.ndarray) -> Regions:
        """With each region's first depths scaled so that its centre has `depth`, or blank."""
        members = np.arange(self.members.size).reshape(self.members.shape)
        pixels = PixelTable(*(values[self.members.ravel()] for values in self.pixels))
        pixels.depth[members] *= (depth / self.pixels.depth[self.centres])[:, None]
        pixels.sigma[members] = sigma[:, None]
        pixels.flags[np.isnan(pixels.depth)] |= Flag.DEEP.value
        return Regions(pixels, members)

    def members_within(self, usable: np.ndarray, which: np.ndarray) -> np.ndarray:
        """`members[which]`, with the centre standing in for each pixel that is not usable."""
        members = self.members[which]
        return np.where(usable[members], members, self.centres[which, None])
