"""Speed and accuracy of `--method blake2020`: python benchmarks/blake2020.py [--quick] [PART...]

Times are CPU seconds unless they say otherwise. The simulated seabeds and the real sites come from
the test data folder, PHOTIC_TEST_DATA.
"""

import argparse
import json
import logging
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from threadpoolctl import threadpool_limits

from photic_blake2020._fit import _sample, fit
from photic_blake2020._model import Blake2020Model
from photic_blake2020._options import Options
from photic_blake2020._physics.regions import Regions
from photic_core import (
    Cache,
    CacheTable,
    Context,
    InputError,
    Job,
    Minima,
    Optimiser,
    Problems,
    Settings,
    accuracy,
    run,
)
from photic_run._pipeline import prepare
from photic_simulate import simulate

Row = tuple[str, str, str]
DATA = Path(os.environ.get("PHOTIC_TEST_DATA", Path(__file__).resolve().parents[2] / "shared"))
SCORED_DEPTH = 15.0  # m


def _simulated(folder: Path, **options: Any) -> Any:
    """Landsat scenes over seabeds that the inversion does not have."""
    bottoms = DATA / "spectra" / "bottoms_independent.csv"
    recipe = {"sensor": "landsat8", "pixel_size": 30, "soundings": 200, **options}
    return simulate(folder / "simulated", bottoms=bottoms, **recipe)


def _job(made: Any, dates: int = 4, soundings: bool = True, cache: str = "lut") -> Job:
    settings = Settings(
        inputs=made.scenes[:dates],
        tide=made.tides[:dates],
        soundings=made.soundings if soundings else None,
        cache=cache,
        workers=1,
    )
    return prepare(Context(settings))[0]


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def _with(model: Blake2020Model, **changes: Any) -> None:
    model.estimator = replace(
        model.estimator, searcher=replace(model.estimator.searcher, **changes)
    )


def _mapped(job: Job, model: Blake2020Model, made: Any) -> dict[str, Any]:
    """Accuracy, time and hit rate of the whole map, away from the soundings."""
    tile = job.read(job.grid.window, model.halo)
    layers, seconds = _timed(lambda: model.invert(tile))
    with rasterio.open(made.truth_depth) as raster:
        truth = raster.read(1)
    if job.soundings is not None:
        truth[job.soundings.pixels(job.grid)] = np.nan
    depth, scored = layers["depth"][job.grid.window.within(tile.window)], truth < SCORED_DEPTH
    rate = layers["count_cache_hits"].sum() / layers["count_cache_lookups"].sum()
    return {**accuracy(truth[scored], depth[scored]), "seconds": seconds, "hit_rate": rate}


def _brief(found: dict[str, Any]) -> str:
    text = "answered {answered:.2f}, hits {hits:.2f}, RMSE {rmse:.2f} m, bias {bias:+.2f} m"
    if found.get("within_1_sigma") is not None:
        text += ", within 1σ {within_1_sigma:.2f} and 2σ {within_2_sigma:.2f}"
    if "seconds" in found:
        text += ", {seconds:.1f} s"
    return text.format(**found)


def _regions(job: Job, model: Blake2020Model) -> Regions:
    return _sample(job, model.guide, model.estimator.searcher)


class _Recorder(Optimiser):
    """Keeps the first batch that the method asks for."""

    name = "recorder"
    problems: Problems | None = None

    def minimise(self, problems: Problems) -> Minima:
        self.problems = self.problems or problems
        return Minima(problems.start, np.zeros(len(problems)))


def simplex(folder: Path, quick: bool) -> Iterator[Row]:
    job = _job(_simulated(folder, width=96, dates=2), soundings=False)
    model = fit(job, Options())
    regions, seconds, misfits = _regions(job, model), np.zeros(2), []
    for part in range(1 if quick else 5):
        recorder = _Recorder()
        searcher = replace(model.estimator.searcher, optimiser=recorder)
        searcher.search(regions.take(np.arange(part, len(regions), 5)), (0, 1))
        for index, name in enumerate(("simplex", "scipy")):
            optimiser = job.context.registry.get("optimiser", name)
            found, spent = _timed(lambda o=optimiser, r=recorder: o.minimise(r.problems))
            seconds[index] += spent
            misfits.append(found.values)
    ours, theirs = np.concatenate(misfits[::2]), np.concatenate(misfits[1::2])
    yield (
        f"compiled simplex against SciPy's, {len(ours)} regions of 71 unknowns",
        f"{seconds[1] / seconds[0]:.0f} times faster ({1e3 * seconds[0] / len(ours):.2f} against "
        f"{1e3 * seconds[1] / len(ours):.0f} ms each), mean E {ours.mean():.3f}% against "
        f"{theirs.mean():.3f}%",
        "100 times, at equal misfit",
    )


