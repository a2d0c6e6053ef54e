import shutil
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
import rasterio

from photic_core import InputError, Window
from photic_sentinel2 import _safe
from products_support import (
    LANDSAT_GRID,
    MSI,
    SENTINEL_GRID,
    coarsen,
    opened,
    pixels,
    ramps,
    safe,
    write_raster,
    zipped,
)

TRUTH = ramps(MSI, SENTINEL_GRID)
FEW = {band: TRUTH[band] for band in ("B02", "B03", "B04", "B08", "B8A")}
INSIDE = np.s_[6:-6, 6:-6]  # where interpolating a coarse band needs nothing beyond the edge
FORMS = {
    "folder": lambda folder: folder,
    "folder that holds it": lambda folder: folder.parent,
    "zip": zipped,
    "renamed zip": lambda folder: zipped(folder, "download (1).zip"),
    "xml": lambda folder: next(folder.glob("MTD_MSIL*.xml")),
}


@pytest.fixture
def read(registry):
    return lambda path: opened(registry, "sentinel2", path)


@pytest.fixture
def product(tmp_path):
    return safe(tmp_path, FEW)


def granule(product):
    return next(product.glob("GRANULE/*"))


def assert_true_reflectance(scene):
    for band in scene.bands:
        found = band.read(scene.grid)
        np.testing.assert_allclose(found[INSIDE], TRUTH[band.name][INSIDE], atol=6e-5)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_reflectance_written(form, read, product):
    scene, warnings = read(FORMS[form](product))
    assert (scene.id, scene.sensor, scene.grid) == (product.stem, "sentinel2b", SENTINEL_GRID)
    assert (scene.sun_zenith, scene.view_zenith) == (30, 3)
    assert scene.time == datetime(2020, 3, 1, 0, 39, 45, 625508, UTC)  # the tile's
    assert not warnings
    assert_true_reflectance(scene)
    with rasterio.open(scene.bands[0].layer.path) as dataset:
        assert dataset.driver == "JP2OpenJPEG"


@pytest.mark.parametrize(("level", "meaning"), [("1C", "toa"), ("2A", "surface")])
@pytest.mark.parametrize(("baseline", "offset"), [("03.01", 0), ("04.00", -0.1), ("05.00", -0.1)])
def test_the_offset_follows_the_baseline_not_the_date(
    level, meaning, baseline, offset, read, tmp_path
):
    scene, _ = read(safe(tmp_path, FEW, level=level, baseline=baseline))
    assert scene.level == meaning
    assert {band.offset for band in scene.bands} == {offset}
    assert scene.other_offsets == ((0,) if offset else ())
    assert_true_reflectance(scene)


def test_offsets_are_numbered_from_zero_with_b8a_after_b8(read, tmp_path):
    offsets = {band: -1000 - 50 * index for index, band in enumerate(MSI)}
    scene, _ = read(safe(tmp_path, TRUTH, level="1C", stated=offsets))
    assert tuple(band.name for band in scene.bands) == MSI
    assert_true_reflectance(scene)


def test_a_new_baseline_implies_an_offset_that_is_not_stated(read, tmp_path):
    assert_true_reflectance(
        read(safe(tmp_path, FEW, stated={}, in_pixels=dict.fromkeys(MSI, -1000)))[0]
    )


def test_a_users_own_baseline_leaves_the_offset_to_dark_water(read, tmp_path):
    scene, _ = read(safe(tmp_path, FEW, baseline="99.99", stated={}))
    assert (scene.bands[0].offset, scene.other_offsets) == (0, (-0.1,))


@pytest.mark.parametrize(("resolutions", "step"), [((20, 60), 2), ((20,), 2), ((60,), 6)])
def test_a_product_of_coarse_bands_only(resolutions, step, read, tmp_path):
    scene, _ = read(safe(tmp_path, FEW, resolutions=resolutions))
    green, grid = coarsen(TRUTH["B03"], SENTINEL_GRID, step)
    assert scene.grid == grid
    assert [band.name for band in scene.bands] == ["B02", "B03", "B04", "B8A"]
    np.testing.assert_allclose(pixels(scene, "B03"), green, atol=6e-5)


def test_images_may_be_geotiffs(read, tmp_path):
    scene, _ = read(safe(tmp_path, FEW, extension=".tif"))
    assert scene.cloud
    assert_true_reflectance(scene)


@pytest.mark.parametrize(("unit", "sensor"), [("C", "sentinel2c"), ("D", "sentinel2")])
def test_newer_satellites(unit, sensor, read, tmp_path):
    assert read(safe(tmp_path, FEW, satellite=unit))[0].sensor == sensor


def test_no_data_and_saturation_are_blank(read, tmp_path):
    blue = TRUTH["B02"].copy()
    blue[0, :3] = np.nan, 7.0, -0.003
    found = pixels(read(safe(tmp_path, FEW | {"B02": blue}))[0], "B02")
    np.testing.assert_allclose(found[0, :3], [np.nan, np.nan, -0.003], atol=6e-5)


