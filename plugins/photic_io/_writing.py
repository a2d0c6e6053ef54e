"""Plain tiled GeoTIFFs that are written a block at a time."""

from pathlib import Path
from typing import Any

import rasterio
from rasterio.windows import Window as GdalWindow

from photic_core import Grid, Window

BLOCK = 256


def create_geotiff(path: Path, grid: Grid, dtype: str, nodata: float | None) -> Any:
    """A new rasterio dataset on a grid, open for writing. It replaces any file of that name."""
    path.unlink(missing_ok=True)
    return rasterio.open(
        path,
        "w",
        driver="GTiff",
        crs=grid.crs,
        transform=grid.transform,
        height=grid.height,
        width=grid.width,
        count=1,
        dtype=dtype,
        nodata=nodata,
        tiled=True,
        blockxsize=BLOCK,
        blockysize=BLOCK,
        compress="deflate",
        zlevel=1,
        bigtiff="if_safer",
    )


def write_block(dataset: Any, window: Window, *bands: Any) -> None:
    """Write one array for each band into a window."""
    place = GdalWindow(window.col, window.row, window.width, window.height)
    for index, values in enumerate(bands, 1):
        dataset.write(values.astype(dataset.dtypes[0]), index, window=place)
