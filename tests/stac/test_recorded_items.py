"""Items recorded from the public catalogues, unchanged, with their hosts mirrored on loopback."""

import json
import math
import shutil

import numpy as np
import pytest
import rasterio
import shapely
from rasterio import Affine

from photic_core import Grid, InputError, Window
from stac_support import LOGIN_PAGE, band, image, opened, searched

DN = 9000
SHIFTED, UNSHIFTED, LANDSAT = 0.8, 0.9, DN * 2.75e-5 - 0.2
S2, OLI = ("B03", "B08", "B11"), ("B3", "B5", "B6")
# Sensor, level, reflectance of DN, sun zenith, EPSG code.
SAMPLES = {
    "S2A_MSIL2A_20200301T090901_N0500": ("sentinel2a", "surface", SHIFTED, 61.395, 32635),
    "LC08_L2SP_033032": ("landsat8", "surface", LANDSAT, 48.813, 32613),
    "S2A_T13TDE_20240422": ("sentinel2a", "surface", SHIFTED, None, 32613),
    "S2B_T24MUV_20250731": ("sentinel2b", "surface", SHIFTED, 34.551, 32724),
    "S2B_24MUV_20250731_0_L1C": ("sentinel2b", "toa", SHIFTED, 34.551, 32724),
    "S2A_33TWN_20220122": ("sentinel2a", "surface", UNSHIFTED, 68.871, 32633),
    "S2B_24MUV_20250731_0_L2A": ("sentinel2b", "surface", UNSHIFTED, 34.551, 32724),
    "S2B_33TWN_20220130": ("sentinel2b", "surface", UNSHIFTED, 66.483, 32633),
    "S2B_33TWN_20220226": ("sentinel2b", "surface", SHIFTED, 58.272, 32633),
    "LC09_L2SP_084069": ("landsat9", "surface", LANDSAT, 44.653, 32658),
    "LC09_L2SR_084074": ("landsat9", "surface", LANDSAT, 50.813, 32658),
    "S2A_MSIL2A_20190101": ("sentinel2a", "surface", UNSHIFTED, 81.331, 32660),
    "S2B_MSIL2A_20240825": ("sentinel2b", "surface", SHIFTED, 33.662, 32613),
    "LC08_L2SP_028030": ("landsat8", "surface", LANDSAT, 67.420, 32615),
    "LC09_L2SP_092068": ("landsat9", "surface", LANDSAT, 44.277, 32656),
}
L1GT = "LC08_L1GT_089074_20220506_20220512_02_T2"


@pytest.fixture
def sample(shared):
    return lambda name: next((shared / "formats/stac").rglob(f"{name}*.json"))


@pytest.fixture
def keys(monkeypatch):
    for name in ("AWS_ACCESS_KEY_ID", "CDSE_S3_ACCESS_KEY"):
        monkeypatch.setenv(name, f"made-up-{name[:3]}")
    for name in ("AWS_SECRET_ACCESS_KEY", "CDSE_S3_SECRET_KEY"):
        monkeypatch.setenv(name, "made-up-secret")


def serve_pixels(server, grid, value=lambda path: DN):
    """Whatever image is asked for holds one value on a grid, and tokens are free."""

    def rule(request):
        if "/api/sas/" in request.path:
            return {"token": "sig=granted", "msft:expiry": "2100-01-01T00:00:00Z"}
        if ".blob." in request.path and request.query.get("sig") != "granted":
            return 404, {}, b""
        jp2 = {"driver": "JP2OpenJPEG", "codec": "JP2", "reversible": "YES", "quality": 100}
        if request.path.lower().endswith((".tif", ".jp2")) and request.path not in server.files:
            values = np.full(grid.shape, value(request.path), np.uint16)
            values[0, 0] = 0
            server.put(request.path, image(values, grid, **(jp2 if "jp2" in request.path else {})))
        return None

    server.rules.append(rule)


