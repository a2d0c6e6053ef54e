"""Common downloads give the clean image's values, with no flag that their names make needless."""

import shutil
from datetime import UTC, datetime

import numpy as np
import pytest

from inputs_support import codes, found_in, pixels
from photic.find._inputs import open_scenes
from photic.find._stage import find_passes
from photic.prepare._values import check_values
from photic_core import Context, InputError, Settings

BROWSER = "2019-01-08-00_00_2019-01-08-23_59_Sentinel-2_L2A_{}_(Raw).tiff"
PRODUCT = "S2B_MSIL2A_20230108T025959_N0509_R032_T48MXU_20230108T052101"
PASS = datetime(2023, 1, 8, 2, 59, 59, tzinfo=UTC)


@pytest.fixture
def reef(seribu):
    return seribu.crop(0, 96, 0, 160)


def band_files(image, folder, pattern, values, **how):
    for name, band in zip(image.names, values, strict=True):
        image.write(folder / pattern.format(name), band, (), **how)
    return folder


def only(found):
    [each] = found.scenes.values()
    return each.scene


@pytest.mark.parametrize(("dtype", "white"), [("float32", 1), ("uint16", 65535), ("uint8", 255)])
@pytest.mark.parametrize("masked", [False, True])
def test_copernicus_browsers_zip(reef, tmp_path, dtype, white, masked):
    expected = reef.values.copy()
    expected[3, 50] = 0  # dark water, clipped
    stored = expected * white
    if masked:
        expected[:, :10] = np.nan
        stored = np.stack([stored, np.isfinite(expected) * white], 1)
    folder = band_files(reef, tmp_path / "in", BROWSER, stored, dtype=dtype)
    reef.write(folder / BROWSER.format("True_color"), reef.values[:3], (), dtype="uint8")
    found, context = found_in(shutil.make_archive(tmp_path / "Browser_images", "zip", folder))
    np.testing.assert_allclose(pixels(found), expected, atol=0.51 / white if white > 1 else 0)
    scene = only(found)
    assert (scene.id, scene.sensor, scene.level) == ("Browser_images", "sentinel2", "surface")
    assert str(scene.time.date()) == "2019-01-08" and 25 < scene.sun_zenith < 35
    assert codes(context) == ["coarse_values"] * (dtype == "uint8")
    assert bool(context.verdicts) == (dtype == "uint8")


def test_band_files_of_8_bits_and_no_known_source_are_refused(reef, tmp_path):
    with pytest.raises(InputError, match="8-bit"):
        found_in(band_files(reef, tmp_path, "{}.tif", reef.values * 255, dtype="uint8"))


@pytest.mark.parametrize("added", [0, 1000])
@pytest.mark.parametrize(
    ("pattern", "sensor"),
    [
        (f"{PRODUCT}/{{}}.tif", "sentinel2b"),
        ("in/T48MXU_20230108T025959_{}_10m.tif", "sentinel2"),
        ("S2B_T48MXU_20230108T025959_L2A/{}.tif", "sentinel2b"),
    ],
)
def test_sentinel_2s_names_with_its_offset_in_or_out(reef, tmp_path, pattern, sensor, added):
    band_files(reef, tmp_path, pattern, reef.values * 1e4 + added, dtype="uint16")
    found, context = found_in((tmp_path / pattern).parent)
    assert (only(found).sensor, only(found).level, only(found).time) == (sensor, "surface", PASS)
    _, values = check_values(*found.scenes.values(), found.extent.grid, context)
    np.testing.assert_allclose(values, reef.values, atol=1e-6)


def test_landsats_level_2_bands_need_no_mtl(shared, tmp_path):
    [product] = shared.glob("formats/landsat/LC08_L2SP*")
    loose = shutil.copytree(product, tmp_path / "in", ignore=shutil.ignore_patterns("*MTL*"))
    whole, plain = (only_scene(folder) for folder in (product, loose))
    assert (plain.sensor, plain.level, plain.time.date()) == (
        "landsat8",
        "surface",
        whole.time.date(),
    )
    assert plain.sun_zenith == pytest.approx(whole.sun_zenith, abs=4)
    for one, other in zip((*whole.bands, whole.cloud), (*plain.bands, plain.cloud), strict=True):
        np.testing.assert_array_equal(one.read(whole.grid), other.read(plain.grid))


