"""The BAG, contours, spot depths and statement of quality."""

import json
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from scipy import ndimage, spatial

import photic
from chart_support import read_layer, result_of
from photic import Flag
from photic_gis import _bag, _contours, _spot_depths
from photic_io import quality

ROWS, COLS = np.mgrid[:60, :120]


@pytest.fixture(scope="module")
def lizard(shared, tmp_path_factory):
    """The lagoon and western shelf of a real reef."""
    flags = json.loads((shared / "sites/sites.json").read_bytes())["lizard"]
    out, box = tmp_path_factory.mktemp("lizard") / "out", "145.43,-14.71,145.48,-14.67"
    return photic.run(shared / "sites/lizard/image.tif", out=out, bbox=box, layers="depth", **flags)


@pytest.mark.parametrize("scale", [None, "1:80,000"])
def test_no_contour_of_a_real_map_is_on_the_unsafe_side(lizard, scale, monkeypatch):
    monkeypatch.setattr(_contours, "BLOCK", 200)
    lizard.export("contours", options={"contours": {"scale": scale}})
    lines, fields = read_layer(lizard, "contours")
    depth = lizard.read("depth")
    assert {0, 2, 5, 10} <= set(fields["depth_m"])
    mapped = np.isfinite(depth)
    # Lines end at blanks, so only ground well within the map is fenced by them.
    inner = ndimage.distance_transform_edt(np.pad(mapped, 1))[1:-1, 1:-1] > (9 if scale else 3)
    for level in set(fields["depth_m"]):
        dense = shapely.segmentize(lines[fields["depth_m"] == level], 0.2)
        cols, rows = shapely.get_coordinates(dense).astype(int).T
        assert not (depth[rows, cols] < level).any()

        # Water that no line parts from a shoal is never far deeper than the level.
        fence = np.zeros(depth.shape, bool)
        fence[rows, cols] = True
        zones, _ = ndimage.label(inner & ~fence)
        with_shoal = np.isin(zones, zones[(depth < level) & (zones > 0)])
        open_water = ndimage.distance_transform_edt(depth > level) > (30 if scale else 10)
        assert not (with_shoal & open_water).any()


def test_generalised_contours_are_few_and_long(lizard):
    short = []
    for generalise in (False, True):
        lizard.export("contours", options={"contours": {"generalise": generalise}})
        short.append((shapely.length(read_layer(lizard, "contours")[0]) < 10).sum())
    assert short[1] < short[0] / 4