def test_every_sample_is_listed(shared):
    names = [path.name for path in (shared / "formats/stac").rglob("*.json")]
    assert sorted(sum(name.startswith(key) for key in SAMPLES) for name in names) == [1] * 15


@pytest.mark.parametrize("name", SAMPLES)
def test_sample_gives_the_reflectance_its_metadata_implies(name, sample, server, keys):
    sensor, level, reflectance, zenith, epsg = SAMPLES[name]
    [scene], _ = opened(sample(name), {"mirrors": server.mirrors, "requester_pays": True})
    assert not server.requests
    assert (scene.sensor, scene.level, scene.grid.crs) == (sensor, level, f"EPSG:{epsg}")
    assert zenith is None or scene.sun_zenith == pytest.approx(zenith, abs=1e-3)
    assert scene.grid.pixel_metres == (30 if "landsat" in sensor else 10)
    assert scene.time.tzinfo and scene.links[0].startswith("https://")
    corner = scene.grid.crop(Window(600, 600, 32, 32))
    cloud = 8  # a class of Sentinel-2's, and a bit of Landsat's
    serve_pixels(server, corner, lambda path: cloud if "SCL" in path or "QA_" in path else DN)
    for wanted in OLI if "landsat" in sensor else S2:
        values = band(scene, wanted).read(corner)
        assert np.isnan(values[0, 0])  # fill is masked before scaling
        assert values[1:] == pytest.approx(reflectance, abs=1e-6)
        assert wanted in server.requests[-1].path.rpartition("/")[2]
    assert (scene.cloud is None) == (level == "toa")
    assert scene.cloud is None or scene.cloud.read(corner)[1:].all()


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("LC08_L2SP_033032", "requester-pays and would bill you.*planetary-computer"),
        ("LC08_L2SP_028030", "only after a login.*planetary-computer"),
        ("LC09_L2SP_092068", "only after a login.*planetary-computer"),
        ("S2A_MSIL2A_20200301", "CDSE_S3_ACCESS_KEY.*earth-search"),
    ],
)
def test_sample_that_needs_an_account_says_so_without_a_request(name, reason, sample, server):
    with pytest.raises(InputError, match=reason):
        opened(sample(name), {"mirrors": server.mirrors})
    assert not server.requests


def test_keys_and_gdal_settings_are_not_consent_to_pay(sample, server, keys, monkeypatch):
    monkeypatch.setenv("AWS_REQUEST_PAYER", "requester")
    with pytest.raises(InputError, match=r"stac\.requester_pays=true"):
        opened(sample("LC08_L2SP_033032"), {"mirrors": server.mirrors})
    # This item does not say that its bucket bills, so only the bucket's refusal shows it.
    [scene], _ = opened(sample("S2B_24MUV_20250731_0_L1C"), {"mirrors": server.mirrors})
    server.fail((403, {}, b"<Error><Code>AccessDenied</Code></Error>"))
    with pytest.raises(InputError, match=r"403 AccessDenied.*private or requester-pays"):
        band(scene).read(scene.grid.shrink(8))
    assert server.requests
    assert not any("x-amz-request-payer" in request.headers for request in server.requests)


def test_paying_needs_keys(sample, server):
    with pytest.raises(InputError, match="no AWS keys were found"):
        opened(sample("LC09_L2SP_092068"), {"mirrors": server.mirrors, "requester_pays": True})


@pytest.mark.parametrize(
    ("name", "key", "payer"),
    [
        ("LC09_L2SP_092068", "made-up-AWS", "requester"),
        ("S2A_MSIL2A_20200301", "made-up-CDS", None),
    ],
)
def test_each_bucket_gets_its_own_keys(name, key, payer, sample, server, keys):
    [scene], _ = opened(sample(name), {"mirrors": server.mirrors, "requester_pays": True})
    corner = scene.grid.crop(Window(0, 0, 32, 32))
    serve_pixels(server, corner)
    scene.bands[2].read(corner)
    headers = server.requests[-1].headers
    assert headers["Authorization"].startswith(f"AWS4-HMAC-SHA256 Credential={key}/")
    assert headers.get("x-amz-request-payer") == payer


