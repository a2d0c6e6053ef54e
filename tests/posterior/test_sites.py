"""Real images, scored by the independent scorer, with one set of defaults."""

import importlib
import json
import sys

import numpy as np
import pytest

import photic_core
from photic_core import Flag

# Hits and RMSE. docs/accuracy.md has the measured figures.
FLOORS = {"seribu": (0.83, 0.68), "lizard": (0.76, 1.2), "ponce": (0.40, 1.3)}


@pytest.fixture
def tools(shared, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(shared / "tools")
    return importlib.import_module


def run_site(shared, site, out, **more):
    settings = json.loads((shared / "sites/sites.json").read_text())[site]
    return photic_core.run(shared / "sites" / site / "image.tif", out=out, **settings, **more)


@pytest.mark.parametrize("site", FLOORS)
def test_accuracy_and_an_honest_sigma_with_no_soundings(shared, tools, tmp_path, site):
    score, result = tools("score"), run_site(shared, site, tmp_path / "out")
    lon, lat, measured = score.read_depths(shared / "sites" / site / "depths.csv")
    found = score.score(result.path, lon, lat, measured)
    assert found["hits"] >= FLOORS[site][0] and found["rmse"] <= FLOORS[site][1]
    assert 0.55 <= found["within_1_sigma"] <= 0.85 and found["within_2_sigma"] >= 0.88
    if site == "ponce":  # whose plume looks like a 7 m shoal
        assert np.isfinite(result.sample("depth", lon, lat)[measured > 15]).mean() < 0.04
        assert result.summary["pixels"]["by_flag"]["turbid"] > 20_000


@pytest.mark.parametrize("site", FLOORS)
def test_thirty_soundings_beat_every_peer_on_one_of_their_splits(shared, tools, tmp_path, site):
    score, peers = tools("score"), tools("peers")
    points = score.read_depths(shared / "sites" / site / "depths.csv")
    train, test = peers.split(*points, 30, seed=0)
    path = tmp_path / "train.csv"
    np.savetxt(path, points.T[train], "%.8f", ",", header="lon,lat,depth", comments="")
    result = run_site(shared, site, tmp_path / "out", soundings=path)
    found = score.score(result.path, *points[:, test])
    for peer in peers.peer_figures(site, *points, 30, seeds=[0]).values():
        assert found["rmse"] < peer["rmse"] and found["hits"] > peer["hits"]


def test_landsat_maps_the_reef_and_leaves_the_open_sea_blank(shared, cli, tmp_path):
    image = shared / "sites/mahahual/image.tif"
    flags = "--sensor", "landsat8", "--level", "surface", "--sun-zenith", 30
    assert cli("run", *flags, image, "--out", tmp_path / "out").code == 0
    result = photic_core.Result(tmp_path / "out")
    depth, water = result.read("depth"), result.read("flags") != Flag.NO_DATA
    reef, sea = np.s_[200:300, 20:35], np.s_[120:, 100:]
    assert np.isfinite(depth[reef][water[reef]]).mean() > 0.9
    assert np.isfinite(depth[sea][water[sea]]).mean() < 0.005