def only_scene(source):
    """Before the limit on the size of pixels, which the shrunken samples are over."""
    context = Context(Settings(inputs=[source]))
    [each] = find_passes(open_scenes(context), context).values()
    return each.scene


@pytest.mark.parametrize("given", ["subset.dim", "subset.data"])
def test_snaps_product_with_its_angle_bands(reef, tmp_path, given):
    layers = dict(zip(("B2", "B3", "B4", "B8"), reef.values * 1e4 + 1000, strict=True))
    flat = np.ones_like(reef.values[0])
    angles = {"sun_zenith": 33, "sun_azimuth": 120, "view_zenith_mean": 6, "view_zenith_B2": 7}
    for name, values in (layers | {k: v * flat for k, v in angles.items()}).items():
        reef.write(tmp_path / f"subset.data/{name}.img", values, [name], "uint16", driver="ENVI")
    bands = "".join(
        f"<Spectral_Band_Info><BAND_NAME>{name}</BAND_NAME><SCALING_FACTOR>1.0E-4</SCALING_FACTOR>"
        "<SCALING_OFFSET>-0.1</SCALING_OFFSET></Spectral_Band_Info>"
        for name in layers
    )
    (tmp_path / "subset.dim").write_text(
        f"<Dimap_Document><Dataset_Id><DATASET_NAME>subset_0_of_{PRODUCT}_resampled</DATASET_NAME>"
        "</Dataset_Id><Production><PRODUCT_SCENE_RASTER_START_TIME>08-JAN-2023 02:59:59.000000"
        f"</PRODUCT_SCENE_RASTER_START_TIME></Production>{bands}</Dimap_Document>"
    )
    found, context = found_in(tmp_path / given)
    scene = only(found)
    assert (scene.sensor, scene.level, scene.time) == ("sentinel2b", "surface", PASS)
    assert (scene.sun_zenith, scene.view_zenith, context.warnings) == (33, 6, [])
    np.testing.assert_allclose(pixels(found), reef.values, atol=1e-6)


def test_snaps_landsat_radiance_becomes_reflectance(reef, tmp_path):
    numbers = {"blue": 2, "green": 3, "red": 4, "near_infrared": 5, "swir_1": 6}
    reflectance = reef.values[[0, 1, 2, 3, 3]]
    facts, bands = {"SUN_ELEVATION": 30, "SPACECRAFT_ID": "LANDSAT_8"}, ""
    for (name, number), values in zip(numbers.items(), reflectance, strict=True):
        stored = (values * 0.5 + 0.1) / 2e-5
        reef.write(tmp_path / f"a.data/{name}.img", stored, [name], "uint16", driver="ENVI")
        factor, offset = 0.03 / number, -150 / number
        facts |= {f"RADIANCE_MULT_BAND_{number}": factor, f"RADIANCE_ADD_BAND_{number}": offset}
        facts |= {f"REFLECTANCE_MULT_BAND_{number}": 2e-5, f"REFLECTANCE_ADD_BAND_{number}": -0.1}
        bands += (
            f"<Spectral_Band_Info><BAND_NAME>{name}</BAND_NAME><SCALING_FACTOR>{factor}"
            f"</SCALING_FACTOR><SCALING_OFFSET>{offset}</SCALING_OFFSET>"
            "<PHYSICAL_UNIT>W/(m^2*sr*µm)</PHYSICAL_UNIT></Spectral_Band_Info>"
        )
    metadata = "".join(f'<MDATTR name="{key}">{value}</MDATTR>' for key, value in facts.items())
    dim = tmp_path / "a.dim"
    dim.write_text(f"<Dimap_Document>{bands}{metadata}</Dimap_Document>", "utf-8")
    found, _ = found_in(dim)
    scene = only(found)
    assert (scene.sensor, scene.level, scene.sun_zenith) == ("landsat8", "toa", 60)
    np.testing.assert_allclose(pixels(found), reflectance, atol=3e-5)
    dim.write_text(f"<Dimap_Document>{bands}</Dimap_Document>", "utf-8")
    with pytest.raises(InputError, match="holds radiance"):
        found_in(dim)


