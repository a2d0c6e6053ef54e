"""Accuracy and speed of `--method blake2020`, which docs/blake2020.md sums up.

python benchmarks/blake2020.py [--write] [--splits N] [--maps FOLDER] [PART...]

The page says how each is measured. Times are CPU seconds.
"""

import argparse
import csv
import json
import logging
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from common import ROOT, SHARED, image, rewrite, site_settings, table, use_reference_data
from scoring.layout import Survey
from scoring.peers import split
from threadpoolctl import threadpool_limits

from photic._pipeline import prepare
from photic_blake2020._fit import fit, regions_at
from photic_blake2020._model import BLOCK, Blake2020Model
from photic_blake2020._options import Options
from photic_core import Context, Flag, InputError, Job, Settings, Soundings, Window, accuracy, run
from photic_simulate import simulate

Table = tuple[list[str], list[list[str]]]
PAGE = ROOT / "docs" / "blake2020.md"
SCORED_DEPTH = 15.0  # m
MOST_SCORED, MOST_COMPARED = 500, 250  # pixels of a survey, and of a pair of maps
SOUNDINGS, PRESET_SPLITS = 100, 3
PAPER_SECONDS = 5 * 3600


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def _job(**settings: Any) -> Job:
    return prepare(Context(Settings(workers=1, **settings)))[0]


def _fitted(job: Job, **options: Any) -> Blake2020Model:
    return fit(job, Options(trials=2, **options))  # σ is not scored, so few trials will do


def _estimate(job: Job, model: Blake2020Model, pixels: Any, **options: Any) -> Any:
    """Depths of some pixels alone, below the highest tide, with some options of the search."""
    searcher = replace(model.estimator.searcher, options=model.options.model_copy(update=options))
    estimator = replace(model.estimator, searcher=searcher)
    regions = estimator.guided(regions_at(job, model.guide, searcher, *pixels))
    found, flags = estimator.estimate(regions), regions.pixels.flags[regions.centres]
    kept = flags == Flag.INTERPOLATED  # a map passes these on unsearched
    first = np.where(kept | (flags == 0), found.first, np.nan)
    return found._replace(first=first, depth=np.where(kept, first, found.depth))


def _survey(site: str) -> tuple[Job, Soundings]:
    points = np.loadtxt(SHARED / "sites" / site / "depths.csv", delimiter=",", skiprows=1)
    return _job(inputs=[str(image(site))], **site_settings()[site]), Soundings(*points.T)


def _scored(points: Soundings) -> Soundings:
    shallow = np.flatnonzero(points.depth < SCORED_DEPTH)
    return points.take(np.random.default_rng(0).permutation(shallow)[:MOST_SCORED])


def _hits_rmse(points: Soundings, depth: np.ndarray) -> tuple[float, float]:
    found = accuracy(points.depth, depth)
    return found["hits"], found["rmse"] or np.inf


def _cell(scores: Any) -> str:
    return "{:.2f}, {:.2f}".format(*scores) if np.isfinite(scores[1]) else "refused"


def _by_site(columns: dict[str, dict[str, str]], corner: str) -> Table:
    names = next(iter(columns.values()))
    return [corner, *columns], [[n, *(column[n] for column in columns.values())] for n in names]


def example(arguments: Any) -> Table:
    sys.path.append(str(ROOT / "tests"))
    from blake_support import CONVERGED, EXAMPLE_STARTS, inverted_example

    searches = {
        "The defaults": {},
        "`depth_step=1.25`": {"depth_step": 1.25},
        "`preset=paper`": {"preset": "paper"},
        "The defaults, run to convergence": CONVERGED,
        "`preset=paper`, run to convergence": {"preset": "paper", **CONVERGED},
    }
    rows = []
    for name, options in searches.items():
        found = inverted_example(**options)
        rows.append([name, *(f"{each.depth:.1f} m, {each.error:.2f}%" for each in found)])
    return ["Search", *(f"From {start:g} m" for start in EXAMPLE_STARTS)], rows


def soundings(arguments: Any) -> Table:
    ways = {
        "No soundings": None,
        "100 soundings": {},
        "The same, `preset=paper`": {"preset": "paper"},
    }
    columns = {}
    for site in site_settings():
        (job, points), scores = _survey(site), {name: [] for name in ways}
        alone = _fitted(job)
        for seed in range(arguments.splits):
            train, test = split(Survey(points.lon, points.lat, points.depth), SOUNDINGS, seed)
            sounded = replace(job, soundings=points.take(train).per_pixel(job.grid))
            test = _scored(points.take(test))
            for name, options in list(ways.items())[: None if seed < PRESET_SPLITS else -1]:
                try:
                    model = alone if options is None else _fitted(sounded, **options)
                    found = _estimate(job, model, test.pixels(job.grid))
                    depths = found.first, found.depth
                except InputError:  # a refusal is the worst score
                    depths = np.full((2, len(test)), np.nan)
                scores[name].append([_hits_rmse(test, depth) for depth in depths])
        columns[site] = {}
        for name, each in scores.items():
            first, final = np.median(each, 0)
            columns[site][name] = f"{_cell(final)} ({final[0] - first[0]:+.2f})"
    return _by_site(columns, "Hits, RMSE (m)")


