from datetime import UTC, datetime

import numpy as np
import pytest

from photic_core import Context, InputError, Settings, Window
from products_support import (
    LANDSAT_GRID,
    NETCDF_FILL,
    SENTINEL_GRID,
    acolite,
    exported,
    opened,
    pixels,
    ramps,
    write_raster,
)

S2A = {443: "B01", 492: "B02", 560: "B03", 665: "B04", 833: "B08", 865: "B8A", 1614: "B11"}
TRUTH = ramps(S2A, SENTINEL_GRID)
RRS = {nm: values / np.pi for nm, values in TRUTH.items()}
BELOW = {nm: values / (0.52 + 1.7 * values) for nm, values in RRS.items()}


def named(quantity, spectra=TRUTH):
    return {f"{quantity}_{nm}": values for nm, values in spectra.items()}


def plain_geotiffs(folder, stem, variables):
    for name, values in variables.items():
        write_raster(folder / f"{stem}_{name}.tif", values.astype(np.float32), SENTINEL_GRID)
    return folder


def assert_holds(scene, spectra, atol=2e-5):
    assert [band.name for band in scene.bands] == list(S2A.values())
    for nm, band in S2A.items():
        np.testing.assert_allclose(pixels(scene, band), spectra[nm], atol=atol)


@pytest.fixture
def read(registry):
    return lambda path, **settings: opened(registry, "acolite", path, **settings)


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("form", ["netcdf", "attributes only", "folder of tiffs", "one tiff"])
def test_every_form_gives_the_reflectance_written(form, packed, read, tmp_path):
    truth = TRUTH | {560: np.where(np.eye(36), np.nan, TRUTH[560])}
    variables = named("rhos", truth) | named("rhot", RRS)
    path = acolite(tmp_path, variables, coordinates=form != "attributes only", packed=packed)
    if "tiff" in form:
        path = exported(path, named("rhos"))
        path = next(path.glob("*_665.tif")) if form == "one tiff" else path
    scene, warnings = read(path)
    assert (scene.sensor, scene.level, scene.grid) == ("sentinel2a", "surface", SENTINEL_GRID)
    assert (scene.sun_zenith, scene.view_zenith) == (30, 4)
    assert scene.time == datetime(2016, 7, 21, 0, 37, 5, 456000, UTC)
    assert not warnings
    assert_holds(scene, truth)
    part = scene.bands[0].read(scene.grid.crop(Window(3, 20, 5, 7)))
    np.testing.assert_allclose(part, TRUTH[443][3:8, 20:27], atol=2e-5)


@pytest.mark.parametrize(
    ("quantity", "stored", "level", "expected"),
    [("rhow", TRUTH, "surface", TRUTH), ("Rrs", RRS, "rrs", RRS), ("rrs", BELOW, "rrs", RRS)],
)
def test_each_masked_quantity_of_l2w(quantity, stored, level, expected, read, tmp_path):
    scene, warnings = read(acolite(tmp_path, named(quantity, stored), file_type="L2W"))
    assert scene.level == level
    assert "blanked" in warnings
    assert_holds(scene, expected, atol=1e-7)


def test_the_unmasked_quantity_is_preferred_unless_it_lacks_bands(read, tmp_path):
    both = named("rhos") | named("Rrs", RRS)
    assert read(acolite(tmp_path, both, file_type="L2W"))[0].level == "surface"
    del both["rhos_492"]
    assert read(acolite(tmp_path, both, file_type="L2W"))[0].level == "rrs"


def test_the_quantity_can_be_chosen(read, tmp_path):
    path = acolite(tmp_path, named("rhos", RRS) | named("rhot"))
    scene, _ = read(path, options={"acolite": {"quantity": "rhot"}})
    assert scene.level == "toa"
    assert_holds(scene, TRUTH)
    with pytest.raises(InputError, match=r"no Rrs_ bands .* holds rhos, rhot"):
        read(path, options={"acolite": {"quantity": "Rrs"}})


@pytest.mark.parametrize(
    ("stated", "sensor", "wavelengths"),
    [
        ("L8_OLI", "landsat8", (443, 483, 561, 655, 865, 1609)),
        ("L9_OLI", "landsat9", (443, 482, 561, 654, 865, 1608)),
        ("S2B_MSI", "sentinel2b", (442, 492, 559, 665, 833, 1610)),
        ("S2C_MSI", "sentinel2c", (444, 489, 561, 667, 835, 1612)),
    ],
)
def test_bands_are_matched_by_wavelength(stated, sensor, wavelengths, read, registry, tmp_path):
    truth = ramps((*wavelengths, 592, 613), LANDSAT_GRID)  # with panchromatic and orange
    scene, warnings = read(acolite(tmp_path, named("rhos", truth), LANDSAT_GRID, sensor=stated))
    assert (scene.sensor, len(scene.bands), warnings) == (sensor, 6, "")
    colours = ("coastal", "blue", "green", "red", "nir", "swir16")
    for colour, nm in zip(colours, wavelengths, strict=True):
        band = registry.get("sensor", sensor).find(colour).name
        np.testing.assert_allclose(pixels(scene, band), truth[nm], atol=1e-7)


def test_the_panchromatic_band_never_stands_in_for_green(read, tmp_path):
    variables = named("rhos", ramps((483, 592, 655), LANDSAT_GRID))
    scene, _ = read(acolite(tmp_path, variables, LANDSAT_GRID, sensor="L8_OLI"))
    assert [band.name for band in scene.bands] == ["B2", "B4"]


