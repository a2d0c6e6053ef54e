import shutil
import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from PIL import Image

from photic_core import InputError, Result
from photic_gis import _contours, _xyz
from report_support import DATUM, HEIGHT, WIDTH, known_depth, open_water, run_plane


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    return open_water(tmp_path_factory.mktemp("sea")).scenes[0]


@pytest.fixture(scope="module")
def result(scene):
    return run_plane(scene, out=scene.parent / "out", export="contours,xyz")


def contours(result):
    about, _, lines, (depths, datums, *_) = pyogrio.raw.read(result.path / "contours.gpkg")
    assert about["crs"] == result.grid.crs
    return shapely.from_wkb(lines), depths, datums


def test_the_qgis_style_spans_the_depths(result):
    style = ElementTree.parse(result.path / "depth.qml")
    assert style.find("pipe/rasterrenderer").get("type") == "singlebandpseudocolor"
    depths = [float(item.get("value")) for item in style.iter("item")]
    assert depths == pytest.approx(np.linspace(0, 15, len(depths)))
    assert DATUM in style.find("userNotes").get("value")


def test_the_quicklook_darkens_with_depth_and_leaves_blanks_pale(result):
    with Image.open(result.path / "quicklook.png") as picture:
        assert DATUM in picture.text["Description"]
        zoom, row = picture.width // WIDTH, np.asarray(picture.convert("L"))[20]
    assert (np.diff(row[: 100 * zoom : 10 * zoom].astype(int)) < 0).all()
    assert row[105 * zoom] > 220 > row[115 * zoom]


def test_contours_that_are_not_generalised_lie_at_their_depths(result, tmp_path):
    result = Result(shutil.copytree(result.path, tmp_path / "out"))
    result.export("contours", options={"contours": {"generalise": False}})
    lines, depths, datums = contours(result)
    assert set(depths) == {1, 2, 3, 5, 10}
    assert set(datums) == {DATUM}
    for line, depth in zip(lines, depths, strict=True):
        (x, y), t = shapely.get_coordinates(line).T, result.grid.transform
        rows, cols = (y - t.f) / t.e - 0.5, (x - t.c) / t.a - 0.5
        assert known_depth(rows, cols) == pytest.approx(depth, abs=0.003)
    with closing(sqlite3.connect(result.path / "contours.gpkg")) as package:
        assert DATUM in package.execute("select description from gpkg_contents").fetchone()[0]


def test_xyz_holds_each_mapped_pixel_and_gdal_opens_it(result):
    path, depth = result.path / "depth.xyz", result.read("depth")
    assert DATUM in path.read_text("utf-8").splitlines()[0]
    columns = np.loadtxt(result.path / "points.xyz", comments="/")
    np.testing.assert_array_equal(np.loadtxt(path, comments="/"), columns[:, :3])
    assert len(columns) == np.isfinite(depth).sum()
    assert (columns[:, 3:] == [0.4, 0, 0]).all()
    with rasterio.open(path) as points:
        assert points.transform == result.grid.transform
        np.testing.assert_allclose(points.read(1, masked=True).filled(np.nan), depth, atol=0.006)


def test_blocks_change_nothing(result, scene, tmp_path, monkeypatch):
    monkeypatch.setattr(_contours, "BLOCK", 17)
    monkeypatch.setattr(_xyz, "STRIP", 17)
    pieces = run_plane(scene, out=tmp_path / "out", export="contours,xyz")
    whole, parts = (shapely.length(contours(each)[0]) for each in (result, pieces))
    assert len(parts) > len(whole)
    assert parts.sum() == pytest.approx(whole.sum())
    assert (pieces.path / "depth.xyz").read_bytes() == (result.path / "depth.xyz").read_bytes()


def test_options_choose_levels_and_degrees(scene, tmp_path):
    options = {"contours": {"levels": "4.5,11.4"}, "xyz": {"degrees": True}}
    result = run_plane(scene, out=tmp_path / "out", export="contours,xyz", options=options)
    lines, depths, _ = contours(result)
    assert set(depths) == {4.5, 11.4}
    cols = (shapely.get_coordinates(lines)[:, 0] - result.grid.transform.c) / 10
    assert not ((cols > 100) & (cols < 110)).any()  # no line is drawn through blank pixels
    lon, lat, depth = np.loadtxt(result.path / "depth.xyz", comments="/")[::97].T
    assert result.sample("depth", lon, lat) == pytest.approx(depth, abs=0.006)
    with pytest.raises(InputError, match=r"contours\.levels"):
        run_plane(scene, out=tmp_path / "bad", options={"contours": {"levels": "deep"}})


def test_a_blank_map_with_an_awkward_datum_still_gives_valid_files(scene, tmp_path):
    datum = 'Zéro <b>"hydro"</b> &\n1 2 3\x01'
    result = run_plane(
        scene, out=tmp_path / "out", export="contours,xyz", blank=slice(0, WIDTH), datum=datum
    )
    assert len(contours(result)[0]) == 0
    assert [line[0] for line in (result.path / "depth.xyz").read_text("utf-8").splitlines()] == [
        "/"
    ] * 2
    notes = ElementTree.parse(result.path / "depth.qml").find("userNotes").get("value")
    assert "Zéro &lt;b>" in notes
    with Image.open(result.path / "quicklook.png") as picture:
        assert picture.height > HEIGHT


def test_contours_and_xyz_are_written_only_when_asked_for(scene, tmp_path):
    names = {path.name for path in run_plane(scene, out=tmp_path / "out").path.iterdir()}
    assert {"depth.qml", "quicklook.png", "report.html"} <= names
    assert not {"contours.gpkg", "depth.xyz"} & names