def regions(arguments: Any) -> Table:
    columns = {}
    for site in site_settings():
        job, points = _survey(site)
        points, cold, guided = _scored(points), _fitted(job, first_depth="cold"), _fitted(job)
        pixels = points.pixels(job.grid)
        usual = _estimate(job, guided, pixels)
        depths = {
            "Cold start, one pixel": _estimate(job, cold, pixels, radius=0).depth,
            "Cold start, 3 × 3": _estimate(job, cold, pixels).depth,
            "The first depth alone": usual.first,
            "From it, one pixel": _estimate(job, guided, pixels, radius=0).depth,
            "From it, 3 × 3: the default": usual.depth,
            "The same, `depth_step=1.25`": _estimate(job, guided, pixels, depth_step=1.25).depth,
            "The same, four times the budget": _estimate(
                job, guided, pixels, max_evaluations=6000, tolerance=1e-3
            ).depth,
        }
        columns[site] = {name: _cell(_hits_rmse(points, depth)) for name, depth in depths.items()}
    return _by_site(columns, "Hits, RMSE (m)")


def _groups(place: str) -> Iterator[dict[str, Any]]:
    """Settings for two disjoint groups of four clear dates."""
    folder = SHARED / "scenes" / place
    flags = json.loads((folder.parent / "scenes.json").read_text())[place]
    with (folder / "dates.csv").open() as file:
        clear = [row for row in csv.DictReader(file) if row.get("clear", "yes") == "yes"]
    for group in (clear[0:8:2], clear[1:8:2]):
        yield flags | {
            "inputs": [str(folder / row["file"]) for row in group],
            "sun_zenith": [float(row["sun_zenith"]) for row in group],
            "tide": [float(row.get("tide", 0)) for row in group],
        }


def _agreement(one: np.ndarray, other: np.ndarray) -> tuple[float, float]:
    both = np.isfinite(one + other)
    close = np.abs(one - other) <= 0.5 + 0.05 * (one + other)
    return close.mean(), np.corrcoef(one[both], other[both])[0, 1]


def _ablated(job: Job, guided: Blake2020Model, pixels: Any) -> dict[str, np.ndarray]:
    """Depths below the datum from each part of the method. Those of single dates are (4, n)."""
    cold = _fitted(job, first_depth="cold", combination_sizes=(1, 4))
    pixel, region = (_estimate(job, cold, pixels, radius=radius).each for radius in (0, 1))
    usual = _estimate(job, guided, pixels)
    depths = {
        "Cold start, one pixel, one date": pixel[:-1],
        "Cold start, 3 × 3, one date": region[:-1],
        "Cold start, one pixel, four dates together": pixel[-1],
        "Cold start, 3 × 3, four dates together": region[-1],
        "Cold start, 3 × 3, median of four single dates": np.ma.median(
            np.ma.masked_invalid(region[:-1]), 0
        ).filled(np.nan),
        "The first depth alone": usual.first,
        "From it, one pixel, 15 combinations": _estimate(job, guided, pixels, radius=0).depth,
        "From it, 3 × 3, four dates together": usual.each[-1],
        "From it, 3 × 3, 15 combinations: the default": usual.depth,
    }
    return {name: depth - guided.guide.level for name, depth in depths.items()}


def dates(arguments: Any) -> Table:
    columns = {}
    for place in ("sawtell", "narrabeen"):
        jobs = [_job(**settings) for settings in _groups(place)]
        pairs, mapped = [(job, _fitted(job)) for job in jobs], True
        for job, model in pairs:
            tile = job.read(job.grid.window, model.halo)
            first = model.guide.first_depth(tile).depth[job.grid.window.within(tile.window)]
            mapped &= first < SCORED_DEPTH
        pixels = np.random.default_rng(0).permutation(np.argwhere(mapped))[:MOST_COMPARED].T
        one, other = (_ablated(job, model, pixels) for job, model in pairs)
        columns[place] = {name: _cell(_agreement(one[name], other[name])) for name in one}
    return _by_site(columns, "Agreement, correlation")


