"""The default method on scenes whose truth is known."""

import numpy as np
import pytest

import photic_core
from core_support import against_truth, read
from photic_core import Flag, Optimiser, Registry, hookimpl
from photic_simulate import simulate


@pytest.fixture
def mapped(tmp_path):
    def run(settings=None, **recipe):
        made = simulate(tmp_path / "sim", **{"width": 160, **recipe})
        settings = {"tide": made.tides, **(settings or {})}
        return made, photic_core.run(*made.scenes, out=tmp_path / "out", **settings)

    return run


@pytest.mark.parametrize(
    "recipe",
    [
        {"sensor": "landsat9", "pixel_size": 30, "water": "oceanic"},
        {"level": "toa", "sun_zenith": 50, "glint": 0.015},
        {"level": "rrs", "water": "coastal", "layout": "slope"},
    ],
)
def test_depth_is_recovered_and_the_open_sea_is_blank(mapped, recipe):
    made, result = mapped(**recipe)
    found = against_truth(result, made)
    assert found["hits"] > 0.8 and abs(found["slope"] - 1) < 0.12 and found["within_2_sigma"] > 0.9
    assert np.isfinite(result.read("depth")[read(made.truth_flags[0]) == Flag.DEEP]).mean() < 0.005


def test_companions_describe_the_seabed_and_the_water(mapped):
    made, result = mapped(bottom_types="sand,seagrass", water="0.03,0.05,0.005")
    shallow = result.read("depth") < 6
    bottom, albedo = result.read("bottom")[:, shallow], result.read("albedo")[shallow]
    np.testing.assert_allclose(bottom.sum(0), 1, atol=1e-6)
    names = result.summary["layers"]["bottom"]["bands"]
    sandy = bottom[names.index("sand")]
    assert np.median(albedo[sandy > 0.8]) == pytest.approx(0.33, rel=0.2)
    assert np.median(albedo[sandy < 0.2]) < 0.14
    p, g, x = (np.nanmedian(result.read(f"iop_{name}")) for name in "PGX")
    assert p + g == pytest.approx(0.08, rel=0.35)
    assert 0.33 < x / made.water[0]["X"] < 2.5  # a seabed hides the light that would tell X
    assert 0.05 < np.nanmedian(result.read("k_min")) < 0.1
    assert 0 < np.nanmedian(result.read("fit_error")) < 5


@pytest.mark.parametrize("plume", [0, 0.5])
def test_a_turbid_bay_gives_a_blank_map_and_says_why(mapped, plume):
    _, result = mapped(layout="bay", plume=plume)
    assert result.summary["pixels"]["with_depth"] == 0
    assert any("The map is blank" in warning for warning in result.summary["warnings"])


def test_clouds_shadows_and_boats_over_deep_water_are_not_shoals(mapped):
    made, result = mapped(width=256, cloud=0.08, boats=4, seed=4)
    truth, deep = read(made.truth_flags[0]), read(made.truth_depth) > 60
    for hazard in (Flag.CLOUD, Flag.SURFACE):
        there = deep & (truth & hazard > 0)
        assert there.sum() > 20 and np.isfinite(result.read("depth")[there]).mean() < 0.01


def test_a_bank_with_no_deep_water_maps_with_a_warning_and_a_wider_sigma(mapped, small_map):
    made, result = mapped(layout="bank")
    found = against_truth(result, made)
    assert found["answered"] > 0.9 and found["rmse"] < 1.6 and found["within_2_sigma"] > 0.88
    assert any("No deep water" in warning for warning in result.summary["warnings"])
    bank, reef = (
        np.median(each.read("depth_sigma")[np.abs(each.read("depth") - 11) < 1])
        for each in (result, small_map)
    )
    assert bank > reef


def test_dates_and_sensors_combine_through_tides_a_cloud_and_a_plume(mapped, tmp_path):
    made, result = mapped(
        dates=4,
        sensor="sentinel2a,landsat8,sentinel2b,landsat9",
        tide=(1.2, -0.3, 0.4, 0),
        plume=(1, 0, 0, 0),
        cloud=(0, 0.1, 0, 0),
        noise=0.002,
    )
    alone = photic_core.run(made.scenes[0], tide=1.2, out=tmp_path / "alone")
    four, one = against_truth(result, made), against_truth(alone, made)
    assert four["rmse"] < 0.7 * one["rmse"] and four["answered"] > 0.97
    assert abs(four["bias"]) < 0.45  # a slip in the tides' sign or reference would give over 1 m
    assert result.read("iop_X").shape[0] == 4


def test_water_that_drifts_along_a_coast_is_fitted_by_region_with_no_seam(mapped, tmp_path):
    recipe = {"layout": "slope", "width": 128, "height": 900, "drift": 4, "bottom_types": "sand"}
    made, result = mapped({"options": {"posterior": {"region_km": 3}}}, **recipe)
    whole = photic_core.run(*made.scenes, out=tmp_path / "whole")
    assert len(result.summary["fit"]["regions"]) == 3
    assert against_truth(result, made)["rmse"] < 0.8 * against_truth(whole, made)["rmse"]
    truth = read(made.truth_depth)
    steps = np.abs(
        np.diff(np.nanmean(np.where(truth < 10, result.read("depth") - truth, np.nan), 1))
    )
    assert steps[[299, 599]].max() < np.percentile(steps, 99)


def test_the_choice_of_iop_bottoms_and_optimiser_changes_what_runs(small_reef, small_map, tmp_path):
    class Recorder(Optimiser):
        name, calls = "recorder", 0

        def minimise(self, problems):
            Recorder.calls += 1
            return Registry().get("optimiser", "simplex").minimise(problems)

        @hookimpl
        def register_optimisers(self, register):
            register(self)

    (tmp_path / "mine.csv").write_text(
        "nm,ooze,kelp\n" + "".join(f"{nm},{nm / 1800},{nm / 1e4}\n" for nm in range(400, 701, 10))
    )
    for index, change in enumerate(
        [{"iop": "lee"}, {"bottoms": tmp_path / "mine.csv"}, {"optimiser": "recorder"}]
    ):
        out, registry = tmp_path / str(index), Registry([Recorder()])
        result = photic_core.run(*small_reef.scenes, out=out, registry=registry, **change)
        assert np.nanmax(np.abs(result.read("depth") - small_map.read("depth"))) > 0.001
        assert against_truth(result, small_reef)["hits"] > 0.6
    assert Recorder.calls > 1
    assert photic_core.Result(tmp_path / "1").summary["layers"]["bottom"]["bands"] == [
        "ooze",
        "kelp",
    ]
