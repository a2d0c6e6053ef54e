import ctypes
from dataclasses import replace

import numpy as np
import pytest

from blake_support import (
    CONVERGED,
    EXAMPLE_ALBEDO,
    EXAMPLE_DEPTH,
    EXAMPLE_RRS,
    EXAMPLE_STARTS,
    EXAMPLE_WATER,
    Coupled,
    TwoParameters,
    example_scenes,
    inverted_example,
    optics,
    regions_of,
    registry,
)
from photic_blake2020._options import Options
from photic_blake2020._physics.inversion import Inversion, Unknowns, band_slices
from photic_blake2020._physics.metrics import angle_error, continuity_error, rms_error
from photic_blake2020._physics.optics import SLOPES
from photic_blake2020._physics.seabed import unmix_as_written, unmix_through_water
from photic_blake2020._search.searcher import Searcher
from photic_blake2020._search.starts import COLD_DEPTHS, backscatter_slope
from photic_core import Cache, CacheTable, ForwardModel, Minima, Optimiser
from photic_lut._lut import Lut, LutOptions

Objective = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_int64, ctypes.c_void_p)
THREE = (0, 1, 2)


def searcher(scenes, optimiser=None, cache=None, types=THREE, **options):
    optimiser = optimiser or registry().get("optimiser", "simplex")
    return Searcher(tuple(scenes), types, Options(**options), optimiser, cache)


def random_unknowns(inversion, count, seed):
    random, scenes, pixels = np.random.default_rng(seed), inversion.scenes, inversion.pixels
    logs = np.log(scenes[0].typical) + random.normal(0, 0.7, (count, len(scenes), 1))
    offsets = random.normal(0, 2e-4, (count, len(scenes), 1))
    depth = random.uniform(0.3, 25, (count, 1)) * random.uniform(0.8, 1.2, (count, pixels))
    albedo, share = random.uniform(0.02, 0.4, (2, count, len(inversion.types), pixels))
    return Unknowns(np.concatenate([logs, offsets], -1), depth, albedo, share)


def seabed(scenes, depth, amounts):
    """Regions of nine equal pixels under typical water, over (regions, types) of bottom."""
    spectra = [
        scene.forward.rrs(scene.typical, scene.column(depth), amounts @ scene.shapes)
        for scene in scenes
    ]
    return np.concatenate(spectra, -1)[:, None].repeat(9, axis=1)


def sand(depth):
    return np.outer(np.ones_like(depth), 0.3 * np.eye(7)[0])


def known_water(*scenes):
    return [replace(scene, water=scene.typical) for scene in scenes]


class Spy(Optimiser):
    name = "spy"

    def __init__(self):
        self.batches = []

    def minimise(self, problems):
        self.batches.append(problems)
        return Minima(problems.start, problems.objective(problems.start, np.arange(len(problems))))


def example_error(albedo):
    """E_photic of the paper's printed solution, over a seabed of some albedo."""
    scenes, measured = example_scenes(), EXAMPLE_RRS[None]
    each = zip(scenes, band_slices(scenes), strict=True)
    slopes = [backscatter_slope(scene, measured.mean(1)[:, bands]) for scene, bands in each]
    water = np.c_[np.log(EXAMPLE_WATER[:, :3]), EXAMPLE_WATER[:, 3]]
    albedo = np.tile(albedo, (1, 3, 1))
    printed = Unknowns(water[None], EXAMPLE_DEPTH[None], albedo, np.ones_like(albedo))
    return Inversion(scenes, THREE, Options()).errors(printed, measured, np.transpose(slopes))[0]


def test_the_papers_printed_solution_gives_its_printed_error_with_or_without_a_seabed():
    assert example_error(EXAMPLE_ALBEDO) == pytest.approx(3.92, abs=0.005)
    assert example_error(0 * EXAMPLE_ALBEDO) == pytest.approx(4.00, abs=0.005)


def test_the_worked_examples_spectra_fix_its_water_but_not_its_depth():
    found = inverted_example()
    values = np.exp(found.water[1, :, :3])
    assert values[:, :2].sum(1) == pytest.approx(EXAMPLE_WATER[:, :2].sum(1), rel=0.25)
    assert values[:, 2] == pytest.approx(EXAMPLE_WATER[:, 2], rel=0.4)
    assert found.depth == pytest.approx(EXAMPLE_STARTS, rel=0.15)
    assert (found.error < 3.96).all()
    converged = inverted_example(**CONVERGED)
    assert np.ptp(converged.depth) > 5
    assert (converged.error < 0.3).all()


