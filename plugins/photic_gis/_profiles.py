"""profiles.csv: depth and σ along the lines of a vector file."""

import csv
from collections.abc import Iterator

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, FilePath
from rasterio import warp

from photic_core import Exporter, Flag, InputError, Job
from photic_io import Feature, Result, read_features

HEADER = "profile", "distance_m", "lon", "lat", "depth_m", "sigma_m", "flags", "interpolated"
POINTS_AT_ONCE = 100_000


class ProfileOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)

    file: FilePath = Field(description="A vector file of the lines to follow.")
    step: float | None = Field(None, ge=0.1, description="Metres between points; a pixel if unset.")


class Profiles(Exporter):
    """Depth and σ along lines, as CSV."""

    name = "profiles"
    options = ProfileOptions

    def write(self, result: Result, job: Job) -> None:
        options = job.context.options(self.name, ProfileOptions)
        lines, step = read_features(options.file, "line"), options.step or result.grid.pixel_metres
        if not (on_map := [line for line in lines if _meets_map(line, result)]):
            box = ", ".join(f"{edge:.4f}" for edge in result.grid.bbox)
            raise InputError(
                f"No line of {options.file} crosses the map (W,S,E,N: {box}). Check the file's CRS."
            )
        if missed := [line.name for line in lines if line not in on_map]:
            message = f"These profiles lie outside the map, and are left out: {', '.join(missed)}."
            job.context.warn(message, code="profile_left_out")
        target = result.path / "profiles.csv"
        target.unlink(missing_ok=True)
        with target.open("w", encoding="utf-8", newline="") as file:
            table = csv.writer(file, lineterminator="\n")
            table.writerow(HEADER)
            for line in on_map:
                table.writerows(_rows(line, step, result))


def _meets_map(line: Feature, result: Result) -> bool:
    import shapely

    whole = shapely.box(0, 0, result.grid.width, result.grid.height)
    return bool(whole.intersects(line.in_pixels(result.grid)))


def _rows(line: Feature, step: float, result: Result) -> Iterator[list[object]]:
    """A row for each step from the line's first vertex, and one for its last."""
    import shapely

    lon, lat = shapely.get_coordinates(line.shape).T
    # In this projection, distances near the line are true whatever the map's own may be.
    local = f"+proj=aeqd +lon_0={lon[0]} +lat_0={lat[0]} +datum=WGS84"
    xs, ys = warp.transform("EPSG:4326", local, lon, lat)
    vertices = np.r_[0, np.cumsum(np.hypot(np.diff(xs), np.diff(ys)))]
    count = int(np.ceil(vertices[-1] / step - 0.05)) + 1
    for first in range(0, count, POINTS_AT_ONCE):
        numbers = np.arange(first, min(first + POINTS_AT_ONCE, count))
        along = np.where(numbers == count - 1, vertices[-1], step * numbers)
        points = np.interp(along, vertices, xs), np.interp(along, vertices, ys)
        lon, lat = warp.transform(local, "EPSG:4326", *points)
        depth, sigma, flags = (
            result.sample(layer, lon, lat) for layer in ("depth", "depth_sigma", "flags")
        )
        bits = np.nan_to_num(flags, nan=Flag.NO_DATA.value).astype(int)
        bits[bits & Flag.NO_DATA.value > 0] = Flag.NO_DATA.value
        for *values, flag in zip(along, lon, lat, depth, sigma, bits.tolist(), strict=True):
            cells = "{:.1f},{:.7f},{:.7f},{:.2f},{:.2f}".format(*values).replace("nan", "")
            yield [line.cell, *cells.split(","), flag, int(flag & Flag.INTERPOLATED.value > 0)]
