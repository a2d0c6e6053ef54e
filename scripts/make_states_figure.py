"""Remake docs/images/states.png: the default method's states, as fitted to the ponce image.

python scripts/make_states_figure.py [TEST_DATA_FOLDER]
"""

import json
import sys
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from photic._pipeline import prepare
from photic_core import Context, Settings
from photic_posterior.map._features import measure
from photic_posterior.map._tiling import Tiling
from photic_posterior.pixels import _states as states
from photic_posterior.pixels._search import newton
from photic_posterior.survey._regions import fit_scene

ROOT = Path(__file__).resolve().parent.parent
SIZE, MARGIN, LIMITS = np.array([1520, 960]), 110, np.array([[-0.2, 3.2], [-0.3, 2.2]])
SEABED, PLUME = "#0072b2", "#d55e00"


def place(green_blue: np.ndarray) -> list[tuple[float, float]]:
    share = (np.atleast_2d(green_blue) - LIMITS[:, 0]) / np.ptp(LIMITS, axis=1)
    x, y = (MARGIN + share * (SIZE - 2 * MARGIN)).T
    return list(zip(x, SIZE[1] - y, strict=True))


def inside(green_blue: np.ndarray) -> np.ndarray:
    return ((green_blue > LIMITS[:, 0]) & (green_blue < LIMITS[:, 1])).all(1)


def main(data: Path) -> None:
    flags = json.loads((data / "sites/sites.json").read_text())["ponce"]
    job = prepare(Context(Settings(inputs=[data / "sites/ponce/image.tif"], **flags)))[0]
    mapper, (region,) = fit_scene(job, Tiling.of(job.grid, 25_000), newton)
    (seen,), (blue, green, _) = job.read(job.grid.window).observations, mapper.binning.colours
    pixels = measure(seen, mapper.binning, mapper.scales).take(np.flatnonzero(seen.water)[::9])
    excess = region.water.deep_water.sample(pixels, green).excess[[green, blue]].T
    means = region.water.likeliest.mean[[green, blue]].T

    picture = Image.new("RGB", tuple(SIZE), "white")
    draw, font = ImageDraw.Draw(picture), ImageFont.load_default(26)
    for spot in place(excess[inside(excess)]):
        draw.circle(spot, 1.5, "#bbbbbb")
    for line in means[states.PLUME_STATES].reshape(-1, 11, 2):
        draw.line(place(line[inside(line)]), PLUME, 4)
    for mixture in range(len(states.SAND_FRACTIONS)):
        line = means[mixture : states.DEEP_STATE : len(states.SAND_FRACTIONS)]
        draw.line(place(line[inside(line)]), SEABED, 4)
    for metres in (4, 6, 10):
        sand = means[np.abs(states.STATE_DEPTHS - metres).argmin()]
        draw.circle(place(sand)[0], 8, SEABED)
        draw.text(place(sand + np.array([-0.03, 0.03]))[0], f"sand, {metres} m", SEABED, font, "rb")
    draw.line(place(LIMITS.T[[1, 0, 0], 0, None] * [1, 0] + LIMITS[1, [0, 0, 1], None] * [0, 1]), 0)
    for tick in (0, 1, 2):
        draw.text(place(np.array([tick, -0.33]))[0], str(tick), 0, font, "mt")
        draw.text(place(np.array([-0.23, tick]))[0], str(tick), 0, font, "rm")
    draw.text((SIZE[0] / 2, SIZE[1] - 45), "Green above deep water, 0.01 / sr", 0, font, "mm")
    draw.text((MARGIN - 40, MARGIN - 50), "Blue above deep water, 0.01 / sr", 0, font)
    legend = ("Seabeds, by depth", SEABED), ("Plumes, by load", PLUME), ("Pixels", "#777777")
    for row, (label, colour) in enumerate(legend):
        draw.text((MARGIN + 30, MARGIN + 10 + 36 * row), label, colour, font)
    picture.resize(tuple(SIZE // 2), Image.LANCZOS).quantize(64).save(
        ROOT / "docs/images/states.png"
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT.parent / "shared")