@pytest.mark.parametrize("name", ["LC09_L2SP_092068", "S2A_MSIL2A_20200301"])
def test_token_opens_the_https_route_and_a_login_page_is_named(name, sample, server, monkeypatch):
    monkeypatch.setenv("PHOTIC_STAC_TOKEN", "stale")
    hosts = "landsatlook.usgs.gov,zipper.dataspace.copernicus.eu"
    [scene], _ = opened(sample(name), {"mirrors": server.mirrors, "token_hosts": hosts})
    server.fail(LOGIN_PAGE)
    with pytest.raises(InputError, match="login page, arrived in place of the image"):
        scene.bands[2].read(scene.grid.shrink(8))
    assert server.requests[0].headers["Authorization"] == "Bearer stale"


def test_nir08_is_not_the_same_band_on_both_missions(sample, server):
    [sentinel], _ = opened(sample("S2B_33TWN_20220226"), {"mirrors": server.mirrors})
    [landsat], _ = opened(sample("LC09_L2SP_084069"), {"mirrors": server.mirrors})
    assert "/B08.tif" in band(sentinel, "B08").layer.fingerprint()
    assert "/B8A.tif" in band(sentinel, "B8A").layer.fingerprint()
    assert "_SR_B5.TIF" in band(landsat, "B5").layer.fingerprint()
    assert [each.name for each in landsat.bands] == [f"B{n}" for n in range(1, 8)]


def test_copernicus_bands_are_the_finest_and_never_the_picture(sample, server, keys):
    [scene], _ = opened(sample("S2A_MSIL2A_20200301"), {"mirrors": server.mirrors})
    for name, ending in (("B01", "B01_20m"), ("B04", "B04_10m"), ("B11", "B11_20m")):
        assert f"{ending}.jp2" in band(scene, name).layer.fingerprint()
    assert "SCL_20m" in scene.cloud.fingerprint()


@pytest.mark.parametrize(
    ("name", "offset", "others"),
    [
        ("S2B_24MUV_20250731_0_L2A", 0, ()),  # a true flag outranks raster:bands, and is trusted
        ("S2B_33TWN_20220226", -0.1, (0,)),  # and may be false on shifted pixels
        ("S2A_33TWN_20220122", 0, ()),
        ("S2B_MSIL2A_20240825", -0.1, (0,)),  # no scaling in the item: by baseline
        ("S2A_MSIL2A_20190101", 0, ()),
        ("S2A_MSIL2A_20200301", -0.1, (0,)),  # an old date, reprocessed
    ],
)
def test_offset_is_stated_once_with_its_doubt(name, offset, others, sample, server, keys):
    [scene], _ = opened(sample(name), {"mirrors": server.mirrors})
    assert {each.offset for each in scene.bands} == {offset}
    assert scene.other_offsets == others
    assert f"offset by the metadata is {offset:g}" in scene.notes[0]


def test_southern_landsat_keeps_its_northern_code(sample, server):
    [scene], _ = opened(sample("LC09_L2SP_084069"), {"mirrors": server.mirrors})
    assert scene.grid.transform.f < 0
    assert scene.grid.centre == pytest.approx((164.37, -13.01), abs=0.02)
    part = scene.grid.crop(Window(3000, 3000, 32, 32))
    serve_pixels(server, part)
    x, y = part.transform.c, part.transform.f + 10_000_000
    as_sentinel = Grid("EPSG:32758", Affine(30, 0, x, 0, -30, y), 32, 32)
    assert band(scene, "B3").read(as_sentinel)[1:] == pytest.approx(LANDSAT)


