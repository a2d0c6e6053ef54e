"""One line of text for each pixel that has a depth.

depth.xyz has the three columns that its readers expect, and points.xyz has σ and flags as well.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field
from rasterio.crs import CRS

from photic_core import Exporter, Flag, Job, Window
from photic_io import Result

from ._legend import statement

STRIP = 512
COLUMNS = "x", "y", "depth", "sigma", "flags", "interpolated"
COLUMN_COUNTS = {"depth.xyz": 3, "points.xyz": len(COLUMNS)}


class XyzOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    degrees: bool = Field(False, description="Longitude and latitude, not the map's coordinates.")


class Xyz(Exporter):
    """Depths as x, y, z text."""

    name = "xyz"
    options = XyzOptions

    def write(self, result: Result, job: Job) -> None:
        options, grid = job.context.options(self.name, XyzOptions), result.grid
        crs, place = ("EPSG:4326", grid.lon_lat) if options.degrees else (grid.crs, grid.xy)
        coordinate = "%.7f" if CRS.from_user_input(crs).is_geographic else "%.2f"
        formats = [coordinate, coordinate, "%.2f", "%.2f", "%d", "%d"]
        with ExitStack() as stack:
            files = []
            for name, count in COLUMN_COUNTS.items():
                target = result.path / name
                target.unlink(missing_ok=True)
                file = stack.enter_context(target.open("w", encoding="utf-8", newline="\n"))
                # GDAL, and so QGIS, opens an XYZ file only if its comments start with a slash.
                file.write(f"/ {statement(result)}\n")
                file.write(f"/ {' '.join(COLUMNS[:count])}, at pixel centres in {crs}\n")
                files.append((file, " ".join(formats[:count]) + "\n", count))
            for points in _rows_of_points(result, job, place):
                for file, line, count in files:
                    file.write(line * len(points) % tuple(points[:, :count].ravel().tolist()))


def _rows_of_points(result: Result, job: Job, place: Callable[..., Any]) -> Iterator[np.ndarray]:
    """Each row's mapped pixels as (pixels, COLUMNS). `place` gives x and y from row and column."""
    grid = result.grid
    for top in range(0, grid.height, STRIP):
        strip = Window(top, 0, min(STRIP, grid.height - top), grid.width)
        layers = (result.read(name, window=strip) for name in ("depth", "depth_sigma", "flags"))
        for row, (depth, sigma, flags) in enumerate(zip(*layers, strict=True), top):
            cols = np.flatnonzero(np.isfinite(depth))
            xs, ys = place(np.full(len(cols), row + 0.5), cols + 0.5)
            interpolated = flags[cols] & Flag.INTERPOLATED.value > 0
            yield np.c_[xs, ys, depth[cols], sigma[cols], flags[cols], interpolated]
        job.context.progress("Writing points", top + strip.height, grid.height)
