"""Maps each date of a period alone, in one run of the engine, and reads those maps back."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

import photic_core
from photic_core import Grid, InputError, Job, Method, Model, Registry, Tile, Verdict, hookimpl
from photic_io import Result, read_onto

DATE_RANGE = re.compile(r"\d{4}(-\d\d){0,2}(T[\d:.Z+-]+)?(/\d{4}(-\d\d){0,2}(T[\d:.Z+-]+)?)?")
TILE_SIZE = 512  # A tile holds a layer for every date.
UNKNOWN_SCALE_ERROR = 0.2  # of depth, for a method that does not state its shared error


def layer_name(index: int) -> str:
    return f"date_{index}"


class EachDate(Method):
    """Fits another method to each scene alone, and writes each one's depth as a layer."""

    name = "each_date"

    def __init__(self, inner: Method) -> None:
        self.inner, self.most_scenes = inner, inner.most_scenes

    def fit(self, job: Job) -> Model:
        fitted = list(job.map_scenes(partial(_fit_alone, self.inner)))
        return EachDateModel([scene.source.id for scene in job.scenes], fitted)

    @hookimpl
    def register_methods(self, register: Callable[[Any], None]) -> None:
        register(self)


def _fit_alone(method: Method, job: Job) -> Model | Verdict:
    """The model of one scene, or the verdict that it cannot be used."""
    try:
        model = method.fit(job)
    except InputError as error:
        return Verdict("unusable", error.code or "bad_input", str(error))
    verdict = model.verdicts.get(job.scenes[0].source.id)
    return verdict if verdict and verdict.level == "unusable" else model


class EachDateModel(Model):
    """Its own `depth` is the dates' plain mean, which serves only to say where any has a depth."""

    streams = True

    def __init__(self, names: list[str], fitted: list[Model | Verdict]) -> None:
        self.models = {i: each for i, each in enumerate(fitted) if isinstance(each, Model)}
        models = self.models.values()
        self.halo = max((model.halo for model in models), default=0)
        self.block = math.lcm(*(model.block for model in models))
        self.verdicts = {n: v for n, v in zip(names, fitted, strict=True) if isinstance(v, Verdict)}
        shared = [model.shared_error for model in models if model.shared_error]
        self.shared_error = float(np.median(shared)) if shared else None

    def invert(self, tile: Tile) -> Mapping[str, np.ndarray]:
        layers, (total, count) = {}, np.zeros((2, *tile.window.shape), np.float32)
        for index, model in self.models.items():
            seen, depth = tile.observations[index], np.full(total.shape, np.nan, np.float32)
            if seen.water.any():
                found = model.invert(Tile(tile.window, tile.halo, (seen,)))
                mapped = seen.water & np.isfinite(found["depth"] + found["depth_sigma"])
                depth[mapped] = found["depth"][mapped]
                total[mapped] += depth[mapped]
                count += mapped
            layers[layer_name(index)] = depth
        mean = total / np.where(count > 0, count, np.nan)
        return layers | {"depth": mean, "depth_sigma": 0 * mean, "flags": np.zeros(mean.shape, int)}


@dataclass(frozen=True)
class DateMaps:
    """A period's maps, one for each scene that gave one."""

    result: Result
    indices: list[int]  #: their places among the result's scenes
    datasets: list[Any]

    @property
    def scale_error(self) -> float:
        """The error that all depths share, as a fraction of depth."""
        return float(self.result.summary["uncertainty"]["shared_fraction"] or UNKNOWN_SCALE_ERROR)

    def read(self, grid: Grid) -> np.ndarray:
        """Depth in metres, as (dates, rows, columns)."""
        return np.stack([read_onto(dataset, 1, grid) for dataset in self.datasets])

    def sample(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Depth in metres, as (dates, points)."""
        return np.stack([self.result.sample(layer_name(i), lon, lat) for i in self.indices])


class _WithoutDefaultExports(Registry):
    """A period's own result is scratch, and needs no report or pictures."""

    def all(self, kind: str) -> dict[str, Any]:
        found = super().all(kind)
        if kind != "exporter":
            return found
        return {name: exporter for name, exporter in found.items() if not exporter.default}


def period_settings(period: str) -> dict[str, Any]:
    """What a period, as the user gave it, means to a run."""
    if Path(period).is_file():
        return {"inputs": [period]}
    if DATE_RANGE.fullmatch(period):
        return {"dates": period}
    raise InputError(
        f"{period} is neither a file nor a range of dates. Give a table of scenes, or dates such "
        "as 2022-01/2022-06 with --bbox. A finished result will not do: each date is needed."
    )


@contextmanager
def map_dates(
    period: str, settings: dict[str, Any], out: Path, extra: list[Any]
) -> Iterator[DateMaps]:
    """Run the engine on a period. `extra` are plugins that are not installed."""
    method = Registry(extra).get("method", settings["method"])
    own = {"method": EachDate.name, "out": out, **period_settings(period)}
    chosen: dict[str, Any] = {"tile_size": TILE_SIZE, **settings, **own}
    result = photic_core.run(registry=_WithoutDefaultExports([*extra, EachDate(method)]), **chosen)
    indices = [i for i in range(len(result.summary["scenes"])) if layer_name(i) in result.layers]
    with ExitStack() as stack:
        paths = (result.path / f"{layer_name(index)}.tif" for index in indices)
        yield DateMaps(result, indices, [stack.enter_context(rasterio.open(p)) for p in paths])
