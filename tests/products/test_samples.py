"""The agencies' own files, against figures taken from their metadata by other means."""

import math
import re
import shutil
import tarfile
import zipfile

import numpy as np
import pytest
import rasterio

from photic_core import InputError
from products_support import SENTINEL_GRID, opened, pixels, write_raster

# Name, sensor, level and CRS.
LANDSAT = [
    ("LC08_L1GT_089074_20220506_20220512_02_T2", "landsat8", "toa", "EPSG:32656"),
    ("LC08_L1TP_090084_20160121_20200907_02_T1", "landsat8", "toa", "EPSG:32655"),
    ("LC08_L2SP_098084_20210503_20210508_02_T1", "landsat8", "surface", "EPSG:32653"),
    ("LC09_L1TP_112081_20220209_20220209_02_T1.tar", "landsat9", "toa", "EPSG:32650"),
]
# Tile, sensor, level, offset and sun zenith.
METADATA_ONLY = [
    ("T46RER", "sentinel2a", "toa", 0, 26.493),
    ("T30NWM", "sentinel2a", "toa", -0.1, None),
    ("T07HFE", "sentinel2a", "surface", 0, 32.707),
    ("T01KAB", "sentinel2a", "surface", -0.1, 38.417),
    ("T33XWJ", "sentinel2b", "surface", -0.1, 76.529),
]


def stored(path):
    with rasterio.open(path) as dataset:
        values = dataset.read(1)
        return np.where(values == 0, np.nan, values), dataset.transform


def test_no_sample_is_left_out(shared):
    landsat = {path.name for path in (shared / "formats/landsat").iterdir()}
    assert landsat == {"mtl", *(name for name, *_ in LANDSAT)}
    tiles = {path.name.split("_")[5] for path in (shared / "formats/sentinel2").iterdir()}
    assert tiles == {"T48LWP", *(tile for tile, *_ in METADATA_ONLY)}


@pytest.mark.parametrize(("name", "sensor", "level", "crs"), LANDSAT)
def test_landsat_products(name, sensor, level, crs, registry, shared, tmp_path):
    folder = source = shared / "formats/landsat" / name
    if source.is_file():
        folder = tmp_path
        with tarfile.open(source) as tar:
            tar.extractall(folder, filter="data")
    text = next(folder.glob("*_MTL.txt")).read_text()
    elevation = float(re.search(r"SUN_ELEVATION = (\S+)", text)[1])
    for form in (source, *folder.glob("*_MTL.*")):
        scene, warnings = opened(registry, "landsat", form)
        assert (scene.sensor, scene.level, scene.grid.crs, warnings) == (sensor, level, crs, "")
        assert scene.sun_zenith == pytest.approx(90 - elevation)
        assert f"{scene.time:%Y%m%d}" == name.split("_")[3]
        assert scene.grid.centre[1] < 0
        for number in range(1, 8):
            counts, transform = stored(next(folder.glob(f"*_B{number}.TIF")))
            toa = (counts * 2e-5 - 0.1) / math.sin(math.radians(elevation))
            expected = toa if level == "toa" else counts * 2.75e-5 - 0.2
            np.testing.assert_allclose(pixels(scene, f"B{number}"), expected, atol=1e-6)
            assert scene.grid.transform == transform


def test_landsat_cloud_agrees_with_the_cover_that_usgs_states(registry, shared):
    scene, _ = opened(registry, "landsat", shared / "formats/landsat" / LANDSAT[2][0])
    cloud = scene.cloud.read(scene.grid)[np.isfinite(pixels(scene, "B2"))]
    assert 0.7257 < cloud.mean() < 0.95  # the stated cover leaves out shadows and margins


def test_landsat_metadata_alone(registry, shared, tmp_path):
    files = sorted((shared / "formats/landsat/mtl").iterdir())
    assert len(files) == 5
    for path in files:
        with pytest.raises(InputError, match="metadata only"):
            opened(registry, "landsat", path)
        blue = tmp_path / path.name.replace(f"MTL{path.suffix}", "SR_B2.TIF")
        write_raster(blue, np.full(SENTINEL_GRID.shape, 10_000, np.uint16), SENTINEL_GRID)
        scene, _ = opened(registry, "landsat", shutil.copyfile(path, tmp_path / path.name))
        np.testing.assert_allclose(pixels(scene, "B2"), 0.075, atol=1e-6)


def test_sentinel2_zip(registry, shared, tmp_path):
    source = next((shared / "formats/sentinel2").glob("*.zip"))
    with zipfile.ZipFile(source) as archive:
        archive.extractall(tmp_path)
    cover = re.search(r"Assessment>([\d.]+)<", next(tmp_path.glob("*/MTD_MSIL1C.xml")).read_text())
    for form in (source, tmp_path):
        scene, warnings = opened(registry, "sentinel2", form)
        assert (scene.sensor, scene.level, len(scene.bands)) == ("sentinel2a", "toa", 13)
        assert (scene.grid.crs, warnings) == ("EPSG:32748", "")
        for band in scene.bands:
            counts, _ = stored(next(tmp_path.rglob(f"*_{band.name}.jp2")))
            np.testing.assert_allclose(band.read(scene.grid), counts / 10_000, atol=1e-6)
        cloud = scene.cloud.read(scene.grid)[np.isfinite(pixels(scene, "B02"))]
        assert 100 * cloud.mean() == pytest.approx(float(cover[1]), abs=5)


@pytest.mark.parametrize(("tile", "sensor", "level", "offset", "zenith"), METADATA_ONLY)
def test_sentinel2_metadata_alone(tile, sensor, level, offset, zenith, registry, shared, tmp_path):
    source = next((shared / "formats/sentinel2").glob(f"*_{tile}_*"))
    with pytest.raises(InputError, match="metadata only"):
        opened(registry, "sentinel2", source)

    for path in source.rglob("*.xml"):
        (tmp_path / path.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, tmp_path / path.relative_to(source))
    text = next(source.glob("MTD_*.xml")).read_text()
    blue = tmp_path / (re.search(r"<IMAGE_FILE>(.*B02(_10m)?)<", text)[1] + ".jp2")
    write_raster(blue, np.full(SENTINEL_GRID.shape, 1500, np.uint16), SENTINEL_GRID)
    scene, _ = opened(registry, "sentinel2", tmp_path)
    assert (scene.id, scene.sensor, scene.level) == (source.stem, sensor, level)
    assert scene.sun_zenith == pytest.approx(zenith, abs=1e-3)
    np.testing.assert_allclose(pixels(scene, "B02"), 0.15 + offset, atol=1e-6)
