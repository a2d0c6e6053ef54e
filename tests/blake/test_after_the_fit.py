"""The first depth, and what is done with the inversions of many combinations."""

from dataclasses import replace

import numpy as np
import pytest

from blake_support import PRESETS, optics, regions_of, registry
from photic_blake2020._combine.calibration import Calibration, HeldOut, best_share
from photic_blake2020._combine.combinations import Alignment, scene_combinations
from photic_blake2020._combine.uncertainty import ModelError
from photic_blake2020._first_depth.lyzenga import (
    Lyzenga,
    SceneFit,
    attenuation,
    fit_scene,
    jerlov_table,
)
from photic_blake2020._first_depth.residual import with_residual
from photic_blake2020._model import median_filtered
from photic_blake2020._options import Options
from photic_blake2020._physics.metrics import relative_weights, sounding_weights, weighted_median
from photic_blake2020._physics.optics import library_albedos
from photic_blake2020._physics.regions import Regions
from photic_core import Flag, above_surface, below_surface
from photic_io import NoSoundings


@pytest.fixture
def simplex():
    return registry().get("optimiser", "simplex")


def test_common_depths_weigh_least_and_every_weight_is_positive():
    weights = sounding_weights(np.array([5.0, 5.0, 5.1, 12.0]))
    assert weights[3] > 5 * weights[0] > 0
    for depths in ([3.0], [0.0, 0.0], [0.0, 40.0]):
        weights = relative_weights(np.array(depths))
        assert (np.isfinite(weights) & (weights > 0)).all()


@pytest.mark.parametrize("water_type", ["IB", "II", "III"])
def test_the_attenuation_ratio_gives_the_jerlov_type(water_type):
    scene, (names, wavelengths, table) = optics(), jerlov_table()
    k = 2 * np.interp(scene.centres, wavelengths, table[names == water_type][0])
    excess = 0.1 * np.exp(-k * np.linspace(1, 8, 50)[:, None])
    found = attenuation(scene, above_surface(below_surface(scene.deep) + excess))
    assert found.water_type == water_type
    assert found.k == pytest.approx(k, rel=0.01)


def test_a_scene_with_no_bottom_has_no_attenuation_ratio():
    scene = optics()
    assert attenuation(scene, np.tile(scene.deep, (20, 1))).ratio is None


def test_the_papers_lyzenga_fit_meets_its_constraint_even_where_the_soundings_object(simplex):
    depth, k = np.linspace(1, 12, 200), np.array([0.1, 0.2, 0.8])
    logs = -2 * k * depth[:, None]  # the water is twice as dark as k says
    usual, paper = (fit_scene(logs, depth, k, Options(preset=p), simplex) for p in PRESETS)
    assert usual.h @ k == pytest.approx(0.5, abs=0.01)
    assert paper.h @ k == pytest.approx(1)


def test_the_lyzenga_fit_sees_through_two_bottoms_and_meets_its_constraint(simplex):
    random, k = np.random.default_rng(0), np.array([0.1, 0.2, 0.8])
    depth, bottoms = random.uniform(1, 12, 200), np.log([[0.3, 0.35, 0.4], [0.03, 0.06, 0.04]])
    logs = bottoms[random.integers(2, size=200)] - k * depth[:, None]
    fit = fit_scene(logs, depth, k, Options(), simplex)
    assert fit.h0 - logs @ fit.h == pytest.approx(depth, abs=0.05)
    assert fit.h @ k == pytest.approx(1, abs=0.01)
    assert fit.error < 0.01


@pytest.mark.parametrize(("dates", "expected"), [("median", [5, 4.5]), ("mean", [6.5, 4.5])])
def test_dates_are_combined_without_their_tides_or_clouds(dates, expected):
    scenes = [replace(optics(), tide=tide) for tide in (0, -1, 0)]
    columns_and_errors = enumerate([(4, 0.2), (4, 0.2), (8.5, 0.1)])
    fits = {index: SceneFit(h0, np.zeros(4), error) for index, (h0, error) in columns_and_errors}
    pixels = regions_of(np.full((3, 1, 12), 0.01), np.nan, 3).pixels
    options = Options(lyzenga_dates=dates)
    pixels.clear[1, 2] = pixels.clear[2] = False
    first = Lyzenga(scenes, fits, options, (1, 10)).first_depth(pixels)
    assert first.depth[:2] == pytest.approx(expected)
    assert first.flags.tolist() == [0, 0, Flag.NO_DATA]
    assert Lyzenga(scenes, fits, options, (1, 3)).first_depth(pixels).flags[0] == Flag.DEEP


