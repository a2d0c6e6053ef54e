"""Rasters as people really export them give the clean file's map, or say what is wrong."""

import json

import numpy as np
import pytest
import rasterio
from affine import Affine
from rasterio.enums import ColorInterp

import photic_core
from core_support import reflectance
from photic_core import Area, Context, Grid, InputError, Registry, Settings

NAMES = ("B02", "B03", "B04", "B08")
TOLD = {"sensor": "sentinel2a", "level": "surface", "sun_zenith": 30}


@pytest.fixture
def export(small_reef, tmp_path):
    """Writes four bands of the reef as reflectance, with no tags."""
    with rasterio.open(small_reef.scenes[0]) as scene:
        clean = reflectance(scene.name)[[scene.descriptions.index(name) for name in NAMES]]
        place = {"crs": scene.crs, "transform": scene.transform}

    def write(name, change=lambda values: values, names=NAMES, **profile):
        values = change(clean.astype("float32"))
        count, height, width = values.shape
        shape = {"count": count, "height": height, "width": width, "dtype": values.dtype}
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        with rasterio.open(path, "w", driver="GTiff", **shape, **place | profile) as dataset:
            dataset.write(values)
            if names:
                dataset.descriptions = names
        return path

    return write


def opened(source, **settings):
    context = Context(Settings(**settings))
    return context.registry.get("reader", "geotiff").open(str(source), context)[0], context


def mapped(path, **settings):
    return photic_core.run(path, out=path.with_suffix(""), **TOLD | settings)


def bordered(fill):
    return lambda values: np.pad(values, ((0, 0), (0, 30), (0, 30)), constant_values=fill)


@pytest.mark.parametrize("fill", [0, -0.2, -9999])
def test_a_border_that_lost_its_nodata_tag_is_not_taken_for_deep_water(export, fill):
    tagged = mapped(export("tagged.tif", bordered(np.nan)))
    untagged = mapped(export("untagged.tif", bordered(fill)))
    assert tagged.summary["pixels"]["with_depth"] > 100
    for layer in ("depth", "flags"):
        np.testing.assert_array_equal(untagged.read(layer), tagged.read(layer))


@pytest.mark.parametrize(
    "names",
    [
        ("SR_B2", "SR_B3", "SR_B4", "SR_B8"),
        ("B2 (blue)", "B3 (green)", "B4 (red)", "B8, central wavelength 842 nm"),
        ("Blue", "Green", "Red", "Near Infrared"),
        ("Band 2", "Band 3", "Band 4", "Band 8"),
    ],
)
def test_bands_are_found_by_their_usual_descriptions(export, names):
    scene, _ = opened(export("a.tif", names=names))
    sensor = Registry().get("sensor", "sentinel2a")
    assert tuple(sensor.find(band.name).name for band in scene.bands) == NAMES


def test_places_in_a_stack_are_not_taken_for_a_sensors_bands(export):
    with pytest.raises(InputError, match="--bands"):
        opened(export("a.tif", names=("Band_1", "Band_2", "Band_3", "Band_4")))


def test_an_alpha_band_need_not_be_named(export):
    path = export("a.tif", lambda values: values[[0, 1, 2, 3, 3]], names=None)
    with rasterio.open(path, "r+") as dataset:
        dataset.colorinterp = [*dataset.colorinterp[:4], ColorInterp.alpha]
    assert [band.name for band in opened(path, bands=NAMES)[0].bands] == [*NAMES, "alpha"]


def test_bands_in_the_wrong_order_are_warned_of(export):
    path = export("a.tif")
    assert not any("--bands" in w for w in mapped(path, bands="B2,B3,B4,B8").summary["warnings"])
    warnings = " ".join(mapped(path, bands="B4,B3,B2,B8", overwrite=True).summary["warnings"])
    assert "calls its bands B02,B03,B04,B08" in warnings and "more red than blue" in warnings


def test_reflectance_that_is_called_rrs_is_warned_of(export):
    hazy = export("a.tif", lambda values: values + np.float32([0.04, 0.03, 0.01, 0])[:, None, None])
    assert "Try --level surface" in " ".join(mapped(hazy, level="rrs").summary["warnings"])


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_other_rasters_in_a_folder_of_bands_do_not_matter(export):
    for index, name in enumerate(NAMES):
        band = export(f"june/{name}.tif", lambda values, i=index: values[[i]], names=None)
    export("june/preview.tif", names=None, crs=None, transform=None)
    export("june/lidar.tif", lambda v: v[:1], names=None, transform=Affine(1, 0, 5e5, 0, -1, 5e6))
    assert opened(band.parent)[0].grid == opened(band)[0].grid


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"crs": 'LOCAL_CS["site",UNIT["metre",1]]'}, "not georeferenced"),
        ({"crs": "EPSG:4326"}, "beyond the poles"),
        ({"change": lambda values: (values * 255).astype("uint8")}, "stretched for display"),
        ({"change": lambda values: values[:, :3, :2]}, "only 2 × 3 pixels"),
    ],
)
def test_an_export_that_cannot_be_mapped_says_why(export, how, words):
    with pytest.raises(InputError, match=words):
        mapped(export("a.tif", **how))


def test_a_copy_of_a_file_is_not_a_second_date(export, tmp_path):
    summary = photic_core.run(export("a.tif"), export("b.tif"), out=tmp_path / "o", **TOLD).summary
    assert [scene["id"] for scene in summary["scenes"]] == ["a"]
    assert summary["dropped_scenes"] == [{"id": "b", "reason": "The same pixels as a."}]


def test_web_mercator_pixels_are_measured_on_the_ground():
    at_60_north = Grid("EPSG:3857", Affine(20, 0, 0, 0, -20, 8_399_738), 10, 10)
    assert at_60_north.pixel_metres == pytest.approx(10, rel=0.01)


def test_a_vast_box_holds_an_image_near_its_edge():
    grid = Grid("EPSG:32755", Affine(10, 0, 329_120, 0, -10, 8_382_280), 100, 100)
    around, apart = (Area.from_settings(Settings(bbox=(0, -40, east, 40))) for east in (150, 60))
    assert around.window(grid).overlap(grid.window) == grid.window
    assert apart.window(grid) is None


@pytest.mark.parametrize(("argument", "words"), [("--bogus", "--bogus"), ("", "INPUT is empty")])
def test_a_scripts_mistake_is_reported_as_json(cli, tmp_path, argument, words):
    ran = cli("run", argument, "--out", tmp_path / "out", "--json")
    assert ran.code == json.loads(ran.out)["exit_code"] == 2
    assert words in json.loads(ran.out)["error"]


def test_ctrl_c_says_how_to_go_on(cli, tmp_path, monkeypatch):
    def interrupt(context):
        raise KeyboardInterrupt

    monkeypatch.setattr("photic._pipeline.prepare", interrupt)
    ran = cli("run", "a.tif", "--out", tmp_path / "out")
    assert ran.code == 130 and "same command continues" in ran.err
