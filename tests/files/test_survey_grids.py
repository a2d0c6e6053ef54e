"""Surveys as grids and point clouds, and the limit on their size."""

import tracemalloc

import laspy
import numpy as np
import pytest
import rasterio
import rasterio.shutil
import xarray as xr
from affine import Affine
from rasterio.crs import CRS

from photic_core import Grid, InputError, testing
from photic_io import _soundings
from photic_soundings.files import _grid, _sample, _table
from soundings_support import loaded

GRID = Grid("EPSG:32755", Affine(10, 0, 330_000, 0, -10, 8_382_000), 60, 60)
SURVEY = Grid(GRID.crs, Affine(5, 0, 329_900, 0, -5, 8_381_900), 40, 80)  # partly outside
FEET = 0.3048


def seabed(lon, lat):
    rows, cols = GRID.locate(lon, lat)
    return 6 + 0.1 * rows + 0.03 * cols


def cells(grid=SURVEY):
    return seabed(*grid.lon_lat(*(np.indices(grid.shape).reshape(2, -1) + 0.5))).reshape(grid.shape)


def raster(path, values, grid=SURVEY, driver="GTiff", dtype="float32", **facts):
    values = np.reshape(values, (-1, *grid.shape))
    place = grid.width, grid.height, len(values), facts.pop("crs", grid.crs), grid.transform
    with rasterio.open(path, "w", driver, *place, dtype) as dataset:
        dataset.write(values.astype(dtype))
        for name, value in facts.items():
            setattr(dataset, name, value)
    return path


def bag(folder):
    source = raster(folder / "source.tif", [-cells(), cells() / 50])
    rasterio.shutil.copy(source, folder / "a.bag", driver="BAG")
    return folder / "a.bag"


def netcdf(folder, change=lambda dataset: dataset):
    west, south, east, north = GRID.bbox
    lon, lat = np.linspace(west - 0.002, east, 70), np.linspace(south, north, 50)
    depth = seabed(*(each.ravel() for each in np.meshgrid(lon, lat))).reshape(50, 70)
    axes = {
        "lon": ("lon", lon, {"units": "degrees_east"}),
        "lat": ("lat", lat, {"units": "degrees_north"}),
    }
    fields = {
        "count": (("lat", "lon"), depth * 0 + 7),
        "z": (("lat", "lon"), -depth / FEET, {"units": "feet", "positive": "up"}),
    }
    change(xr.Dataset(fields, axes)).to_netcdf(folder / "a.nc", engine="h5netcdf")
    return folder / "a.nc"


def bare_axes(dataset):
    return dataset.assign_coords(lon=dataset.lon.data, lat=dataset.lat.data).rename(
        lon="x", lat="y"
    )


def holed(fill):
    return np.where(np.indices(SURVEY.shape)[0] < 25, fill, cells())


def cloud(path, version="1.4", classes=(40, 41, 2), unit=1.0, crs=GRID.crs):
    """The seabed, with the water's surface above it and some land."""
    x, y = SURVEY.xy(*(np.indices(SURVEY.shape).reshape(2, -1) + 0.5))
    made = laspy.create(point_format=6 if version == "1.4" else 1, file_version=version)
    made.header.offsets, made.header.scales = [x[0], y[0], 0], [0.001] * 3
    if crs:
        made.vlrs.append(laspy.vlrs.known.WktCoordinateSystemVlr(CRS.from_string(crs).to_wkt()))
    heights = [-cells().ravel(), x * 0 - 0.1, x * 0 + 3][: len(classes)]
    made.x, made.y = np.tile(x, len(classes)), np.tile(y, len(classes))
    made.z, made.classification = np.concatenate(heights) / unit, np.repeat(classes, len(x))
    made.write(path)
    return path


