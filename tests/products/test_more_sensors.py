"""The older Landsats, the commercial satellites, and sensors known only by their wavelengths."""

import json

import numpy as np
import pytest
import rasterio

import photic
from core_support import against_truth
from engine_support import registry_of
from inputs_support import codes, found_in, pixels
from photic.find._stage import find
from photic_core import Band, Context, ForwardModel, InputError, Sensor, Settings
from photic_simulate import simulate
from photic_stac._options import Options
from photic_stac.items._granule import granule
from photic_stac.items._item import Item
from photic_stac.pixels._layers import Session
from products_support import LANDSAT_GRID, digital_numbers, landsat, ramps, write_raster

TM = ("B1", "B2", "B3", "B4", "B5", "B7")
DOVE = ("coastal_blue", "blue", "green_i", "green", "yellow", "red", "rededge", "nir")
MAXAR = ("coastal", "blue", "green", "yellow", "red", "rededge", "nir1", "nir2")
EIGHT = np.stack(list(ramps(DOVE, LANDSAT_GRID).values())).astype("float32")
STATED = {"level": "surface", "sun_zenith": 30}
WORLDVIEW = "15JAN01003000-M2AS-054321_01_P001"


def only(found):
    [scene] = found.scenes.values()
    return scene


def centres(found):
    return [round(band.centre) for band in only(found).bands]


def stack(path, values=EIGHT, names=None):
    write_raster(path, values, LANDSAT_GRID)
    if names:
        with rasterio.open(path, "r+") as dataset:
            dataset.descriptions = names
    return path


@pytest.mark.parametrize(("unit", "level"), [(4, "L2SP"), (5, "L1TP"), (7, "L2SP")])
def test_an_older_landsat_product_starts_at_blue(unit, level, tmp_path):
    truth = ramps(TM, LANDSAT_GRID)
    found, context = found_in(
        landsat(tmp_path, truth, level=level, SPACECRAFT_ID=f"LANDSAT_{unit}")
    )
    assert only(found).sensor.name == f"landsat{unit}"
    np.testing.assert_allclose(centres(found), [485, 565, 660, 835, 1660], atol=20)
    np.testing.assert_allclose(pixels(found), [truth[band] for band in TM[:5]], atol=2e-5)
    assert not context.warnings


def test_landsat_7_files_are_not_read_as_landsat_8s(tmp_path):
    truth = ramps(TM, LANDSAT_GRID)
    for band, values in truth.items():
        name = f"LE07_L2SP_096070_19990803_20200917_02_T1_SR_{band}.TIF"
        write_raster(tmp_path / name, digital_numbers((values + 0.2) / 2.75e-5), LANDSAT_GRID)
    found, context = found_in(tmp_path, sensor="landsat8")
    assert (only(found).sensor.name, only(found).scene.time.year) == ("landsat7", 1999)
    assert "sensor_ignored" in codes(context)
    np.testing.assert_allclose(pixels(found)[0], truth["B1"], atol=2e-5)


def test_a_landsat_7_item_is_read_and_an_mss_item_is_not(shared):
    folder = shared / "formats/stac/planetary-computer/landsat-c2-l2"
    item = json.loads(min(folder.iterdir()).read_text())
    item["properties"] |= {"platform": "landsat-7", "instruments": ["etm+"]}
    keys = "blue", "green", "red", "nir08", "swir16", "swir22"
    item["assets"] = {key: item["assets"][key] for key in keys}
    for asset, band in zip(item["assets"].values(), TM, strict=True):
        asset["eo:bands"][0]["name"] = f"ETM_{band}"

    def scene():
        return granule(Item(item, "item.json"), session, Context()).scene

    session = Session(Options())
    assert scene().sensor == "landsat7"
    assert [(b.name, b.scale, b.offset) for b in scene().bands] == [(b, 2.75e-5, -0.2) for b in TM]
    assert item["assets"]["blue"]["href"] in repr(scene().bands[0].layer)
    item["properties"] |= {"platform": "landsat-5", "instruments": ["mss"]}
    with pytest.raises(InputError, match="MSS, which has no blue band"):
        scene()