def test_the_first_step_in_depth_is_the_users():
    spy, regions = Spy(), regions_of(EXAMPLE_RRS[None], 9.5, scenes=2)
    for options in ({}, {"depth_step": 0.3}, {"preset": "paper"}):
        searcher(example_scenes(), spy, **options).search(regions, (0, 1))
    assert [batch.step[0, 8] for batch in spy.batches] == pytest.approx([0.5, 3, 12.5])


def test_the_errors_follow_their_definitions():
    measured, modelled = np.array([[3.0, 4.0]]), np.array([[4.0, 3.0]])
    assert rms_error(modelled, measured) == pytest.approx(100 * np.sqrt(2) / 7)
    assert angle_error(modelled, measured, [slice(2)]) == pytest.approx(100 * np.arccos(24 / 25))
    assert continuity_error(np.array([9.5, 10, 10.5]), 0.1) == 0
    assert continuity_error(np.array([8, 10.5, 11.5]), 0.1) == pytest.approx(25 / np.sqrt(3))


@pytest.mark.parametrize(
    ("radius", "types", "iop", "samples"),
    [(0, (0,), None, 4), (1, THREE, None, 4), (1, THREE, None, 1), (2, (1, 4), TwoParameters(), 3)],
)
def test_the_kernel_agrees_with_the_cores_forward_model(radius, types, iop, samples):
    options = Options(radius=radius, band_samples=samples)
    scenes = (
        optics(options, iop=iop, tide=-0.5),
        optics(options, iop=iop, sensor="sentinel2a", sun_zenith=55, bands=slice(1, 4)),
        optics(options, iop=iop, bands=np.r_[0:4, 0:3]),  # more nodes than one vector holds
    )
    inversion = Inversion(scenes, types, options)
    slopes = np.random.default_rng(0).integers(len(SLOPES), size=(40, 3))
    truth, trial = random_unknowns(inversion, 40, 1), random_unknowns(inversion, 40, 2)
    trial = Unknowns(*(0.8 * one + 0.2 * other for one, other in zip(truth, trial, strict=True)))
    problems = inversion.problems(trial, inversion.modelled(truth, slopes), slopes)
    address, data = problems.compiled
    compiled = [
        Objective(address)(point.ctypes.data, which, data.ctypes.data)
        for which, point in enumerate(problems.start)
    ]
    expected = problems.objective(problems.start, np.arange(40))
    assert compiled == pytest.approx(expected, rel=0.01, abs=0.01)


@pytest.mark.parametrize("sensor", ["landsat8", "sentinel2a"])
def test_a_few_nodes_a_band_are_within_one_percent_of_the_whole_response(sensor):
    few, depth = optics(sensor=sensor).forward, np.geomspace(0.1, 30, 30)
    reef, water = registry().get("bottom", "reef"), np.array([0.03, 0.03, 0.004])
    coarse, fine = (
        model.rrs(water, depth, reef.at(model.wavelengths)[0])
        for model in (few, ForwardModel(few.bands, few.iop, 30, nodes=48))
    )
    assert (np.abs(coarse - fine).max(1) < 0.01 * fine.max(1)).all()


def test_an_iop_whose_parameters_interact_is_solved_in_numpy():
    scenes, depth = known_water(optics(iop=Coupled())), np.array([5.0])
    assert scenes[0].table is None
    regions = regions_of(seabed(scenes, depth, sand(depth))[:, :1], 6.0, 1)
    search = searcher(scenes, types=(0,), radius=0, backscatter_slope=1, max_evaluations=200)
    assert search.search(regions, (0,))[1].error[0] < 0.05


def test_the_search_mends_a_wrong_first_depth_where_red_reaches_the_bottom():
    scenes, depth = known_water(optics(tide=-1.0), optics()), np.linspace(1.5, 3.5, 8)
    regions = regions_of(seabed(scenes, depth, sand(depth)), 1.2 * depth[:, None], 2)
    found = searcher(scenes, backscatter_slope=1).search(regions, (0, 1))[1]
    assert np.abs(found.depth / depth - 1).mean() < 0.1


