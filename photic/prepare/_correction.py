"""Removes glint, haze and thin cloud from a window of a scene, and flags what cannot be seen.

Every threshold is in Rrs, 1/sr: a reflectance divided by π.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from photic_core import Field, Flag, Grid, Observation, Window

from ._deep_water import DeepWater
from ._masks import (
    CLOUD_OVER_SEABED,
    INFRARED_MARGIN,
    THIN_CLOUD,
    WATER_INFRARED_EXCESS,
    Excess,
    Obstacles,
    flag_obstacles,
    is_white,
)
from ._neighbourhood import box_sum
from ._plausibility import HAZIEST_CLEAR_WATER
from ._reader import Pixels

# The most haze and peak glint together. Beyond it, the bands' slightly different views of the sun
# leave stripes that look like shoals.
MOST_GLARE = HAZIEST_CLEAR_WATER / np.pi
GLINT_VISIBLE_TO_INFRARED = 0.85  # The least for glint that is averaged over several waves.
ZERO_RRS = 4e-5  # A product that cannot hold negative values stores them at or under this.


@dataclass(frozen=True, eq=False)
class Correction:
    """All that is known of a whole scene and needed to correct any window of it."""

    deep: DeepWater
    blue_green_red: tuple[int, ...]  #: indices among the visible bands
    haze: Field  #: slow changes of the near infrared over water, across the scene
    pixel_metres: float
    floored: tuple[int, ...] = ()  #: the visible bands whose negative values were stored as zero
    glinted: bool = False  #: whether translucent white light is sun glint and not thin cloud
    cover: Field | None = None  #: above zero among heavy cloud

    def on(self, grid: Grid) -> Correction:
        """The same correction for another grid over the same ground."""
        haze = Field(self.haze.values, grid.window)
        cover = self.cover and Field(self.cover.values, grid.window)
        return replace(self, haze=haze, cover=cover, pixel_metres=grid.pixel_metres)

    def apply(self, pixels: Pixels, window: Window, fringes: bool = True) -> Observation:
        """Correct and flag one window.

        Rrs = Rrs_read − haze − wave glint − veil

        The haze and the veil are the same in every band. The veil is the white light that
        remains once the waves have explained all that they can.

        Parameters
        ----------
        pixels
            The window's Rrs as it was read. Its outer `MASK_HALO` pixels serve only as context.
        window
            Where those pixels lie in the scene.
        fringes
            Whether to mask a margin around clouds and specks.
        """
        haze = self.haze.at(window)
        excess = self._excess(pixels, haze)
        white = is_white(excess)
        limit = np.float32(self.deep.glint_limit)
        above_waves = np.maximum(excess.infrared - limit, 0)
        veil = self._veil(excess, above_waves, white)

        # Dark land, such as wet rock or shaded forest, is told by being brighter than in green.
        above_green = pixels.infrared > pixels.visible[self.blue_green_red[1]] + INFRARED_MARGIN
        opaque = excess.infrared > max(WATER_INFRARED_EXCESS, limit)
        opaque |= above_green & (excess.infrared > max(INFRARED_MARGIN, limit))

        rrs = pixels.visible - self._wave_glint(excess, ~opaque & np.isfinite(excess.infrared))
        rrs -= haze + veil
        for band in self.floored:
            rrs[band] = np.maximum(rrs[band], 0) * (pixels.visible[band] > ZERO_RRS)

        obstacles = Obstacles(
            opaque=opaque,
            white_specks=white & (above_waves > INFRARED_MARGIN + limit),
            veiled=np.where(white, veil > THIN_CLOUD, ~opaque & (veil > CLOUD_OVER_SEABED)),
            glaring=haze + veil > MOST_GLARE - self.deep.infrared - limit,
            overcast=self.cover.at(window) > 0 if self.cover else np.zeros(window.shape, bool),
        )
        flags = flag_obstacles(
            obstacles, excess, self.pixel_metres, fringes=fringes, glinted=self.glinted
        )
        flags[~np.isfinite(rrs.sum(0))] = Flag.NO_DATA
        return Observation(rrs, excess.infrared, flags)

    def _excess(self, pixels: Pixels, haze: np.ndarray) -> Excess:
        def above(band: np.ndarray, deep: float) -> np.ndarray:
            return np.asarray(band - np.float32(deep) - haze)

        blue, green, red = (above(pixels.visible[i], self.deep.rrs[i]) for i in self.blue_green_red)
        infrared = above(pixels.infrared, self.deep.infrared)
        if pixels.shortwave is None:
            return Excess(blue, green, red, infrared, None)
        return Excess(blue, green, red, infrared, above(pixels.shortwave, self.deep.shortwave))

    def _veil(self, excess: Excess, above_waves: np.ndarray, white: np.ndarray) -> np.ndarray:
        """The part of the near infrared above the waves' own that is white light.

        Very shallow seabeds and nearby land brighten that band too. So it counts only where the
        whole spectrum is white, or as far as the shortwave infrared, which no seabed reaches,
        confirms it. Without that band, all of it counts in a glinted scene.
        """
        if excess.shortwave is None:
            return above_waves if self.glinted else above_waves * white
        confirmed = np.minimum(above_waves, excess.shortwave - np.float32(self.deep.glint_limit))
        return np.asarray(np.fmax(above_waves * white, confirmed))

    def _wave_glint(self, excess: Excess, water: np.ndarray) -> np.ndarray:
        """The glint in each visible band, (bands, rows, columns), after Hedley et al. (2005).

        glint = b · N + max(w − b, 0) · mean(N)

        N is the near infrared's excess, limited to what waves can explain, b is the band's
        regression slope on it, and w is `GLINT_VISIBLE_TO_INFRARED`. Waves move between one
        band's exposure and the next, which lowers b. Their mean over 7 × 7 pixels does not move,
        so the second term removes the rest of it, as far as the shortwave infrared confirms it.
        """
        count = np.maximum(box_sum(water.view(np.uint8)), 1)

        def local_mean(band: np.ndarray) -> np.ndarray:
            return np.asarray(box_sum(np.where(water, band, 0)) / count)

        limit = np.float32(self.deep.glint_limit)
        waves = excess.infrared.clip(-limit, limit)
        mean = local_mean(waves)
        if excess.shortwave is not None:
            shortwave = np.maximum(local_mean(np.nan_to_num(excess.shortwave)), 0)
            mean = np.minimum(mean, shortwave)
        slopes = self.deep.glint_slopes.astype(np.float32)[:, None, None]
        return np.asarray(slopes * waves + np.maximum(GLINT_VISIBLE_TO_INFRARED - slopes, 0) * mean)
