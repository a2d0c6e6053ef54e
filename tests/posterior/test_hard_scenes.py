"""Each way in which a real scene has misled the default method, simulated."""

import itertools

import numpy as np
import pytest

import photic_core
from core_support import against_truth, assert_same_rasters, read, rewrite
from photic_core import Flag
from photic_simulate import simulate

SHORE = {"layout": "slope", "land_fraction": 0.15, "height": 48}


@pytest.fixture
def mapped(tmp_path):
    folders = (tmp_path / str(number) for number in itertools.count())

    def run(settings=None, **recipe):
        made = simulate(next(folders), **{"width": 128, **recipe})
        return made, photic_core.run(*made.scenes, out=made.path / "out", **(settings or {}))

    return run


def wrong(result, made):
    """The share of the sea that is given a depth more than 2σ from the truth."""
    truth = read(made.truth_depth)
    return (np.abs(result.read("depth") - truth) > 2 * result.read("depth_sigma"))[truth > 0].mean()


@pytest.mark.parametrize(
    ("water", "stirred"), [("0.1,0.25,0.01", 0.5), ("milky", 1), ("brown", 3)], ids=str
)
def test_sediment_along_a_shore_is_not_a_seabed(mapped, water, stirred):
    # Without its coarse coastal band, Sentinel-2 leaves brown water blank as deep, not as turbid.
    sensor = {"sensor": "landsat8"} if water == "brown" else {}
    made, result = mapped(layout="bay", water=water, stirred=stirred, **sensor)
    assert result.summary["pixels"]["with_depth"] == 0
    assert (result.verdict.level, result.verdict.code) == ("unusable", "turbid_water")
    assert (result.read("flags") == Flag.TURBID)[read(made.truth_depth) > 0].mean() > 0.3


@pytest.mark.parametrize(
    ("recipe", "answered"),
    [
        ({"water": "coastal", "stirred": 0.3}, 0.8),
        ({"water": "green"}, 0.5),
        ({"spray": 0.015}, 0.9),
    ],
    ids=["stirred", "dark green", "spray"],
)
def test_a_beach_keeps_its_depths_through_what_mimics_a_shoal(mapped, recipe, answered):
    made, result = mapped(**SHORE, **recipe)
    found = against_truth(result, made)
    assert found["answered"] > answered and abs(found["slope"] - 1) < 0.08
    assert found["rmse"] < 0.7 and wrong(result, made) < 0.005


def test_spray_over_dark_water_is_not_a_shoal(mapped):
    _, result = mapped(layout="bay", water="green", spray=0.015)
    assert result.summary["pixels"]["with_depth"] == 0 and result.verdict.level == "unusable"


def assert_called_glint(result, made):
    flags = result.read("flags")[read(made.truth_depth) > 1]
    assert result.verdict.code == "strong_glint" and result.verdict.level != "good"
    assert (flags & Flag.GLINT > 0).mean() > 0.15
    assert (flags & (Flag.CLOUD | Flag.LAND) > 0).mean() < 0.01 and wrong(result, made) < 0.02


def test_strong_glint_over_part_of_the_sea_is_called_glint(tmp_path):
    made = simulate(
        tmp_path / "sim", width=128, dates=2, glint=(0.01, 0.07), water_spread=0, tide=0
    )
    south, glinted = np.arange(128)[:, None] > 56, read(made.scenes[1], None)
    scene = rewrite(made.scenes[0], tmp_path / "a.tif", lambda calm: np.where(south, glinted, calm))
    result = photic_core.run(scene, out=tmp_path / "out")
    assert_called_glint(result, made)
    assert against_truth(result, made)["hits"] > 0.4


def test_strong_glint_over_all_of_the_sea_is_called_glint(mapped):
    made, result = mapped(layout="coast", land_fraction=0.2, glint=0.07)
    assert_called_glint(result, made)


@pytest.mark.parametrize("veil", [0, 0.01])
def test_gaps_in_heavy_cloud_are_not_shoals(mapped, veil):
    made, result = mapped(layout="bay", water="green", cloud=0.6, veil=veil)
    assert wrong(result, made) < 0.005 and result.verdict.level != "good"


