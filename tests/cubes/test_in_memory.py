"""Cubes as xarray, rioxarray and stackstac give them, and what else a notebook hands to `run`."""

import pickle

import dask.array
import numpy as np
import pytest
import rioxarray
import xarray as xr
from rasterio.crs import CRS

import photic
from core_support import assert_same_rasters
from cubes_support import (
    COUNTS,
    GRID,
    NAMES,
    STATED,
    TRUTH,
    X,
    Y,
    array,
    assert_is_truth,
    dataset,
    opened,
)
from engine_support import run_flat
from photic._keywords import in_keywords
from photic_core import Grid, InputError, SceneBand, Window
from photic_io import ArrayLayer, RasterLayer, _arrays
from photic_io._many_bands import read_bands
from products_support import write_raster

TIMES = np.array(["2024-06-01T00:30", "2024-12-01T00:30"], "datetime64[ns]")
UTM_55_SOUTH = {
    "grid_mapping_name": "transverse_mercator",
    "longitude_of_central_meridian": 147.0,
    "latitude_of_projection_origin": 0.0,
    "scale_factor_at_central_meridian": 0.9996,
    "false_easting": 5e5,
    "false_northing": 1e7,
}
LAYOUTS = {
    "array": array,
    "dataset": dataset,
    "bands last": lambda: array().transpose("y", "x", "band"),
    "columns first": lambda: dataset().transpose("x", "y"),
    "south up": lambda: array().sortby("y"),
    "dask": lambda: array().sortby("y").transpose("x", "band", "y").chunk(x=7, band=3, y=11),
    "crs attribute": lambda: array(crs="epsg:32755").drop_vars("spatial_ref"),
    "rioxarray": lambda: dataset().drop_vars("spatial_ref").rio.write_crs(32755, "utm"),
    "common names": lambda: dataset(names=("blue", "green", "red", "nir")),
    "other variables": lambda: dataset().assign(ndwi=array()[0] * 0, B02_count=array()[0] * 0 + 2),
    "packed": lambda: dataset(COUNTS.astype("int16"), scale_factor=np.float32(1e-4)),
    "odc-stac's integers": lambda: dataset(COUNTS.astype("uint16"), nodata=0),
    "integers as floats": lambda: dataset(COUNTS),
    "stated baseline": lambda: array(COUNTS + 1000).assign_coords(
        {"s2:processing_baseline": "05.10"}
    ),
    "wavelengths": lambda: array(names=(492, 560, 665, 833)).rename(band="wavelength"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_pixels_in_the_same_place(layout):
    [scene], context = opened(LAYOUTS[layout](), **STATED)
    assert_is_truth(pickle.loads(pickle.dumps(scene)))
    assert not context.warnings


def test_a_cube_gives_the_rasters_that_its_geotiff_gives(small_reef, small_map):
    """The cube is given no flags and no `out`: rioxarray keeps the file's tags and scale."""
    result = photic.run(rioxarray.open_rasterio(small_reef.scenes[0], chunks=50))
    assert_same_rasters(small_map.path, result.path)
    assert result.grid == small_map.grid
    with pytest.raises(InputError, match="was a cube in memory"):
        photic.run(config=result.path / "config.toml", overwrite=True)


def test_times_give_the_scenes_and_their_suns():
    cube = xr.concat([dataset(), dataset(TRUTH * 2)], "time").assign_coords(time=TIMES)
    (june, december), _ = opened(cube, sensor="sentinel2", level="surface")
    assert (june.id, december.id) == ("cube 2024-06-01", "cube 2024-12-01")
    assert (june.sun_zenith, december.sun_zenith) == pytest.approx((45, 24), abs=1)
    np.testing.assert_array_equal(december.bands[0].read(GRID), 2 * TRUTH[0])
    [alone], _ = opened(cube.isel(time=1), sensor="sentinel2", level="surface")
    assert alone.time == december.time
    local = cube.indexes["time"].tz_localize("UTC").tz_convert("Australia/Brisbane")
    zoned, _ = opened(cube.assign_coords(time=local), sensor="sentinel2", level="surface")
    assert zoned[1].time == december.time


@pytest.mark.parametrize("form", ["numpy", "dask"])
def test_a_scene_that_goes_to_another_process_takes_only_its_own_date(form):
    days = TIMES[0] + np.arange(20).astype("timedelta64[D]")
    cube = xr.concat([array(TRUTH + day) for day in range(20)], "time").assign_coords(time=days)
    scenes, _ = opened(cube.chunk(time=1) if form == "dask" else cube, **STATED)
    sent = pickle.dumps(scenes[7])
    assert len(sent) < 2 * TRUTH.nbytes
    np.testing.assert_array_equal(pickle.loads(sent).bands[0].read(GRID), TRUTH[0] + 7)


def test_stackstac_labels_corners_and_describes_each_item():
    cube = array(TRUTH.astype(float)).drop_vars("spatial_ref").expand_dims(time=TIMES[:1])
    properties = {
        "id": ("time", ["S2B_55LCD_20240601_0_L2A"]),
        "platform": "sentinel-2b",
        "view:sun_elevation": ("time", [44.0]),
        "earthsearch:boa_offset_applied": True,
    }
    [scene], _ = opened(cube.assign_coords(x=X - 5, y=Y + 5, epsg=32755, **properties))
    assert_is_truth(scene)
    assert (scene.sensor, scene.level, scene.sun_zenith) == ("sentinel2b", "surface", 46)
    assert scene.other_offsets == (0.1,)
    assert opened(cube.assign_coords(epsg=32755, **properties))[0][0].grid == GRID  # centres


def test_cf_parameters_and_degrees_place_a_cube():
    [scene], _ = opened(array().assign_coords(spatial_ref=((), 0, UTM_55_SOUTH)), **STATED)
    np.testing.assert_allclose(scene.grid.centre, GRID.centre, atol=1e-7)
    steps = (np.arange(36) + 0.5) * 1e-4
    cube = array().drop_vars("spatial_ref").assign_coords(x=145 + steps, y=-14 - steps)
    grid = opened(cube.rename(x="longitude", y="latitude"), **STATED)[0][0].grid
    assert CRS.from_user_input(grid.crs).to_epsg() == 4326
    assert grid.bbox == pytest.approx((145, -14.0036, 145.0036, -14))


def test_the_scene_classification_is_the_cloud_mask_and_nodata_is_blank():
    counts = COUNTS.astype("uint16")
    counts[:, 0, 0] = 7
    classes = (("y", "x"), np.where(np.eye(36), 9, 6).astype("uint8"))
    [scene], _ = opened(dataset(counts, nodata=7).assign(scl=classes), **STATED)
    np.testing.assert_array_equal(scene.cloud.read(GRID), np.eye(36))
    assert np.flatnonzero(np.isnan(scene.bands[0].read(GRID))).tolist() == [0]


@pytest.mark.parametrize(
    ("cube", "message"),
    [
        (lambda: array().drop_vars("spatial_ref"), "no coordinate system.*write_crs"),
        (lambda: array().drop_vars(["x", "y"]), "no x and y"),
        (lambda: array().drop_isel(x=5), "x coordinates .* not evenly spaced"),
        (lambda: array().expand_dims(member=2), "dimensions member, band, y, x"),
        (lambda: array().drop_vars("band"), "Name them in turn with `bands`"),
        (lambda: array().isel(band=0), "missing bands"),
        (lambda: dataset().expand_dims(time=TIMES[:0]), "at least one time"),
        (lambda: dataset(scale_factor="none"), "scale_factor of B02 .* not a number"),
        (xr.Dataset, "holds no image"),
        (lambda: TRUTH, "type ndarray.*xarray.DataArray"),
        (list, "list of inputs is empty"),
    ],
)
def test_a_cube_that_cannot_be_mapped_says_why(cube, message):
    with pytest.raises(InputError, match=message):
        photic.run(cube(), **STATED)


def test_errors_name_keywords():
    with pytest.raises(InputError, match=r"Give `sensor` .* `level` .* `sun_zenith`") as refusal:
        photic.run(array())
    assert "--" not in str(refusal.value)
    assert in_keywords("Try --scale 1e-4 --offset -0.1 --level toa. Add --overwrite, or") == (
        'Try `scale=1e-4` `offset=-0.1` `level="toa"`. Add `overwrite=True`, or'
    )
    untouched = "Run `rio edit-info --scale 2` on a--out.tif with --debug."
    assert in_keywords(untouched) == untouched


def test_lists_of_paths_and_numpy_values_serve(small_reef):
    values = {"time": TIMES[:1], "tide": np.float32(0.5), "sun_zenith": xr.DataArray([45])}
    [scene] = run_flat(list(small_reef.scenes), **values, layers="depth").summary["scenes"]
    assert (scene["time"], scene["tide"]) == ("2024-06-01T00:30:00+00:00", 0.5)
    assert scene["sun_zenith"] == 45


def test_dask_computes_only_the_chunks_that_a_window_needs_and_each_once():
    computed = []

    def chunk(block_id):
        computed.append(block_id)
        return np.full((1, 1000, 1000), 0.01 * (1 + block_id[2]), "float32")

    chunks = (1,) * 4, (1000,) * 40, (1000,) * 40
    huge = dask.array.map_blocks(chunk, chunks=chunks, meta=np.empty((0, 0, 0), "float32"))
    steps = 10 * np.arange(40_000)
    coords = {"band": list(NAMES), "y": Y[0] - steps, "x": X[0] + steps}
    [scene], _ = opened(xr.DataArray(huge, coords, attrs={"crs": GRID.crs}), **STATED)
    assert {block[0] for block in computed} == {0} and len(computed) <= 4  # to see what they hold
    computed.clear()
    for row in (10, 500):
        values = scene.bands[1].read(scene.grid.crop(Window(row, 999, 2, 2)))
        np.testing.assert_allclose(values, [[0.01, 0.02]] * 2)
    assert computed == [(1, 0, 0), (1, 0, 1)]


@pytest.mark.parametrize("chunks", [None, ((2, 2), (5, 20, 11), (9,) * 4)])
def test_an_array_is_resampled_just_as_a_raster_is(chunks, tmp_path, monkeypatch):
    monkeypatch.setattr(_arrays, "SMALLEST_BLOCK", 1)
    values = np.random.default_rng(0).random((4, *GRID.shape), "float32")
    write_raster(tmp_path / "a.tif", values, GRID)
    ours = ArrayLayer(values, (3, "y", "x"), GRID, chunks=chunks)
    moved = Grid(GRID.crs, GRID.transform * GRID.transform.translation(0.3, -4.6), 30, 30)
    for grid in (GRID.crop(Window(-3, 20, 12, 30)), GRID.shrink(18), GRID.shrink(7), moved):
        theirs = RasterLayer(str(tmp_path / "a.tif"), 4).read(grid)
        np.testing.assert_array_equal(ours.read(grid), theirs)
    before = ours.fingerprint()
    values[3, 0, 0] += 1
    assert ours.fingerprint() != before


@pytest.mark.parametrize("form", ["raster", "array", "chunks"])
def test_many_bands_read_together_are_as_if_read_singly(form, tmp_path):
    values = np.random.default_rng(0).integers(0, 9, (20, *GRID.shape), "uint16")
    write_raster(tmp_path / "a.tif", values, GRID, nodata=0)
    chunks = ((20,), (18, 18), (36,)) if form == "chunks" else None

    def band(at):
        layer = ArrayLayer(values, (at, "y", "x"), GRID, (0,), chunks=chunks)
        layer = RasterLayer(str(tmp_path / "a.tif"), at + 1) if form == "raster" else layer
        return SceneBand(str(at), layer, scale=0.1 * at, offset=-0.2)

    bands = [band(at) for at in range(19, 1, -1)]
    for grid in (GRID.crop(Window(-3, 20, 12, 30)), GRID.shrink(18), GRID.shrink(7)):
        np.testing.assert_array_equal(read_bands(bands, grid), [each.read(grid) for each in bands])
