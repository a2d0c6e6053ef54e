"""Compares a batch of 50 small sites with one of 5, and a mosaic of 400 results with one of 100.

Each runs in one process, so that whatever a site leaves behind shows in the peak of memory. Close
other programs first.
"""

import json
import math
import shutil
import tempfile
from pathlib import Path

import rasterio
import rasterio.shutil
import shapely
from common import table
from run import PHOTIC, Cost, process

import photic
from photic_core import Window
from photic_simulate import simulate

IMAGE_PIXELS, SITE_PIXELS = 200, 50
SPACING_PIXELS = 450  # between the results of a mosaic, so that each adds about one tile


def batch(folder: Path, scene: Path, whole: photic.Result, count: int) -> Cost:
    """The sites lie on a lattice of ten by five, and a small batch takes some from all over it."""
    corners = [(15 * (number % 10), 35 * (number // 10)) for number in range(0, 50, 50 // count)]
    boxes = [whole.grid.crop(Window(*each, SITE_PIXELS, SITE_PIXELS)).bbox for each in corners]
    features = [
        {"type": "Feature", "properties": {}, "geometry": shapely.box(*box).__geo_interface__}
        for box in boxes
    ]
    sites = folder / "sites.geojson"
    sites.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return process(*PHOTIC, "batch", sites, scene, "--workers", 1, "--out", folder / f"b{count}")


def mosaic(folder: Path, whole: photic.Result, count: int) -> Cost:
    """Of copies of one result, laid out in a square. The report's picture is as large in both."""
    copies = [folder / f"copy{number}" for number in range(count)]
    for number, copy in enumerate(copies):
        copy.mkdir(exist_ok=True)
        shutil.copy(whole.path / "summary.json", copy)
        row, col = (SPACING_PIXELS * steps for steps in divmod(number, math.isqrt(count)))
        for name in (f"{layer}.tif" for layer in whole.layers):
            rasterio.shutil.copy(whole.path / name, copy / name, driver="GTiff", compress="deflate")
            with rasterio.open(copy / name, "r+") as dataset:
                dataset.transform = whole.grid.crop(Window(row, col, 1, 1)).transform
    return process(*PHOTIC, "mosaic", *copies, "--workers", 1, "--out", folder / f"m{count}")


def compared(large: Cost, small: Cost) -> str:
    return (
        f"{large} against {small}: {large.seconds / small.seconds:.2f} times the time, "
        f"{large.gigabytes / small.gigabytes:.2f} times the memory"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        [scene] = simulate(folder / "sim", width=IMAGE_PIXELS, seed=3).scenes
        # This run also compiles the kernels, before anything is timed.
        whole = photic.run(scene, out=folder / "whole", layers="depth")
        batches = (batch(folder, scene, whole, count) for count in (50, 5))
        mosaics = (mosaic(folder, whole, count) for count in (400, 100))
        rows = [
            ("A batch of 50 sites against one of 5", compared(*batches)),
            ("A mosaic of 400 results against one of 100", compared(*mosaics)),
        ]
    print(table(["Measure", "Measured"], rows))


if __name__ == "__main__":
    main()
