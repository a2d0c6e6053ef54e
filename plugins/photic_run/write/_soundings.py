"""soundings.csv: each sounding that was used, beside the map's depth; and their reader's files."""

import csv
from pathlib import Path

import numpy as np

from photic_core import Soundings

from ..invert._stage import Inverted
from ..invert._tiles import read_layer

HEADER = "lon", "lat", "measured", "mapped", "held_out", "held_out_sigma"


def write_soundings(
    path: Path, points: Soundings, held_out: np.ndarray | None, inverted: Inverted
) -> None:
    held_out = np.full((2, len(points)), np.nan) if held_out is None else held_out
    columns = points.lon, points.lat, points.depth, _mapped_at(points, inverted), *held_out
    groups = () if points.group is None else (points.group,)
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow([*HEADER, *["track"] * len(groups)])
        for row in zip(*columns, *groups, strict=True):
            numbers = "{:.7f},{:.7f},{:.3f},{:.3f},{:.3f},{:.3f}".format(*row).replace("nan", "")
            table.writerow([*numbers.split(","), *row[len(HEADER) :]])
    for name, content in points.files.items():
        path.with_name(name).write_bytes(content)


def _mapped_at(points: Soundings, inverted: Inverted) -> np.ndarray:
    (rows, cols), mapped = points.pixels(inverted.grid), np.full(len(points), np.nan)
    for window, path in inverted.tiles.items():
        inside = window.holds(rows, cols)
        if inside.any() and (depth := read_layer(path, "depth", window)) is not None:
            mapped[inside] = depth[0, rows[inside] - window.row, cols[inside] - window.col]
    return mapped
