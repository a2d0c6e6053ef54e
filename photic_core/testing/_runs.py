"""Checks of methods and exporters, inside a real run."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from photic_core import Result

from ..interfaces._exporter import Exporter
from ..interfaces._job import Job
from ..interfaces._method import Method, Model
from ..records._grid import Window
from ._contract import check_named, in_threads, repickled, require, same
from ._trial import DEEP, DEPTH, SLOPE, trial_run

REQUIRED = ("depth", "depth_sigma", "flags")
SHALLOW = 8.0  # metres, in clear water over sand: any method should see this far
LEAST_MAPPED, MOST_DEEP_MAPPED, LEAST_CORRELATION = 0.5, 0.1, 0.9


def check_method(method: Method, /, **settings: Any) -> None:
    """It maps a clear sandy slope, leaves deep water blank, and does not depend on the tiling."""
    check_named(method, Method)

    class Watched(Method):
        name, options = method.name, method.options

        def fit(self, job: Job) -> Model:
            model = method.fit(job)
            _check_model(model, job)
            return model

    with TemporaryDirectory() as folder:
        settings["method"] = method.name
        depth = trial_run(Path(folder, "out"), {"method": Watched()}, settings).read("depth")
    mapped, shallow = np.isfinite(depth), DEPTH < SHALLOW
    require(mapped[shallow].mean() > LEAST_MAPPED, "It must map clear shallow water over sand.")
    found, true = (values[:, SLOPE][mapped[:, SLOPE]] for values in (depth, DEPTH))
    require(
        np.median(found) > 0 and found.std() and np.corrcoef(found, true)[0, 1] > LEAST_CORRELATION,
        "Depth must be positive down, and grow down a slope.",
    )
    require(
        mapped[:, DEEP].mean() < MOST_DEEP_MAPPED,
        "Depth must be NaN where the water is too deep to show its bed.",
    )


def _check_model(model: Model, job: Job) -> None:
    require(isinstance(model, Model), "`fit` must return a photic_core.Model.")
    try:
        json.dumps(dict(model.summary))
    except TypeError as error:
        raise AssertionError(f"A model's summary must be plain JSON: {error}.") from error
    whole = _invert(model, job, job.grid.window)
    mapped = np.isfinite(whole["depth"])
    require((whole["depth_sigma"][mapped] > 0).all(), "Every depth needs a positive depth_sigma.")
    require(whole["flags"].dtype.kind in "iu", "`flags` must be integers.")
    require(
        "bottom" not in whole or len(whole["bottom"]) == len(model.bottom_names),
        "`bottom_names` must name each band of the `bottom` layer.",
    )

    side = -(-24 // model.block) * model.block
    # A tile that cuts the slope in two, or the whole scene if the method's blocks are larger.
    window = Window(0, side, side, side).overlap(job.grid.window) or job.grid.window
    copy = repickled(model, "A model")
    for part in in_threads(lambda: _invert(copy, job, window)):
        for name in REQUIRED:
            expected = whole[name][window.within(job.grid.window)]
            require(
                np.allclose(part[name], expected, rtol=1e-3, equal_nan=True),
                f"`{name}` must not depend on the tile or the thread. Set `halo` or `block`.",
            )


def _invert(model: Model, job: Job, window: Window) -> Mapping[str, np.ndarray]:
    """The layers for a window, without the halo."""
    tile = job.read(window, model.halo)
    before = tile.observations[0].rrs.copy()
    layers = model.invert(tile)
    require(same(tile.observations[0].rrs, before), "`invert` must not change its tile.")
    require(set(REQUIRED) <= set(layers), f"`invert` must give {', '.join(REQUIRED)}.")
    for name, values in layers.items():
        stacked = name in ("bottom", "seabed") or name.startswith("iop_")
        require(
            np.shape(values)[int(stacked) :] == tile.window.shape,
            f"`{name}` must cover the whole tile, halo included.",
        )
    return {name: values[(..., *window.within(tile.window))] for name, values in layers.items()}


def check_exporter(exporter: Exporter, **settings: Any) -> None:
    """It adds files to a result, changes none, and survives the folder's being renamed."""
    check_named(exporter, Exporter)

    class Watched(Exporter):
        name, options = exporter.name, exporter.options

        def write(self, result: Result, job: Job) -> None:
            before = _contents(result.path)
            exporter.write(result, job)
            after = _contents(result.path)
            require(before.items() <= after.items(), "It must leave the result's files alone.")
            require(after.keys() - before.keys(), "It must write a file into result.path.")
            for path in after.keys() - before.keys():
                require(
                    os.fsencode(result.path) not in after[path],
                    f"{path.name} names result.path, which is renamed. Use relative links.",
                )

    with TemporaryDirectory() as folder:
        settings["export"] = exporter.name
        trial_run(Path(folder, "out"), {"exporter": Watched()}, settings)


def _contents(folder: Path) -> dict[Path, bytes]:
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
