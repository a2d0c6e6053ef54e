"""Work that a run spares itself, or warns of."""

import importlib
import logging
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
import pytest
import rasterio
from affine import Affine

from engine_support import FlatModel, run_flat
from photic_core import Grid, RasterLayer, Window
from photic_io import _thinning
from photic_io._open_files import borrowed, close_idle
from photic_io._rasters import close_files

KERNEL = "import numba\n@numba.njit(cache=True)\ndef double(x):\n    return 2 * x\n"


def test_only_a_run_that_compiles_says_so(small_reef, tmp_path, monkeypatch, caplog):
    (tmp_path / "a_kernel.py").write_text(KERNEL)
    monkeypatch.syspath_prepend(tmp_path)

    def fit(job):
        assert importlib.import_module("a_kernel").double(2) == 4
        del sys.modules["a_kernel"]  # as a new process would find it
        return FlatModel()

    for name, notices in (("cold", 1), ("warm", 0)):
        caplog.clear()
        with caplog.at_level(logging.INFO, "photic"):
            run_flat(*small_reef.scenes, fit=fit, out=tmp_path / name)
        assert caplog.text.count("Compiling") == notices


@pytest.mark.parametrize(("interleave", "passes"), [("pixel", 1), ("band", 2)])
def test_looks_at_a_large_file_decode_it_once(tmp_path, monkeypatch, interleave, passes):
    grid = Grid("EPSG:32755", Affine(10, 0, 3e5, 0, -10, 8e6), 301, 403)
    places = np.mgrid[1:302, 1:404].astype(np.uint16)  # each pixel holds its row and column
    places[:, 200:, 300:] = 0

    def write(values):
        form = grid.width, grid.height, 2, grid.crs, grid.transform, "uint16", 0
        with rasterio.open(tmp_path / "a.tif", "w", "GTiff", *form, interleave=interleave) as file:
            file.write(values)

    def look(onto):
        return np.stack([RasterLayer(str(tmp_path / "a.tif"), i).read(onto) for i in (1, 2)])

    thin, made = _thinning._thin, []
    monkeypatch.setattr(_thinning, "_thin", lambda *given: made.append(given) or thin(*given))
    monkeypatch.setattr(_thinning, "LONGEST", 150)
    monkeypatch.setattr(_thinning, "STRIP_PIXELS", 20_000)
    write(places)
    np.testing.assert_array_equal(look(grid)[:, :200], places[:, :200])
    look(grid.crop(Window(0, 0, 100, 100)).shrink(10))
    assert not made
    for coarse in (grid.shrink(40), grid.shrink(150)):
        scale = np.divide(grid.shape, coarse.shape)[:, None, None]
        centres, seen = (np.indices(coarse.shape) + 0.5) * scale + 0.5, look(coarse)
        assert np.nanmax(np.abs(seen - centres)) <= 2
        assert np.isnan(seen).mean() == pytest.approx((places == 0).mean(), abs=0.01)
    beyond = look(coarse.crop(Window(-3, 0, *coarse.shape)))
    assert np.isnan(beyond[:, :3]).all()
    np.testing.assert_array_equal(beyond[:, 3:], seen[:, :-3])
    assert len(made) == passes
    write(places * 2)
    np.testing.assert_array_equal(look(coarse), 2 * seen)


def test_an_open_file_outlives_its_thread_and_is_never_shared(small_reef):
    path = str(small_reef.scenes[0])

    def borrow():
        with borrowed(path, "a stamp") as dataset:
            return dataset

    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(borrow).result()
    with borrowed(path, "a stamp") as held:
        assert held is first and not held.closed
        other = borrow()
        close_idle()
        assert other is not held and other.closed and not held.closed
    close_idle()
    assert held.closed


@pytest.fixture
def jpeg2000(tmp_path):
    grid = Grid("EPSG:32755", Affine(60, 0, 3e5, 0, -60, 8e6), 200, 240)
    values = np.random.default_rng(0).integers(0, 50, grid.shape).astype(np.uint16)
    form = grid.width, grid.height, 1, grid.crs, grid.transform, "uint16"
    lossless = {"reversible": "YES", "quality": 100}
    with rasterio.open(tmp_path / "a.jp2", "w", "JP2OpenJPEG", *form, **lossless) as file:
        file.write(values, 1)
    yield RasterLayer(str(tmp_path / "a.jp2"), fill=(0,)), grid, values
    close_files()


def test_a_look_at_a_small_jpeg_2000_file_serves_later_reads(jpeg2000, monkeypatch):
    layer, grid, values = jpeg2000
    finer = Grid(grid.crs, grid.transform * Affine.scale(1 / 6), 300, 300)
    wanted = grid.crop(Window(-5, 100, 80, 200)), finer, grid.shrink(120)
    decoded = [layer.read(each) for each in wanted]
    look = layer.read(grid.shrink(60))
    np.testing.assert_array_equal(np.nan_to_num(look), values[2::4, 2::4])
    monkeypatch.setattr(rasterio.io.DatasetReader, "read", lambda *_, **__: pytest.fail("decoded"))
    for each, expected in zip(wanted, decoded, strict=True):
        np.testing.assert_array_equal(layer.read(each), expected)


def test_threads_take_turns_at_a_jpeg_2000_file(jpeg2000, tmp_path):
    path = jpeg2000[0].path

    def borrow(path):
        with borrowed(path, "a stamp") as dataset:
            return dataset

    with ThreadPoolExecutor(1) as pool:
        with borrowed(path, "a stamp") as held:
            waiting = pool.submit(borrow, path)
            assert not wait([waiting], 0.05).done
        assert waiting.result(60) is held
        for _ in range(2):  # a file that fails to open is not left in use
            failed = pool.submit(borrow, str(tmp_path / "missing.jp2"))
            assert isinstance(failed.exception(60), rasterio.RasterioIOError)


def test_the_slow_libraries_load_beside_the_reading_of_scenes_and_not_before():
    script = (
        "import sys, photic._pipeline, photic._warming as warming\n"
        "slow = {'scipy.ndimage', 'numba', 'numba.np.arraymath'}\n"
        "assert not slow & set(sys.modules)\n"
        "with warming.loading_libraries(): pass\n"
        "assert slow <= set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
