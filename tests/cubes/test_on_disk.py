"""NetCDF and Zarr, laid out as xarray, openEO, SNAP, Polymer and ESA save them."""

import shutil
import sys

import numpy as np
import pytest
import xarray as xr

from cubes_support import COUNTS, GRID, STATED, TRUTH, WKT, assert_is_truth, dataset, opened
from inputs_support import codes
from photic_core import InputError, Registry, testing

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata is currently not part")
LON, LAT = (
    each.reshape(GRID.shape).astype("float32")
    for each in GRID.lon_lat(*(np.indices(GRID.shape).reshape(2, -1) + 0.5))
)
PACKED = {"dtype": "int16", "scale_factor": 1e-4, "_FillValue": -1}


def save(cube, path, form, packing=None):
    encoding = {name: dict(packing) for name in cube.data_vars} if packing else None
    if form.startswith("zarr"):
        cube.to_zarr(path := path.with_suffix(".zarr"), zarr_format=int(form[4]), encoding=encoding)
        return shutil.make_archive(path, "zip", path) if form.endswith("zip") else path
    cube.to_netcdf(path := path.with_suffix(".nc"), engine=form, encoding=encoding)
    return path


@pytest.mark.parametrize("form", ["scipy", "h5netcdf", "zarr2", "zarr3", "zarr2 zip"])
def test_xarrays_own_files_are_read_packed_chunked_and_south_up(form, tmp_path):
    cube = dataset().sortby("y").chunk(y=10).expand_dims(t=[np.datetime64("2024-06-01", "ns")])
    path = save(cube, tmp_path / "reef", form, PACKED)
    [scene], _ = opened(path, sensor="sentinel2", level="surface")
    assert_is_truth(scene)
    assert (scene.id, scene.bands[0].scale, scene.time.day) == ("reef", 1e-4, 1)


def test_the_reader_keeps_its_contract(tmp_path):
    cube = dataset().assign_attrs(sensor="sentinel2a", level="surface", sun_zenith=30)
    testing.check_reader(Registry().get("reader", "cube"), save(cube, tmp_path / "a", "h5netcdf"))


def test_unsigned_integers_in_a_classic_file(tmp_path):
    stored = (TRUTH * 1e6).round().astype("uint16").view("int16")
    assert (stored < 0).any()
    cube = dataset(stored, _Unsigned="true", scale_factor=1e-6, _FillValue=np.int16(-1))
    assert_is_truth(opened(save(cube, tmp_path / "a", "scipy"), **STATED)[0][0])


def test_c2rcc(tmp_path):
    variables = {"c2rcc_flags": (("y", "x"), np.zeros(GRID.shape, "int32"))}
    for quantity, factor in (("tdown", 9), ("rtoa", 2), ("rhown", 3), ("rhow", 1)):
        for band, values in zip(("B2", "B3", "B4", "B8A"), TRUTH, strict=True):
            variables[f"{quantity}_{band}"] = ("y", "x"), values * factor
    variables["crs"] = (), 0, {"wkt": WKT, "i2m": "10.0,0.0,0.0,-10.0,329100.0,8382300.0"}
    cube = xr.Dataset(variables, attrs={"start_date": "01-JUN-2024 00:30:11.024000"})
    placed = cube.assign_coords(lon=(("y", "x"), LON), lat=(("y", "x"), LAT))
    for name, each in (("bare", cube), ("placed", placed)):
        path = save(each, tmp_path / name, "h5netcdf")
        [scene], context = opened(path, sensor="sentinel2")
        assert_is_truth(scene)
        assert (scene.level, scene.time.minute) == ("surface", 30)
        assert codes(context) == ["deep_water_correction"]
    [scene], context = opened(path, sensor="sentinel2", level="toa")
    np.testing.assert_array_equal(scene.bands[0].read(GRID), 2 * TRUTH[0])
    assert not context.warnings


