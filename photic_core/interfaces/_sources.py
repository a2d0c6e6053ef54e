"""What brings data in: scenes, soundings and tides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from .._context import Context
from ..records._grid import Grid
from ..records._scene import Scene
from ..records._soundings import Soundings
from ._named import Named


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

        Give what the product says. The engine lays the user's flags over it.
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


class SoundingsReader(Named, ABC):
    """Reads measured depths from one family of files."""

    fallback = False
    #: Whether `--soundings` may name it in place of a file, as it does a service on the web.
    service = False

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
