"""One line of text for each pixel that has a depth.

depth.xyz has the three columns that its readers expect, and points.xyz has σ and flags as well.
"""

import numpy as np
from pydantic import BaseModel, ConfigDict, Field
from rasterio.crs import CRS

from photic_core import Exporter, Flag, Job, Window
from photic_io import Result

from ._legend import statement

STRIP = 512
COLUMNS = "x", "y", "depth", "sigma", "flags", "interpolated"


class XyzOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    degrees: bool = Field(False, description="Longitude and latitude, not the map's coordinates.")


class Xyz(Exporter):
    """Depths as x, y, z text."""

    name = "xyz"
    options = XyzOptions

    def write(self, result: Result, job: Job) -> None:
        self._write(result, job, "depth.xyz", 3)
        self._write(result, job, "points.xyz", len(COLUMNS))

    def _write(self, result: Result, job: Job, name: str, count: int) -> None:
        """Write a file of the first `count` columns."""
        options, grid = job.context.options(self.name, XyzOptions), result.grid
        crs, place = ("EPSG:4326", grid.lon_lat) if options.degrees else (grid.crs, grid.xy)
        coordinate = "%.7f" if CRS.from_user_input(crs).is_geographic else "%.2f"
        line = " ".join([coordinate, coordinate, "%.2f", "%.2f", "%d", "%d"][:count]) + "\n"
        target = result.path / name
        target.unlink(missing_ok=True)
        with target.open("w", encoding="utf-8", newline="\n") as file:
            # GDAL, and so QGIS, opens an XYZ file only if its comments start with a slash.
            file.write(f"/ {statement(result)}\n")
            file.write(f"/ {' '.join(COLUMNS[:count])}, at pixel centres in {crs}\n")
            for top in range(0, grid.height, STRIP):
                strip = Window(top, 0, min(STRIP, grid.height - top), grid.width)
                layers = (result.read(n, window=strip) for n in ("depth", "depth_sigma", "flags"))
                for row, (depth, sigma, flags) in enumerate(zip(*layers, strict=True), top):
                    cols = np.flatnonzero(np.isfinite(depth))
                    xs, ys = place(np.full(len(cols), row + 0.5), cols + 0.5)
                    interpolated = flags[cols] & Flag.INTERPOLATED.value > 0
                    points = np.c_[xs, ys, depth[cols], sigma[cols], flags[cols], interpolated]
                    file.write(line * len(cols) % tuple(points[:, :count].ravel().tolist()))
                job.context.progress("Writing points", top + strip.height, grid.height)
