import tarfile
from datetime import UTC, datetime

import numpy as np
import pytest

from photic_core import InputError
from photic_landsat import _bundle
from products_support import LANDSAT_GRID, OLI, QA_WATER, landsat, opened, pixels, ramps, tarred

TRUTH = ramps(OLI, LANDSAT_GRID)
FORMS = {
    "folder": lambda folder: folder,
    "tar": tarred,
    "renamed tar of a folder": lambda folder: tarred(folder, "my order (1).tar", "./scene/"),
    "tar made in the folder": lambda folder: tarred(folder, prefix="./"),
    "txt": lambda folder: next(folder.glob("*_MTL.txt")),
    "xml": lambda folder: next(folder.glob("*_MTL.xml")),
    "json": lambda folder: next(folder.glob("*_MTL.json")),
}


@pytest.fixture
def read(registry):
    return lambda path: opened(registry, "landsat", path)


@pytest.fixture
def product(tmp_path):
    return landsat(tmp_path, TRUTH)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("level", "meaning"), [("L2SP", "surface"), ("L1TP", "toa")])
def test_every_form_gives_the_reflectance_written(form, level, meaning, read, tmp_path):
    scene, warnings = read(FORMS[form](landsat(tmp_path, TRUTH, level=level, sun_zenith=50)))
    assert (scene.sensor, scene.level, scene.sun_zenith) == ("landsat8", meaning, 50)
    assert scene.time == datetime(2021, 5, 3, 0, 39, 15, 718295, UTC)
    assert scene.grid == LANDSAT_GRID
    assert not warnings
    for band in OLI:
        np.testing.assert_allclose(pixels(scene, band), TRUTH[band], atol=2e-5)


@pytest.mark.parametrize(("level", "meaning"), [("L2SR", "surface"), ("L1GT", "toa")])
def test_rarer_levels(level, meaning, read, tmp_path):
    scene, _ = read(landsat(tmp_path, TRUTH, level=level, SPACECRAFT_ID="LANDSAT_9"))
    assert (scene.sensor, scene.level) == ("landsat9", meaning)


def test_untagged_fill_is_no_data_but_negative_reflectance_is_kept(read, tmp_path):
    blue = TRUTH["B2"].copy()
    blue[0, :2] = np.nan, -0.004
    found = pixels(read(landsat(tmp_path, TRUTH | {"B2": blue}))[0], "B2")
    np.testing.assert_allclose(found, blue, atol=2e-5)


def test_a_southern_scene_keeps_its_northern_zone(read, product):
    grid = read(product)[0].grid
    assert grid.crs == "EPSG:32655"
    assert grid.centre == pytest.approx((145.41, -14.63), abs=0.01)


def test_only_cloud_and_shadow_bits_are_cloud(read, tmp_path):
    qa = np.full(LANDSAT_GRID.shape, QA_WATER)
    qa[0, :8] = 1 << np.arange(8)
    scene, _ = read(landsat(tmp_path, TRUTH, qa=qa))
    cloud = scene.cloud.read(scene.grid)
    assert cloud[0, :8].tolist() == [0, 1, 1, 1, 1, 0, 0, 0]
    assert cloud.sum() == 4


def test_an_off_nadir_scene_has_a_view_angle(read, tmp_path):
    scene, _ = read(landsat(tmp_path, TRUTH, NADIR_OFFNADIR="OFFNADIR", ROLL_ANGLE="-14.2"))
    assert scene.view_zenith == 14.2


def test_a_partial_download_is_used_with_warnings(read, product):
    for pattern in ("*_B1.TIF", "*_B7.TIF", "*_QA_PIXEL.TIF"):
        next(product.glob(pattern)).unlink()
    scene, warnings = read(product)
    assert [band.name for band in scene.bands] == ["B2", "B3", "B4", "B5", "B6"]
    assert scene.cloud is None
    assert "lacks B1." in warnings
    assert "no QA_PIXEL" in warnings


def test_the_mtl_cannot_name_a_file_elsewhere(read, product):
    mtl = FORMS["txt"](product)
    blue = next(product.glob("*_B2.TIF"))
    blue.rename(product.parent / blue.name)
    mtl.write_text(mtl.read_text().replace(blue.name, f"../{blue.name}"))
    assert "lacks B2." in read(mtl)[1]


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        ({"SPACECRAFT_ID": "LANDSAT_3"}, "from LANDSAT_3"),
        ({"SPACECRAFT_ID": "LANDSAT_5", "SENSOR_ID": "MSS"}, "have a blue band"),
        ({"SUN_ELEVATION": "-40"}, "at night"),
        ({"SUN_ELEVATION": "NaN"}, "SUN_ELEVATION .* not a number"),
        ({"DATE_ACQUIRED": "May"}, "bad time"),
    ],
)
def test_an_unusable_scene_says_why(image, cause, read, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(landsat(tmp_path, TRUTH, **image))


@pytest.mark.parametrize("form", ["txt", "xml", "json", "tar"])
def test_a_download_cut_short_says_so(form, read, product):
    path = FORMS[form](product)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 3 + 1])
    with pytest.raises(InputError, match=r"not a whole .* again"):
        read(path)


@pytest.mark.parametrize(
    ("pattern", "content", "cause"),
    [
        ("*_MTL.*", b"GROUP = L1_METADATA_FILE\n", "Collection 1"),
        ("*_MTL.*", b" " * 2_000_000, "too large"),
        ("*_MTL.*", None, "no MTL file"),
        ("*.TIF", None, "metadata only"),
        ("*.TIF", b"<html>Log in</html>", "not a GeoTIFF"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_folder_says_what_is_wrong(pattern, content, cause, read, product):
    for path in list(product.glob(pattern)):
        path.write_bytes(content) if content else path.unlink()
    with pytest.raises(InputError, match=cause):
        read(product)


def test_two_products_in_a_folder_are_not_mixed(read, product, tmp_path):
    for path in list(landsat(tmp_path, TRUTH, level="L1TP").iterdir()):
        path.rename(product / path.name)
    with pytest.raises(InputError, match=r"2 Landsat products .* MTL file of each"):
        read(product)
    assert read(next(product.glob("*L1TP*_MTL.txt")))[0].level == "toa"


def test_a_tar_is_read_in_place(read, product, tmp_path):
    path = tarred(product)
    before = sorted(tmp_path.rglob("*"))
    assert np.isfinite(pixels(read(path)[0], "B3")).all()
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("limit", ["MAX_MEMBERS", "MAX_ARCHIVE_BYTES"])
def test_a_tar_past_a_limit_is_refused_with_the_remedy(limit, read, product, monkeypatch):
    path = tarred(product)
    size = len(list(product.iterdir())) if limit == "MAX_MEMBERS" else path.stat().st_size
    monkeypatch.setattr(_bundle, limit, size)
    assert read(path)[0].bands
    monkeypatch.setattr(_bundle, limit, size - 1)
    with pytest.raises(InputError, match=r"over the limit .* Unpack"):
        read(path)


def test_a_compressed_tar_must_be_unpacked(read, product):
    path = product.with_suffix(".tar.gz")
    with tarfile.open(path, "w:gz") as tar:
        tar.add(product, "")
    with pytest.raises(InputError, match=r"compressed.* Unpack"):
        read(path)


def test_other_tars_are_left_to_other_readers(registry, tmp_path):
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes" / "a.txt").touch()
    assert not registry.get("reader", "landsat").accepts(str(tarred(tmp_path / "notes")))
