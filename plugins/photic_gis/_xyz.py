"""depth.xyz: one line of text for each pixel that has a depth."""

import numpy as np
from pydantic import BaseModel, ConfigDict, Field
from rasterio.crs import CRS

from photic_core import Exporter, Job, Window
from photic_io import Result

from ._legend import statement

STRIP = 512


class XyzOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    degrees: bool = Field(False, description="Longitude and latitude, not the map's coordinates.")


class Xyz(Exporter):
    """Depths as x, y, z text."""

    name = "xyz"
    options = XyzOptions

    def write(self, result: Result, job: Job) -> None:
        degrees, grid = job.context.options(self.name, XyzOptions).degrees, result.grid
        crs, place = ("EPSG:4326", grid.lon_lat) if degrees else (grid.crs, grid.xy)
        line = "%.7f %.7f %.2f\n" if CRS.from_user_input(crs).is_geographic else "%.2f %.2f %.2f\n"
        with (result.path / "depth.xyz").open("w", encoding="utf-8", newline="\n") as file:
            # GDAL, and so QGIS, opens an XYZ file only if its comments start with a slash.
            file.write(f"/ {statement(result)}\n/ x y depth, at pixel centres in {crs}\n")
            for top in range(0, grid.height, STRIP):
                strip = Window(top, 0, min(STRIP, grid.height - top), grid.width)
                for row, depths in enumerate(result.read("depth", window=strip), top):
                    cols = np.flatnonzero(np.isfinite(depths))
                    xs, ys = place(np.full(len(cols), row + 0.5), cols + 0.5)
                    points = np.c_[xs, ys, depths[cols]]
                    file.write(line * len(cols) % tuple(points.ravel().tolist()))
                job.context.progress("Writing points", top + strip.height, grid.height)