@pytest.mark.parametrize(
    ("name", "table"), [("superdove", "planetscope_superdove"), ("worldview2", "worldview2")]
)
def test_published_edges_stand_in_for_the_vendors_curves(name, table, registry, shared):
    ours = registry.get("sensor", name)
    theirs = Sensor.from_csv(name, shared / "spectra" / "srf" / f"{table}.csv")
    for band, reference in zip(ours.visible, theirs.visible, strict=True):
        assert band.centre == pytest.approx(reference.centre, abs=3.5)
    iop, bottoms = registry.get("iop", "bunbury"), registry.get("bottom", "reef")
    water, depths = [p.typical for p in iop.parameters], np.array([1, 3, 10, 20, np.inf])
    models = [ForwardModel(sensor.visible, iop, 30) for sensor in (ours, theirs)]
    rrs = [model.rrs(water, depths, bottoms.at(model.wavelengths)[0]) for model in models]
    errors = np.abs(rrs[0] / rrs[1] - 1).max(0)
    # Water's absorption climbs steeply across WorldView's yellow, so 3 nm matter there.
    is_yellow = np.array([name == "worldview2" and band.name == "B4" for band in ours.visible])
    assert (errors < np.where(is_yellow, 0.28, 0.035)).all()


@pytest.mark.parametrize("sensor", ["landsat7", "superdove", "worldview3"])
def test_a_new_sensor_maps_with_an_honest_sigma(sensor, tmp_path):
    """Landsat 7 has its stripes, which differ a little from band to band."""
    made = simulate(tmp_path / "sim", width=96, pixel_size=15, seed=3, sensor=sensor)
    if sensor == "landsat7":
        with rasterio.open(made.scenes[0], "r+") as scene:
            band, row, col = np.indices((scene.count, *scene.shape))
            gaps = (row + 0.2 * col + band % 2) % 32 < 6
            scene.write(np.where(gaps, scene.nodata, scene.read()).astype(scene.dtypes[0]))
    score = against_truth(photic.run(made.scenes, layers="depth"), made)
    assert score["answered"] > (0.7 if sensor == "landsat7" else 0.9)
    assert score["rmse"] < 1 and score["within_2_sigma"] > 0.9


def test_planets_file_needs_no_flags(tmp_path):
    name = "20230601_001122_12_2402_3B_AnalyticMS_SR_8b_clip.tif"
    found, _ = found_in(stack(tmp_path / name, digital_numbers(EIGHT * 1e4), DOVE))
    assert (only(found).sensor.name, only(found).scene.level) == ("superdove", "surface")
    assert centres(found) == [442, 490, 531, 565, 610, 665, 865]
    np.testing.assert_allclose(pixels(found), EIGHT[[0, 1, 2, 3, 4, 5, 7]], atol=1e-4)


@pytest.mark.parametrize("form", ["stack", "files"])
@pytest.mark.parametrize(("like", "names"), [("superdove", DOVE), ("worldview3", MAXAR)])
def test_vendors_names_fit_a_strangers_sensor(like, names, form, registry, tmp_path):
    bands = registry.get("sensor", like).bands
    plain = tuple(Band(f"C{i}", band.wavelengths, band.response) for i, band in enumerate(bands))
    source = stack(tmp_path / "a.tif", names=names) if form == "stack" else tmp_path
    for name, values in zip(names, EIGHT, strict=True) if form == "files" else ():
        stack(tmp_path / f"reef_{name}.tif", values)
    settings = Settings(inputs=source, sensor="stranger", **STATED)
    found = find(Context(settings, registry_of(sensor=Sensor("stranger", plain))))
    stored = {band.name: band.read(LANDSAT_GRID) for band in only(found).stored}
    np.testing.assert_array_equal([stored[band.name] for band in plain], EIGHT)


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        (f"{WORLDVIEW}.TIF", "gains in its .IMD file"),
        ("20230601_001122_12_2402_3B_AnalyticMS_8b.tif", "Planet's surface reflectance"),
        ("LT05_L1TP_096070_19880803_20200917_02_T1_B1.TIF", "_MTL.txt"),
    ],
)
def test_raw_counts_are_refused_even_with_a_scale(name, remedy, tmp_path):
    path = stack(tmp_path / name, digital_numbers(EIGHT * 1e4), MAXAR)
    with pytest.raises(InputError, match=f"raw counts.*{remedy}"):
        found_in(path, sensor="worldview2", scale=1e-4, **STATED)


