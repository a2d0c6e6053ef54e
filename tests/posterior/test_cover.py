"""A date says nothing about the pixels that it does not see."""

import numpy as np

import photic_core
from core_support import rewrite


def test_a_partial_date_leaves_the_rest_of_the_map_alone(shared, tmp_path):
    def east(values):
        values[..., :200] = 65535
        return values

    whole = shared / "sites/seribu/image.tif"
    part = rewrite(whole, tmp_path / "east.tif", east)
    told = {"sensor": "sentinel2a", "level": "surface", "scale": 1e-4, "sun_zenith": 30}
    one = photic_core.run(whole, out=tmp_path / "one", **told).read("depth")[:, :200]
    two = photic_core.run(whole, part, out=tmp_path / "two", **told).read("depth")[:, :200]
    assert abs(np.nanmedian((two / one)[one > 2]) - 1) < 0.05


def test_a_plume_that_is_there_on_every_date_is_not_confirmed_as_a_shoal(shared, tmp_path):
    def noisier(values):
        return values + np.random.default_rng(0).normal(0, 3, values.shape).astype(values.dtype)

    first = shared / "sites/ponce/image.tif"
    second = rewrite(first, tmp_path / "again.tif", noisier)
    told = {"sensor": "sentinel2a", "level": "surface", "scale": 1e-4, "sun_zenith": 46}
    result = photic_core.run(first, second, out=tmp_path / "out", **told)
    lon, lat, measured = np.loadtxt(first.with_name("depths.csv"), delimiter=",", skiprows=1).T
    depth, sigma = (result.sample(name, lon, lat) for name in ("depth", "depth_sigma"))
    found = photic_core.accuracy(measured, depth, sigma)
    assert len(result.summary["scenes"]) == 2
    assert np.isfinite(depth[measured > 15]).mean() < 0.04
    assert found["rmse"] < 1.6 and found["within_2_sigma"] > 0.88
