"""Assembles kept tiles into cloud-optimised GeoTIFFs."""

import contextlib
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError
from rasterio.windows import Window as GdalWindow

from photic_core import Flag, Grid, Job, Model, PhoticError, Window
from photic_io._result import FORMAT_VERSION

from ..invert._tiles import read_layer

INTEGER_NODATA = {"flags": 65535, "dates": 0}  # every other layer is float32, with NaN
BLOCK = 512
LAYERS = {
    "depth": ("m", "Depth below the vertical datum, positive down"),
    "depth_sigma": ("m", "One standard deviation of the total error of depth"),
    "flags": ("1", "Bits: " + ", ".join(f"{f.value} {str(f.name).lower()}" for f in Flag)),
    "albedo": ("1", "Reflectance of the seabed at 550 nm"),
    "bottom": ("1", "Fraction of each type of seabed"),
    "k_min": ("1/m", "Least attenuation, a + b_b, of any band"),
    "fit_error": ("%", "Misfit between measured and modelled reflectance"),
    "dates": ("1", "Number of dates behind the depth"),
}


def describe_layers(names: list[str], job: Job, model: Model) -> dict[str, dict[str, Any]]:
    """Units, description and band names of each layer, the standard ones first."""
    known = {name: {"units": u, "description": text} for name, (u, text) in LAYERS.items()}
    layers: dict[str, dict[str, Any]] = {name: known[name] for name in known if name in names}
    if "bottom" in layers:
        layers["bottom"]["bands"] = list(model.bottom_names)
    scenes = list(model.water_scenes) or [scene.source.id for scene in job.scenes]
    if "iop_delta" in names:
        about = "Δ, the offset common to all bands, in each scene"
        layers["iop_delta"] = {"units": "1/sr", "description": about, "bands": scenes}
    for parameter in job.iop.parameters:
        if (name := f"iop_{parameter.name}") in names:
            layers[name] = {
                "units": parameter.units,
                "description": f"{parameter.name} of the water in each scene",
                "bands": scenes,
            }
    return layers | {n: {"units": "1", "description": n} for n in names if n not in layers}


def write_layer(
    target: Path, about: dict[str, Any], grid: Grid, datum: str, tiles: Mapping[Window, Path]
) -> None:
    # GDAL takes `x.ovr` for the overview of `x`. Thinning tiles into those is far quicker than
    # letting it resample.
    levels = max(0, math.ceil(math.log2(max(grid.shape) / BLOCK)))
    plain = [target.with_suffix(".plain" + ".ovr" * level) for level in range(levels + 1)]
    try:
        with contextlib.ExitStack() as stack:
            datasets = [
                stack.enter_context(_create(path, target.stem, about, grid, 2**level))
                for level, path in enumerate(plain)
            ]
            datasets[0].update_tags(VERTICAL_DATUM=datum, PHOTIC_FORMAT_VERSION=FORMAT_VERSION)
            for window, path in tiles.items():
                if (values := read_layer(path, target.stem, window)) is not None:
                    if target.stem == "dates":
                        values = np.nan_to_num(values).astype(np.uint16)
                    for level, dataset in enumerate(datasets):
                        _write_thinned(dataset, values, window, 2**level)
        _check_written(plain[0])
        rasterio.shutil.copy(
            plain[0], target, driver="COG", compress="deflate", level=1, bigtiff="if_safer"
        )
        _check_written(target)
    except (RasterioError, CPLE_BaseError) as error:
        raise PhoticError(
            f"Cannot write {target.name}: {error.__cause__ or error}. Is the disk full? Finished "
            "tiles are kept, and the same command continues."
        ) from error
    finally:
        for path in plain:
            path.unlink(missing_ok=True)


def _create(path: Path, name: str, about: dict[str, Any], grid: Grid, step: int) -> Any:
    bands = about.get("bands") or [about["description"]]
    dataset = rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=-(-grid.width // step),
        height=-(-grid.height // step),
        count=len(bands),
        crs=grid.crs,
        transform=grid.transform,
        dtype="uint16" if name in INTEGER_NODATA else "float32",
        nodata=INTEGER_NODATA.get(name, np.nan),
        tiled=True,
        blockxsize=BLOCK,
        blockysize=BLOCK,
        interleave="band",
        sparse_ok=True,
        bigtiff="if_safer",
    )
    dataset.descriptions, dataset.units = bands, [about["units"]] * len(bands)
    return dataset


def _write_thinned(dataset: Any, values: np.ndarray, window: Window, step: int) -> None:
    """Write those pixels of a tile whose row and column on the grid are multiples of `step`."""
    thinned = values[:, -window.row % step :: step, -window.col % step :: step]
    if thinned.size:
        row, col, (_, height, width) = -(-window.row // step), -(-window.col // step), thinned.shape
        dataset.write(thinned, window=GdalWindow(col, row, width, height))


def _check_written(path: Path) -> None:
    """GDAL only logs a write that fails while it closes a file, so look at the disk itself."""
    with path.open("ab") as file:
        size = file.tell()
        file.write(bytes(65536))
        file.flush()
        file.truncate(size)
