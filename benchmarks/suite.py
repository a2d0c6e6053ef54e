"""The simulated suite: scenes with known truth, whose seabeds the inversion does not have."""

import itertools
import tempfile
from pathlib import Path

import numpy as np
import rasterio
from common import SHARED, table

import photic_core
from photic_core import Flag
from photic_simulate import simulate

SIDE = 256
SENSORS = (
    {"sensor": "sentinel2a"},
    {"sensor": "landsat8", "pixel_size": 30},
    {"sensor": "sentinel2b", "level": "toa", "sun_zenith": 45},
)
WATERS = ("oceanic", "clear", "coastal")
LAYOUTS = ({"layout": "reef"}, {"layout": "coast", "land_fraction": 0.25}, {"layout": "bank"})
SHORE_HAZE = (0.003, -0.002, 0.0, 0.005)
HAZARDS = {
    "Small clouds and shadows": [{"cloud": 0.05, "water": water} for water in WATERS],
    "Boats and surf": [{"boats": 2, "surf": 0.4, "water": water} for water in WATERS],
    "A plume across a reef": [{"plume": 1, "water": water} for water in WATERS],
    "A turbid bay": [{"layout": "bay", "plume": plume} for plume in (0, 0.5, 1)],
}
UNMAPPABLE = Flag.DEEP | Flag.CLOUD | Flag.TURBID | Flag.SURFACE


def _read(path: Path) -> np.ndarray:
    with rasterio.open(path) as dataset:
        return dataset.read(1)


def measure(case: dict[str, object]) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        bottoms = SHARED / "spectra" / "bottoms_independent.csv"
        made = simulate(Path(folder) / "sim", width=SIDE, bottoms=bottoms, **case)
        result = photic_core.run(*made.scenes, tide=made.tides, out=Path(folder) / "out", workers=1)
        return _figures(result, _read(made.truth_depth), _read(made.truth_flags[0]))


def _figures(result: photic_core.Result, truth: np.ndarray, flags: np.ndarray) -> dict[str, float]:
    depth, sigma = result.read("depth"), result.read("depth_sigma")
    shallow = (flags == 0) & (truth > 0) & (truth < 15)
    figures = photic_core.accuracy(truth[shallow], depth[shallow], sigma[shallow])
    beyond_two = shallow & (truth > 2) & np.isfinite(depth)
    figures["wide"] = (
        np.median(depth[beyond_two] / truth[beyond_two]) - 1 if beyond_two.any() else 0
    )
    lost = flags & UNMAPPABLE.value > 0
    figures["lost"], figures["false"] = lost.sum(), np.isfinite(depth[lost]).sum()
    figures["shoal"] = (truth - depth > 2 * sigma)[lost].sum()
    return figures


def tables() -> dict[str, str]:
    """Markdown tables by name."""
    seeds = itertools.count(1000)
    plain = [
        {**layout, **sensor, "water": water, "gain_error": 0.02, "shore_haze": SHORE_HAZE[i % 4]}
        for i, (layout, sensor, water) in enumerate(itertools.product(LAYOUTS, SENSORS, WATERS))
    ]

    def run(cases: list[dict]) -> list[dict[str, float]]:
        return [measure({**case, "seed": next(seeds)}) for case in cases]

    single = run(plain)
    pairs = list(zip(plain, single, strict=True))
    groups = {"All": single}
    groups |= {f"{w.title()} water": [f for c, f in pairs if c["water"] == w] for w in WATERS}
    groups["Landsat"] = [f for c, f in pairs if c["sensor"] == "landsat8"]
    groups["Sentinel-2"] = [f for c, f in pairs if c["sensor"] != "landsat8"]
    groups["No deep water in view"] = [f for c, f in pairs if c["layout"] == "bank"]
    hazards = {"Open sea in the scenes above": single}
    hazards |= {name: run(cases) for name, cases in HAZARDS.items()}
    hazards["All"] = [found for group in hazards.values() for found in group]
    return {
        "suite": table(
            ["Scenes", "Count", "Scene-wide error, median", "Worst", "Hits", "RMSE", "In 1σ, 2σ"],
            [_accuracy_row(name, found) for name, found in groups.items()],
        ),
        "hazards": table(
            ["Scenes", "Pixels that hide the seabed", "Given a depth", "Too shallow by over 2σ"],
            [_hazard_row(name, found) for name, found in hazards.items()],
        ),
    }


def _accuracy_row(name: str, found: list[dict[str, float]]) -> list[str]:
    def median(key: str) -> float:
        return float(np.median([each[key] for each in found]))

    wide = np.abs([each["wide"] for each in found])
    return [
        *(name, str(len(found)), f"{np.median(wide):.1%}", f"{wide.max():.0%}"),
        *(f"{median('hits'):.2f}", f"{median('rmse'):.2f} m"),
        f"{median('within_1_sigma'):.2f}, {median('within_2_sigma'):.2f}",
    ]


def _hazard_row(name: str, found: list[dict[str, float]]) -> list[str]:
    lost, false, shoal = (sum(each[key] for each in found) for key in ("lost", "false", "shoal"))
    return [name, f"{lost:,}", f"{false / lost:.2%}", f"{shoal / lost:.2%}"]
