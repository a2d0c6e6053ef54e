"""Whole runs of products made from a simulated reef, with no flags but the inputs."""

import json
from dataclasses import replace

import numpy as np
import pytest
import rasterio
from affine import Affine
from rasterio import warp

from photic._pipeline import prepare
from photic_core import Context, Flag, Grid, Result, Settings
from photic_simulate import simulate
from products_support import MSI, acolite, coarsen, exported, landsat, safe, tarred, zipped

ACOLITE_NM = {"B01": 442, "B02": 492, "B03": 559, "B04": 665, "B08": 833, "B11": 1610}


class Reef:
    """Two passes of Sentinel-2B and one of Landsat 8, on a 10 m grid in UTM zone 56 south."""

    def __init__(self, folder, level):
        sensors = "sentinel2b,landsat8,sentinel2b"
        self.made = simulate(folder, width=144, dates=3, sensor=sensors, tide=0, level=level)
        self.passes = []
        for path in self.made.scenes:
            with rasterio.open(path) as image:
                values = image.read() * image.scales[0] + image.offsets[0]
                self.passes.append(dict(zip(image.descriptions, values, strict=True)))
        with rasterio.open(self.made.truth_depth) as truth:
            self.grid, self.depth = Grid.of(truth), truth.read(1)

    def safe(self, folder, **options):
        return safe(folder, self.passes[0] | {"B8A": self.passes[0]["B08"]}, self.grid, **options)

    def landsat(self, folder, **options):
        """At 30 m, in the northern zone with negative northings."""
        bands = {name: coarsen(values, self.grid, 3)[0] for name, values in self.passes[1].items()}
        grid = coarsen(self.depth, self.grid, 3)[1]
        north = Affine(*grid.transform[:5], grid.transform.f - 10_000_000)
        return landsat(folder, bands, replace(grid, crs="EPSG:32656", transform=north), **options)

    def acolite(self, folder):
        """At 20 m in the next zone east, and so turned by a degree and a half."""
        crs = "EPSG:32757"
        west, _, _, north = warp.transform_bounds("EPSG:4326", crs, *self.grid.bbox)
        grid = Grid(crs, Affine(20, 0, west // 20 * 20, 0, -20, north // 20 * 20 + 20), 76, 76)
        bands = {
            f"rhos_{nm}": onto(self.passes[2][b], self.grid, grid) for b, nm in ACOLITE_NM.items()
        }
        return acolite(folder, bands, grid, sensor="S2B_MSI"), list(bands)

    def assert_mapped_by(self, result):
        truth = onto(self.depth, self.grid, result.grid)
        shallow = (truth > 1) & (truth < 10)
        error = (result.read("depth") / truth - 1)[shallow]
        assert np.isfinite(error).mean() > 0.7
        assert np.nanmedian(np.abs(error)) < 0.2


def onto(values, grid, target):
    source = {"src_crs": grid.crs, "src_transform": grid.transform, "src_nodata": np.nan}
    place = {"dst_crs": target.crs, "dst_transform": target.transform, "dst_nodata": np.nan}
    result = np.full(target.shape, np.nan)
    return warp.reproject(values, result, **source, **place, resampling=warp.Resampling.average)[0]


@pytest.fixture(scope="module")
def reef(tmp_path_factory):
    return Reef(tmp_path_factory.mktemp("reef"), "surface")


@pytest.fixture
def run(cli, tmp_path):
    def call(*arguments, out="out"):
        done = cli("run", *arguments, "--out", tmp_path / out)
        assert done.code == 0, done.err
        return Result(tmp_path / out)

    return call


def test_mixed_sensors_resolutions_and_zones_make_one_map(reef, run, registry, tmp_path):
    inputs = zipped(reef.safe(tmp_path)), tarred(reef.landsat(tmp_path)), reef.acolite(tmp_path)[0]
    result = run(*inputs)
    sensors = [scene["sensor"] for scene in result.summary["scenes"]]
    assert (sensors, result.grid) == (["sentinel2b", "landsat8", "sentinel2b"], reef.grid)
    reef.assert_mapped_by(result)

    # Each scene matches its own simulated pixels best with no shift.
    job, _ = prepare(Context(Settings(inputs=inputs), registry))
    for scene, simulated, green in zip(job.scenes, reef.passes, ("B03", "B3", "B03"), strict=True):
        seen = scene.reflectance(job.grid)[scene.nearest(560)]
        misfit = {
            shift: np.nanmean((np.roll(seen, shift, (0, 1)) - simulated[green])[4:-4, 4:-4] ** 2)
            for shift in ((0, 0), (0, 1), (0, -1), (1, 0), (-1, 0))
        }
        assert min(misfit, key=misfit.get) == (0, 0)


def test_the_first_product_sets_the_grid_and_a_box_crops_it(reef, run, tmp_path):
    west, south, east, north = reef.grid.bbox
    box = f"--bbox={west},{south},{(west + east) / 2},{north}"
    result = run(reef.landsat(tmp_path), reef.safe(tmp_path), box)
    assert (result.grid.crs, result.grid.pixel_metres) == ("EPSG:32656", 30)
    assert result.grid.width in (24, 25)
    reef.assert_mapped_by(result)


def test_level_1_products(run, tmp_path):
    reef = Reef(tmp_path / "reef", "toa")
    result = run(reef.safe(tmp_path, level="1C"), reef.landsat(tmp_path, level="L1TP"))
    assert [scene["level"] for scene in result.summary["scenes"]] == ["toa", "toa"]
    reef.assert_mapped_by(result)


def test_a_20_m_product(reef, run, tmp_path):
    result = run(reef.safe(tmp_path, resolutions=(20, 60)))
    assert result.grid.pixel_metres == 20
    reef.assert_mapped_by(result)


def test_acolite_geotiffs(reef, run, tmp_path):
    reef.assert_mapped_by(run(exported(*reef.acolite(tmp_path))))


def test_the_offset_is_applied_exactly_once(reef, tmp_path):
    shifted = dict.fromkeys(MSI, -1000)
    products = {
        "old": reef.safe(tmp_path / "1", baseline="03.01"),
        "new": reef.safe(tmp_path / "2"),
        "harmonised": reef.safe(tmp_path / "3", in_pixels={}),
        "unstated": reef.safe(tmp_path / "4", baseline="99.99", stated={}, in_pixels=shifted),
    }
    for name, product in products.items():
        context = Context(Settings(inputs=product))
        scene = prepare(context)[0].scenes[0]
        blue = scene.reflectance(reef.grid)[scene.nearest(490)]
        assert any("offset" in text for text in context.warnings) == (name not in ("old", "new"))
        np.testing.assert_allclose(blue, reef.passes[0]["B02"], atol=1e-4)


def test_a_shoal_called_cloud_is_reported_and_can_be_kept(reef, run, tmp_path):
    shoal = np.kron(coarsen(reef.depth, reef.grid, 2)[0], np.ones((2, 2)))
    shoal = (shoal > 1.5) & (shoal < 4)
    product = reef.safe(tmp_path, scl=np.where(shoal, 8, 6))
    strict, relaxed = run(product), run(product, "--cloud-mask", "relaxed", out="relaxed")
    assert (strict.read("flags")[shoal] & Flag.CLOUD).mean() / Flag.CLOUD > 0.9
    assert np.isnan(strict.read("depth")[shoal]).all()
    assert "--cloud-mask relaxed" in json.dumps(strict.summary)
    assert np.isfinite(relaxed.read("depth")[shoal]).mean() > 0.8


def test_one_broken_product_is_dropped_but_alone_is_an_error(reef, run, cli, tmp_path):
    broken = zipped(reef.safe(tmp_path))
    broken.write_bytes(b"<html>Log in</html>")
    result = run(broken, reef.landsat(tmp_path))
    assert "not a whole zip" in result.summary["dropped_scenes"][0]["reason"]
    alone = cli("run", broken, "--out", tmp_path / "nothing")
    assert (alone.code, "login page" in alone.err) == (2, True)


def test_a_real_reef_maps_the_same_as_a_product_and_as_a_plain_raster(run, shared, tmp_path):
    path = shared / "sites" / "seribu" / "image.tif"
    with rasterio.open(path) as image:
        bands = dict(zip(image.descriptions, image.read(masked=True) / 10_000, strict=True))
        grid = Grid.of(image)
    bands = {name: values.filled(np.nan) for name, values in bands.items()}
    product = run(zipped(safe(tmp_path, bands, grid, resolutions=(10,), satellite="A")))
    flags = "--sensor", "sentinel2a", "--level", "surface", "--scale", 1e-4, "--sun-zenith", 30
    ours, plain = product.read("depth"), run(path, *flags, out="plain").read("depth")
    assert (np.isfinite(ours) == np.isfinite(plain)).mean() > 0.98
    assert np.nanmedian(np.abs(ours / plain - 1)) < 0.02