def test_polymer_is_placed_by_its_longitudes_and_latitudes(tmp_path):
    planes = {f"Rw{nm}": values for nm, values in zip((490, 560, 665, 842), TRUTH, strict=True)}
    planes = {"latitude": LAT, "longitude": LON, "Rnir": TRUTH[3], "logchl": TRUTH[0], **planes}
    attributes = {
        "sensor": "MSI",
        "sensing_time": "2024-06-01 00:30:11",
        "l1_filename": "/data/S2B_MSIL1C_20240601T003011_N0510_R016_T55LCD.SAFE/GRANULE/L1C",
    }
    cube = xr.Dataset({k: (("height", "width"), v) for k, v in planes.items()}, attrs=attributes)
    [scene], context = opened(save(cube, tmp_path / "a", "h5netcdf"))
    assert_is_truth(scene)
    assert (scene.sensor, scene.level) == ("sentinel2b", "surface")
    assert codes(context) == ["deep_water_correction"]
    cube["longitude"] = cube.longitude + 0.2 * (cube.latitude - cube.latitude.min())
    with pytest.raises(InputError, match="as a swath's do not"):
        opened(cube)


def test_esas_sentinel_2_zarr(tmp_path):
    scaling = {"scale_factor": 1e-4, "add_offset": -0.1, "_FillValue": 0}
    fine = dataset((COUNTS + 1000).astype("uint16"), ("b02", "b03", "b04", "b08"), **scaling)
    fine = fine.drop_vars("spatial_ref")
    coarse = fine.isel(x=slice(0, None, 2), y=slice(0, None, 2)).rename(b08="b11")
    coarse = coarse.assign_coords(x=coarse.x + 5, y=coarse.y - 5)
    properties = {"platform": "sentinel-2b", "start_datetime": "2024-06-01T00:30:11+00:00"}
    root = {
        "stac_discovery": {"properties": properties | {"product:type": "S02MSIL2A"}},
        "other_metadata": {"horizontal_CRS_code": GRID.crs},
    }
    angles = xr.DataArray([44.0, 35.0], {"angle": ["zenith", "azimuth"]})
    classes = xr.DataArray(np.full((18, 18), 9, "uint8"), {"y": coarse.y, "x": coarse.x})
    tree = xr.DataTree.from_dict(
        {
            "/": xr.Dataset(attrs=root),
            "measurements/reflectance/r10m": fine,
            "measurements/reflectance/r20m": coarse,
            "conditions/mask/l2a_classification/r20m": classes.to_dataset(name="scl"),
            "conditions/geometry": angles.to_dataset(name="mean_sun_angles"),
        }
    )
    tree.to_zarr(tmp_path / "product.zarr", zarr_format=2)
    for source in (tree, tmp_path / "product.zarr"):
        [scene], _ = opened(source)
        assert (scene.sensor, scene.level, scene.sun_zenith) == ("sentinel2b", "surface", 44)
        assert [band.name for band in scene.bands] == ["B02", "B03", "B04", "B08", "B11"]
        assert scene.grid == GRID and scene.cloud.read(GRID).all()
        np.testing.assert_allclose([b.read(GRID) for b in scene.bands[:4]], TRUTH, atol=1e-6)


@pytest.mark.parametrize(
    ("form", "module", "extra"),
    [("scipy", "xarray", "netcdf"), ("h5netcdf", "h5netcdf", "netcdf"), ("zarr2", "zarr", "zarr")],
)
def test_a_missing_extra_is_named(form, module, extra, tmp_path, monkeypatch):
    path = save(dataset(), tmp_path / "a", form)
    for name in (module, "netCDF4"):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(InputError, match=rf"pip install 'photic\[{extra}\]'"):
        opened(path, **STATED)


def test_damage_is_named(tmp_path):
    netcdf, zarr = (save(dataset(), tmp_path / "a", form) for form in ("h5netcdf", "zarr2"))
    netcdf.write_bytes(netcdf.read_bytes()[:9000])
    with pytest.raises(InputError, match=r"Cannot open .*a\.nc: it is truncated"):
        opened(netcdf, **STATED)
    (zarr / "B03" / "0.0").write_bytes(b"cut short")
    with pytest.raises(InputError, match=r"Cannot read .*a\.zarr: .* damaged"):
        assert_is_truth(opened(zarr, **STATED)[0][0])
