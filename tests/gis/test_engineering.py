"""Model grids and profiles."""

import csv

import numpy as np
import pytest
import rasterio
import shapely
import xarray
from affine import Affine

from chart_support import NORTH_UP, result_of, write_raster, write_shapes
from photic import Flag, InputError
from photic_gis.model_grid import _exporter
from photic_gis.model_grid._join import Source, join
from photic_report._first_profile import first_profile

ROWS, COLS = np.mgrid[:60, :120]
TRUTH = (20 - COLS) / 10  # elevation: a plane beach, with its shore at column 20
COARSE = Affine(100, 0, 499_500, 0, -100, 8_400_500)


@pytest.fixture
def beach(tmp_path):
    """Mapped from beyond the surf to 6 m, with a boat's hole."""
    surface = ((COLS >= 20) & (COLS < 25)) | ((abs(ROWS - 30) < 3) & (abs(COLS - 50) < 3))
    depth = np.where((COLS < 20) | surface | (COLS >= 80), np.nan, -TRUTH)
    return result_of(
        tmp_path / "map", depth, flags=Flag.LAND * (COLS < 20) + Flag.SURFACE * surface
    )


@pytest.fixture
def grids(tmp_path):
    """Land on a datum 1 m up, with zeros at sea. A coarse grid of depths that are 3 m too deep."""
    land = np.where(COLS < 20, TRUTH - 1, 0).astype("float32")
    offshore = np.tile((np.arange(22) * 10 - 45.5 - 20) / 10 + 3, (16, 1)).astype("float32")
    return {
        "land_file": write_raster(tmp_path / "land.tif", land, VERTICAL_DATUM="MSL"),
        "land_offset": 1,
        "offshore_file": write_raster(
            tmp_path / "sea.tif", offshore, COARSE, VERTICAL_DATUM="Lowest Astronomical Tide"
        ),
        "offshore_positive": "down",
    }


def model_grid(result, **options):
    result.export("model_grid", options={"model_grid": options})
    with (
        rasterio.open(result.path / "model_grid.tif") as elevation,
        rasterio.open(result.path / "model_grid_source.tif") as source,
    ):
        return elevation.read(1), source.read(1)


def test_three_grids_join_without_a_step(beach, grids, monkeypatch):
    elevation, source = model_grid(beach, **grids)
    assert source[30, [5, 22, 40, 50, 85, 115]].tolist() == [3, 6, 1, 6, 5, 4]
    np.testing.assert_allclose(elevation[:, :80], TRUTH[:, :80], atol=0.15)
    np.testing.assert_allclose(elevation[source == 1], TRUTH[source == 1], atol=1e-5)
    np.testing.assert_allclose(elevation[source == 4], TRUTH[source == 4] - 3, atol=0.01)
    assert max(np.abs(np.diff(elevation, axis=axis)).max() for axis in (0, 1)) < 0.3
    monkeypatch.setattr(_exporter, "BLOCK", 45)
    np.testing.assert_allclose(model_grid(beach, **grids)[0], elevation, atol=1e-4)


def test_the_netcdf_file_holds_the_same_grid(beach, grids):
    elevation, source = model_grid(beach, **grids, margin=200)
    assert elevation.shape == (100, 160)
    with xarray.open_dataset(beach.path / "model_grid.nc") as data:
        data = data.sortby("y", ascending=False)
        np.testing.assert_array_equal(data.elevation, elevation)
        np.testing.assert_array_equal(data.source, source)
        assert (data.x[0], data.y[0]) == (499_805, 8_400_195)
        assert (data.Conventions[:3], data.vertical_datum, data.elevation.units) == (
            "CF-",
            "LAT",
            "m",
        )
        assert data.source.flag_meanings.split()[3] == "land_grid"
    with rasterio.open(f'NETCDF:"{beach.path / "model_grid.nc"}":source') as variable:
        assert variable.crs.to_epsg() == 32756
        np.testing.assert_array_equal(variable.read(1), source)


def test_alone_the_map_has_only_its_small_holes_filled(beach, caplog):
    elevation, source = model_grid(beach)
    assert source[30, [5, 22, 40, 50, 85]].tolist() == [0, 0, 1, 6, 0]
    assert (np.isnan(elevation) == (source == 0)).all()
    assert "has no value" in caplog.text


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"land_offset": None}, "'MSL', and the map's is 'LAT'.*land_offset"),
        ({"offshore_positive": "up"}, "offshore_positive=down"),
        ({"land_file": None}, "needs model_grid.land_file"),
        ({"land_file": __file__}, "Cannot read"),
    ],
)
def test_grids_that_cannot_be_joined_are_refused(beach, grids, change, words):
    with pytest.raises(InputError, match=words):
        model_grid(beach, **grids | change)


def test_profiles_follow_each_line(beach, tmp_path, caplog):
    lines = {
        "=PF1": shapely.LineString([(10.5, 5.5), (70.5, 5.5), (70.5, 15.8)]),
        "far": shapely.LineString([(500, 5), (600, 5)]),
        "edge": shapely.LineString([(110.5, 9), (130.5, 9)]),
    }
    beach.export(
        "profiles", options={"profiles": {"file": write_shapes(tmp_path / "l.gpkg", **lines)}}
    )
    with (beach.path / "profiles.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    first = [row for row in rows if row["profile"] == "'=PF1"]
    assert float(first[-1]["distance_m"]) == pytest.approx(703, abs=0.5)
    keys = "distance_m", "depth_m", "sigma_m", "flags", "interpolated"
    assert [first[0][key] for key in keys] == ["0.0", "", "", "2", "0"]
    assert [first[30][key] for key in keys] == ["300.0", "2.00", "0.40", "0", "0"]
    assert (rows[-1]["profile"], rows[-1]["flags"]) == ("edge", "1")
    assert "left out: far" in caplog.text
    away = write_shapes(tmp_path / "away.gpkg", far=lines["far"])
    with pytest.raises(InputError, match="No line"):
        beach.export("profiles", options={"profiles": {"file": away}})


def test_the_reports_first_profile_runs_from_the_shore_to_deep_water(tmp_path):
    """A well-mapped lagoon lies behind the beach, which faces north."""
    land = (ROWS >= 35) & ~((abs(ROWS - 48) < 8) & (abs(COLS - 60) < 55))
    depth = np.where(
        land | (ROWS < 15), np.nan, np.where(ROWS > 35, 1 + COLS / 40, (35 - ROWS) / 3)
    )
    result = result_of(tmp_path / "map", depth, flags=Flag.LAND * land, transform=NORTH_UP)
    start, end = np.array(first_profile(result)) * [120, 60]
    assert start[1] == pytest.approx(34.5)
    assert end[1] < 15
    assert end[0] == pytest.approx(start[0], abs=6)


@pytest.mark.parametrize(
    ("flag", "is_dry"), [(Flag.CLOUD, True), (Flag.DEEP, False), (Flag.UNRESOLVED, False)]
)
def test_the_land_grid_fills_no_blank_that_the_image_shows_as_water(flag, is_dry):
    blank, flags = np.full((4, 4), np.nan), np.full((4, 4), flag.value, np.uint16)
    _, source = join(blank, flags, np.ones((4, 4)), blank, land_zero=0, blend=3, gap=1)
    assert (source == (Source.LAND_GRID if is_dry else Source.NONE)).all()