@pytest.mark.parametrize(("floor", "code"), [(None, "overcorrected"), (0.0001, "floored_bands")])
def test_a_sea_darker_than_black_is_doubted_and_still_mapped(mapped, floor, code):
    made, result = mapped(haze=-0.008, floor=floor)
    assert (result.verdict.level, result.verdict.code) == ("doubtful", code)
    assert against_truth(result, made)["hits"] > 0.85 and wrong(result, made) < 0.01
    assert np.isfinite(result.read("depth")[read(made.truth_depth) > 60]).mean() < 0.005


def test_regions_of_open_ocean_stay_blank_and_leave_no_seam(mapped):
    """The shelf spans the first two regions, and the third is all ocean."""
    recipe = {"layout": "coast", "land_fraction": 0.02, "pixel_size": 60, "veil": 0.002}
    made, result = mapped(
        {"options": {"posterior": {"region_km": 15}}}, **recipe, width=768, height=32
    )
    truth, depth = read(made.truth_depth), result.read("depth")
    assert len(result.summary["fit"]["regions"]) == 3 and truth[:, 512:].min() > 60
    assert not np.isfinite(depth[truth > 60]).any() and against_truth(result, made)["hits"] > 0.9
    error = np.nanmedian((depth / truth - 1)[:, 246:266], 0)
    assert abs(error[:10].mean() - error[10:].mean()) < 0.02
    clarity = np.nanmedian(np.log(result.read("k_min")[:, 200:300]), 0)
    assert np.abs(np.diff(clarity)).max() < 0.02


def test_one_seabed_maps_alike_at_10_30_and_60_metres(mapped):
    """Blocks of 60 m are compared, since the coarsest image can show no more."""
    maps = []
    for pixel in (10, 30, 60):
        made, result = mapped(
            layout="coast", land_fraction=0.2, pixel_size=pixel, width=3840 // pixel
        )
        assert against_truth(result, made)["hits"] > 0.85 and wrong(result, made) < 0.02
        maps.append(result.read("depth").reshape(64, 60 // pixel, 64, -1).mean((1, 3)))
    fine, *coarser = maps
    for depth in coarser:
        assert (np.abs(depth - fine) < 0.5 + 0.1 * fine)[fine < 15].mean() > 0.85


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    """Five good dates, one of them cloudy; then a flood, and a date that shows another seabed."""
    folder = tmp_path_factory.mktemp("stack")
    recipe = {"layout": "coast", "land_fraction": 0.1, "width": 72, "dates": 7, "tide": 0}
    made = simulate(folder / "sim", cloud=(0, 0.15, 0, 0, 0, 0, 0), **recipe)
    flood = simulate(folder / "flood", water="brown", plume=3, stirred=2, **recipe)
    other = simulate(folder / "other", **recipe | {"layout": "reef", "land_fraction": None})
    scenes = *made.scenes[:5], flood.scenes[5], other.scenes[6]
    picked = photic_core.run(*scenes[:5], tide=0, out=folder / "picked")
    return made, photic_core.run(*scenes, tide=0, out=folder / "all"), picked


@pytest.mark.xdist_group("stack")
def test_bad_dates_are_dropped_with_a_reason_and_do_no_harm(stack):
    made, result, picked = stack
    *good, flood, other = result.summary["scenes"]
    assert all(scene["weight"] > 0.05 for scene in good)
    assert flood["weight"] == other["weight"] == 0
    assert flood["verdict"]["code"] in ("turbid_water", "no_seabed")
    assert other["verdict"]["code"] == "dates_disagree" and "left out" in other["verdict"]["reason"]
    found, best = against_truth(result, made), against_truth(picked, made)
    assert found["rmse"] <= 1.02 * best["rmse"] and found["hits"] >= best["hits"] - 0.01 > 0.85


@pytest.mark.xdist_group("stack")
def test_many_dates_give_one_map_for_any_tile_size(stack, tmp_path):
    made, _, whole = stack
    photic_core.run(*made.scenes[:5], tide=0, tile_size=40, out=tmp_path)
    assert_same_rasters(whole.path, tmp_path)


@pytest.mark.xdist_group("stack")
def test_the_dates_layer_counts_the_dates_that_show_each_seabed(stack):
    made, result, _ = stack
    dates, truth = result.read("dates"), read(made.truth_depth)
    np.testing.assert_array_equal(dates > 0, np.isfinite(result.read("depth")))
    shallow, cloudy = (truth > 2) & (truth < 8), read(made.truth_flags[1]) & Flag.CLOUD > 0
    assert dates.max() == 5
    assert np.median(dates[shallow & ~cloudy]) == 5 and np.median(dates[shallow & cloudy]) == 4
