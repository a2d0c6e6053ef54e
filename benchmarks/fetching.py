"""Counts what the README's 7 km box costs to fetch, from a catalogue on loopback.

The catalogue has 30 Sentinel-2 passes over the box's own tile. They share one set of full-size
files: ponce mirrored, in the agency's band sizes. Each request waits as it would on the internet.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
from common import ROOT, image, table, use_reference_data
from rasterio import Affine

from photic_core import Grid, Result

sys.path.append(str(ROOT / "tests"))
import stac_support

BOX = "145.42,-14.71,145.49,-14.64"
TILE = Grid("EPSG:32755", Affine(10, 0, 300000, 0, -10, 8400040), 10980, 10980)
BANDS = {"blue": 1, "green": 2, "red": 3, "nir": 4, "swir16": 5, "scl": 4}  # and ponce's own
PASSES = 30
NOISE = 2  # stored counts either way, so that no two copies compress alike


def band_file(name: str, block: int, folder: Path) -> bytes:
    """A cloud-optimised band. Bands of 20 m and all overviews have blocks of 512, as on AWS."""
    path = folder / f"{name}-{block}.tif"
    if not path.exists():
        step = 2 if name in ("swir16", "scl") else 1
        with rasterio.open(image("ponce")) as source:
            small = np.nan_to_num(source.read(BANDS[name])[::step, ::step]).astype(np.int16)
        grid = TILE.shrink(TILE.width // step)
        values = np.pad(small, [(0, grid.width - side) for side in small.shape], "symmetric")
        if name == "scl":
            values = np.where(values > 1000, 4, 6).astype(np.uint8)
        else:
            values += np.random.default_rng(0).integers(-NOISE, NOISE + 1, grid.shape, np.int16)
            values = (values + 1000).astype(np.uint16)
        with rasterio.Env(GDAL_TIFF_OVR_BLOCKSIZE=512), rasterio.MemoryFile() as memory:
            with memory.open(
                "GTiff", *grid.shape, 1, grid.crs, grid.transform, values.dtype, 0, tiled=True
            ) as plain:
                plain.write(values, 1)
                blend = "nearest" if name == "scl" else "average"
                plain.build_overviews([2, 4, 8, 16], rasterio.enums.Resampling[blend])
            side = block if step == 1 else 512
            layout = {"blockxsize": side, "blockysize": side, "compress": "deflate", "zlevel": 1}
            rasterio.shutil.copy(
                memory.name, path, tiled=True, predictor=2, copy_src_overviews=True, **layout
            )
    return path.read_bytes()


def measured(files: dict[str, bytes], latency: float, checkout: Path | None) -> list[str]:
    """One run with an empty cache, as a row of the table."""
    server = stac_support.Server()
    server.rules.append(lambda request: time.sleep(latency))
    items = [
        stac_support.item(server, f"day{day}", files, TILE, day) for day in range(1, PASSES + 1)
    ]
    search = ["--catalog", server.catalogue(items), "--bbox", BOX, "--dates", "2024"]
    with tempfile.TemporaryDirectory() as folder:
        variables = os.environ | {"XDG_CACHE_HOME": folder}
        if checkout:
            parts = ("", "plugins", "sensors", "catalogs")
            variables["PYTHONPATH"] = os.pathsep.join(str(checkout / part) for part in parts)
        command = [sys.executable, "-P", "-m", "photic_core", "run", *search, "--out", "map"]
        start = time.perf_counter()
        ran = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
        seconds = time.perf_counter() - start
        server.stop()
        if ran.returncode:
            sys.exit(ran.stderr)
        summary = Result(Path(folder, "map")).summary
    # The choice of scenes never reads the blue band, and their preparation starts with it.
    chosen = next(at for at, request in enumerate(server.requests) if "blue" in request.path)
    costs = [
        f"{len(requests):,} requests, {sum(each.bytes for each in requests) / 1e6:.0f} MB"
        for requests in (server.requests, server.requests[:chosen])
    ]
    return [*costs, f"{seconds:.0f} s", f"{summary['pixels']['with_depth']:,}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="Another checkout of photic to measure too.")
    parser.add_argument("--block", type=int, default=1024, help="Planetary Computer's are 512.")
    parser.add_argument("--latency", type=float, nargs="+", default=[0.05, 0], help="In seconds.")
    parser.add_argument("--keep", type=Path, help="A folder in which to keep the made-up files.")
    options = parser.parse_args()
    use_reference_data()
    with tempfile.TemporaryDirectory() as folder:
        files = {
            name: band_file(name, options.block, options.keep or Path(folder)) for name in BANDS
        }
    checkouts = {"This checkout": None}
    if options.against:
        checkouts[str(options.against)] = options.against.resolve()
    rows = [
        [f"{name}, {latency * 1000:g} ms", *measured(files, latency, checkout)]
        for name, checkout in checkouts.items()
        for latency in options.latency
    ]
    print(table(["Run", "In all", "To choose scenes", "Time", "Depths"], rows))


if __name__ == "__main__":
    main()
