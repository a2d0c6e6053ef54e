"""A method fits a job, and gives the model that maps each tile."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, cast

import numpy as np

from ..records._tile import Tile
from ..records._verdict import Verdict
from ._job import Job
from ._named import Named


class _EmptyUnlessSet:
    """A default that the class does not show, so a dataclass may have a field of that name."""

    def __get__(self, instance: object, owner: type) -> Any:
        if instance is None:
            raise AttributeError
        return {}


class Model(ABC):
    """A method fitted to one job. It is pickled for workers.

    Give the attributes below as keywords to `super().__init__`. A dataclass declares those it
    has as fields instead: `summary: Mapping[str, Any] = field(kw_only=True)`.
    """

    #: Pixels of context that `invert` needs on each side.
    halo: int = 0
    #: Tiles start and end on multiples of this, for a method that works in fixed blocks.
    block: int = 1
    #: Whether `invert` goes through `tile.observations` just once. Each is then read when it is
    #: asked for and not kept, so memory does not grow with the number of scenes.
    streams: bool = False
    #: Ids of the scenes that the `iop_` layers have bands for, if not all.
    water_scenes: tuple[str, ...] = ()
    #: Names of the bands of the `bottom` layer.
    bottom_names: tuple[str, ...] = ()
    #: Names of the bands of the `seabed` layer.
    seabed_bands: tuple[str, ...] = ()
    #: Names of the rules that the `blanked_by` layer numbers from one.
    blanking_rules: tuple[str, ...] = ()
    #: What was fitted, as plain JSON values: the `fit` entry of summary.json.
    summary: Mapping[str, Any] = MappingProxyType({})
    #: The error all pixels share, as a fraction of depth, where the method knows it.
    shared_error: float | None = None
    #: Depth and σ at each sounding, (2, soundings), from fits that left out its spatial fold.
    held_out: np.ndarray | None = None
    #: How far each scene can be trusted, by its id.
    verdicts: Mapping[str, Verdict] = cast(Any, _EmptyUnlessSet())
    #: Each scene's share of the map's information, by its id. The run's verdict follows these.
    weights: Mapping[str, float] = cast(Any, _EmptyUnlessSet())

    def __init__(self, **attributes: Any) -> None:
        for name, value in attributes.items():
            if name not in Model.__annotations__:
                raise TypeError(f"A model has no attribute {name!r}.")
            setattr(self, name, value)

    @abstractmethod
    def invert(self, tile: Tile) -> Mapping[str, np.ndarray]:
        """Layers for the whole tile, halo included. Called from many threads at once.

        `depth` (metres below the datum, NaN if untrustworthy), `depth_sigma` and `flags` are
        required, each (rows, columns). Optional: `albedo`, `k_min`, `fit_error` (percent),
        `bottom` (types, rows, columns), `seabed` (bands, rows, columns) and
        `iop_<parameter>` (scenes, rows, columns).
        `dates`, an integer, is the number of scenes behind each depth, and `blanked_by`, another,
        the rule that left a pixel blank.
        An entry named `count_<what>` is a per-pixel tally, summed into summary.json.
        """


class Method(Named, ABC):
    """Depth and its companions from prepared scenes."""

    #: A run with more is refused. Raise it if neither `fit` nor the model holds them all at once.
    most_scenes: int = 32

    @abstractmethod
    def fit(self, job: Job) -> Model:
        """Learn what the whole job shares, reading only bounded parts of it."""
