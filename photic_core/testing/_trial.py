"""A small run on an invented shore, for checks of plugins that need a whole job."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from affine import Affine

from photic_core import Result, run

from .._context import Context
from .._registry import Registry
from ..interfaces._sensor import Sensor
from ..interfaces._sources import Reader
from ..physics._band import Band
from ..physics._forward import ForwardModel
from ..records._grid import Grid
from ..records._scene import Layer, Scene, SceneBand

NAME = "contract-check"
GRID = Grid("EPSG:32756", Affine(10, 0, 500_000, 0, -10, 8_400_000), 48, 96)
SUN_ZENITH, NOISE = 30.0, 5e-5
# From west to east: land, a sandy slope, and water too deep to show its bed.
LAND, SLOPE, DEEP = np.s_[:8], np.s_[8:56], np.s_[56:]
DEPTH = np.full(GRID.shape, np.inf)
DEPTH[:, SLOPE] = np.linspace(1, 12, 48)
SENSOR = Sensor(
    NAME,
    tuple(
        Band(f"{nm} nm", nm + np.arange(-15.0, 16), np.ones(31)) for nm in (445, 490, 560, 660, 840)
    ),
)


def trial_run(folder: Path, plugins: dict[str, Any], settings: dict[str, Any]) -> Result:
    """Map the shore with one plugin of each kind in `plugins`, and no exporter but that one."""
    registry = _Registry({"sensor": SENSOR, "reader": _Shore(), **plugins})
    return run(NAME, registry=registry, **{**settings, "out": folder})


class _Registry(Registry):
    """The installed plugins, with those on trial in place of any of the same name."""

    def __init__(self, on_trial: dict[str, Any]) -> None:
        super().__init__()
        self._on_trial = on_trial

    def all(self, kind: str) -> dict[str, Any]:
        installed = {} if kind == "exporter" else super().all(kind)
        plugin = self._on_trial.get(kind)
        return {**installed, plugin.name: plugin} if plugin else installed

    def describe(self, kind: str, name: str) -> dict[str, str]:
        if kind in self._on_trial and self._on_trial[kind].name == name:
            return {"kind": kind, "name": name, "plugin": NAME, "package": "not installed"}
        return super().describe(kind, name)


@dataclass(frozen=True, eq=False)
class _Pixels(Layer):
    values: np.ndarray

    def read(self, grid: Grid) -> np.ndarray:
        xs, ys = grid.xy(*(np.indices(grid.shape) + 0.5))
        t = GRID.transform
        rows, cols = np.floor([(ys - t.f) / t.e, (xs - t.c) / t.a]).astype(int)
        inside = (rows >= 0) & (rows < GRID.height) & (cols >= 0) & (cols < GRID.width)
        result = np.full(grid.shape, np.nan, np.float32)
        result[inside] = self.values[rows[inside], cols[inside]]
        return result


class _Shore(Reader):
    name = NAME

    def accepts(self, source: str) -> bool:
        return source == NAME

    def open(self, source: str, context: Context) -> Sequence[Scene]:
        iop = context.registry.get("iop", context.settings.iop).configured(context)
        bottoms = context.registry.get("bottom", context.settings.bottoms)
        model = ForwardModel(SENSOR.bands, iop, SUN_ZENITH)
        water = np.array([parameter.typical for parameter in iop.parameters])
        rrs = model.rrs(water, DEPTH, bottoms.at(model.wavelengths)[0])
        rrs[:, LAND] = 0.010, 0.015, 0.025, 0.02, 0.1
        rrs += np.random.default_rng(0).normal(0, NOISE, rrs.shape)
        bands = (SceneBand(b.name, _Pixels(rrs[..., i])) for i, b in enumerate(SENSOR.bands))
        time = datetime(2024, 6, 1, tzinfo=UTC)
        return [Scene(NAME, NAME, GRID, tuple(bands), NAME, "rrs", SUN_ZENITH, time=time)]
