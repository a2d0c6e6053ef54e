"""How well `photic change` tells change from noise.

python benchmarks/change.py narrabeen   # interleaved halves of a year, which should not differ
python benchmarks/change.py bar 20      # a simulated bar that moves, over 20 seeds
"""

import csv
import logging
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pyogrio
import rasterio
import shapely
from common import SHARED, scene_settings

from photic_change import change
from photic_simulate import _seabed, simulate

SAND_SLOPE = 1  # in zones.tif
BAR_HEIGHT, BAR_WIDTH, BAR_LENGTH = 1.5, 30.0, 150.0  # metres; the last two are Gaussian σ
BAR_PLACES = 300.0, 450.0  # metres from the western edge, before and after
WIDTH, HEIGHT, DATES = 160, 80, 5


def read(path: Path) -> np.ndarray:
    with rasterio.open(path) as raster:
        return raster.read(1)


def write_table(path: Path, rows: list[dict[str, object]]) -> Path:
    with path.open("w", newline="") as file:
        table = csv.DictWriter(file, list(rows[0]))
        table.writeheader()
        table.writerows(rows)
    return path


def narrabeen(folder: Path) -> dict[str, float]:
    """Of the sand slope: the shares compared and called changed, and the median limit."""
    site = SHARED / "scenes/narrabeen"
    with (site / "dates.csv").open() as file:
        rows = [row | {"file": site.resolve() / row["file"]} for row in csv.DictReader(file)]
    halves = [write_table(folder / f"half_{half}.csv", rows[half::2]) for half in (0, 1)]
    flags = scene_settings()["narrabeen"]
    change(*halves, out=folder / "change", **flags)
    slope = read(site / "zones.tif") == SAND_SLOPE
    limit = read(folder / "change/detection_limit.tif")[slope]
    signs = read(folder / "change/significant.tif")[slope][np.isfinite(limit)]
    return {
        "compared": float(np.isfinite(limit).mean()),
        "called_changed": float(np.mean(signs != 0)),
        "median_limit_m": float(np.nanmedian(limit)),
    }


def moving_bar(folder: Path, seed: int) -> list[dict[str, float]]:
    """For the bar's old place and its new: the true and found volumes, and the crest found."""
    tables, truths = [], []
    for period, place in enumerate(BAR_PLACES):

        def beach(patch, land, place=place):
            east, south = np.meshgrid(patch.east.ravel(), patch.south.ravel())
            plane = np.interp(east, [0, 100, 1000, 1200, 1300], [-2, 0, 12, 40, 400])
            reach = np.hypot((east - place) / BAR_WIDTH, (south - 5 * HEIGHT) / BAR_LENGTH)
            depth = (plane - BAR_HEIGHT * np.exp(-(reach**2) / 2)).astype(np.float32)
            return _seabed.slope(patch, 100 / (10 * WIDTH))._replace(depth=depth)

        # One seed gives both periods the same cover, and each date its own water and noise.
        with mock.patch.dict(_seabed.LAYOUTS, slope=beach):
            size = {"width": WIDTH, "height": HEIGHT, "dates": 2 * DATES}
            made = simulate(folder / f"sim_{period}", layout="slope", seed=seed, **size)
        rows = [{"file": s, "tide": t} for s, t in zip(made.scenes, made.tides, strict=True)]
        tables.append(write_table(folder / f"{period}.csv", rows[period * DATES :][:DATES]))
        truths.append(read(made.truth_depth))

    with rasterio.open(made.truth_depth) as raster:
        crs, to_map = raster.crs.to_string(), raster.transform.to_shapely()
    boxes = [(int(place / 10) - 7, 5, int(place / 10) + 7, HEIGHT - 5) for place in BAR_PLACES]
    outlines = [shapely.affinity.affine_transform(shapely.box(*box), to_map) for box in boxes]
    zones = folder / "zones.gpkg"
    pyogrio.raw.write(
        str(zones), shapely.to_wkb(outlines), [], [], geometry_type="Polygon", crs=crs
    )
    summary = change(*tables, zones=zones, out=folder / "change")
    true_change, signs = truths[0] - truths[1], read(folder / "change/significant.tif")
    found = []
    for (left, top, right, bottom), row in zip(boxes, summary["volumes"][1:], strict=True):
        truth, sign = (values[top:bottom, left:right] for values in (true_change, signs))
        crest = np.abs(truth) > 1
        found.append(
            {
                "true_m3": 100 * float(np.nansum(truth[np.abs(sign) <= 1])),
                "found_m3": row["net_m3"],
                "error_m3": row["net_error_m3"],
                "crest_found": float(np.mean(sign[crest] == np.sign(truth[crest]))),
            }
        )
    return found


def main(check: str, seeds: str = "20") -> None:
    logging.getLogger("photic").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        if check == "narrabeen":
            print(narrabeen(Path(folder)))
            return
        covered = 0
        for seed in range(int(seeds)):
            places = moving_bar(Path(folder, str(seed)), seed)
            covered += all(abs(p["found_m3"] - p["true_m3"]) <= p["error_m3"] for p in places)
            print(seed, *({key: round(v, 2) for key, v in p.items()} for p in places), flush=True)
        print(f"Both volumes lie within their errors in {covered} of {seeds} seeds.")


if __name__ == "__main__":
    main(*sys.argv[1:])
