"""Reads a scene's bands as Rrs."""

from dataclasses import dataclass

import numpy as np

from photic_core import Grid, SceneBand, Window

from ..find._bands import FoundScene
from ._atmosphere import clear_sky
from ._masks import WindowRrs
from ._values import blank_fill


@dataclass(frozen=True, eq=False)
class Channels:
    """The bands that a run reads, and the line that turns each one's values into Rrs.

    They are the visible bands, then the near infrared, then the shortwave infrared if any.
    """

    bands: tuple[SceneBand, ...]
    visible: int
    path: np.ndarray
    gain: np.ndarray

    @classmethod
    def of(cls, found: FoundScene) -> "Channels":
        scene, count = found.scene, len(found.bands)
        transmittance, path = np.ones(count), np.zeros(count)
        if scene.level == "toa":
            transmittance, path = clear_sky(found.bands, found.sun_zenith, scene.view_zenith)
        gain = 1 / transmittance / (1 if scene.level == "rrs" else np.pi)
        return cls(scene.bands, len(found.visible), path, gain)

    def to_rrs(self, values: np.ndarray) -> np.ndarray:
        """Converts, in place, the calibrated values of the leading bands."""
        values -= self.path[: len(values), None, None].astype(np.float32)
        values *= self.gain[: len(values), None, None].astype(np.float32)
        return values

    def read(self, grid: Grid, window: Window | None = None) -> WindowRrs:
        """All of a grid, or a window of it with NaN beyond its edges."""
        window = window or grid.window
        values = np.full((len(self.bands), *window.shape), np.nan, np.float32)
        if part := window.overlap(grid.window):
            for index, band in enumerate(self.bands):
                values[index][part.within(window)] = band.read(grid.crop(part))
        blank_fill(values[: self.visible + 1])
        self.to_rrs(values)
        shortwave = values[-1] if len(values) > self.visible + 1 else None
        return WindowRrs(values[: self.visible], values[self.visible], shortwave)

    def reflectance(self, grid: Grid) -> np.ndarray:
        """The visible bands as unmasked surface reflectance."""
        values = np.stack([band.read(grid) for band in self.bands[: self.visible]])
        blank_fill(values)
        return np.float32(np.pi) * self.to_rrs(values)
