"""The classes that plugins derive from.

Any of them may set `options`, a pydantic model of the plugin's own settings, which are then
checked before a run starts and read with `Context.options`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    import numpy as np
    from pydantic import BaseModel

    from ._context import Context
    from ._grid import Grid
    from ._job import Job
    from ._prepare import Tile
    from ._result import Result
    from ._scene import Scene
    from ._soundings import Soundings


class Named:
    """What all interfaces share: the name users choose it by, and its own settings."""

    name: str
    options: ClassVar[type[BaseModel] | None] = None


@dataclass(frozen=True)
class Parameter:
    """A positive property of water: its bounds, and a log-normal prior for clear coastal seas."""

    name: str
    low: float
    high: float
    typical: float
    log_spread: float = 1.0
    units: str = "1/m"


class Iop(Named, ABC):
    """Absorption and backscatter of what is in the water, from a few parameters."""

    parameters: tuple[Parameter, ...]

    @abstractmethod
    def coefficients(
        self, values: np.ndarray, wavelengths: np.ndarray, slope: np.ndarray | float = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Absorption and backscatter in 1/m, without pure water's, each (..., wavelengths).

        `values` is (..., parameters). `slope` is the exponent Y of particle backscatter,
        a number or an array that broadcasts against the result.
        """


class Reader(Named, ABC):
    """Turns a path or URL into lazy scenes."""

    #: A fallback reader is asked only when no other accepts the source.
    fallback = False

    @abstractmethod
    def accepts(self, source: str) -> bool:
        """Whether the source looks like this reader's format. Must be quick and never raise."""

    @abstractmethod
    def open(self, source: str, context: Context) -> Sequence[Scene]:
        """The source's scenes, from metadata alone. Raise `InputError` if it cannot be used.

        Give what the product says. The core lays the user's flags over it.
        """


class Catalog(Named, ABC):
    """Finds scenes for a place and time."""

    #: The catalogue to use when `--catalog` is not given.
    default = False

    def accepts(self, catalog: str) -> bool:
        """Whether `--catalog`, a name or a URL, is this plugin's to search."""
        return catalog == self.name

    @abstractmethod
    def search(self, context: Context) -> Sequence[Scene]:
        """The best scenes for `context.area` and the settings' dates, best first.

        Record each rejected scene with `context.drop`; raise `InputError` if none is left.
        """


class Model(ABC):
    """A method fitted to one job. It is pickled for workers and for resuming a run."""

    #: Pixels of context that `invert` needs on each side.
    halo = 0
    #: Tiles start and end on multiples of this, for a method that works in fixed blocks.
    block = 1
    #: Names of the bands of the `bottom` layer.
    bottom_names: tuple[str, ...] = ()
    #: What was fitted, as plain JSON values: the `fit` entry of summary.json.
    summary: Mapping[str, Any] = MappingProxyType({})
    #: The error all pixels share, as a fraction of depth, where the method knows it.
    shared_error: float | None = None
    #: Depth and σ at each sounding, (2, soundings), from fits that left out its spatial fold.
    held_out: np.ndarray | None = None

    @abstractmethod
    def invert(self, tile: Tile) -> Mapping[str, np.ndarray]:
        """Layers for the whole tile, halo included. Called from many threads at once.

        `depth` (metres below the datum, NaN if untrustworthy), `depth_sigma` and `flags` are
        required, each (rows, columns). Optional: `albedo`, `k_min`, `fit_error` (percent),
        `bottom` (types, rows, columns) and `iop_<parameter>` (scenes, rows, columns).
        An entry named `count_<what>` is a per-pixel tally, summed into summary.json.
        """


class Method(Named, ABC):
    """Depth and its companions from prepared scenes."""

    @abstractmethod
    def fit(self, job: Job) -> Model:
        """Learn what the whole job shares, reading only bounded parts of it."""


class SoundingsReader(Named, ABC):
    """Reads measured depths from one family of files."""

    fallback = False

    @abstractmethod
    def accepts(self, path: Path) -> bool:
        """Whether the file looks like this reader's format."""

    @abstractmethod
    def read(self, path: Path, grid: Grid, context: Context) -> Soundings:
        """The file's usable points. `grid` is where they are expected to lie."""


class TideSource(Named, ABC):
    """Water levels at the times of the scenes."""

    @abstractmethod
    def levels(
        self, times: Sequence[datetime], lon: float, lat: float, context: Context
    ) -> tuple[Sequence[float], str]:
        """Metres above the datum at each time, and the datum's name."""


class Exporter(Named, ABC):
    """Adds files to a result whose rasters and summary are written."""

    #: Whether it runs without being named in `--export`.
    default = False

    @abstractmethod
    def write(self, result: Result, job: Job) -> None:
        """Write into `result.path`, which is renamed afterwards: use relative links."""
