"""The GeoTIFFs that photic lays out itself hold what the model gave, for any reader."""

import numpy as np
import pytest
import rasterio
from PIL import Image

from engine_support import run_flat
from photic.write import _cogs
from photic_core import Model, PhoticError
from report_support import open_water

WIDTH, HEIGHT = 1104, 530


def pattern(rows, cols):
    """No two neighbours alike, and one block wholly blank."""
    values = 1 + (rows * 37 + cols * 101) % 997 / 50
    return np.where((rows < 512) & (cols >= 512) & (cols < 1024), np.nan, values)


class Patterned(Model):
    bottom_names = ("sand", "weed", "rock")

    def invert(self, tile):
        row, col, height, width = tile.window
        depth = pattern(*np.mgrid[row : row + height, col : col + width])
        bottom = np.stack([depth / 90, depth / 45, 1 - depth / 30])
        given = {"bottom": bottom, "albedo": depth / 70, "dates": np.floor(depth)}
        return {"depth": depth, "depth_sigma": depth / 7, "flags": tile.flags, **given}


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    return open_water(tmp_path_factory.mktemp("sea") / "sim", WIDTH, HEIGHT).scenes[0]


def run(scene, out, model=None, **settings):
    return run_flat(scene, fit=lambda job: model or Patterned(), out=out, **settings)


@pytest.fixture(scope="module")
def result(scene, tmp_path_factory):
    return run(scene, tmp_path_factory.mktemp("map") / "out")


def test_values_keep_their_stated_precision(result):
    depth = pattern(*np.mgrid[:HEIGHT, :WIDTH])
    np.testing.assert_allclose(result.read("depth"), depth, atol=0.001)
    np.testing.assert_allclose(result.read("depth_sigma"), depth / 7, rtol=0.004)
    np.testing.assert_allclose(result.read("albedo"), depth / 70, rtol=0.004)
    np.testing.assert_allclose(result.read("bottom")[1], depth / 45, atol=1 / 128)
    np.testing.assert_array_equal(result.read("bottom").sum(0), depth * 0 + 1)
    np.testing.assert_array_equal(result.read("dates"), np.nan_to_num(np.floor(depth)))


def test_blocks_joined_from_odd_tiles_give_the_very_same_files(scene, result, tmp_path):
    tiled = run(scene, tmp_path / "out", tile_size=301, workers=3)
    for path in result.path.glob("*.tif"):
        assert (tiled.path / path.name).read_bytes() == path.read_bytes(), path.name


def test_a_reader_other_than_gdal_opens_a_raster_and_its_overviews(result):
    with Image.open(result.path / "depth.tif") as image:
        assert image.n_frames == 3
        for level in range(3):
            image.seek(level)
            np.testing.assert_array_equal(image, result.read("depth")[:: 2**level, :: 2**level])


def test_a_raster_too_large_for_a_plain_tiff_is_a_bigtiff(scene, result, tmp_path, monkeypatch):
    monkeypatch.setattr(_cogs, "BIG_TIFF_BYTES", 0)
    big = run(scene, tmp_path / "out", layers="bottom")
    assert (big.path / "bottom.tif").read_bytes()[:4] == b"II+\0"
    np.testing.assert_array_equal(big.read("bottom"), result.read("bottom"))
    with rasterio.open(big.path / "bottom.tif") as raster:
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (raster.descriptions, raster.overviews(3)) == (Patterned.bottom_names, [2, 4])
    assert big.grid == result.grid


def test_bands_without_names_are_refused(small_reef, tmp_path):
    with pytest.raises(PhoticError, match="3 bands of bottom, but names for 2"):
        run(small_reef.scenes[0], tmp_path / "out", Patterned(bottom_names=("sand", "weed")))