def test_the_preset_starts_from_the_papers_values():
    scene, spy = replace(optics(), infrared=0.003), Spy()
    regions = regions_of(np.tile([0.008, 0.009, 0.004, 0.001], (1, 9, 1)), 5.0, 1)
    searcher([scene], spy, preset="paper").search(regions, (0,))
    start = Inversion((scene,), THREE, Options()).unknowns(spy.batches[0].start)
    pigment = 0.072 * 2**-1.7
    assert np.exp(start.water[0, 0, :3]) == pytest.approx([pigment, 1.5 * pigment, 30 * 0.3108e-3])
    assert start.water[0, 0, 3] == 0.003
    assert start.albedo == pytest.approx(4 * 0.009)
    assert start.share == pytest.approx(1)


def test_the_backscatter_slope_is_clamped_and_needs_two_blue_bands():
    rrs = np.array([[1, 1, 1, 1], [9, 1, 1, 1], [-1, 1, 1, 1], [1, 0, 1, 1]]) * 1e-3
    assert SLOPES[backscatter_slope(optics(), rrs)] == pytest.approx([2.0, 2.5, 0, 2.5])
    assert SLOPES[backscatter_slope(optics(bands=slice(1, 4)), rrs[:, 1:])] == pytest.approx(1)


def test_cold_regions_try_every_depth_and_like_ones_start_hot():
    scenes, spy, depth = known_water(optics()), Spy(), np.full(20, 5.0)
    regions = regions_of(seabed(scenes, depth, sand(depth)), np.nan, 1)
    found = searcher(scenes, spy, backscatter_slope=1).search(regions, (0,))[1]
    cold, hot = spy.batches[:2]
    assert cold.start[:17, 4].tolist() == COLD_DEPTHS.tolist()
    assert len(cold) / 17 + len(hot) == 20
    assert found.depth == pytest.approx(5)


def test_pixels_are_searched_in_order_of_their_angle_from_deep_water():
    scenes, spy, depth = known_water(optics()), Spy(), np.array([3.0, 25, 1, 10])
    regions = regions_of(seabed(scenes, depth, sand(depth)), depth[:, None], 1)
    searcher(scenes, spy).search(regions, (0,))
    assert spy.batches[0].start[:, 4].tolist() == [25, 10, 3, 1]


def test_the_preset_takes_one_pixel_at_a_time_and_copies_its_hits():
    scenes, spy = [optics()], Spy()
    depth = np.r_[np.linspace(12, 11.9, 100), np.linspace(2, 1.99, 100)]
    regions = regions_of(seabed(scenes, depth, sand(depth)), depth[:, None], 1)
    lut = Lut(LutOptions(match="angle", threshold=1e6))
    found = searcher(scenes, spy, lut, preset="paper").search(regions, (0,))[1]
    assert [len(batch) for batch in spy.batches] == [1, 1]
    assert found.hit.sum() == 198
    assert found.depth == pytest.approx(np.repeat(depth[found.hit == 0], 100))


def test_the_preset_hot_starts_from_the_pixel_before():
    class Marks(Spy):
        def minimise(self, problems):
            points, values, _ = super().minimise(problems)
            return Minima(points + 0.01 * np.eye(points.shape[1])[0], values)

    scenes, spy, depth = [optics()], Marks(), np.array([12, 11.9, 11.8, 2])
    regions = regions_of(seabed(scenes, depth, sand(depth)), depth[:, None], 1)
    searcher(scenes, spy, preset="paper").search(regions, (0,))
    steps = np.diff([batch.start[0, 0] for batch in spy.batches])
    assert steps[:2] == pytest.approx(0.01, rel=1e-3)
    assert steps[2] > 0.5  # another colour, so a cold start


def test_the_pairs_search_tries_every_single_and_pair_and_keeps_the_best():
    scenes, spy, depth = known_water(optics()), Spy(), np.array([2.0])
    regions = regions_of(seabed(scenes, depth, np.array([[0, 0.05, 0, 0.1, 0, 0, 0]])), 2.0, 1)
    search = searcher(scenes, spy, types=(0, 1, 2, 3), bottom_search="pairs", backscatter_slope=1)
    error = search.search(regions, (0,))[1].error[0]
    each = [batch.objective(batch.start, np.array([0]))[0] for batch in spy.batches]
    assert len(each) == 4 + 6
    assert error == pytest.approx(min(each), rel=1e-5)
    assert np.argmin(each) == 8  # the pair (1, 3)


