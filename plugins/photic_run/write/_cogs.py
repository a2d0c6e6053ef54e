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

from photic_core import Grid, PhoticError, Window
from photic_io._result import FORMAT_VERSION

from ..invert._tiles import read_layer

INTEGER_NODATA = {"flags": 65535, "dates": 0}  # every other layer is float32, with NaN
BLOCK = 512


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
