"""A scene: frozen metadata, and layers that read pixels only when asked."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from .._settings import Level
from ._grid import Grid


class Layer(ABC):
    """One lazily read raster band. It must pickle, and be safe to read from many threads."""

    @abstractmethod
    def read(self, grid: Grid) -> np.ndarray:
        """Stored values resampled onto any grid, as float32 with NaN where there are none.

        Raise `InputError`, naming the cause, if they cannot be read.
        """

    def fingerprint(self) -> str:
        """Text that changes when the pixels do, so that a resumed run notices. No secrets."""
        return repr(self)


@dataclass(frozen=True)
class SceneBand:
    """A layer and its calibration: value = stored × scale + offset, then × gain.

    `name` is a band of the scene's sensor. `gain` holds what `--scale` and `--offset` must
    not replace, such as the division by the sun's height in some level 1 products.
    `wavelength` and `width` are the band's centre and its full width at half maximum in nm, if
    the file states them. They make the sensor of a scene that names none.
    """

    name: str
    layer: Layer
    scale: float = 1.0
    offset: float = 0.0
    gain: float = 1.0
    wavelength: float | None = None
    width: float | None = None

    def read(self, grid: Grid) -> np.ndarray:
        """Calibrated values on a grid."""
        values = self.layer.read(grid) * np.float32(self.scale * self.gain)
        values += np.float32(self.offset * self.gain)
        return values


@dataclass(frozen=True)
class Scene:
    """One pass of one sensor. What the product does not say is None, for flags to supply.

    A reader may list every band; only those needed are read. `cloud` is non-zero where the
    product's own mask says cloud or shadow. `other_offsets` are offsets that the pixels may
    really carry, where products are known to misstate it: dark water then settles the matter.
    `links` are the public addresses of the scene's catalogue items. Angles are in degrees, and
    `level` says what the calibrated values are: reflectance from 0 to 1 at the top of the
    atmosphere or at the surface, or Rrs in 1/sr.
    """

    id: str
    source: str
    grid: Grid
    bands: tuple[SceneBand, ...]
    sensor: str | None = None
    level: Level | None = None
    sun_zenith: float | None = None
    view_zenith: float = 0.0
    time: datetime | None = None
    cloud: Layer | None = None
    other_offsets: tuple[float, ...] = ()
    links: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