def preset(arguments: Any) -> Table:
    """Whole runs, as a user would make them."""
    paper, rows = {"preset": "paper"}, []

    def add(name: str, check: str, score: Callable[[Any], Any], **settings: Any) -> None:
        inputs, settings = settings.pop("inputs"), settings | {"method": "blake2020"}
        result, seconds = _timed(
            lambda: run(*inputs, out=folder / name, bottoms="reef", workers=1, **settings)
        )
        summary, error = result.summary, np.nanmedian(result.read("fit_error"))
        mapped, hits = summary["pixels"]["with_depth"], summary["counts"]["cache_hit_rate"]
        facts = f"{mapped:,}", f"{error:.1f}%", f"{hits:.0%}", f"{seconds:.0f} s"
        rows.append([name, *facts, check.format(*score(result))])

    def held_out(result: Any) -> Any:
        found = np.genfromtxt(result.path / "soundings.csv", delimiter=",", names=True)
        found = found[found["measured"] < SCORED_DEPTH]
        scores = accuracy(found["measured"], found["held_out"], found["held_out_sigma"])
        return scores["hits"], scores["rmse"], scores["within_2_sigma"]

    with tempfile.TemporaryDirectory() as temporary:
        folder = arguments.maps or Path(temporary)
        add(
            "mahahual, with its soundings",
            "Held out: hits {:.2f}, RMSE {:.2f} m, {:.2f} within 2σ",
            held_out,
            inputs=[image("mahahual")],
            soundings=SHARED / "sites" / "mahahual" / "depths.csv",
            options={"blake2020": paper},
            **site_settings()["mahahual"],
        )
        first, other = (
            run(*settings.pop("inputs"), out=folder / f"first{index}", workers=1, **settings)
            for index, settings in enumerate(_groups("sawtell"))
        )
        start, reference = first.read("depth"), other.read("depth")
        both = np.isfinite(start) & (reference < SCORED_DEPTH)
        add(
            "sawtell, four dates, from a raster",
            "Agreement with the other four dates: {:.2f}; the raster's own is {:.2f}",
            lambda result: [
                _agreement(depth[both], reference[both])[0]
                for depth in (result.read("depth"), start)
            ],
            options={"blake2020": paper | {"raster": str(first.path / "depth.tif")}},
            **next(_groups("sawtell")),
        )
    return ["Run", "Depths", "Median E_photic", "LUT hits", "Time", "Check"], rows


def speed(arguments: Any) -> Table:
    return ["Measure", "Here", "Against"], [list(row) for row in figures(quick=False)]


def figures(quick: bool) -> Iterator[tuple[str, str, str]]:
    """Rows of measure, value and baseline, for a simulation the size of the paper's case study."""
    width, height = (BLOCK, 76) if quick else (1040, 305)
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        made = simulate(
            Path(folder) / "bank",
            layout="bank",  # every pixel is shallow, and has to be inverted
            bottoms=SHARED / "spectra" / "bottoms_independent.csv",
            sensor="landsat8",
            pixel_size=30,
            dates=4,
            soundings=500,
            width=width,
            height=height,
        )
        settings = {"inputs": made.scenes, "tide": made.tides, "soundings": made.soundings}
        job, preparing = _timed(lambda: _job(**settings))
        model, fitting = _timed(lambda: fit(job, Options()))
        strip = Window(0, (width // BLOCK // 2) * BLOCK, height, BLOCK)
        layers, mapping = _timed(lambda: model.invert(job.read(strip, model.halo)))
        batch = _first_batch(job, model)
    seconds = preparing + fitting + mapping * width / BLOCK
    rate = layers["count_cache_hits"].sum() / layers["count_cache_lookups"].sum()
    yield (
        f"{width} × {height} pixels, 4 scenes, 15 combinations",
        f"{seconds:.0f} s, of which {fitting:.0f} s to fit; {rate:.1%} LUT hits",
        "" if quick else f"5 hours in the paper: {PAPER_SECONDS / seconds:.0f} times as long",
    )
    optimisers = [job.context.registry.get("optimiser", name) for name in ("simplex", "scipy")]
    (ours, fast), (theirs, slow) = (_timed(lambda o=o: o.minimise(batch)) for o in optimisers)
    yield (
        f"One search of {batch.start.shape[1]} unknowns, mean of {len(batch)}",
        f"{1e3 * fast / len(batch):.2f} ms, to E_photic = {ours.values.mean():.2f}%",
        f"SciPy on the numpy objective: {slow / fast:.0f} times as long, "
        f"to {theirs.values.mean():.2f}%",
    )


def _first_batch(job: Job, model: Blake2020Model) -> Any:
    """The first problems that the method gives its optimiser, for two scenes."""
    searcher, batches = model.estimator.searcher, []

    class Recorder(type(searcher.optimiser)):
        def minimise(self, problems: Any) -> Any:
            batches.append(problems)
            return super().minimise(problems)

    found = regions_at(job, model.guide, searcher, *job.soundings.pixels(job.grid))
    replace(searcher, optimiser=Recorder()).search(found, (0, 1))
    return batches[0]


def main() -> None:
    parts = {part.__name__: part for part in (example, preset, soundings, regions, dates, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put `soundings` into the page")
    parser.add_argument("--splits", type=int, default=9, help="of each survey")
    parser.add_argument("--maps", type=Path, help="a new folder in which to keep the preset's maps")
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no part is named {unknown.pop()!r}; choose from {', '.join(parts)}")
    use_reference_data()
    logging.getLogger("photic").setLevel(logging.ERROR)
    for name in arguments.parts or parts:
        with threadpool_limits(1):
            text, seconds = _timed(lambda name=name: table(*parts[name](arguments)))
        print(f"{text}\n{name}: {seconds:.0f} s\n", flush=True)
        if arguments.write and name == "soundings":
            rewrite(PAGE, name, text)


if __name__ == "__main__":
    main()