def test_ranges_bound_the_search_and_no_bottom_outshines_white():
    ranges = {"H": (3, 4), "P": (0.1, 0.1), "delta": (0, 0)}
    scenes, depth = known_water(optics(Options(ranges=ranges))), np.array([8.0])
    regions = regions_of(seabed([optics()], depth, sand(depth)), 8.0, 1)
    found = searcher(scenes, ranges=ranges).search(regions, (0,))[1]
    assert 3 <= found.depth[0] <= 4
    assert found.water[0, 0, [0, 3]] == pytest.approx([np.log(0.1), 0])
    inversion = Inversion(tuple(scenes), THREE, Options())
    brightest = inversion.unknowns(inversion.bounds[1:]).albedo[0, :, :1]
    assert (brightest * scenes[0].shapes[:3]).max() == pytest.approx(1)


def test_a_cache_that_offers_the_wrong_solution_is_not_believed():
    class Careless(Cache, CacheTable):
        name, threshold, last = "careless", 0.5, None

        def table(self, scenes, noise):
            return self

        def find(self, spectra):
            count = 0 if self.last is None else len(spectra)
            return np.arange(count), np.tile(self.last, (count, 1))

        def store(self, spectra, solutions, errors):
            self.last = solutions[-1]

    scenes, depth = known_water(optics()), np.repeat([1.0, 12.0], 30)
    regions = regions_of(seabed(scenes, depth, sand(depth)), depth[:, None], 1)
    found = searcher(scenes, Spy(), Careless(), backscatter_slope=1).search(regions, (0,))[1]
    assert found.hit.any()
    assert found.depth == pytest.approx(depth)


@pytest.mark.parametrize("guided", [True, False])
def test_a_hit_is_moved_from_the_entrys_depth_towards_its_own(guided):
    scenes, depth = (
        known_water(optics()),
        np.r_[np.full(1024, 5.0), 4.9],
    )  # one more than a run
    first = depth[:, None] if guided else np.nan
    regions = regions_of(seabed(scenes, depth, sand(depth)), first, 1)
    lut = registry().get("cache", "lut")
    found = searcher(scenes, Spy(), lut, backscatter_slope=1).search(regions, (0,))[1]
    assert found.hit[-1]
    assert found.depth[-1] == pytest.approx(4.9, abs=0.03)


def test_unmixing_recovers_the_seabed_from_the_scenes_that_see_it():
    scenes, depth = (optics(), optics(tide=-0.7)), np.array([1.5, 3, 6])
    amounts = np.pad([[0.3, 0, 0], [0.1, 0.04, 0], [0.05, 0, 0.06]], [(0, 0), (0, 4)])
    measured = seabed(scenes, depth, amounts)[:, 0]
    water, slopes = np.tile(np.r_[np.log(scenes[0].typical), 0], (3, 2, 1)), np.ones((3, 2))
    water[0, 1], slopes[0, 1], measured[0, 4:] = np.nan, np.nan, 0.2
    found = unmix_through_water(scenes, measured, water, slopes, depth, THREE, largest=2)
    assert found == pytest.approx(amounts[:, :3], abs=0.003)


def test_the_papers_unmixing_finds_a_shallow_seabed_and_is_misled_by_noise_in_a_deep_ones_red():
    scenes, depth = (optics(),), np.array([1.5, 12])
    amounts = np.pad([[0.1, 0.04, 0]] * 2, [(0, 0), (0, 4)])
    measured = seabed(scenes, depth, amounts)[:, 0] + [0, 0, 0, 2e-5]
    known = (
        measured,
        np.tile(np.r_[np.log(scenes[0].typical), 0], (2, 1, 1)),
        np.ones((2, 1)),
        depth,
    )
    search = np.full(2, 0.3), Options(), registry().get("optimiser", "simplex")
    shallow, deep = unmix_as_written(scenes, *known, (0, 1), *search)
    assert shallow / shallow.sum() == pytest.approx([0.1 / 0.14, 0.04 / 0.14], abs=0.03)
    assert deep[1] < 0.01
    usual = unmix_through_water(scenes, *known, (0, 1), largest=2)
    assert usual == pytest.approx(amounts[:, :2], abs=0.003)
