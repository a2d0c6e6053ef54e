"""Maps narrabeen's 62 dates with one worker, with two, and on a Dask cluster of two.

It prints the gain from the second worker and the share of the work that is left to Dask's client,
and fails unless all three give the same rasters. Close other programs first.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from common import SHARED, scene_settings, table, use_reference_data

PHOTIC = (sys.executable, "-P", "-m", "photic")


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float  #: of the command and its own helpers, but not of Dask's workers
    out: Path

    def __str__(self) -> str:
        timings = json.loads((self.out / "summary.json").read_text("utf-8"))["timings"]
        stages = ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in timings.items())
        return f"{self.seconds:.1f} s ({stages}); {self.cpu_seconds:.1f} CPU-s"

    def rasters(self) -> dict[str, bytes]:
        return {path.name: path.read_bytes() for path in self.out.glob("*.tif")}


def mapped(out: Path, *flags: str) -> Run:
    def cpu_seconds() -> float:
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        return used.ru_utime + used.ru_stime

    scene = [f"--{k.replace('_', '-')}={v}" for k, v in scene_settings()["narrabeen"].items()]
    dates = SHARED / "scenes/narrabeen/dates.csv"
    command = [*PHOTIC, "run", str(dates), *scene, *flags, "--out", str(out), "--overwrite"]
    start, cpu_start = time.perf_counter(), cpu_seconds()
    ran = subprocess.run(command, capture_output=True, text=True)
    if ran.returncode or "A worker failed" in ran.stderr:
        sys.exit(ran.stderr)
    return Run(time.perf_counter() - start, cpu_seconds() - cpu_start, out)


def main() -> int:
    from distributed import LocalCluster

    use_reference_data()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.
    tries = int(sys.argv[1]) if sys.argv[1:] else 2  # The first try may have to compile.
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        turns = [[mapped(folder / n, "--workers", n) for n in "12"] for _ in range(tries)]
        one, two = map(min, zip(*turns, strict=True))
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
            far = mapped(folder / "dask", "--scheduler", cluster.scheduler_address)
        same = one.rasters() == two.rasters() == far.rasters()
        rows = [
            ("One worker", str(one)),
            ("Two workers", str(two)),
            ("Dask, with two workers", str(far)),
            ("Two workers against one", f"{one.seconds / two.seconds:.2f} times as fast"),
            (
                "Dask's client against one worker",
                f"{far.cpu_seconds / one.cpu_seconds:.2f} of the CPU",
            ),
            ("Rasters", "the same, byte for byte" if same else "DIFFERENT"),
        ]
    print(table(["Measure", "Measured"], rows))
    return int(not same)


if __name__ == "__main__":
    sys.exit(main())