class _Kept(Cache):
    """Hands out one table again and again."""

    name = "kept"

    def __init__(self, cache: Cache) -> None:
        self.cache, self.kept = cache, None

    def table(self, scenes: int, noise: np.ndarray) -> CacheTable:
        self.kept = self.kept or self.cache.table(scenes, noise)
        return self.kept


def lut(folder: Path, quick: bool) -> Iterator[Row]:
    made = _simulated(folder, width=96 if quick else 160, dates=2)
    for first in ("lyzenga",) if quick else ("lyzenga", "posterior"):
        job = _job(made, soundings=first == "lyzenga")
        model = fit(job, Options())
        cached, searcher = _mapped(job, model, made), model.estimator.searcher
        _with(model, cache=None)
        plain = _mapped(job, model, made)
        yield (
            f"LUT's cost in depth error, from a {first} first depth",
            f"{cached['rmse'] / plain['rmse'] - 1:+.1%} (RMSE {cached['rmse']:.3f} against "
            f"{plain['rmse']:.3f} m), hit rate {cached['hit_rate']:.2f}, {cached['seconds']:.1f} "
            f"against {plain['seconds']:.1f} s",
            "under 5%",
        )

    # Fill the table, then time a block of regions that it answers: ordering, look-up and check.
    regions = model.estimator.guided(_regions(job, model))
    searcher = replace(searcher, cache=_Kept(searcher.cache))
    searcher.search(regions, (0, 1))
    table = searcher.cache.kept
    table.store = lambda *entries: None
    which, found = searcher.search(regions, (0, 1))
    block = Regions(regions.pixels, regions.members[np.resize(which[found.hit > 0], 256 * 256)])
    runs = [_timed(lambda: searcher.search(block, (0, 1))) for _ in range(5)]
    (_, found), seconds = sorted(runs, key=lambda timing: timing[1])[2]
    yield (
        "LUT hits, 2 scenes, median of 5 blocks",
        f"{found.hit.sum() / seconds:,.0f} pixels a second (100,000 in the paper)",
        "500,000",
    )


def ablation(folder: Path, quick: bool) -> Iterator[Row]:
    dates = 2 if quick else 4
    made = _simulated(folder, width=48 if quick else 96, dates=dates)
    steps = {
        "one pixel, one scene": (
            _job(made, 1, False, "none"),
            {"first_depth": "cold", "radius": 0},
        ),
        "plus region": (_job(made, 1, False, "none"), {"first_depth": "cold"}),
        f"plus dates ({dates})": (_job(made, dates, False, "none"), {"first_depth": "cold"}),
        "plus first depth": (_job(made, cache="none"), {"align": False}),
        "plus LUT": (_job(made), {"align": False}),
        "plus alignment (the default)": (_job(made), {}),
        "default, but no anchor": (_job(made), {"anchor": False}),
        "no anchor, B from 4 Rrs": (_job(made), {"anchor": False, "bottom_start": 4}),
        "no anchor, B from 0.4 Rrs": (_job(made), {"anchor": False, "bottom_start": 0.4}),
        "first depth alone": (_job(made), {"align": False, "max_evaluations": 1, "poor_fit": 1e9}),
    }
    for name, (job, options) in steps.items():
        try:
            model = fit(job, Options(**options))
        except InputError as error:
            yield f"ablation: {name}", f"refused: {error}", ""
            continue
        if name == "first depth alone":
            _with(model, cache=None)
        found = _mapped(job, model, made)
        if name == "first depth alone":
            del found["seconds"]
        yield f"ablation: {name}", _brief(found), ""