def test_maxars_compensated_image_is_described_by_its_sidecar(tmp_path):
    path = stack(tmp_path / f"{WORLDVIEW}.TIF", digital_numbers(EIGHT * 1e4))
    path.with_suffix(".IMD").write_text(
        'radiometricEnhancement = "ACOMP";\nBEGIN_GROUP = IMAGE_1\n\tsatId = "WV03";\n'
        "\tfirstLineTime = 2015-01-01T00:30:00.000000Z;\n\tmeanSunEl = 62.5;\n"
        "\tmeanSatEl = 70.0;\nEND_GROUP = IMAGE_1\nEND;\n"
    )
    scene = only(found_in(path, bands=MAXAR, level="surface", scale=1e-4)[0]).scene
    assert (scene.sensor, scene.sun_zenith, scene.view_zenith) == ("worldview3", 27.5, 20)
    assert scene.time.year == 2015


def envi(folder, *lines):
    place = {"crs": LANDSAT_GRID.crs, "transform": LANDSAT_GRID.transform, "dtype": "int16"}
    with rasterio.open(folder / "flight.bsq", "w", "ENVI", 12, 12, 5, **place) as dataset:
        dataset.write((EIGHT[:5] * 1e4).round())
    with (folder / "flight.hdr").open("a") as header:
        header.write("\n".join(["reflectance scale factor = 10000", *lines, ""]))
    return folder / "flight.hdr"


@pytest.mark.parametrize(
    "lines",
    [
        ("wavelength = {445.5, 490, 560,\n 660, 840}", "fwhm = {20, 60, 36, 30, 110}"),
        (
            "wavelength units = Micrometers",
            "wavelength = {0.4455, 0.49, 0.56, 0.66, 0.84}",
            "fwhm = {0.02, 0.06, 0.036, 0.03, 0.11}",
        ),
    ],
)
def test_an_envi_header_makes_a_sensor(lines, tmp_path):
    found, context = found_in(envi(tmp_path, *lines), **STATED)
    bands = only(found).bands
    assert [band.centre for band in bands] == pytest.approx([445.5, 490, 560, 660, 840])
    assert [band.width for band in bands] == pytest.approx([20, 60, 36, 30, 110])
    np.testing.assert_allclose(pixels(found), EIGHT[:5], atol=1e-4)
    assert (only(found).sensor.name, context.warnings) == ("custom", [])


def test_stated_wavelengths_find_a_named_sensors_bands(tmp_path):
    header = envi(tmp_path, "wavelength = {443, 490, 560, 665, 842}")
    found, _ = found_in(header, sensor="sentinel2a", **STATED)
    assert [band.name for band in only(found).stored] == ["B01", "B02", "B03", "B04", "B08"]


def test_a_flag_makes_a_sensor_and_missing_widths_are_owned_up_to(tmp_path):
    path = stack(tmp_path / "a.tif", EIGHT[:4])
    found, context = found_in(path, wavelengths="660:40,560:80,490:60,830:120", **STATED)
    assert (centres(found), context.warnings) == ([490, 560, 660, 830], [])
    np.testing.assert_array_equal(pixels(found), EIGHT[[2, 1, 0, 3]])
    assert codes(found_in(path, wavelengths=[490, 560, 660, 830], **STATED)[1]) == [
        "widths_assumed"
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"wavelengths": "490,560,660"}, "3 values, but .* has 4 bands"),
        ({"wavelengths": "490,560,660,830", "sensor": "landsat8"}, "one or the other"),
        ({"wavelengths": "490,560,660,700"}, "missing bands.*near infrared"),
    ],
)
def test_wavelengths_that_do_not_fit_are_refused(flags, message, tmp_path):
    with pytest.raises(InputError, match=message):
        found_in(stack(tmp_path / "a.tif", EIGHT[:4]), **flags, **STATED)