def test_scl_drops_cloud_but_keeps_shoals_and_seagrass(read, tmp_path):
    classes = np.indices(SENTINEL_GRID.shape)[1] // 2 % 12
    scene, _ = read(safe(tmp_path, FEW, scl=classes))
    np.testing.assert_array_equal(scene.cloud.read(scene.grid), np.isin(classes, [3, 8, 9, 10]))


def test_level_1c_raster_mask_has_cloud_and_cirrus_but_not_snow(read, tmp_path):
    product = safe(tmp_path, FEW, level="1C")
    assert "no cloud mask" in read(product)[1]
    grid = coarsen(TRUTH["B02"], SENTINEL_GRID, 6)[1]
    classes = np.zeros((3, *grid.shape), np.uint8)
    classes[[0, 1, 2], 0, [0, 1, 2]] = 1
    write_raster(granule(product) / "QI_DATA/MSK_CLASSI_B00.jp2", classes, grid)
    cloud = read(product)[0].cloud.read(SENTINEL_GRID)
    assert cloud[:6, :12].all()
    assert cloud.sum() == 72


def test_level_1c_outlines_mask_any_grid(read, tmp_path):
    product = safe(tmp_path, FEW, level="1C", baseline="03.01")
    squares = [(329_115, 8_382_295, 90), (329_145, 8_382_265, 30)]
    rings = (
        f"<g:posList>{x} {y} {x + d} {y} {x + d} {y - d} {x} {y - d} {x} {y}</g:posList>"
        for x, y, d in squares
    )
    (granule(product) / "QI_DATA").mkdir()
    (granule(product) / "QI_DATA/MSK_CLOUDS_B00.gml").write_text(
        f'<Mask xmlns:g="urn:gml"><g:Polygon>{"".join(rings)}</g:Polygon></Mask>'
    )
    mask = read(product)[0].cloud
    assert mask.read(LANDSAT_GRID)[:3, :4].tolist() == [[1, 1, 1, 0], [1, 0, 1, 0], [1, 1, 1, 0]]
    assert not mask.read(SENTINEL_GRID.crop(Window(20, 20, 8, 8))).any()


def test_without_tile_metadata_the_sun_is_not_invented(read, product):
    (granule(product) / "MTD_TL.xml").unlink()
    scene, _ = read(product)
    assert scene.sun_zenith is None
    assert scene.time == datetime(2020, 3, 1, 0, 37, 1, 24000, UTC)


@pytest.mark.parametrize(
    ("pattern", "content", "cause"),
    [
        ("MTD_MSIL2A.xml", None, "no MTD_MSIL1C.xml or MTD_MSIL2A.xml"),
        ("MTD_MSIL2A.xml", b"<Product>", "Cannot read MTD_MSIL2A.xml"),
        ("MTD_MSIL2A.xml", b"<Product/>", "no PROCESSING_BASELINE"),
        ("**/*.jp2", None, "metadata only"),
        ("**/*.jp2", b"<html>Log in</html>", "B02_10m.jp2 is damaged"),
    ],
)
def test_a_damaged_product_says_what_is_wrong(pattern, content, cause, read, product):
    for path in list(product.glob(pattern)):
        path.write_bytes(content) if content else path.unlink()
    for form in ("folder", "zip"):
        with pytest.raises(InputError, match=cause):
            read(FORMS[form](product))


def test_a_band_cut_short_is_an_error_not_a_blank(read, product):
    path = next(product.rglob("*B03_10m.jp2"))
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match=r"B03_10m\.jp2.*damaged"):
        pixels(read(product)[0], "B03")


def test_a_zip_cut_short_says_so(read, product):
    path = zipped(product)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="not a whole zip"):
        read(path)


def test_a_folder_of_products_is_not_one_scene(read, product):
    shutil.copytree(product, product.with_name("other.SAFE"))
    with pytest.raises(InputError, match="2 Sentinel-2 products"):
        read(product.parent)


@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ("MAX_MEMBERS", "over the limit .* Unzip"),
        ("MAX_ARCHIVE_BYTES", "over the limit .* Unzip"),
        ("MAX_XML_BYTES", "too large for metadata"),
    ],
)
def test_a_zip_past_a_limit_is_refused(limit, cause, read, product, monkeypatch):
    monkeypatch.setattr(_safe, limit, 10)
    with pytest.raises(InputError, match=cause):
        read(zipped(product))


def test_other_zips_are_left_to_other_readers(registry, product):
    path = zipped(granule(product), "survey.zip")
    assert not registry.get("reader", "sentinel2").accepts(str(path))


def test_a_quick_look_invents_no_dark_pixels_at_a_coast_or_a_swaths_edge(read, tmp_path):
    """JPEG 2000's reduced images ring and blend in fill, which could overturn the offset."""
    grid = replace(SENTINEL_GRID, height=1024, width=1024)
    rows, cols = np.indices(grid.shape)
    swath = np.where(cols < 300 + rows / 4, np.nan, np.where(rows < cols / 3, 0.003, 0.3))
    scene, _ = read(safe(tmp_path, {"B02": swath}, grid, resolutions=(10,)))
    look = scene.bands[0].read(grid.shrink(256))
    assert np.isfinite(look).mean() > 0.55
    assert np.nanpercentile(look[look < 0.1], 2) == pytest.approx(0.003, abs=0.001)