@pytest.mark.parametrize("scale", [25_000, 80_000])
def test_no_spot_depth_of_a_real_map_is_on_the_unsafe_side(lizard, scale, monkeypatch):
    monkeypatch.setattr(_spot_depths, "BLOCK", 100)
    lizard.export("chart_soundings", options={"chart_soundings": {"scale": scale}})
    points, fields = read_layer(lizard, "chart_soundings")
    places, depth = shapely.get_coordinates(points), lizard.read("depth")
    centres = np.argwhere(np.isfinite(depth))[:, ::-1] + 0.5
    depths, pixels = depth[np.isfinite(depth)], spatial.KDTree(centres)
    assert len(points) > 10
    assert set(fields["radius_m"]) == {scale / 500}
    for near, shown in zip(
        pixels.query_ball_point(places, scale / 5000), fields["depth_m"], strict=True
    ):
        assert shown <= depths[near].min()
    assert np.median(depth[*places.astype(int).T[::-1]] - fields["depth_m"]) < 0.6

    # Every summit is shown, or lies within the spacing of a sounding that is no deeper.
    least = ndimage.minimum_filter(np.nan_to_num(depth, nan=99), 2 * scale // 2500 + 1)
    for row, col in np.argwhere(depth == least):
        near = np.hypot(*(places - [col + 0.5, row + 0.5]).T) <= 1.1 * scale / 1000
        assert fields["depth_m"][near].min() <= depth[row, col]


def test_a_pinnacle_is_ringed_a_pit_is_not_and_land_has_a_drying_line(tmp_path):
    depth = np.where(COLS < 10, np.nan, np.where(COLS < 60, 3.5, 8.0))
    depth[30, 90], depth[29:32, 30:33] = 4.26, 9
    result = result_of(tmp_path / "map", depth, flags=Flag.LAND * (COLS < 10))
    result.export("contours,chart_soundings", options={"contours": {"levels": "0,5"}})
    lines, fields = read_layer(result, "contours")
    (ring,) = lines[shapely.is_closed(lines)]
    assert shapely.Polygon(ring.coords).contains(shapely.box(90, 30, 91, 31))
    (drying,) = lines[fields["kind"] == "drying line"]
    assert 10 < drying.bounds[0] < 12
    points, fields = read_layer(result, "chart_soundings")
    assert points[fields["depth_m"] == 4.2].tolist() == [shapely.Point(90.5, 30.5)]


def test_points_and_lines_carry_sigma_and_mark_interpolated_depths(tmp_path):
    south = ROWS >= 30
    result = result_of(tmp_path / "map", 4 + COLS / 50, 0.5 + south, Flag.INTERPOLATED * south)
    result.export("contours,chart_soundings,xyz")
    for name in ("contours", "chart_soundings"):
        shapes, fields = read_layer(result, name)
        row = shapely.get_y(shapely.centroid(shapes))
        clear = np.abs(row - 30) > 6
        assert set(fields["interpolated"][clear]) == {False, True}
        assert (fields["interpolated"] == (row > 30))[clear].all()
        assert (fields["sigma_m"] == 0.5 + fields["interpolated"]).all()
        assert (fields["flags"] == 256 * fields["interpolated"]).all()
    columns = np.loadtxt(result.path / "points.xyz", comments="/")
    assert columns[[0, -1], 3:].tolist() == [[0.5, 0, 0], [1.5, 256, 1]]


@pytest.mark.parametrize("south_up", [False, True])
def test_the_bag_reads_back_with_the_same_depths_and_bounds(south_up, tmp_path, monkeypatch):
    monkeypatch.setattr(_bag, "BLOCK", 50)
    depth = np.where(COLS > 100, np.nan, COLS / 10 + ROWS / 20 - 1)
    north_up = Affine(10, 0, 500_000, 0, -10, 8_400_000)
    transform = Affine(10, 0, 500_000, 0, 10, 8_399_400) if south_up else north_up
    stored = depth[::-1] if south_up else depth
    result = result_of(tmp_path / "map", stored, datum="Zéro <b> & ${DATE}", transform=transform)
    result.export("bag")
    with rasterio.open(result.path / "depth.bag") as bag:
        elevation, uncertainty = bag.read(masked=True).filled(np.nan)
        assert (bag.driver, bag.bounds) == ("BAG", (500_000, 8_399_400, 501_200, 8_400_000))
        assert "UTM zone 56S" in bag.crs.to_wkt()
        assert 'VERT_DATUM["Zéro <b> &' in bag.crs.to_wkt()
    np.testing.assert_array_equal(-elevation, depth.astype("float32"))
    np.testing.assert_allclose(uncertainty, 1.96 * 0.4 + 0 * depth, rtol=1e-6)
    with h5py.File(result.path / "depth.bag") as file:
        xml = ElementTree.fromstring(file["BAG_root/metadata"][:].tobytes().rstrip(b"\0"))
    for words in ("Not for navigation", "posterior method", "scene_2", "productUncert"):
        assert words in "".join(xml.itertext())


def test_quality_from_sigma_leaves_out_interpolated_depths(tmp_path):
    depth, south = (COLS + 0.5) / 6, ROWS >= 30
    sigma = np.where(south, 0.01, np.where(depth < 5, 0.4, np.where(depth < 12, 1.0, 2.0)))
    stated = quality(result_of(tmp_path / "map", depth, sigma, Flag.INTERPOLATED * south))
    assert (stated["basis"], stated["measured"]) == ("sigma", None)
    assert (stated["uncertainty_95_m"], stated["depth_limit_m"]) == (1.96, 12)
    shares = stated["from_sigma"]["within"]
    assert [shares[name] for name in ("CATZOC A1", "CATZOC A2 and B", "CATZOC C")] == [0, 0.25, 0.6]


def test_soundings_overrule_sigma_in_validate(cli, tmp_path):
    result = result_of(tmp_path / "map", (COLS + 0.5) / 6, sigma=0.05)
    cols = np.arange(120) + 0.5
    measured = cols / 6 + np.where(cols > 48, 4, 0.6)
    table = np.c_[*result.grid.lon_lat(np.full(120, 5.5), cols), measured]
    np.savetxt(tmp_path / "s.csv", table, delimiter=",", header="lon,lat,depth", comments="")
    stated = photic.validate(result, tmp_path / "s.csv")["quality"]
    assert (stated["basis"], stated["uncertainty_95_m"]) == ("soundings", 4)
    assert (stated["depth_limit_m"], stated["from_sigma"]["depth_limit_m"]) == (8, 20)
    assert stated["measured"]["within"]["IHO S-44 Order 2"] == 0.4
    printed = cli("validate", result.path, tmp_path / "s.csv").out
    for words in ("Measured: of soundings", "From σ alone", "does not confer"):
        assert words in printed


def test_a_run_states_its_quality(small_map):
    assert small_map.summary["quality"] == quality(small_map)
    assert "has not been measured" in (small_map.path / "report.html").read_text("utf-8")
