"""Real scenes as they come: a milky lake, a beach in a year of floods, and the open Pacific."""

import csv
import json

import numpy as np
import pytest
import rasterio
from rasterio.windows import Window

import photic_core
from core_support import read, rewrite
from photic_core import Flag

SLOPE, NO_SEABED = 1, 2  # the values of zones.tif


def settings(shared, kind, name):
    return json.loads((shared / kind / f"{kind}.json").read_text())[name]


@pytest.fixture
def narrabeen(shared, tmp_path):
    """Maps some dates of 2022, given as month and day."""
    folder = shared / "scenes/narrabeen"
    with (folder / "dates.csv").open() as table:
        rows = {row["file"][4:8]: row for row in csv.DictReader(table)}

    def run(*days):
        each = {key: [float(rows[day][key]) for day in days] for key in ("sun_zenith", "tide")}
        files, told = (
            (folder / rows[day]["file"] for day in days),
            settings(shared, "scenes", "narrabeen"),
        )
        return photic_core.run(*files, out=tmp_path / days[0], **told, **each)

    return read(folder / "zones.tif"), run


def test_a_milky_lake_is_blank(shared, tmp_path):
    told = settings(shared, "scenes", "bubal")
    result = photic_core.run(shared / "scenes/bubal/image.tif", out=tmp_path, **told)
    assert result.summary["pixels"]["with_depth"] == 0
    assert (result.verdict.level, result.verdict.code) == ("unusable", "turbid_water")
    assert (result.read("flags") == Flag.TURBID).sum() > 5000


@pytest.mark.parametrize("day", ["0311", "0714"])
def test_a_beach_after_floods_has_no_false_shoal(narrabeen, day):
    zones, run = narrabeen
    result = run(day)
    assert (result.read("depth")[zones == NO_SEABED] < 5).mean() < 0.002
    assert result.verdict.level != "good" and result.verdict.code == "turbid_water"


def test_three_bad_dates_do_not_outvote_two_clear_ones(narrabeen):
    zones, run = narrabeen
    result, reference = run("0311", "0618", "0714", "0817", "1201"), run("0209", "1121")
    depth, clear = result.read("depth"), reference.read("depth")
    assert np.isfinite(depth[zones == SLOPE]).mean() > 0.9
    assert np.nanmedian((depth / clear)[zones == SLOPE]) == pytest.approx(1, abs=0.1)
    assert (depth[zones == NO_SEABED] < 5).mean() < 0.002
    assert sum(scene["weight"] for scene in result.summary["scenes"][3:]) > 0.9


def test_the_open_pacific_is_blank_beside_a_reef(shared, tmp_path):
    """The south-west sixteenth of a floored tile, under small clouds and haze."""
    corner, names, values = Window(0, 1372, 458, 458), ("B02", "B03", "B04", "B8A", "B11"), []
    for name in names:
        with rasterio.open(next(shared.glob(f"scenes/lau/**/*_{name}_60m.jp2"))) as band:
            values.append(band.read(1, window=corner))
            place = band.crs, band.window_transform(corner)
    with rasterio.open(tmp_path / "lau.tif", "w", "GTiff", 458, 458, 5, *place, "uint16") as image:
        image.write(np.stack(values))
        image.descriptions = names
    told = {"sensor": "sentinel2a", "level": "surface", "scale": 1e-4, "sun_zenith": 43.4}
    result = photic_core.run(image.name, out=tmp_path / "out", **told)
    km2 = 0.06**2 * np.isfinite(result.read("depth"))
    ocean = read(shared / "scenes/lau/zones.tif")[corner.toslices()] == NO_SEABED
    assert km2[ocean].sum() < 0.2 and km2[~ocean].sum() > 5
    assert "floored_bands" in result.summary["warning_codes"]


@pytest.fixture(scope="module")
def floored_ponce(shared, tmp_path_factory):
    def floor(values):
        red, infrared = values[2:4]
        values[2] = np.maximum(red - np.median(red[infrared < 300]), 1)
        return values

    folder = tmp_path_factory.mktemp("ponce")
    image = rewrite(shared / "sites/ponce/image.tif", folder / "floored.tif", floor)
    return photic_core.run(image, out=folder / "out", **settings(shared, "sites", "ponce"))


@pytest.mark.xdist_group("floored")
def test_a_floored_red_is_doubted(floored_ponce):
    assert floored_ponce.verdict.level == "doubtful"
    assert "floored_bands" in floored_ponce.summary["warning_codes"]


@pytest.mark.xdist_group("floored")
def test_a_floored_red_leaves_sigma_honest(shared, floored_ponce):
    lon, lat, measured = np.loadtxt(
        shared / "sites/ponce/depths.csv", delimiter=",", skiprows=1, unpack=True
    )
    depth, sigma = (floored_ponce.sample(name, lon, lat) for name in ("depth", "depth_sigma"))
    shallow = measured < 15
    found = photic_core.accuracy(measured[shallow], depth[shallow], sigma[shallow])
    assert found["hits"] > 0.3 and found["within_2_sigma"] > 0.88
