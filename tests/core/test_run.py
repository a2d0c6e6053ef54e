"""What a run writes, and the ways of asking for the same run."""

import json
import shutil

import numpy as np
import pytest
import rasterio

import photic_core
from core_support import against_truth, assert_same_rasters, read, reflectance, rewrite
from photic_core import Flag, Grid, InputError, Window
from photic_simulate import simulate

RASTERS = ["depth", "depth_sigma", "flags", "albedo", "seabed", "bottom", "k_min", "fit_error"]
RASTERS += ["iop_P", "iop_G", "iop_X"]


def test_every_raster_is_a_described_cog_on_the_scenes_grid(small_map, small_reef):
    assert small_map.layers == RASTERS
    with rasterio.open(small_reef.scenes[0]) as scene:
        for name in RASTERS:
            with rasterio.open(small_map.path / f"{name}.tif") as raster:
                assert Grid.of(raster) == Grid.of(scene)
                assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
                assert raster.tags()["VERTICAL_DATUM"] == "water surface at acquisition"
                assert all(raster.units) and all(raster.descriptions)
                assert raster.nodata is not None


def test_every_blank_has_a_reason_and_the_summary_counts_them(small_map):
    depth, flags, summary = small_map.read("depth"), small_map.read("flags"), small_map.summary
    assert depth.dtype == np.float32
    assert (flags[np.isnan(depth)] > 0).all()
    np.testing.assert_array_equal(np.isnan(depth), np.isnan(small_map.read("depth_sigma")))
    assert summary["pixels"]["with_depth"] == np.isfinite(depth).sum()
    assert summary["pixels"]["by_flag"]["deep"] == (flags & Flag.DEEP > 0).sum() > 0
    assert summary["depth"]["median"] == pytest.approx(np.nanmedian(depth), abs=0.02)
    assert sorted(summary["files"]) == sorted(path.name for path in small_map.path.iterdir())


def test_the_result_does_not_depend_on_tile_size_or_workers(tmp_path):
    made = simulate(
        tmp_path / "sim", width=150, height=120, dates=2, cloud=0.05, plume=1, soundings=40, seed=5
    )
    told = {"tide": made.tides, "soundings": made.soundings}
    photic_core.run(*made.scenes, out=tmp_path / "whole", **told)
    for tile_size, workers in ((50, 1), (97, 3)):
        out = tmp_path / str(tile_size)
        photic_core.run(*made.scenes, out=out, tile_size=tile_size, workers=workers, **told)
        assert_same_rasters(tmp_path / "whole", out)


def test_overviews_hold_the_maps_own_pixels(tmp_path):
    made = simulate(tmp_path / "sim", layout="slope", width=1101, height=65)
    result = photic_core.run(*made.scenes, out=tmp_path / "out", tile_size=333)
    for level, step in enumerate((2, 4)):
        with rasterio.open(result.path / "depth.tif", overview_level=level) as overview:
            np.testing.assert_array_equal(overview.read(1), result.read("depth")[::step, ::step])


def test_the_saved_config_repeats_the_run(cli, small_map, tmp_path):
    ran = cli("run", "--config", small_map.path / "config.toml", "--out", tmp_path / "b", "--json")
    assert json.loads(ran.out)["pixels"] == small_map.summary["pixels"]
    assert_same_rasters(small_map.path, tmp_path / "b")


def test_a_file_per_band_and_an_unnamed_stack_give_the_same_map(small_reef, small_map, tmp_path):
    scene, folder = small_reef.scenes[0], tmp_path / "bands"
    folder.mkdir()
    with rasterio.open(scene) as source:
        names = source.descriptions
    for name in names:
        path = rewrite(scene, folder / f"T55_{name.lower()}_10m.TIF", keep=(name,))
        with rasterio.open(path, "r+") as band:
            band.descriptions = ("",)
    with rasterio.open(
        shutil.copy(rewrite(scene, tmp_path / "a.tif"), tmp_path / "b.tif"), "r+"
    ) as b:
        b.descriptions = ("",) * len(names)
    photic_core.run(folder, out=tmp_path / "from-bands")
    assert_same_rasters(small_map.path, tmp_path / "from-bands")
    with pytest.raises(InputError, match="`bands`"):
        photic_core.run(tmp_path / "b.tif", out=tmp_path / "stack")
    photic_core.run(
        tmp_path / "b.tif", bands=[n.replace("B0", "b") for n in names], out=tmp_path / "stack"
    )
    assert_same_rasters(small_map.path, tmp_path / "stack")