def test_downloaded_level_1_item_reads_the_files_beside_it(shared, server, tmp_path):
    folder = shared / "formats/landsat" / L1GT
    [scene], _ = opened(folder / f"{L1GT}_stac.json", {"mirrors": server.mirrors})
    with rasterio.open(folder / f"{L1GT}_B2.TIF") as dataset:
        stored = dataset.read(1)
    expected = (stored * 2e-5 - 0.1) / math.sin(math.radians(43.24426868))
    values = band(scene, "B2").read(scene.grid)
    np.testing.assert_allclose(values, np.where(stored == 0, np.nan, expected), atol=1e-6)
    assert scene.level == "toa"
    with pytest.raises(InputError, match="only after a login"):
        opened(shutil.copy(folder / f"{L1GT}_stac.json", tmp_path), {"mirrors": server.mirrors})


EARTH_SEARCH = "/earth-search.aws.element84.com/v1"
PLANETARY = "/planetarycomputer.microsoft.com/api/stac/v1"


def search_recorded(server, root, items, **settings):
    [first], _ = opened(items[0], {"mirrors": server.mirrors, "requester_pays": True})
    documents = [json.loads(path.read_text()) for path in items]
    server.catalogue(documents, root)
    point = shapely.geometry.shape(documents[0]["geometry"]).representative_point()
    row, col = (int(v[0]) for v in first.grid.locate([point.x], [point.y]))
    part = first.grid.crop(Window(row, col, 64, 64))
    water = {"B03": 1300, "B3": 8400, "SCL": 6, "QA_PIXEL": 192, "_SR_": 7400, "": 1040}
    serve_pixels(server, part, lambda p: next(v for k, v in water.items() if k in p[-25:]))
    options = {"mirrors": server.mirrors, "max_cloud": 100, **settings.pop("stac", {})}
    box = part.crop(part.window.grow(-8)).bbox
    return searched(settings.pop("catalog", None), options, bbox=box, dates="2018/2025", **settings)


@pytest.mark.parametrize(
    ("name", "root", "settings"),
    [
        ("S2B_33TWN_20220226", EARTH_SEARCH, {}),
        ("S2B_33TWN_20220226", EARTH_SEARCH, {"sensor": "sentinel2"}),
        ("LC09_L2SP_084069", PLANETARY, {"sensor": "landsat9"}),
        ("LC09_L2SP_084069", PLANETARY, {"sensor": "landsat8,landsat9"}),
        ("S2B_MSIL2A_20240825", PLANETARY, {"catalog": "Planetary Computer"}),
    ],
)
def test_default_catalogues_need_no_account(name, root, settings, sample, server):
    [scene], _ = search_recorded(server, root, [sample(name)], **settings)
    assert scene.id.startswith(name)
    assert "100% of the area's water clear" in scene.notes[0]
    assert not any("Authorization" in request.headers for request in server.requests)


@pytest.mark.parametrize(
    ("name", "catalog", "root"),
    [
        ("LC09_L2SP_092068", "usgs", "/landsatlook.usgs.gov/stac-server"),
        ("S2A_MSIL2A_20200301", "copernicus", "/stac.dataspace.copernicus.eu/v1"),
    ],
)
def test_presets_with_accounts(name, catalog, root, sample, server, keys):
    stac = {"requester_pays": catalog == "usgs"}
    [scene], _ = search_recorded(server, root, [sample(name)], catalog=catalog, stac=stac)
    assert scene.id.startswith(name)


def test_one_acquisition_in_three_collections_counts_once(sample, server):
    names = "S2B_24MUV_20250731_0_L2A", "S2B_24MUV_20250731_0_L1C", "S2B_T24MUV_20250731"
    collections = "sentinel-2-l2a,sentinel-2-l1c,sentinel-2-c1-l2a"
    [scene], run = search_recorded(
        server, EARTH_SEARCH, [*map(sample, names)], collection=collections
    )
    assert scene.id == "S2B_T24MUV_20250731T130245_L2A"  # surface, with an offset to trust
    assert ["same pass" in dropped["reason"] for dropped in run.dropped] == [True, True]
