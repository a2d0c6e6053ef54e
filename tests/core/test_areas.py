"""A map does not depend on the box that was asked for."""

import json

import numpy as np
import pytest
from affine import Affine
from rasterio.warp import transform_geom

import photic_core
from engine_support import FlatModel, run_flat
from inputs_support import found_in
from photic.find import _soundings
from photic.find._extent import surroundings
from photic_core import Flag, Grid, Window

PART = Window(37, 21, 50, 60)


def place(part, whole):
    t, origin = whole.grid.transform, part.grid.transform
    row, col = round((origin.f - t.f) / t.e), round((origin.c - t.c) / t.a)
    return Window(row, col, *part.grid.shape)


@pytest.fixture
def triangle(small_map, tmp_path):
    xs, ys = small_map.grid.crop(PART).xy(np.array([0, 0, 50, 0]), np.array([0, 60, 0, 0]))
    shape = {"type": "Polygon", "coordinates": [list(zip(xs, ys, strict=True))]}
    path = tmp_path / "aoi.geojson"
    path.write_text(json.dumps(transform_geom(small_map.grid.crs, "EPSG:4326", shape)))
    return path


def test_a_box_gives_the_whole_images_map(small_reef, small_map, tmp_path):
    box = small_map.grid.crop(PART).bbox
    part = photic_core.run(*small_reef.scenes, bbox=box, tile_size=32, out=tmp_path)
    window = place(part, small_map)
    assert window.overlap(PART) == PART and PART.grow(2).overlap(window) == window
    assert part.summary["pixels"]["with_depth"] == np.isfinite(part.read("depth")).sum() > 500
    assert part.summary["surroundings"] == small_map.summary["grid"]["bbox"]
    for layer in small_map.layers:
        np.testing.assert_array_equal(part.read(layer), small_map.read(layer, window=window))


def test_a_dense_survey_is_thinned_alike_for_any_box(small_reef, small_map, monkeypatch):
    monkeypatch.setattr(_soundings, "MAX_FITTED_SOUNDINGS", 20)
    whole, part = (
        found_in(*small_reef.scenes, soundings=small_reef.soundings, bbox=box)[0].survey.to_fit
        for box in ((), small_map.grid.crop(PART).bbox)
    )
    assert len(whole) == 20
    np.testing.assert_array_equal([whole.lon, whole.depth], [part.lon, part.depth])


def test_a_polygon_gives_it_too_and_nothing_outside(small_reef, small_map, triangle, tmp_path):
    part = photic_core.run(*small_reef.scenes, aoi=triangle, out=tmp_path / "out")
    window, outside = place(part, small_map), part.read("flags") == Flag.NO_DATA
    assert outside.mean() == pytest.approx(0.5, abs=0.05) and outside[-3, -3] and not outside[3, 3]
    for layer in ("depth", "albedo", "bottom"):
        expected = np.where(outside, np.nan, small_map.read(layer, window=window))
        np.testing.assert_array_equal(part.read(layer), expected)


def test_methods_keep_their_blocks_and_exporters_get_the_results_grid(
    small_reef, small_map, triangle, tmp_path
):
    class Blocked(FlatModel):
        def invert(self, tile):
            assert not any(side % self.block for side in tile.window.grow(-self.halo))
            return super().invert(tile)

    class Check(photic_core.Exporter):
        name = "check"

        def write(self, result, job):
            assert job.grid == result.grid
            np.testing.assert_array_equal(job.read(job.grid.window).flags, result.read("flags"))
            assert job.sample_windows() == [job.grid.window]
            assert job.grid.window.holds(*job.soundings.pixels(job.grid)).all()

    def fit(job):
        assert job.grid == small_map.grid and job.mapped_window.overlap(PART) == PART
        return Blocked(block=16, halo=3)

    told = {"aoi": triangle, "soundings": small_reef.soundings, "export": "check", "tile_size": 20}
    plugins = {"exporter": Check()}
    result = run_flat(*small_reef.scenes, fit=fit, plugins=plugins, out=tmp_path / "out", **told)
    table = np.genfromtxt(result.path / "soundings.csv", delimiter=",", names=True)
    expected = result.sample("depth", table["lon"], table["lat"])
    np.testing.assert_array_equal(table["mapped"], expected)
    assert 0 < np.isfinite(expected).sum() < len(expected)


def image(metres, side, row=0, col=0):
    corner = 600_000 + col * metres, 9_400_020 - row * metres
    return Grid("EPSG:32748", Affine(metres, 0, corner[0], 0, -metres, corner[1]), side, side)


@pytest.mark.parametrize(("metres", "side"), [(10, 3500), (60, 1830), (4, 8000)])
def test_a_small_image_is_taken_whole(metres, side):
    assert surroundings(image(metres, side), PART) == Window(0, 0, side, side)


@pytest.mark.parametrize(("metres", "side", "most"), [(10, 10980, 4700), (0.5, 60000, 14000)])
def test_a_large_image_gives_bounded_surroundings_on_a_fixed_lattice(metres, side, most):
    asked = Window(side // 2, side // 2, 200, 200)
    around = surroundings(image(metres, side), asked)
    assert around.overlap(asked.grow(1100)) == asked.grow(1100) and max(around.shape) <= most
    assert surroundings(image(metres, side), Window(side // 2 + 50, side // 2, 9, 9)) == around
    assert surroundings(image(metres, side, 70, 30), asked.shift(-70, -30)) == around.shift(
        -70, -30
    )
    assert surroundings(image(metres, side), PART)[:2] == (0, 0)
