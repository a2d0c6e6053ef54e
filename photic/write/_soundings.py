"""soundings.csv: each sounding that was used, beside the map's depth; and their reader's files."""

import csv
from pathlib import Path

import numpy as np
import rasterio

from photic_core import Soundings
from photic_io._result import sample_band

from ._sources import interpolated_at

HEADER = "lon", "lat", "measured", "mapped", "held_out", "held_out_sigma"


def write_soundings(folder: Path, points: Soundings, held_out: np.ndarray | None) -> None:
    with rasterio.open(folder / "depth.tif") as depth:
        mapped = sample_band(depth, points.lon, points.lat)
    held_out = np.full((2, len(points)), np.nan) if held_out is None else held_out
    columns = points.lon, points.lat, points.depth, mapped, *held_out
    groups = () if points.group is None else (points.group,)
    interpolated = ["" if np.isnan(each) else int(each) for each in interpolated_at(folder, points)]
    with (folder / "soundings.csv").open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow([*HEADER, *["track"] * len(groups), "interpolated"])
        for row in zip(*columns, *groups, interpolated, strict=True):
            numbers = "{:.7f},{:.7f},{:.3f},{:.3f},{:.3f},{:.3f}".format(*row).replace("nan", "")
            table.writerow([*numbers.split(","), *row[len(HEADER) :]])
    for name, content in points.files.items():
        (folder / name).write_bytes(content)
