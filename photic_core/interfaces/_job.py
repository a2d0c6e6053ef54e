"""What a method is given to fit: the prepared scenes, and bounded ways to read them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, TypeVar

import numpy as np

from .._context import Context
from .._settings import is_wanted
from .._threads import in_threads
from ..physics._band import Band, nearest_band
from ..physics._forward import ForwardModel
from ..records._grid import Grid, Window
from ..records._scene import Scene
from ..records._soundings import Soundings
from ..records._tile import Tile
from ._bottoms import BottomLibrary
from ._iop import Iop
from ._sensor import Sensor

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
POINT_WINDOW = 64


@dataclass(frozen=True, eq=False)
class PreparedScene:
    """A checked scene and its statistics.

    `bands` are its visible bands, shortest first, in the order of `Observation.rrs`. `deep`,
    (bands,), and `noise`, (bands, bands), are the mean and covariance of Rrs in 1/sr over its
    darkest water, which is optically deep if any is. `sun_zenith` is in degrees.
    `tide` is metres above the datum: the water column is depth + tide. `floored` holds
    the indices of bands that the product cut off at zero: a zero there means "no more than zero".
    """

    source: Scene
    sensor: Sensor
    bands: tuple[Band, ...]
    sun_zenith: float
    tide: float
    deep: np.ndarray
    noise: np.ndarray
    _reflectance: Callable[..., np.ndarray]
    floored: tuple[int, ...] = ()
    #: That water's near-infrared Rrs, 1/sr: the level to which glint removal brings every pixel.
    deep_infrared: float = 0.0

    def nearest(self, wavelength: float) -> int:
        """Index of the visible band nearest to a wavelength in nm."""
        return nearest_band(self.bands, wavelength)

    def reflectance(self, grid: Grid, bands: Sequence[int] | None = None) -> np.ndarray:
        """The visible bands on any grid as unmasked surface reflectance, for pictures.

        `bands` are the indices of those that are wanted, if not all are.
        """
        return self._reflectance(grid) if bands is None else self._reflectance(grid, bands)


class Imagery(Protocol):
    """The engine's side of a job: the scenes on one grid, and their pixels."""

    @property
    def grid(self) -> Grid: ...
    @property
    def scenes(self) -> tuple[PreparedScene, ...]: ...
    @property
    def mapped_window(self) -> Window: ...
    def read(self, window: Window, halo: int) -> Tile: ...
    def sample_windows(self, region: Window, pixels: int) -> list[Window]: ...
    def only(self, index: int) -> Imagery: ...


@dataclass(frozen=True, eq=False)
class Job:
    """One run's prepared inputs.

    `iop` and `bottoms` are the water and seabeds that the user chose. `soundings`, if any, hold
    one depth per pixel of `grid`.

    With `--bbox` or `--aoi`, a method's `grid` takes in the surroundings too, to learn the water
    from. An exporter's is the result's own.
    """

    context: Context
    _stack: Imagery
    iop: Iop
    bottoms: BottomLibrary
    soundings: Soundings | None = None

    @property
    def grid(self) -> Grid:
        return self._stack.grid

    @property
    def scenes(self) -> tuple[PreparedScene, ...]:
        return self._stack.scenes

    @property
    def mapped_window(self) -> Window:
        """The part of `grid` that was asked for, and will be inverted."""
        return self._stack.mapped_window

    def wants(self, layer: str) -> bool:
        """Whether a layer will be written. A model may spare itself the work of the others."""
        return is_wanted(layer, self.context.settings.layers)

    def only(self, index: int) -> Job:
        """The same job with one of its scenes, so that reading it does not read them all."""
        return replace(self, _stack=self._stack.only(index))

    def forward_model(self, scene: PreparedScene, nodes: int = 24) -> ForwardModel:
        """The forward model for a scene's bands and sun."""
        source = scene.source
        return ForwardModel(scene.bands, self.iop, scene.sun_zenith, source.view_zenith, nodes)

    def read(self, window: Window, halo: int = 0) -> Tile:
        """Prepared pixels of a window and its halo. Beyond the grid there is no data."""
        return self._stack.read(window, halo)

    def sample_windows(self, region: Window | None = None, pixels: int = 1_200_000) -> list[Window]:
        """Windows of about `pixels` in all that stand for a region's water, shallows included.

        They cover a small region whole, and never depend on the tile size.
        """
        return self._stack.sample_windows(region or self.grid.window, pixels)

    def around(
        self, rows: np.ndarray, cols: np.ndarray, halo: int = 0
    ) -> Iterator[tuple[np.ndarray, Tile]]:
        """Small tiles that together hold some pixels, each with the indices of those it holds."""
        cells = np.c_[rows // POINT_WINDOW, cols // POINT_WINDOW]
        corners, member = np.unique(cells, axis=0, return_inverse=True)
        order = np.argsort(member.ravel(), kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(member.ravel()))[:-1])
        for (row, col), indices in zip(corners * POINT_WINDOW, groups, strict=False):
            yield indices, self.read(Window(int(row), int(col), POINT_WINDOW, POINT_WINDOW), halo)

    def map(self, work: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
        """`work` on each item, in order, on the run's threads."""
        return in_threads(work, items, self.context.settings.workers)

    def map_scenes(self, work: Callable[[Job], Outcome]) -> Iterator[Outcome]:
        """`work` on the job of each scene alone, in order, wherever the run has cores to spare.

        Many scenes go to other processes or to the Dask cluster. So `work` and its outcome should
        pickle, and it must return all that it finds. Its warnings and verdicts reach the run, but
        progress is for the caller to report. Its own `map` has threads only if it is the one scene.
        """
        if len(self.scenes) == 1:
            return map(work, [self])
        settings = self.context.settings.model_copy(update={"workers": 1})
        alone = replace(self.only(0), context=replace(self.context, settings=settings))
        on_scene = partial(_with_imagery, work, alone)
        stacks = [self._stack.only(index) for index in range(len(self.scenes))]
        return self.context._in_processes(on_scene, stacks) or self.map(on_scene, stacks)


def _with_imagery(work: Callable[[Job], Outcome], job: Job, imagery: Imagery) -> Outcome:
    return work(replace(job, _stack=imagery))
