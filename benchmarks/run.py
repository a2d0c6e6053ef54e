"""Prints each figure of speed and memory beside its baseline, all from one run.

python benchmarks/run.py [--quick] [start] [kernel] [sites] [tile] [scaling] [blake2020]

--quick uses smaller scenes. Close other programs first: times are by the clock.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the baseline's kernel, like ours, gets one core

import numpy as np
from common import SHARED, image, site_settings, use_reference_tools
from scipy import special

from photic_core import Context, Settings
from photic_run._pipeline import prepare
from photic_simulate import simulate

Row = tuple[str, str, str]
PHOTIC = (sys.executable, "-m", "photic_core")


def process(*command: object) -> tuple[float, float]:
    """Seconds and peak gigabytes of a whole process."""
    # A child's peak counts its parent's at the fork, so a small process starts and measures it.
    meter = (
        "import resource, subprocess, sys, time; start = time.perf_counter()\n"
        "subprocess.run(sys.argv[1:], check=True, capture_output=True)\n"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    plain = {name: value for name, value in os.environ.items() if name != "OPENBLAS_NUM_THREADS"}
    printed = subprocess.check_output([sys.executable, "-c", meter, *map(str, command)], env=plain)
    seconds, kilobytes = map(float, printed.split())
    return seconds, kilobytes * 1024 / 1e9


def mapped(folder: Path, *arguments: object) -> tuple[float, float]:
    return process(*PHOTIC, "run", *arguments, "--out", folder / "out", "--overwrite")


def quickest(*works: Callable[[], object], tries: int = 9) -> np.ndarray:
    """The least seconds of each. They take turns, since a machine's speed drifts."""
    times = np.zeros((tries, len(works)))
    for attempt, index in np.ndindex(times.shape):
        start = time.perf_counter()
        works[index]()
        times[attempt, index] = time.perf_counter() - start
    return times.min(0)


def start(folder: Path, quick: bool) -> Iterator[Row]:
    own, bare = (
        min(process(*command)[0] for _ in range(5))
        for command in ((*PHOTIC, "--help"), (sys.executable, "-c", ""))
    )
    yield "`photic --help`", f"{own:.2f} s; Python alone {bare:.2f} s", "under 0.5 s"


def kernel(folder: Path, quick: bool) -> Iterator[Row]:
    """Both invert the same seabed pixels of four bands, none of which photic can skip."""
    import posterior as sketch
    from photic_posterior.fit._likelihood import Pixels
    from photic_posterior.invert._inversion import moments
    from photic_posterior.invert._mapper import Patch

    job = prepare(Context(Settings(inputs=simulate(folder / "sim", width=768).scenes)))[0]
    model = job.context.registry.get("method", "posterior").fit(job)
    patch, inversion = (
        Patch.of(job.read(job.grid.window), model.colours),
        model.mapper.inversions[0],
    )
    shown = np.flatnonzero(model.mapper.map(patch).estimate.shown[patch.water])
    pixels, anchor = Pixels.of(patch.views, inversion.anchors).take(shown), inversion.anchors[0]

    response = np.stack([sketch.table("srf/sentinel2a.csv", f"B0{b}") for b in (1, 2, 3, 4)], 1)
    plain = sketch.Model(response / response.sum(0), 30, anchor.rrs, anchor.noise)
    mean, covariance, _ = plain.gaussians(sketch.PRIOR_MEAN)
    depth = np.minimum(plain.depth, sketch.DEPTHS[-1])
    prior = np.full(len(depth), 1 / len(depth))
    spectra = patch.views[0].rrs.T[shown].astype(float)

    def baseline() -> None:
        for chunk in np.array_split(spectra, len(spectra) // 4096 + 1):
            joint = plain.log_likelihood(chunk, mean, covariance) + np.log(prior)
            special.softmax(joint, axis=1) @ np.c_[depth, depth**2, depth > 20]

    def threads(count: int) -> None:
        with ThreadPoolExecutor(count) as pool:
            list(pool.map(lambda _: moments(pixels, inversion.lookup), range(8)))

    seconds = quickest(baseline, lambda: threads(1), lambda: threads(2))
    slow, one, two = np.array([1, 8, 8]) * len(shown) / seconds / 1e6
    found = f"{one:.2f} Mpx/s; numpy baseline {slow:.3f}: {one / slow:.0f} times"
    yield "Per-pixel inversion, one core", found, "20 times"
    yield "The same on two cores", f"{two:.2f} Mpx/s: {two / one:.2f} times one", "1.7 times"


def sites(folder: Path, quick: bool) -> Iterator[Row]:
    for site, settings in site_settings().items():
        flags = [part for k, v in settings.items() for part in (f"--{k.replace('_', '-')}", v)]
        own = min(mapped(folder, image(site), *flags)[0] for _ in range(2))
        plain = process(sys.executable, "-B", SHARED / "sketch/posterior.py", site, folder / site)[
            0
        ]
        found = f"{own:.1f} s; numpy baseline {plain:.1f} s"
        yield f"{site}, whole process, warm", found, "faster, and under 10 s"


def tile(folder: Path, quick: bool) -> Iterator[Row]:
    side = 3000 if quick else 10980
    small = simulate(folder / "small", layout="coast", width=round(side / 10**0.5)).scenes[0]
    scene = simulate(folder / "large", layout="coast", width=side).scenes[0]
    mapped(folder, small)  # compiles, if nothing has yet
    (few, little), (seconds, memory) = mapped(folder, small), mapped(folder, scene)
    ratio = process(sys.executable, Path(__file__).with_name("stumpf.py"), scene, folder / "s.tif")[
        0
    ]
    name = f"{side} × {side} tile, half water"
    yield name, f"{seconds:.0f} s, {memory:.2f} GB", "under 300 s and 4 GB"
    yield "Against a Stumpf ratio map", f"{ratio:.1f} s: {seconds / ratio:.1f} times", "10 times"
    found = f"{seconds / few:.1f} times {few:.1f} s, {memory / little:.2f} times {little:.2f} GB"
    yield "Against a tenth of the pixels", found, "11 times, 1.5 times"
    yield "Per 1,000 km² of image, one scene", f"{seconds / side**2 * 1e7:.1f} s", ""


def scaling(folder: Path, quick: bool) -> Iterator[Row]:
    made = simulate(folder / "sim", layout="coast", width=512 if quick else 2048, dates=8, tide=0)
    one = min(mapped(folder, made.scenes[0])[0] for _ in range(2))
    eight, memory = mapped(folder, *made.scenes)
    found = f"{eight:.1f} s, {memory:.2f} GB; one {one:.1f} s: {eight / one:.1f} times"
    yield "Eight scenes against one", found, "8 times"


def blake2020(folder: Path, quick: bool) -> Iterator[Row]:
    from blake2020 import figures

    yield from figures(quick)


def main(arguments: list[str]) -> None:
    use_reference_tools()
    parts = (start, kernel, sites, tile, scaling, blake2020)
    print("| Measure | Measured | Aim |\n| --- | --- | --- |")
    for part in [part for part in parts if part.__name__ in arguments] or parts:
        with tempfile.TemporaryDirectory() as folder:
            for row in part(Path(folder), "--quick" in arguments):
                print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
