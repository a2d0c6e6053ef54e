"""From a GIS file to sites: their names, folders and cells."""

import numpy as np
import pyogrio
import pytest
import shapely
from rasterio import warp

from batch_support import sites_file
from photic.batch._collection import _box
from photic.batch._sites import folder_names, read_sites
from photic_core import Context, InputError, Settings
from photic_io import Area

BAY = shapely.box(145.0, -15.0, 145.02, -14.98)
KM = 1 / 111.32  # in degrees of latitude


def sites_of(folder, *features, km=None, **keywords):
    return read_sites(sites_file(folder, *features, **keywords), km, Context())


@pytest.mark.parametrize(
    ("name", "folder"),
    [
        ("Île aux Cerfs (north)", "Île aux Cerfs (north)"),
        ("../../outside", "outside"),
        ("/a\\b:c?", "a_b_c_"),
        ("..", "site"),
        ("=1+1", "1+1"),
        ("two\nlines. ", "two lines"),
        ("con.txt", "site-con.txt"),
        ("Index.HTML", "Index.HTML-2"),
        ("礁" * 200, "礁" * 33),
    ],
)
def test_a_name_is_made_a_safe_folder(name, folder):
    assert folder_names([name]) == [folder]


def test_no_two_sites_share_a_folder_on_any_system():
    assert folder_names(["Bay", "bay", "bay-2", "a b", "a-b"]) == [
        *("Bay", "bay-3", "bay-2", "a b", "a-b-2")
    ]


def test_each_feature_is_a_site_and_points_are_warned_of(tmp_path):
    islands = shapely.MultiPolygon([BAY, shapely.box(146, -15, 146.01, -14.99)])
    features = ("pin", BAY.centroid), ("both", islands), (None, BAY.exterior), ("void", None)
    features = [(n, shapely.LineString(g) if n is None else g) for n, g in features]
    context = Context()
    sites = read_sites(sites_file(tmp_path, *features, field="NAME"), None, context)
    assert [site.folder for site in sites] == ["both", "site-3"]
    assert sites[0].outline.equals(islands) and sites[1].outline.equals(BAY)
    assert "not mapped: 2, such as 'pin'" in context.warnings[0]


def test_a_projected_shapefile_with_numbers_for_names(tmp_path):
    utm = shapely.geometry.shape(warp.transform_geom("EPSG:4326", "EPSG:32755", BAY))
    path, shapes = tmp_path / "s.shp", shapely.to_wkb([utm])
    pyogrio.raw.write(
        path, shapes, [np.array([7.0])], ["ID"], geometry_type="Polygon", crs="EPSG:32755"
    )
    [site] = read_sites(path, None, Context())
    assert site.folder == "7" and site.outline.bounds == pytest.approx(BAY.bounds)


def test_cells_cover_a_polygon_and_overlap(tmp_path):
    reef = shapely.Point(145, 60).buffer(0.2)
    *cells, small = sites_of(tmp_path, ("reef", reef), ("bay", BAY), km=10)
    assert small.folder == "bay" and small.outline.equals(BAY)
    assert cells[0].folder == "reef-r01c01"
    outlines = [cell.outline for cell in cells]
    assert shapely.union_all(outlines).symmetric_difference(reef).area < 1e-12
    west, south, east, north = shapely.bounds(outlines).T
    assert (north - south).max() <= 10.5 * KM and (east - west).max() / 2 <= 10.6 * KM
    assert (east[0] - west[1]) / 2 == pytest.approx(0.5 * KM, rel=0.02)


@pytest.mark.parametrize("line", [[(10, 0), (11, 60)], [(179.5, -17), (-179.5, -17.2)]])
def test_cells_hold_the_sea_on_both_sides_of_a_line(tmp_path, line):
    cells = sites_of(tmp_path, ("coast", shapely.LineString(line)), km=40)
    ground = shapely.union_all([cell.outline for cell in cells])
    coast = shapely.LineString([(lon % 360, lat) for lon, lat in line])
    assert ground.contains(coast.buffer(19 * KM)) and coast.buffer(42 * KM).contains(ground)
    west, _, east, _ = _box(cells)
    assert (west > east) == (line[0][0] > 170) and 1 < (east - west) % 360 < 2
    for cell in cells[:4]:  # A run reads each back as the same ground.
        (path := tmp_path / "cell.geojson").write_text(shapely.to_geojson(cell.outline))
        assert Area.from_settings(Settings(aoi=path)).geometry.area == pytest.approx(
            cell.outline.area
        )


@pytest.mark.parametrize(
    ("shape", "km", "words"),
    [
        (shapely.LineString([(0, 0), (1, 1)]), None, "--cell-size"),
        (BAY.centroid, None, "no polygon or line"),
        (BAY, 5000, "kilometres"),
        (BAY, float("nan"), "kilometres"),
        (BAY, 0.2, "over 20 sites"),
    ],
)
def test_refusals(tmp_path, monkeypatch, shape, km, words):
    monkeypatch.setattr("photic.batch._sites.MOST_SITES", 20)
    with pytest.raises(InputError, match=words):
        sites_of(tmp_path, ("a", shape), km=km)
