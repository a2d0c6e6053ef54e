"""An area is all the polygons of its file, however they were drawn and saved."""

import json
import zipfile

import numpy as np
import pyogrio
import pytest
import shapely
from affine import Affine
from rasterio.warp import transform_geom

from photic.find._extent import find_extent
from photic_core import Context, Grid, InputError, Settings

WEST, EAST = shapely.box(106.5, -5.7, 106.6, -5.6), shapely.box(106.7, -5.7, 106.8, -5.6)
RINGS = np.array([shapely.get_coordinates(each) for each in (WEST, EAST)])


def assert_both(path):
    context = Context(Settings(aoi=path))
    assert context.area.geometry.symmetric_difference(WEST | EAST).area < 1e-9
    return " ".join(context.inferences)


def geojson(rings):
    return json.dumps({"type": "MultiPolygon", "coordinates": rings[:, None].tolist()})


@pytest.mark.parametrize(
    "rings",
    [RINGS[:, :-1], RINGS[..., ::-1], np.add(RINGS, [720, 0]), RINGS - [[[360, 0]], [[0, 0]]]],
    ids=["open", "latitude first", "a later copy of the world", "two copies"],
)
def test_typed_and_drawn_rings(save, rings):
    assert_both(save(geojson(rings), "area.geojson"))


def test_every_folder_of_google_earths_file_counts(save, tmp_path):
    pin = "<Point><coordinates>106,-5</coordinates></Point>"
    west, east = (
        "<Polygon><outerBoundaryIs><LinearRing><coordinates>"
        + " ".join(f"{x},{y},0" for x, y in ring)
        + "</coordinates></LinearRing></outerBoundaryIs></Polygon>"
        for ring in RINGS
    )
    folder = "<Folder><name>reef</name><Placemark>{}</Placemark>{}</Folder>".format
    inner = folder(f"<MultiGeometry>{pin}<MultiGeometry>{west}</MultiGeometry></MultiGeometry>", "")
    kml = f"<kml><Document>{folder(pin, inner)}{folder(east, '')}</Document></kml>"
    assert "layers or folders" in assert_both(save(kml, "area.kml"))
    with zipfile.ZipFile(tmp_path / "AREA.KMZ", "w") as archive:
        archive.writestr("doc.kml", kml)
    assert_both(tmp_path / "AREA.KMZ")


def test_every_layer_counts_in_its_own_crs(tmp_path):
    projected = shapely.geometry.shape(transform_geom("EPSG:4326", "EPSG:3857", EAST))
    layers = {"pins": (WEST.centroid, 4326), "west": (WEST, 4326), "east": (projected, 3857)}
    for name, (shape, code) in layers.items():
        layout = {"layer": name, "crs": f"EPSG:{code}", "geometry_type": shape.geom_type}
        pyogrio.raw.write(tmp_path / "a.gpkg", shapely.to_wkb([shape]), [], [], **layout)
    assert "west, east" in assert_both(tmp_path / "a.gpkg")


def test_closed_paths_serve_where_there_is_no_polygon(save):
    assert_both(save(shapely.to_geojson((WEST | EAST).boundary), "area.geojson"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (geojson(RINGS * 1e4), "not in degrees"),
        (geojson(RINGS[:, :2]), "no polygon"),
        (shapely.to_geojson(WEST.centroid), "no polygon"),
        ("{", "Cannot read .* as an area"),
    ],
)
def test_refusals_name_their_cause(save, text, cause):
    with pytest.raises(InputError, match=cause):
        assert_both(save(text, "area.geojson"))


def test_a_box_with_latitude_first_is_told_so():
    with pytest.raises(InputError, match=r"latitude first.* 106\.5,-5\.7,106\.6,-5\.6"):
        _ = Context(Settings(bbox="-5.7,106.5,-5.6,106.6")).area
    image = Grid("EPSG:4326", Affine(1e-4, 0, -66.7, 0, -1e-4, 18), 1000, 1000)
    with pytest.raises(InputError, match="order swapped"):
        find_extent([image], Context(Settings(bbox="17.92,-66.68,17.98,-66.62")).area)
    copied = Context(Settings(bbox="-426.68,17.92,-426.62,17.98")).area
    assert find_extent([image], copied).window.shape == (600, 600)