def test_untagged_nan_and_fill_are_no_data_and_negative_reflectance_is_not(small_reef, tmp_path):
    def spoil(counts):
        values = (reflectance(small_reef.scenes[0]) - 0.02).astype(np.float32)
        values[:, :5], values[2, -5:] = np.nan, 9.96921e36
        return values

    scene = rewrite(small_reef.scenes[0], tmp_path / "a.tif", spoil, nodata=None)
    result = photic_core.run(scene, scale=1, offset=0, out=tmp_path / "out")
    missing = result.read("flags") == Flag.NO_DATA
    assert missing[:5].all() and missing[-5:].all() and not missing[5:-5].any()
    assert against_truth(result, small_reef)["hits"] > 0.8


def test_a_tide_moves_the_datum(small_reef, small_map, tmp_path):
    result = photic_core.run(*small_reef.scenes, tide=0.75, datum="LAT", out=tmp_path / "out")
    np.testing.assert_allclose(result.read("depth"), small_map.read("depth") - 0.75, atol=0.005)
    assert result.summary["vertical_datum"] == "LAT"


def test_two_copies_of_one_pass_count_once(small_reef, small_map, tmp_path):
    copy = shutil.copy(small_reef.scenes[0], tmp_path / "copy.tif")
    result = photic_core.run(small_reef.scenes[0], copy, out=tmp_path / "out")
    assert "same pass" in result.summary["dropped_scenes"][0]["reason"]
    assert_same_rasters(small_map.path, result.path)


def test_validate_prints_the_papers_statistics(cli, small_map, small_reef):
    figures = json.loads(cli("validate", small_map.path, small_reef.soundings, "--json").out)
    assert figures["r2"] > 0.9 and figures["mean_absolute_error"] < 1
    printed = cli("validate", small_map.path, small_reef.soundings).out
    assert all(row in printed for row in ("R²", "Mean relative", "Within 0.25 m", "Within 25%"))
    assert cli("validate", small_map.path.parent, small_reef.soundings).code == 2


def test_accuracy_of_a_worked_case():
    found = photic_core.accuracy(
        np.array([2.0, 4, 10, 8]), np.array([2.2, 3, 10, np.nan]), np.array([0.3, 0.6, 1, 1])
    )
    assert (found["answered"], found["hits"]) == (0.75, 0.5)
    assert found["rmse"] == pytest.approx(np.sqrt(1.04 / 3))
    assert found["bias"] == pytest.approx(-0.8 / 3)
    assert found["mean_relative_error"] == pytest.approx(0.35 / 3)
    assert found["within_m"]["0.25"] == found["within_1_sigma"] == pytest.approx(2 / 3)
    assert found["within_2_sigma"] == 1


def test_accuracy_takes_lists_and_refuses_a_mismatch():
    found = photic_core.accuracy([2, 4, None], [2.5, None, 3], 1)
    assert (found["n"], found["rmse"], found["within_1_sigma"]) == (2, 0.5, 1)
    with pytest.raises(InputError, match="for each measured depth"):
        photic_core.accuracy([1, 2, 3], [1, 2])


def test_a_window_past_the_edge_is_blank_there(small_map):
    window, inside = Window(-10, 100, 70, 60), Window(0, 100, 60, 44)
    for layer, blank in (("depth", np.nan), ("bottom", np.nan), ("flags", Flag.NO_DATA)):
        known = small_map.read(layer, window=inside)
        expected = np.full((*known.shape[:-2], *window.shape), blank, known.dtype)
        expected[(..., *inside.within(window))] = known
        np.testing.assert_array_equal(small_map.read(layer, window=window), expected)
    assert small_map.read(window=window, longest=35).shape == (35, 30)
    assert np.isnan(small_map.read(window=Window(500, 500, 3, 3))).all()


def test_sample_answers_in_the_shape_that_it_was_asked(small_map):
    depth = small_map.read("depth")
    rows, cols = np.argwhere(np.isfinite(depth))[:4].T
    lon, lat = small_map.grid.lon_lat(rows + 0.5, cols + 0.5)
    one = small_map.sample("depth", float(lon[0]), float(lat[0]))
    assert isinstance(one, float) and one == depth[rows[0], cols[0]]
    square = small_map.sample("depth", lon.reshape(2, 2).tolist(), lat.reshape(2, 2))
    np.testing.assert_array_equal(square, depth[rows, cols].reshape(2, 2))


def test_a_newer_format_is_refused(small_map, tmp_path):
    (tmp_path / "summary.json").write_text(json.dumps({**small_map.summary, "format_version": 99}))
    with pytest.raises(InputError, match="Upgrade photic"):
        photic_core.Result(tmp_path)


def test_cloud_shadows_over_a_reef_are_flagged(tmp_path):
    made = simulate(tmp_path / "sim", layout="bank", width=400, cloud=0.05, seed=2)
    result = photic_core.run(*made.scenes, out=tmp_path / "out")
    clouded = read(made.truth_flags[0]) & Flag.CLOUD > 0
    assert np.isnan(result.read("depth")[clouded]).mean() > 0.8
    assert np.isfinite(result.read("depth")[~clouded]).mean() > 0.7