def keyed_cloud(path, keys, across=1.0, up=1.0):
    """LAS 1.2, which names its CRS in GeoTIFF's keys. `across` and `up` are its units in metres."""
    x, y = np.array(SURVEY.xy(*(np.indices(SURVEY.shape).reshape(2, -1) + 0.5))) / across
    made = laspy.create(point_format=1, file_version="1.2")
    made.header.offsets, made.header.scales = [x[0], y[0], 0], [0.001] * 3
    record = laspy.vlrs.known.GeoKeyDirectoryVlr()
    record.geo_keys = [laspy.vlrs.known.GeoKeyEntryStruct(k, 0, 1, v) for k, v in keys.items()]
    record.geo_keys_header.number_of_keys = len(keys)
    made.vlrs.append(record)
    made.x, made.y, made.z, made.classification = x, y, -cells().ravel() / up, np.full(len(x), 2)
    made.write(path)
    return path


def single_precision(folder, change=lambda dataset: dataset):
    """Cells of 2.3 m, whose northings are rounded to half a metre."""
    fine = Grid(GRID.crs, Affine(2.3, 0, 330_100.1, 0, 2.3, 8_381_600.1), 90, 70)
    x, y = fine.xy(np.zeros(70), np.arange(70) + 0.5)[0], fine.xy(np.arange(90) + 0.5, 0)[1]
    axes = {"x": np.float32(x), "y": np.float32(y)}
    change(xr.Dataset({"depth": (("y", "x"), cells(fine))}, axes)).to_netcdf(folder / "a.nc")
    return folder / "a.nc"


SAVED = {
    "elevations": lambda f: raster(f / "a.TIF", -cells()),
    "nodata": lambda f: raster(f / "a.tif", holed(77), nodata=77),
    "undeclared fill": lambda f: raster(f / "a.tif", holed(-9999)),
    "undeclared zero": lambda f: raster(f / "a.tif", holed(0)),
    "scaled integers": lambda f: raster(f / "a.tif", cells() * 1e3, dtype="int16", scales=[1e-3]),
    "two bands": lambda f: raster(
        f / "a.tif", [cells() / 9, cells()], descriptions=["TVU", "Depth"]
    ),
    "feet by the CRS": lambda f: raster(f / "a.tif", -cells() / FEET, crs="EPSG:32755+8228"),
    "ASCII with no CRS": lambda f: raster(f / "a.txt", -cells(), driver="AAIGrid", crs=None),
    "BAG": bag,
    "NetCDF": netcdf,
    "NetCDF by longitude first": lambda f: netcdf(f, xr.Dataset.transpose),
    "NetCDF with bare axes": lambda f: netcdf(f, bare_axes),
    "float32 axes": single_precision,
    "float32 axes from the north": lambda f: single_precision(f, lambda d: d.sortby(-d.y)),
    "float32 axes, x first": lambda f: single_precision(f, xr.Dataset.transpose),
    "LAS with a vertical key": lambda f: keyed_cloud(
        f / "a.las", {3072: 32755, 4096: 8228}, up=FEET
    ),
    "LAS with positions in feet": lambda f: keyed_cloud(
        f / "a.las", {3072: 32755, 3076: 9002, 4096: 5703}, across=FEET
    ),
    "LAS in feet with no code": lambda f: keyed_cloud(
        f / "a.las", {2048: 4326, 3076: 9002, 4096: 5703, 4099: 9002}, FEET, FEET
    ),
    "LAZ": lambda f: cloud(f / "a.laz"),
    "LAS in feet": lambda f: cloud(f / "a.las", unit=FEET, crs="EPSG:32755+8228"),
    "old LAS with no CRS": lambda f: cloud(f / "a.las", "1.2", (2, 9), crs=None),
}


@pytest.mark.parametrize("kind", SAVED)
def test_each_cell_or_point_is_a_sounding_in_its_place(kind, tmp_path):
    found, context = loaded(SAVED[kind](tmp_path), GRID)
    assert len(found) >= 15 * 60 and not context.warnings
    np.testing.assert_allclose(found.depth, seabed(found.lon, found.lat), atol=0.002)


@pytest.mark.parametrize(("name", "kind"), [("grid", "BAG"), ("las", "LAZ")])
def test_they_keep_the_contract_of_a_reader(name, kind, registry, tmp_path):
    testing.check_soundings(registry.get("sounding", name), SAVED[kind](tmp_path), GRID)