@pytest.mark.parametrize("given", ["", "depth.tif", "*.tif", "config.toml"])
def test_a_result_is_refused_as_imagery_even_beside_a_scene(small_reef, small_map, given):
    with pytest.raises(InputError, match=r"result of photic.* To add a date"):
        found_in(small_reef.scenes[0], small_map.path / given)


def test_a_dim_file_without_its_folder(tmp_path):
    (tmp_path / "subset.dim").write_text("<Dimap_Document/>")
    with pytest.raises(InputError, match=r"\.data folder"):
        found_in(tmp_path / "subset.dim")


@pytest.mark.parametrize(
    ("name", "clear", "cloudy"), [("QA60", 0, 2048), ("SCL", 5, 9), ("QA_PIXEL", 21952, 22280)]
)
@pytest.mark.parametrize("by_flag", [False, True])
def test_a_stacks_cloud_band_is_used(reef, tmp_path, name, clear, cloudy, by_flag):
    cloud = np.broadcast_to(np.arange(160) < 30, (96, 160))
    values, names = [*reef.values, np.where(cloud, cloudy, clear)], (*reef.names, name)
    path = reef.write(tmp_path / "a.tif", np.array(values), () if by_flag else names)
    scene = only(found_in(path, bands=names if by_flag else (), **reef.flags)[0])
    np.testing.assert_array_equal(scene.cloud.read(scene.grid), cloud)


@pytest.mark.parametrize(
    ("names", "level"),
    [
        (["rrs_B2", "rrs_B3", "rrs_B4", "rrs_B8"], "rrs"),
        (["rhot_492", "rhot_560", "rhot_665", "rhot_833"], "toa"),
        (["SR 490 nm", "SR 560 nm", "SR 665 nm", "SR 842 nm"], "surface"),
    ],
)
def test_labels_are_believed(reef, tmp_path, names, level):
    tags = {"SPACECRAFT_NAME": "Sentinel-2A", "MEAN_SOLAR_ZENITH_ANGLE": 28}
    path = reef.write(tmp_path / f"{PRODUCT}.tif", names=names, tags=tags)
    found, _ = found_in(path)
    scene = only(found)
    assert (scene.sensor, scene.level, scene.sun_zenith) == ("sentinel2a", level, 28)
    np.testing.assert_array_equal(pixels(found), reef.values)
    other = "toa" if level == "surface" else "surface"
    assert codes(found_in(path, level=other)[1]) == ["level_overridden"]


def test_of_several_quantities_one_is_read(reef, tmp_path):
    names = [f"{quantity}_{name}" for quantity in ("rtoa", "rhow") for name in reef.names]
    path = reef.write(tmp_path / "a.tif", np.r_[reef.values + 0.1, reef.values], names)
    found, _ = found_in(path, sensor="sentinel2", sun_zenith=30)
    assert only(found).level == "surface"
    np.testing.assert_array_equal(pixels(found), reef.values)


def test_bands_that_a_program_counted_are_asked_for(reef, tmp_path):
    with pytest.raises(InputError, match="--bands"):
        found_in(reef.write(tmp_path / "a.tif", names=["b1", "b2", "b3", "b4"]), **reef.flags)


@pytest.mark.parametrize("as_bands", [False, True])
def test_a_folder_of_a_split_export_is_one_image(seribu, tmp_path, as_bands):
    for left, right in ((0, 176), (176, 344)):
        tile, place = seribu.crop(0, 192, left, right), f"-0000000000-{left:010}.tif"
        if as_bands:
            band_files(tile, tmp_path, "reef_{}" + place, tile.values)
        else:
            tile.write(tmp_path / f"reef{place}")
    np.testing.assert_array_equal(pixels(found_in(tmp_path, **seribu.flags)[0]), seribu.values)


def test_a_folder_of_two_dates_bands_is_two_scenes(reef, tmp_path):
    for day in ("01-08", "02-12"):
        band_files(reef, tmp_path, BROWSER.replace("01-08", day), reef.values)
    found, _ = found_in(tmp_path, tide=0)
    assert [f"{each.scene.time:%m-%d}" for each in found.scenes.values()] == ["01-08", "02-12"]
