import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rasterio
from affine import Affine
from matplotlib.figure import Figure
from rasterio.crs import CRS

from photic_core import Flag, InputError, PhoticError, Result
from report_support import BLANK_COLUMNS, DATUM, known_depth, open_water, run_plane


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
    assert (ax.get_title(), ax.figure.axes[1].get_ylabel()) == (
        "Seabed cover: dark sediment",
        "Fraction",
    )
    assert result.plot("depth_sigma", Figure().subplots()).get_title() == "Uncertainty of depth"


def legend(ax):
    """Each class's colour by its label."""
    return {each.get_label(): each.get_facecolor() for each in ax.get_legend().get_patches()}


@pytest.fixture
def flagged(result, tmp_path):
    """A copy whose blank stripe has each flag in turn, a row each."""
    copy = Result(shutil.copytree(result.path, tmp_path / "copy"))
    with rasterio.open(copy.path / "flags.tif", "r+", IGNORE_COG_LAYOUT_BREAK="YES") as dataset:
        flags = dataset.read(1)
        flags[: len(Flag), BLANK_COLUMNS] = [[flag.value] for flag in Flag]
        flags[40:50, :10] = Flag.INTERPOLATED
        dataset.write(flags, 1)
    return copy


def test_plot_gives_each_flag_a_colour_and_tells_land_from_deep_water(flagged):
    ax = flagged.plot("flags", Figure().subplots())
    mesh, colours = ax.collections[0], list(legend(ax).values())
    assert len(set(colours)) == len(Flag) + 1 and len(ax.figure.axes) == 1
    drawn = mesh.to_rgba(mesh.get_array())[: len(Flag), BLANK_COLUMNS.start]
    np.testing.assert_allclose(drawn, colours[1:])
    ax = flagged.plot("depth", Figure().subplots())
    behind, classes = ax.collections[1], legend(ax)
    assert list(classes) == ["No data", "Land", "Optically deep", "No value", "Interpolated"]
    drawn = behind.to_rgba(behind.get_array())[[1, 4], BLANK_COLUMNS.start]
    np.testing.assert_allclose(drawn, [classes["Land"], classes["Optically deep"]])


@pytest.mark.parametrize(
    ("placement", "label", "length"),
    [
        ({}, "200 m", 200),
        # At 60° north a degree of longitude is 55.66 km.
        ({"crs": "EPSG:4326", "transform": Affine(1e-3, 0, 5, 0, -1e-3, 60.04)}, "1 km", 1 / 55.66),
    ],
)
def test_the_scale_bar_is_true_on_the_ground(placement, label, length, result):
    placed = Result(result.path)
    placed.grid = replace(result.grid, **placement)
    [bar] = placed.plot(ax=Figure().subplots()).artists
    assert bar.txt_label.get_text() == label
    assert bar.size_bar.get_children()[0].get_width() == pytest.approx(length, rel=1e-3)


def test_a_spectral_layer_shows_green_unless_a_band_is_named(flagged):
    shutil.copy(flagged.path / "bottom.tif", flagged.path / "seabed.tif")
    flagged.summary["layers"]["seabed"] = {"units": "1", "description": "", "bands": ["B02", "B03"]}
    for band, title, value in ((None, "B03 (560 nm)", 0.75), ("B02", "B02 (492 nm)", 0.25)):
        ax = flagged.plot("seabed", Figure().subplots(), band=band)
        assert ax.get_title() == f"Seabed reflectance: {title}"
        assert ax.collections[0].get_array().max() == value
    with pytest.raises(InputError, match="Known: B02, B03"):
        flagged.plot("seabed", band=2)


def test_a_notebook_shows_the_main_facts_as_text(result):
    shown = Result(result.path)
    shown.summary["vertical_datum"] = "<b>LAT</b>"
    page = shown._repr_html_()
    assert "0.88 km², 92% of 120 × 80 pixels" in page and "median σ of 0.4" in page
    assert "&lt;b&gt;LAT" in page and "data:image/png" in page


@pytest.mark.parametrize("release", ["v0_1", "v0_2"])
def test_a_released_result_is_drawn_and_shown(release):
    old = Result(Path(__file__).parents[1] / "release" / release / "result")
    assert f"{old.summary['depth']['max']:.1f} m" in old._repr_html_()
    assert old.plot(ax=Figure().subplots()).get_title().startswith("Depth")


@pytest.mark.parametrize(
    ("call", "module", "extra"),
    [("to_xarray", "xarray", "xarray"), ("plot", "matplotlib.pyplot", "plot")],
)
def test_a_missing_extra_is_named(result, monkeypatch, call, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(PhoticError, match=rf"photic\[{extra}\]"):
        getattr(result, call)()
