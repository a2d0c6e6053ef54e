"""Landsat's accuracy on a real survey. The floors lie just under the figures in the manual."""

import json

import numpy as np
import pytest

import photic
from photic_io import accuracy
from photic_simulate import simulate


@pytest.fixture(scope="module")
def survey(shared):
    """Longitude, latitude and depth, each a row."""
    return np.loadtxt(shared / "sites/mahahual/depths.csv", delimiter=",", skiprows=1).T


def mapped(shared, out, **more):
    settings = json.loads((shared / "sites/sites.json").read_text())["mahahual"]
    image = shared / "sites/mahahual/image.tif"
    return photic.run(image, out=out, layers="depth", **settings, **more)


def scored(result, points):
    lon, lat, measured = points[:, points[2] < 15]
    return accuracy(measured, *(result.sample(n, lon, lat) for n in ("depth", "depth_sigma")))


def test_a_reef_with_no_soundings(shared, survey, tmp_path):
    result = mapped(shared, tmp_path / "out")
    found = scored(result, survey)
    assert found["answered"] >= 0.9 and found["hits"] >= 0.31 and found["rmse"] <= 2.5
    assert found["within_2_sigma"] >= 0.85
    assert np.isnan(result.sample("depth", *survey[:2, survey[2] > 35])).all()


def test_soundings_from_the_north_of_a_reef_mend_its_south(shared, survey, tmp_path):
    north = survey[1] > np.median(survey[1])
    path = tmp_path / "north.csv"
    given = survey[:, north & (survey[2] < 20)]
    np.savetxt(path, given.T, "%.8f", ",", header="lon,lat,depth", comments="")
    found = scored(mapped(shared, tmp_path / "out", soundings=path), survey[:, ~north])
    assert found["hits"] >= 0.65 and found["rmse"] <= 1.5 and found["within_2_sigma"] >= 0.85


def test_a_simulated_reef_at_the_top_of_the_atmosphere(tmp_path):
    """No surveyed Landsat image is at this level."""
    recipe = {"sensor": "landsat9", "level": "toa", "pixel_size": 30, "gain_error": 0.02}
    made = simulate(tmp_path / "sim", width=128, **recipe)
    result = photic.run(*made.scenes, out=tmp_path / "out", layers="depth")
    found = scored(result, np.loadtxt(made.soundings, delimiter=",", skiprows=1).T)
    assert found["hits"] >= 0.9 and found["within_2_sigma"] >= 0.9