def test_a_point_clouds_vertical_crs_outlasts_a_horizontal_one_that_is_told(tmp_path):
    path = keyed_cloud(tmp_path / "a.las", {3072: 32755, 4096: 5866}, up=-1)  # MLLW depth
    found, _ = loaded(path, GRID, soundings_crs=GRID.crs)
    assert found.datum == "Mean Lower Low Water" and found.depth.min() > 6
    with pytest.raises(InputError, match="--depth-units"):
        loaded(keyed_cloud(path, {3072: 32755, 3076: 9002}, FEET, FEET), GRID)


def test_axes_that_are_truly_uneven_are_still_refused(tmp_path):
    path = single_precision(tmp_path, lambda dataset: dataset.isel(y=[*range(40), 60, 80]))
    with pytest.raises(InputError, match="not a regular grid"):
        loaded(path, GRID)


def test_longitudes_that_run_to_360_are_found_west_of_greenwich(tmp_path):
    image = Grid("EPSG:4326", Affine(1e-4, 0, -66.5, 0, -1e-4, 18), 50, 50)
    survey = Grid("EPSG:4326", Affine(1e-4, 0, 293.5, 0, -1e-4, 18), 20, 20)
    assert len(loaded(raster(tmp_path / "a.tif", np.ones(400), survey), image)[0]) == 400


def test_what_cannot_be_known_is_asked_or_warned_of(tmp_path):
    path = raster(tmp_path / "a.tif", [cells(), cells() + 1])
    with pytest.raises(InputError, match="--depth-column"):
        loaded(path, GRID)
    assert loaded(path, GRID, depth_column="2")[0].depth.min() > 8
    with pytest.raises(InputError, match="--depth-positive"):
        loaded(raster(path, cells() - 9), GRID)
    with pytest.raises(InputError, match="no depth within the image"):
        loaded(raster(path, cells(), crs="EPSG:32754"), GRID)
    coarse = SURVEY.shrink(8)
    assert "50 m wide" in loaded(raster(path, cells(coarse), coarse), GRID)[1].warnings[0]
    assert "las.classes" in loaded(cloud(tmp_path / "a.las", classes=[1]), GRID)[1].warnings[0]
    path = cloud(tmp_path / "a.las", classes=[17, 9])
    with pytest.raises(InputError, match=r"9, 17, with --set las\.classes"):
        loaded(path, GRID)
    assert loaded(path, GRID, options={"las": {"classes": 17}})[0].depth.min() > 6
    path.write_bytes(path.read_bytes()[:-3000])
    with pytest.raises(InputError, match="Download it again"):
        loaded(path, GRID)


def test_a_large_grid_is_sampled_evenly_without_being_held(tmp_path, monkeypatch):
    monkeypatch.setattr(_sample, "MOST_POINTS", 2000)
    monkeypatch.setattr(_grid, "CHUNK_CELLS", 10_000)
    large = Grid(GRID.crs, GRID.transform, 1500, 1500)
    path = raster(tmp_path / "a.tif", np.linspace(1, 11, 1500**2), large)
    loaded(path, GRID)  # imports are not part of the measure
    tracemalloc.start()
    found, _ = loaded(path, large)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(found) == 2000 and peak < path.stat().st_size / 3
    assert np.percentile(found.depth, [10, 50, 90]) == pytest.approx([2, 6, 10], abs=0.3)


@pytest.mark.parametrize("line_end", ["\n", "\r"])
def test_too_many_rows_are_refused_before_they_are_read(line_end, save, monkeypatch):
    monkeypatch.setattr(_soundings, "MAX_SOUNDINGS", 1000)
    monkeypatch.setattr(_table, "read_table", lambda *a, **k: pytest.fail("it was read"))
    with pytest.raises(InputError, match="limit of 1,000"):
        loaded(save(f"145.4,-14.6,2{line_end}" * 3000), GRID)
