"""How the default method takes up measured depths."""

import numpy as np
import pytest

import photic_core
from core_support import against_truth, read
from photic_core import Flag, InputError, Window
from photic_posterior.survey.soundings._correction import Correction, ImageDepths
from photic_posterior.survey.soundings._interpolation import Edge, Interpolation
from photic_posterior.survey.soundings._kriging import pixel_centres
from photic_simulate import simulate


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sounded") / "sim"
    # The limits below need a coastal band, and that of Sentinel-2 is too coarse to be used.
    return simulate(folder, sensor="landsat8", width=176, soundings=120, sun_zenith=70, seed=7)


@pytest.fixture
def points(made):
    return np.loadtxt(made.soundings, delimiter=",", skiprows=1)


@pytest.fixture
def fitted(made, tmp_path):
    def run(points, name="out", scenes=made.scenes, **settings):
        path = tmp_path / f"{name}.csv"
        np.savetxt(path, points, "%.8f", ",", header="lon,lat,depth", comments="")
        return photic_core.run(*scenes, soundings=path, out=tmp_path / name, **settings)

    return run


def test_ten_soundings_cut_the_error_and_the_shared_part_of_sigma(made, points, fitted, tmp_path):
    # A wrong sun shortens the light's path, which makes every depth too great.
    none = photic_core.run(*made.scenes, out=tmp_path / "none", sun_zenith=0)
    ten = fitted(points[:10], sun_zenith=0)
    assert against_truth(ten, made)["rmse"] < 0.8 * against_truth(none, made)["rmse"]
    shared = [each.summary["uncertainty"]["shared_fraction"] for each in (none, ten)]
    assert shared[1] < 0.7 * shared[0]
    assert any("Ten soundings" in warning for warning in none.summary["warnings"])


def test_the_map_takes_the_soundings_datum(made, points, fitted):
    points[:, 2] += 2
    result = fitted(points[:40])
    assert against_truth(result, made)["bias"] == pytest.approx(2, abs=0.2)
    assert result.summary["vertical_datum"] == "datum of the soundings"
    assert result.summary["fit"]["datum_offset_m"] == pytest.approx(2, abs=0.4)


def test_bad_soundings_do_not_bend_the_map(points, fitted):
    clean = fitted(points[:60], "clean").read("depth")
    points[:60:7, 2] = points[:60:7, 2] * 3 + 6
    spoiled = fitted(points[:60], "spoiled")
    moved = np.abs(spoiled.read("depth") - clean)[clean < 15]
    assert np.nanmedian(moved) < 0.1 and np.nanpercentile(moved, 99) < 0.8
    assert any("disagree with the rest" in line for line in spoiled.summary["inferred"])


def test_a_misplaced_image_is_moved_onto_the_soundings(points, fitted):
    points[:, 1] += 12 / 111_320
    assert fitted(points).summary["fit"]["image_shift_pixels"] == pytest.approx([1.2, 0], abs=0.4)


def test_held_out_depths_owe_nothing_to_their_own_fold(points, fitted):
    def table(result):
        return np.genfromtxt(result.path / "soundings.csv", delimiter=",", names=True)

    result = fitted(points[:50], "first")
    first = table(result)
    fold = photic_core.Soundings(first["lon"], first["lat"], first["measured"]).folds() == 0
    second = table(fitted(np.c_[first["lon"], first["lat"], first["measured"] + fold], "second"))
    np.testing.assert_allclose(second["held_out"][fold], first["held_out"][fold], atol=0.01)
    assert np.nanmean(second["mapped"][fold] - first["mapped"][fold]) > 0.05
    validation = result.summary["soundings"]["validation"]
    rmse = np.sqrt(np.nanmean((first["held_out"] - first["measured"]) ** 2))
    assert validation["rmse"] == pytest.approx(rmse, abs=0.002)


def test_too_few_soundings_give_the_map_without_them(made, points, fitted, tmp_path):
    result, none = fitted(points[:2]), photic_core.run(*made.scenes, out=tmp_path / "none")
    assert "no_soundings" in result.summary["warning_codes"]
    assert result.summary["vertical_datum"] == none.summary["vertical_datum"]
    np.testing.assert_array_equal(result.read("depth"), none.read("depth"))


def test_soundings_with_no_skill_are_refused(points, fitted, tmp_path):
    points[:, 2] = np.random.default_rng(0).permutation(points[:, 2])
    with pytest.raises(InputError, match="no skill"):
        fitted(points)
    assert [path.name for path in tmp_path.iterdir()] == ["out.csv"]


