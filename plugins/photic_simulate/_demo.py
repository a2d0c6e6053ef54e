"""The demonstration: simulate a reef, map it with no soundings, and score the map."""

from pathlib import Path

import numpy as np
import rasterio
import typer

from photic_core import run
from photic_io import accuracy

from ._files import write
from ._recipe import Recipe

REEF = {"width": 640, "height": 520, "seed": 0, "cloud": 0.008, "surf": 0.5, "boats": 0.2}
SCORED_DEPTH = 15.0


def run_demo(out: Path) -> None:
    typer.echo("Simulating a satellite image of a reef. It is not a real place.", err=True)
    made = write(out / "simulated", Recipe.checked(REEF))
    typer.echo("Mapping it with no soundings. The first run also compiles the solver.", err=True)
    result = run(*made.scenes, out=out / "map", overwrite=True)

    with rasterio.open(made.truth_depth) as depths, rasterio.open(made.truth_flags[0]) as flags:
        truth, in_view = depths.read(1), flags.read(1) == 0
    scored = in_view & (truth < SCORED_DEPTH)
    depth, sigma = result.read("depth"), result.read("depth_sigma")
    score = accuracy(truth[scored], depth[scored], sigma[scored])
    unfounded = np.isfinite(depth[~in_view]).mean()
    typer.echo(
        f"\nAgainst the simulated truth, on {scored.sum():,} cloud-free pixels "
        f"under {SCORED_DEPTH:g} m deep:\n"
        f"  given a depth         {score['answered']:.0%}\n"
        f"  within 0.5 m + 10%    {score['hits']:.0%}\n"
        f"  RMSE                  {score['rmse']:.2f} m\n"
        f"  bias                  {score['bias']:+.2f} m\n"
        f"Of the pixels that show no seabed, {unfounded:.1%} were given a depth all the same.\n"
        "Real water is harder than simulated water: expect larger errors there.\n\n"
        f"Depth map: {result.path / 'depth.tif'}\n"
        f"Open the report: {(result.path / 'report.html').resolve()}"
    )
