"""Prints each figure of speed and memory beside its baseline, all from one run.

Close other programs first: times are by the clock.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the baseline's kernel, like ours, gets one core

import numpy as np
from common import (
    ROOT,
    SHARED,
    image,
    rewrite,
    scene_settings,
    site_settings,
    table,
    use_reference_data,
)
from mirrored import mirrored
from scipy import special

from photic._pipeline import prepare
from photic_core import Context, Result, Settings
from photic_simulate import simulate

Row = tuple[str, str]
Options = argparse.Namespace
PHOTIC = (sys.executable, "-P", "-m", "photic_core")  # -P: never the working folder's copy
STUMPF = (sys.executable, Path(__file__).with_name("stumpf.py"))
TILE_SIDE, QUICK_SIDE = 10980, 3000


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  #: at the peak
    said: str  #: on standard error

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"


def process(*command: object, **environment: object) -> Cost:
    """What a whole process takes."""
    # A child's peak counts its parent's at the fork, so a small process starts and measures it.
    meter = (
        "import resource, subprocess, sys, time; start = time.perf_counter()\n"
        "status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode\n"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
        "\nsys.exit(status)"
    )
    variables = {name: str(value) for name, value in (os.environ | environment).items()}
    del variables["OPENBLAS_NUM_THREADS"]
    variables.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    metered = [sys.executable, "-c", meter, *map(str, command)]
    ran = subprocess.run(metered, env=variables, capture_output=True, text=True)
    if ran.returncode:
        raise RuntimeError(ran.stderr.strip().rpartition("\n")[2])
    seconds, kilobytes = map(float, ran.stdout.split())
    return Cost(seconds, kilobytes * 1024 / 1e9, ran.stderr)


def mapped(folder: Path, *arguments: object, **environment: object) -> Cost:
    out = "--out", folder / "out", "--overwrite"
    return process(*PHOTIC, "run", *arguments, *out, **environment)


def flags_of(settings: dict[str, object]) -> list[str]:
    return [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]


def in_turns(*runs: Callable[[], Cost], tries: int) -> list[Cost]:
    """The quickest of each. The first try also compiles whatever needs it."""
    return list(map(min, zip(*([run() for run in runs] for _ in range(tries)), strict=True)))


def quickest(*works: Callable[[], object], tries: int = 9) -> np.ndarray:
    """The least seconds of each. They take turns, since a machine's speed drifts."""
    times = np.zeros((tries, len(works)))
    for attempt, index in np.ndindex(times.shape):
        start = time.perf_counter()
        works[index]()
        times[attempt, index] = time.perf_counter() - start
    return times.min(0)


def start(folder: Path, options: Options) -> Iterator[Row]:
    own, bare = in_turns(
        lambda: process(*PHOTIC, "--help"), lambda: process(sys.executable, "-c", ""), tries=5
    )
    yield "`photic --help`", f"{own.seconds:.2f} s; Python alone {bare.seconds:.2f} s"
    seribu = image("seribu"), *flags_of(site_settings()["seribu"])
    cold, warm = (mapped(folder, *seribu, NUMBA_CACHE_DIR=folder / "kernels") for _ in range(2))
    if "Compiling" not in cold.said or "Compiling" in warm.said:
        raise RuntimeError("The first run, and only that, should say that it is compiling.")
    yield "seribu, with nothing compiled against warm", against(cold, warm)


