import sys

import numpy as np
import pytest
from affine import Affine
from matplotlib.figure import Figure
from rasterio.crs import CRS

from photic_core import InputError, PhoticError
from report_support import DATUM, known_depth, open_water, run_plane


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    made = open_water(tmp_path_factory.mktemp("sea"))
    return run_plane(*made.scenes, out=made.path / "out")


def test_xarray_has_coordinates_units_and_the_datum(result, tmp_path):
    data, t = result.to_xarray(), result.grid.transform
    assert set(data) == set(result.layers)
    assert data.depth.sel(x=t.c + 305, y=t.f - 615) == pytest.approx(known_depth(61, 30), abs=0.003)
    assert (data.depth.units, data.vertical_datum) == ("m", DATUM)
    assert data.bottom.sel(bottom_type="sand").max() == 0.25
    assert data.iop_P.scene.values.tolist() == ["scene_1"]
    assert CRS.from_wkt(data.spatial_ref.crs_wkt) == result.grid.crs
    data.to_netcdf(tmp_path / "result.nc", engine="h5netcdf")


def test_xarray_can_take_some_layers_thinned(result):
    data = result.to_xarray("depth", longest=40)
    assert (list(data), data.sizes["x"]) == (["depth"], 40)
    assert float(data.x[0]) == result.grid.transform.c + 15
    with pytest.raises(InputError, match="Did you mean 'depth'"):
        result.to_xarray("dept")


def test_a_rotated_grid_gets_coordinates_for_each_pixel(tmp_path):
    made = open_water(tmp_path, transform=Affine(8, 6, 5e5, 6, -8, 8.4e6))
    data = run_plane(*made.scenes, out=tmp_path / "out").to_xarray("depth")
    assert (data.xc[1, 0], data.yc[1, 0]) == (5e5 + 4 + 9, 8.4e6 + 3 - 12)


def test_plot_draws_a_layer_in_map_coordinates(result):
    ax = result.plot(ax=Figure().subplots())
    np.testing.assert_array_equal(ax.collections[0].get_array().filled(np.nan), result.read())
    assert ax.get_xlim() == (result.grid.transform.c, result.grid.transform.c + 1200)
    assert DATUM in ax.get_title()
    ax = result.plot("bottom", Figure().subplots(), band=1)
    assert ax.figure.axes[1].get_ylabel() == "bottom: dark_sediment"


@pytest.mark.parametrize(
    ("call", "module", "extra"),
    [("to_xarray", "xarray", "xarray"), ("plot", "matplotlib.pyplot", "plot")],
)
def test_a_missing_extra_is_named(result, monkeypatch, call, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(PhoticError, match=rf"photic\[{extra}\]"):
        getattr(result, call)()