def case_study(folder: Path, quick: bool) -> Iterator[Row]:
    width, height = (260, 76) if quick else (1040, 305)
    # A bank, because every pixel of it is shallow and has to be inverted.
    made = _simulated(folder, layout="bank", width=width, height=height, dates=4, soundings=500)
    command = [sys.executable, "-m", "photic_core", "run", *made.scenes, "--method", "blake2020"]
    command += ["--tide=" + ",".join(map(str, made.tides)), "--soundings", made.soundings]
    start = time.perf_counter()
    with subprocess.Popen(
        [*command, "--workers", "2", "--out", folder / "out"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
    ) as process:
        messages = process.stderr.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(messages)
    wall, summary = (
        time.perf_counter() - start,
        json.loads((folder / "out/summary.json").read_text()),
    )
    counts, megabytes = (
        summary["counts"],
        usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
    )
    yield (
        f"{width} × {height} pixels, 4 scenes, 15 combinations, 2 workers",
        f"{wall:.0f} s by the clock, {usage.ru_utime + usage.ru_stime:.0f} s of CPU, "
        f"{megabytes:.0f} MB; {summary['pixels']['with_depth']:,} depths, hit rate "
        f"{counts['cache_hits'] / counts['cache_lookups']:.3f}",
        "" if quick else "600 s and 2 GB (5 hours in the paper)",
    )


def sites(folder: Path, quick: bool) -> Iterator[Row]:
    """With soundings, each depth is held out of the fit that predicts it."""
    flags = json.loads((DATA / "sites" / "sites.json").read_text())
    for site in ("seribu",) if quick else ("seribu", "lizard", "ponce"):
        points = np.loadtxt(DATA / "sites" / site / "depths.csv", delimiter=",", skiprows=1)
        lon, lat, measured = points[points[:, 2] < SCORED_DEPTH].T
        soundings = folder / f"{site}.csv"
        table = np.c_[lon, lat, measured]
        np.savetxt(soundings, table, "%.8f", ",", header="lon,lat,depth", comments="")

        def mapped(site: str = site, **settings: Any) -> Any:
            image = DATA / "sites" / site / "image.tif"
            return run(image, out=folder / "out", overwrite=True, **flags[site], **settings)

        for method in ("posterior", "blake2020"):
            result = mapped(method=method)
            depth, sigma = (result.sample(name, lon, lat) for name in ("depth", "depth_sigma"))
            yield f"{site}, no soundings: {method}", _brief(accuracy(measured, depth, sigma)), ""
        for method in ("posterior", "blake2020"):
            try:
                summary = mapped(method=method, soundings=soundings).summary
            except InputError as error:
                yield f"{site}, soundings: {method}", f"refused: {error}", ""
                continue
            if method == "blake2020":
                yield (
                    f"{site}, soundings: lyzenga",
                    _brief(summary["fit"]["held_out"]["first_depth"]),
                    "",
                )
            tested = summary["soundings"]["validation"]
            yield f"{site}, soundings: {method}", _brief(tested) if tested else "not tested", ""


PARTS = {part.__name__: part for part in (simplex, lut, ablation, case_study, sites)}


def rows(quick: bool, parts: list[str]) -> Iterator[Row]:
    if not (DATA / "sites").is_dir():
        yield "blake2020", f"skipped: no test data at {DATA}; set PHOTIC_TEST_DATA", ""
        return
    logging.getLogger("photic").setLevel(logging.ERROR)
    for name in parts:
        with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
            yield from PARTS[name](Path(folder), quick)


def figures(quick: bool) -> list[Row]:
    """Rows of measure, measured value and target."""
    return list(rows(quick, list(PARTS)))


def rewrite_sites_table(found: list[Row]) -> None:
    lines = []
    for measure, value, _ in found:
        site, soundings, method = re.split(", |: ", measure)
        *cells, one, two = re.findall(r"[-+]?\d+\.\d+", value) + [""] * 2 * (method == "lyzenga")
        used = "yes" if soundings == "soundings" else "no"
        cells = [site, used, f"`{method}`", *cells, one and f"{one}, {two}"]
        lines.append(f"| {' | '.join(cells)} |\n".replace("| -", "| −"))
    page = Path(__file__).resolve().parents[1] / "docs" / "blake2020.md"
    table = r"(\| Site \| Soundings .*\n.*\n)(?:.+\n)*"
    page.write_text(re.sub(table, r"\1" + "".join(lines), page.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="smaller jobs")
    parser.add_argument("--docs", action="store_true", help="rewrite the docs' table of real sites")
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part is named {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    if arguments.docs:
        rewrite_sites_table(list(rows(False, ["sites"])))
        sys.exit()
    for measure, value, target in rows(arguments.quick, arguments.parts or list(PARTS)):
        print(f"{measure}: {value}" + (f" [target: {target}]" if target else ""), flush=True)