def test_hidden_seabed_between_soundings_is_interpolated_and_flagged(fitted, tmp_path):
    murky = simulate(tmp_path / "sim", layout="slope", water="0.2,0.2,0.01", width=160, soundings=0)
    truth = read(murky.truth_depth)
    rows, cols = np.mgrid[5:160:15, 3:100:8].reshape(2, -1)
    grid = photic_core.run(*murky.scenes, out=tmp_path / "none").grid
    points = np.c_[*grid.lon_lat(rows + 0.5, cols + 0.5), truth[rows, cols]]
    result = fitted(points, scenes=murky.scenes)
    filled = result.read("flags") & Flag.INTERPOLATED > 0
    error = np.abs(result.read("depth") - truth)[filled]
    assert filled.sum() > 3000 and (error < 2 * result.read("depth_sigma")[filled]).mean() > 0.85
    off = fitted(points, "off", murky.scenes, options={"posterior": {"interpolate": False}})
    assert np.isnan(off.read("depth")[filled]).all()
    depth = result.read("depth")
    steps = np.abs(np.diff(depth))[filled[:, 1:] != filled[:, :-1]]
    assert np.nanmedian(steps) < 0.3
    tiled = fitted(points, "tiled", murky.scenes, tile_size=64)
    for layer in ("depth", "depth_sigma", "flags"):
        np.testing.assert_array_equal(tiled.read(layer), result.read(layer))


def image_depths(metres, depth):
    """Pixels of one colour, with an own error of 5% and a shared error of 15%."""
    return ImageDepths(metres, depth, (0.05 * depth) ** 2, 0.15 * depth, np.zeros((len(depth), 2)))


def test_an_error_on_one_reef_is_corrected_there_and_not_carried_across_the_map():
    # The floor is flat at 6 m, and the image takes its patches for relief.
    random = np.random.default_rng(0)
    reef = image_depths(random.uniform(0, 300, (80, 2)), random.uniform(5, 7, 80))
    correction = Correction(reef, random.normal(6, 0.1, 80))
    assert np.std(correction.depth(reef)) < 0.5 * np.std(reef.depth)
    elsewhere = image_depths(np.full((3, 2), 3000.0), np.array([1.0, 6, 14]))
    moved = np.abs(correction.depth(elsewhere) - elsewhere.depth)
    assert moved.max() < 1 and (moved < 2 * np.sqrt(correction.variance(elsewhere))).all()


def test_shallow_soundings_set_the_datum_and_leave_the_scale_unknown():
    random = np.random.default_rng(0)
    flat = image_depths(random.uniform(0, 2000, (40, 2)), random.uniform(1, 2, 40))
    correction = Correction(flat, flat.depth + random.normal(1, 0.1, 40))
    deep = image_depths(np.full((1, 2), 1000.0), np.array([12.0]))
    assert correction.depth(deep) == pytest.approx(13, abs=0.4)
    assert correction.variance(deep) > 0.25 * deep.total_variance


def test_a_track_that_reads_too_deep_leaves_no_trench():
    tracks, along = np.mgrid[:5, :40].reshape(2, -1)
    image = image_depths(np.c_[40.0 * along, 300.0 * tracks], 2 + along / 5)
    correction = Correction(image, image.depth + 1.5 * (tracks == 2), tracks)
    shift = correction.depth(image) - image.depth
    assert shift[tracks == 2].mean() - shift[tracks != 2].mean() < 0.2


def test_the_tables_of_the_correction_agree_with_the_kriging():
    random, grid = np.random.default_rng(0), Window(0, 0, 60, 60)
    where = random.random(grid.shape) < 0.02
    metres = pixel_centres(*np.nonzero(where), 10)
    image = image_depths(metres, random.uniform(1, 15, len(metres)))
    correction = Correction(image, 1 + 0.8 * image.depth + np.sin(metres[:, 0] / 100))
    depth, variance = correction.tabulated(10, grid).at(image, grid, where)
    np.testing.assert_allclose(depth, correction.depth(image), atol=0.1)
    np.testing.assert_allclose(variance, correction.variance(image), rtol=0.03)


def lagoon(edge_pixels):
    """Depth and variance around soundings of 15 m, east of an edge 6 m deep along column 0."""
    rows = np.arange(edge_pixels)
    west, ones = np.tile([0, -1], (len(rows), 1)), np.ones(len(rows))
    edge = Edge(pixel_centres(rows, 0 * rows, 10), west, 6 * ones, ones, 10)
    metres = pixel_centres(*np.mgrid[10:60:10, 20:60:10].reshape(2, -1), 10)
    table = Interpolation(metres, np.full(len(metres), 15.0), edge).tabulated()
    grid = Window(0, 0, 200, 100)
    return np.reshape(table.at(grid, np.ones(grid.shape, bool)), (2, *grid.shape))


def test_interpolated_depths_meet_a_steep_edge_and_stop_where_the_soundings_do():
    depth, variance = lagoon(edge_pixels=200)
    assert depth[30, 0] == pytest.approx(6) and depth[30, 30] == pytest.approx(15, abs=0.2)
    assert np.abs(np.diff(depth[30, :50])).max() < 2
    assert variance[30, 3] > 4 * variance[30, 30]
    assert np.isnan(depth[:, 65:]).all() and np.isnan(depth[140:]).all()


def test_soundings_far_from_any_visible_seabed_are_interpolated_alone():
    depth, _ = lagoon(edge_pixels=0)
    assert depth[30, 30] == pytest.approx(15) and np.isnan(depth[30, 0])