def test_an_old_landsat_file_half_a_pixel_out_is_reported(read, tmp_path):
    shifted = LANDSAT_GRID.crop(Window(-0.5, -0.5, *LANDSAT_GRID.shape))
    path = acolite(tmp_path, named("rhos", ramps((483, 561), shifted)), shifted, sensor="L8_OLI")
    assert "15 m out" in read(path)[1]


def test_untagged_netcdf_fill_is_no_data(read, tmp_path):
    filled = TRUTH | {492: np.where(np.eye(36), NETCDF_FILL, TRUTH[492])}
    scene, _ = read(acolite(tmp_path, named("rhos", filled)))
    np.testing.assert_array_equal(np.isnan(pixels(scene, "B02")), np.eye(36))


@pytest.mark.parametrize(
    ("settings", "cloudy"), [({}, [1, 2, 6]), ({"flag_exponent_cirrus": 7}, [2, 6, 7])]
)
@pytest.mark.parametrize("geotiffs", [False, True])
def test_flags_for_glint_and_negative_water_are_not_cloud(
    settings, cloudy, geotiffs, read, tmp_path
):
    flags = np.zeros(SENTINEL_GRID.shape, int)
    flags[0, :8] = 1 << np.arange(8)
    variables = named("rhos") | {"l2_flags": flags}
    path = acolite(tmp_path, variables, file_type="L2W", **settings)
    scene, _ = read(exported(path, variables) if geotiffs else path)
    assert np.flatnonzero(scene.cloud.read(scene.grid)).tolist() == cloudy


def test_rrs_saved_over_its_namesake_on_a_case_blind_disk(read, tmp_path):
    variables = named("rrs", BELOW)
    folder = exported(acolite(tmp_path, variables, file_type="L2W"), variables)
    for path in list(folder.iterdir()):
        path.rename(folder / path.name.replace("_rrs_", "_Rrs_"))
    assert_holds(read(folder)[0], RRS, atol=1e-7)


def test_geotiffs_without_tags_are_known_by_name(read, tmp_path):
    stem = "S2A_MSI_2016_07_21_00_37_05_merged_my_reef_L2W"
    scene, warnings = read(plain_geotiffs(tmp_path, stem, named("Rrs", RRS)))
    assert (scene.id, scene.sensor, scene.sun_zenith) == (stem, "sentinel2a", None)
    assert scene.time == datetime(2016, 7, 21, 0, 37, 5, tzinfo=UTC)
    assert "one overwrote the other" in warnings
    assert_holds(scene, RRS)


def test_an_output_folder_gives_each_pass_once_and_drops_a_broken_one(registry, tmp_path):
    first = acolite(tmp_path, named("rhos"), day=11, sensor="S2B_MSI")
    second = acolite(tmp_path, named("rhos"))
    acolite(tmp_path, named("rhot"), file_type="L1R")
    acolite(tmp_path, named("Rrs"), file_type="L2W")
    plain_geotiffs(tmp_path, second.stem, named("rhos"))
    broken = acolite(tmp_path, named("rhos"), day=30)
    broken.write_bytes(broken.read_bytes()[:3000])
    context = Context(Settings(), registry)
    scenes = registry.get("reader", "acolite").open(str(tmp_path), context)
    assert [scene.source for scene in scenes] == [str(first), str(second)]
    assert [dropped["id"] for dropped in context.dropped] == [broken.name]
    assert "truncated" in context.warnings[0]


@pytest.mark.parametrize("unprojected_too", [False, True])
def test_a_projected_l2r_is_taken_from_a_folder(registry, tmp_path, unprojected_too):
    acolite(tmp_path, named("rhot"), file_type="L1R")
    context, reader = Context(Settings(), registry), registry.get("reader", "acolite")
    reader.open(str(tmp_path), context)
    assert list(context.warning_codes.values()) == ["uncorrected"]
    plain = acolite(tmp_path, named("rhos"))
    projected = plain.rename(plain.with_stem(f"{plain.stem}_projected"))
    if unprojected_too:
        acolite(tmp_path, named("rhos"), coordinates=False, proj4_string=None)
    [scene] = reader.open(str(tmp_path), context)
    assert (scene.source, scene.level) == (str(projected), "surface")


def test_a_renamed_file_is_known_by_its_attributes(read, registry, tmp_path):
    assert_holds(read(acolite(tmp_path, named("rhos")).rename(tmp_path / "a b.nc"))[0], TRUTH)
    other = acolite(tmp_path, named("rhos"), acolite_file_type=None).rename(tmp_path / "other.nc")
    assert not registry.get("reader", "acolite").accepts(str(other))


def test_another_sensor_must_be_named(read, tmp_path):
    path = acolite(tmp_path, named("rhos"), sensor="PlanetScope_SD8")
    with pytest.raises(InputError, match=r"PlanetScope_SD8.*--sensor"):
        read(path)
    assert read(path, sensor="sentinel2")[0].sensor == "sentinel2"


@pytest.mark.parametrize(
    ("variables", "changes", "cause"),
    [
        ({"chl_oc": TRUTH[443]}, {}, "no rhos_, rhow_, Rrs_ or rrs_ bands"),
        (named("rhos"), {"coordinates": False, "proj4_string": None}, "not on a map grid"),
    ],
)
def test_an_unusable_file_says_why(variables, changes, cause, read, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(acolite(tmp_path, variables, **changes))
