"""Measures accuracy on the real sites and scenes, beside the peers, and on the simulated suite.

python benchmarks/accuracy.py [--write] [sites] [scenes] [soundings] [simulated]

--write puts the tables into docs/accuracy.md.
"""

import logging
import multiprocessing
import re
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import scenes
import suite
from common import ROOT, SHARED, SURVEYED, image, site_settings, table, use_reference_tools

import photic_core

use_reference_tools()
import peers  # noqa: E402
import score  # noqa: E402

COUNTS = (10, 30, 100)
logging.getLogger("photic").setLevel(logging.ERROR)


def depths(site: str) -> np.ndarray:
    return score.read_depths(SHARED / "sites" / site / "depths.csv")


def scored(case: tuple[str, int, int]) -> dict[str, float]:
    """One whole run of photic, given `count` soundings and scored on other blocks."""
    site, count, seed = case
    points, settings = depths(site), site_settings()[site]
    with tempfile.TemporaryDirectory() as folder:
        if count:
            train, test = peers.split(*points, count, seed)
            settings["soundings"] = path = Path(folder) / "train.csv"
            np.savetxt(path, points.T[train], "%.8f", ",", header="lon,lat,depth", comments="")
            points = points[:, test]
        out = Path(folder) / "out"
        try:
            photic_core.run(image(site), out=out, workers=1, **settings)
        except photic_core.InputError as refusal:  # counts as the worst score
            print(f"{case}: {refusal}", file=sys.stderr)
            return dict(answered=0, hits=0, rmse=np.inf, within_1_sigma=0, within_2_sigma=0)  # noqa: C408
        return score.score(out, *points)


def coverage(found: dict[str, float]) -> str:
    return f"{found['within_1_sigma']:.2f}, {found['within_2_sigma']:.2f}"


def sites(each) -> dict[str, str]:
    rows = [
        [
            *(site, f"{f['answered']:.2f}", f"{f['hits']:.3f}", f"{f['rmse']:.2f} m"),
            *(f"{f['bias']:+.2f} m", coverage(f)),
        ]
        for site, f in zip(SURVEYED, each(scored, [(s, 0, 0) for s in SURVEYED]), strict=True)
    ]
    header = ["Site", "Answered", "Hits", "RMSE", "Bias", "In 1σ, 2σ"]
    return {"sites": table(header, rows)}


def soundings(each) -> dict[str, str]:
    rows = []
    for site in SURVEYED:
        for count in COUNTS:
            runs = list(each(scored, [(site, count, seed) for seed in peers.SEEDS]))
            own = {key: np.median([run[key] for run in runs]) for key in scored_keys(runs)}
            others = peers.peer_figures(site, *depths(site), count).values()
            pairs = [f"{found['hits']:.2f}, {found['rmse']:.2f} m" for found in (own, *others)]
            rows.append([site, str(count), *pairs, f"{own['answered']:.2f}", coverage(own)])
    header = ["Site", "Soundings", "Photic", "Stumpf", "Lyzenga", "Forest", "Answered", "In 1σ, 2σ"]
    return {"soundings": table(header, rows)}


def scored_keys(runs: list[dict[str, float]]) -> set[str]:
    return set.intersection(*(set(run) for run in runs))


def main(arguments: list[str]) -> None:
    parts = {
        "sites": sites,
        "scenes": scenes.tables,
        "soundings": soundings,
        "simulated": suite.tables,
    }
    page = ROOT / "docs" / "accuracy.md"
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        for part in [name for name in arguments if name in parts] or parts:
            for name, text in parts[part](pool.map).items():
                print(text, end="\n\n", flush=True)
                if "--write" in arguments:
                    block = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
                    page.write_text(
                        block.sub(rf"\1\n{text}\n\n\2", page.read_text("utf-8")), "utf-8"
                    )


if __name__ == "__main__":
    main(sys.argv[1:])