def test_a_coloured_residual_is_found(simplex):
    scene, random = optics(), np.random.default_rng(0)
    water, residual = np.array([0.05, 0.06, 0.01]), np.array([0.003, 0.002, 0.001, 0.0005])
    albedos, depth = library_albedos(registry().get("bottom", "reef"))[:3], np.linspace(1, 15, 200)
    bottom = random.dirichlet([3, 1, 1], 200) * albedos @ scene.shapes[:3]
    scene = replace(scene, deep=scene.deep_rrs(water, 1.0) + residual)
    found = with_residual(
        scene, albedos, scene.forward.rrs(water, depth, bottom) + residual, depth, simplex
    )
    assert found.residual == pytest.approx(residual, abs=7e-4)


def test_four_scenes_make_the_papers_fifteen_combinations():
    combinations = scene_combinations(range(4), (1, 2, 3, 4), 64)
    assert [len(each) for each in combinations] == [1] * 4 + [2] * 6 + [3] * 4 + [4]
    assert len(set(combinations)) == 15
    assert scene_combinations(range(2), (4,), 64) == [(0, 1)]


def test_many_scenes_are_thinned_to_combinations_of_every_size():
    combinations = scene_combinations(range(12), (1, 2, 3, 4), 40)
    assert 30 < len(combinations) <= 40
    assert combinations[:12] == [(scene,) for scene in range(12)]
    assert {len(each) for each in combinations} == {1, 2, 3, 4}


def test_the_median_is_weighted_and_leaves_out_blanks():
    nan = np.nan
    values = np.array([[1, 1, 1, nan], [2, 2, nan, nan], [9, nan, nan, nan]])
    found = weighted_median(values, np.array([1, 1, 3]))
    np.testing.assert_equal(found, [9, 1.5, 1, nan])


@pytest.mark.parametrize(("count", "each", "distinct"), [(20, 0, 1), (20, 1, 2), (200, 0, 2)])
def test_alignment_undoes_a_power_law(simplex, count, each, distinct):
    soundings = np.linspace(1, 15, count)
    depths = np.tile(1.3 * soundings**0.9, (2, 1))
    depths[1, ::3] = np.nan
    alignment = Alignment.fit(depths, soundings, simplex, each)
    assert alignment.apply(depths) == pytest.approx(soundings, rel=0.01)
    assert len(set(alignment.a)) == distinct


def test_alignment_trusts_the_combination_that_agrees_with_the_soundings(simplex):
    soundings = np.linspace(1, 15, 200)
    noisy = soundings * np.random.default_rng(0).lognormal(0, 0.3, 200)
    good, bad = Alignment.fit(np.array([soundings, noisy]), soundings, simplex).c
    assert good > 5 * bad


@pytest.mark.parametrize(("moved", "share"), [(-1, 0), (0, 0), (0.5, 1), (4, 0.25)])
def test_only_as_much_of_the_search_is_kept_as_the_soundings_bear_out(moved, share):
    first, needed = np.linspace(2, 9, 20), np.sin(np.arange(20))
    assert best_share(first, first + moved * needed, first + needed) == pytest.approx(share)


def test_the_median_filter_removes_a_spike_and_keeps_a_blank():
    pixels = regions_of(np.zeros((25, 1, 4)), np.nan, 1).pixels
    regions = Regions.around(pixels, np.arange(25).reshape(5, 5)[1:4, 1:4].ravel(), 5, 1)
    values = np.array([np.nan, 1, 1, 1, 50, 1, 1, 1, 1])
    np.testing.assert_equal(median_filtered(values, regions), [np.nan] + [1] * 8)


def test_the_model_error_is_recovered_from_held_out_errors():
    random, depth = np.random.default_rng(0), np.linspace(0.5, 20, 1500)
    noise = np.full(1500, 0.2)
    measured = depth + random.normal(0, np.sqrt(0.2**2 + 0.5**2 + (0.15 * depth) ** 2))
    error = ModelError.fit(depth, measured, noise)
    assert (error.metres, error.fraction) == pytest.approx((0.5, 0.15), rel=0.25)


def test_a_few_soundings_beyond_the_lights_reach_do_not_deny_a_fit_its_skill():
    measured = np.r_[np.linspace(1, 12, 50), 50, 60]
    regions = regions_of(np.zeros((len(measured), 1, 4)), 5, scenes=1)
    calibration = Calibration(None, None, None, regions, measured, blend=False)
    found = np.r_[measured[:-2], 3, 3]
    calibration.require("fitted", HeldOut(found, found, 0 * found))
    with pytest.raises(NoSoundings, match="no skill"):
        calibration.require("fitted", HeldOut(found[::-1], found, 0 * found))