def kernel(folder: Path, options: Options) -> Iterator[Row]:
    """Both invert the same seabed pixels of four bands, none of which photic can skip."""
    import posterior as sketch
    from photic_posterior.map._features import measure
    from photic_posterior.pixels._sample import PERCENT

    made = simulate(folder / "sim", sensor="landsat8", width=768)  # It has four visible bands.
    job = prepare(Context(Settings(inputs=made.scenes)))[0]
    mapper = job.context.registry.get("method", "posterior").fit(job).blend.dates[0].mapper
    (seen,), (water,) = job.read(job.grid.window).observations, mapper.regions
    features, dark = measure(seen, mapper.binning, mapper.scales), water.deep_water
    pixels = dark.sample(features.take(np.flatnonzero(seen.water)), mapper.binning.colours.green)
    shown = np.flatnonzero(water.likeliest.shows_seabed(pixels))
    pixels = pixels.take(shown)

    response = np.stack([sketch.table("srf/sentinel2a.csv", f"B0{b}") for b in (1, 2, 3, 4)], 1)
    plain = sketch.Model(response / response.sum(0), 30, dark.rrs, dark.covariance)
    mean, covariance, _ = plain.gaussians(sketch.PRIOR_MEAN)
    depth = np.minimum(plain.depth, sketch.DEPTHS[-1])
    prior = np.full(len(depth), 1 / len(depth))
    spectra = pixels.excess.T / PERCENT + dark.rrs

    def baseline() -> None:
        for chunk in np.array_split(spectra, len(spectra) // 4096 + 1):
            joint = plain.log_likelihood(chunk, mean, covariance) + np.log(prior)
            special.softmax(joint, axis=1) @ np.c_[depth, depth**2, depth > 20]

    def threads(count: int) -> None:
        with ThreadPoolExecutor(count) as pool:
            list(pool.map(lambda _: water.likeliest.posterior(pixels.excess), range(8)))

    seconds = quickest(baseline, lambda: threads(1), lambda: threads(2))
    slow, one, two = np.array([1, 8, 8]) * len(shown) / seconds / 1e6
    found = f"{one:.2f} Mpx/s; numpy baseline {slow:.3f}: {one / slow:.0f} times"
    yield "Per-pixel inversion, one core", found
    yield "The same on two cores", f"{two:.2f} Mpx/s: {two / one:.2f} times one"


def sites(folder: Path, options: Options) -> Iterator[Row]:
    for site, settings in site_settings().items():
        own = min(mapped(folder, image(site), *flags_of(settings)) for _ in range(2))
        plain = process(sys.executable, "-B", SHARED / "sketch/posterior.py", site, folder / site)
        found = f"{own.seconds:.1f} s; numpy baseline {plain.seconds:.1f} s"
        yield f"{site}, whole process, warm", found


def real_tile(folder: Path, options: Options) -> Iterator[Row]:
    side, flags = QUICK_SIDE if options.quick else TILE_SIDE, flags_of(site_settings()["seribu"])
    scene = mirrored(image("seribu"), folder / "tile.tif", side)
    mapped(folder, image("seribu"), *flags)  # compiles, if nothing has yet
    ratio = process(*STUMPF, scene, folder / "ratio.tif")
    yield f"seribu mirrored to {side} × {side}, as a Stumpf ratio map", str(ratio)
    for name, layers in (("every layer", "all"), ("only depth, σ and flags", "depth")):
        own = mapped(folder, scene, *flags, "--layers", layers)
        result = Result(folder / "out")
        written = sum(path.stat().st_size for path in result.path.iterdir()) / 1e9
        share = result.summary["pixels"]["with_depth"] / side**2
        stages = ", ".join(f"{k} {seconds:.0f}" for k, seconds in result.summary["timings"].items())
        found = f"{own}: {own.seconds / ratio.seconds:.1f} times the ratio map's time. "
        found += f"{share:.0%} mapped, {written:.2f} GB written. Seconds: {stages}"
        yield f"The same, {name}", found


def tile(folder: Path, options: Options) -> Iterator[Row]:
    side = QUICK_SIDE if options.quick else TILE_SIDE
    small = simulate(folder / "small", layout="coast", width=round(side / 10**0.5)).scenes[0]
    scene = simulate(folder / "large", layout="coast", width=side).scenes[0]
    tenth, own = min(mapped(folder, small) for _ in range(2)), mapped(folder, scene)
    ratio = process(*STUMPF, scene, folder / "ratio.tif").seconds
    yield f"Simulated {side} × {side} tile, half water", str(own)
    yield "Against a Stumpf ratio map", f"{ratio:.1f} s: {own.seconds / ratio:.1f} times"
    yield "Against a tenth of the pixels", against(own, tenth)
    yield "Per 1,000 km² of image, one scene", f"{own.seconds / side**2 * 1e7:.1f} s"


def against(own: Cost, other: Cost) -> str:
    times, memory = own.seconds / other.seconds, own.gigabytes / other.gigabytes
    return f"{own} against {other}: {times:.2f} times the time, {memory:.2f} times the memory"


def lau(folder: Path, options: Options) -> Iterator[Row]:
    product = next((SHARED / "scenes/lau").glob("*.SAFE"))
    yield "lau, a whole product at 60 m", str(min(mapped(folder, product) for _ in range(2)))


def dates(folder: Path, options: Options) -> Iterator[Row]:
    """The few are every tenth of the many, so that both hold cloudy dates and clear ones."""
    beach, flags = SHARED / "scenes/narrabeen", flags_of(scene_settings()["narrabeen"])
    header, *rows = (beach / "dates.csv").read_text().splitlines()
    tables = {"many.csv": rows[:60], "few.csv": rows[:60:10]}
    for name, chosen in tables.items():
        (folder / name).write_text("\n".join([header, *(f"{beach}/{row}" for row in chosen)]))
    few = min(mapped(folder, folder / "few.csv", *flags) for _ in range(2))
    yield "narrabeen, 60 dates against 6", against(mapped(folder, folder / "many.csv", *flags), few)


def scaling(folder: Path, options: Options) -> Iterator[Row]:
    width = 512 if options.quick else 2048
    made = simulate(folder / "sim", layout="coast", width=width, dates=8, tide=0)
    one = min(mapped(folder, made.scenes[0]) for _ in range(2))
    yield "Eight simulated scenes against one", against(mapped(folder, *made.scenes), one)


def blake2020(folder: Path, options: Options) -> Iterator[Row]:
    from blake2020 import figures

    for measure, found, baseline in figures(options.quick):
        yield measure, f"{found}. {baseline}".removesuffix(". ")


def main() -> int:
    every = start, kernel, sites, real_tile, tile, lau, dates, scaling, blake2020
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"All, or some of: {', '.join(parts)}.")
    parser.add_argument("--quick", action="store_true", help="Use smaller scenes.")
    parser.add_argument("--write", action="store_true", help="Rewrite docs/scaling.md's table.")
    options, failed, rows = parser.parse_args(), False, []
    if options.write and (options.parts or options.quick):
        parser.error("--write needs the whole benchmark")
    if unknown := set(options.parts) - parts.keys():
        parser.error(f"no part is called {unknown.pop()}")
    use_reference_data()
    print("| Measure | Measured |\n| --- | --- |")
    for name in options.parts or parts:
        with tempfile.TemporaryDirectory() as folder:
            try:
                for row in parts[name](Path(folder), options):
                    print("| " + " | ".join(row) + " |", flush=True)
                    rows += [row] if name != "blake2020" else []  # it has its own page
            except Exception as error:  # the parts after it are still worth their minutes
                traceback.print_exc()
                print(f"| {name} | failed: {error} |", flush=True)
                failed = True
    if options.write and not failed:
        rewrite(ROOT / "docs/scaling.md", "benchmark", table(["Measure", "Measured"], rows))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
