"""Checks the catalogue's ranking on a real year, and measures what each further date adds.

python benchmarks/scene_choice.py [ranking] [count]

The narrabeen dates are served as a catalogue on loopback, and chosen as in any search.
"""

import csv
import itertools
import logging
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np
import rasterio
from common import ROOT, SHARED, scene_settings, table
from scipy.optimize import least_squares

import photic_core
from photic_core import Grid
from photic_stac.choose._measures import HALVING

sys.path.append(str(ROOT / "tests"))
import stac_support as stac

FOLDER = SHARED / "scenes" / "narrabeen"
BANDS = "blue", "green", "red", "nir", "swir16"
FAULTS = "glint", "haze", "turbidity"
COUNTS = 1, 2, 4, 6, 8, 12
DATES = {row["file"]: row for row in csv.DictReader((FOLDER / "dates.csv").open())}
with rasterio.open(FOLDER / "zones.tif") as zones:
    GRID, SLOPE = Grid.of(zones), zones.read(1) == 1
logging.getLogger("photic").setLevel(logging.ERROR)


def decisions(names: list[str], most: int) -> dict:
    """What a search of these dates decides about each, the chosen ones in their order."""
    server, items = stac.Server(), []
    grid = Grid(rasterio.CRS.from_user_input(GRID.crs).to_string(), GRID.transform, *GRID.shape)
    for name in names:
        with rasterio.open(FOLDER / name) as image:
            values = image.read(masked=True).astype(float).filled(np.nan) / 1e4
        bands, when = dict(zip(BANDS, values, strict=True)), {"datetime": DATES[name]["time"]}
        items.append(stac.item(server, name, bands, grid, properties=when))
    place = {"catalog": server.catalogue(items), "bbox": stac.box(grid), "dates": "2022"}
    search = stac.context({"candidates": len(names), "cache_mb": 0}, max_scenes=most, **place)
    found = search.registry.get("catalog", "stac").decide(search).decisions
    server.stop()
    return {decision.item.id: decision for decision in found}


@cache
def mapped(*names: str) -> tuple[np.ndarray, float]:
    """Depths on the sand slope, and the CPU-seconds that they took."""
    each = {key: [float(DATES[name][key]) for name in names] for key in ("sun_zenith", "tide")}
    settings, start = scene_settings()["narrabeen"] | each, time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        files, out = [FOLDER / name for name in names], Path(folder) / "out"
        try:
            depth = photic_core.run(*files, out=out, workers=1, **settings).read("depth")
        except photic_core.InputError:
            depth = np.full(SLOPE.shape, np.nan)
    return depth[SLOPE], time.process_time() - start


def hits(depth: np.ndarray, reference: np.ndarray) -> float:
    """The share of the reference's depths that a map gives within 0.5 m + 10%."""
    return np.mean((np.abs(depth - reference) <= 0.5 + 0.1 * reference)[np.isfinite(reference)])


def ranking() -> str:
    """How often each score picks the date with the better map, of two whose maps differ."""
    found = {k: v.measures for k, v in decisions(list(DATES), 1).items() if v.filter != "cloud"}
    reference = mapped(*(name for name in DATES if DATES[name]["clear"] == "yes"))[0]
    outcome = np.array([hits(mapped(name)[0], reference) for name in found])
    faults = np.array([[getattr(each, fault) for fault in FAULTS] for each in found.values()])
    clear, score = np.array([(each.clear, each.score) for each in found.values()]).T
    months = np.array([DATES[name]["time"][5:7] for name in found])
    # In hundredths. This form lets the air's constant part of top-of-atmosphere values cancel.
    excess = 100 * (faults - np.median(faults, 0))

    def expected(weights: np.ndarray) -> np.ndarray:
        return weights[0] * clear * 2 ** -(excess @ weights[1:])

    @cache
    def fitted(*held_out: str) -> np.ndarray:
        used = ~np.isin(months, held_out)
        start, bounds = np.full(len(FAULTS) + 1, 0.5), (0, np.inf)
        return least_squares(lambda w: (expected(w) - outcome)[used], start, bounds=bounds).x

    pairs = itertools.permutations(range(len(found)), 2)
    pairs = [(a, b) for a, b in pairs if outcome[a] > outcome[b] + 0.1]
    rivals = {
        "Clear water alone": lambda a, b: clear,
        "The weights in use": lambda a, b: score,
        "Weights fitted to all dates": lambda a, b: expected(fitted()),
        "Weights fitted without the pair's months": lambda a, b: expected(
            fitted(months[a], months[b])
        ),
    }
    rows = [
        [name, f"{np.mean([by(a, b)[a] > by(a, b)[b] for a, b in pairs]):.2f}"]
        for name, by in rivals.items()
    ]
    halving = ", ".join(
        f"{fault} {0.01 / weight:.4f} (in use {HALVING[fault]})"
        for fault, weight in zip(FAULTS, fitted()[1:], strict=True)
    )
    counts = f"{len(found)} dates, {len(pairs)} pairs. Fitted halving: {halving}."
    return f"{table(['Ranked by', 'Pairs in order'], rows)}\n\n{counts}"


def count() -> str:
    """The best dates of half the year, against the map from all of the other half."""
    names, found = list(DATES), {most: [] for most in COUNTS}
    mapped(names[7])  # compiles, so that the times are a warm run's
    for run in (1, 2, 3):  # dates are dealt to the halves one, two and three at a time
        halves = [[n for at, n in enumerate(names) if at // run % 2 == side] for side in (0, 1)]
        for half, other in itertools.permutations(halves):
            chosen = [k for k, v in decisions(half, max(COUNTS)).items() if v.scene]
            for most in COUNTS:
                (depth, seconds), reference = mapped(*chosen[:most]), mapped(*other)[0]
                rmse = np.sqrt(np.nanmean((depth - reference) ** 2))
                found[most].append((hits(depth, reference), rmse, seconds))
    rows = []
    for most, runs in found.items():
        (share, rmse, seconds), worst = np.mean(runs, 0), min(runs)[0]
        rows.append([str(most), f"{share:.2f}", f"{worst:.2f}", f"{rmse:.2f}", f"{seconds:.1f}"])
    return table(["Dates", "Agree", "In the worst half", "RMS gap, m", "CPU-seconds"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (ranking, count)}
    for name in sys.argv[1:] or parts:
        print(parts[name](), end="\n\n", flush=True)
