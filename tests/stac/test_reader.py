"""Items and item collections given as INPUT."""

import numpy as np
import pytest

from photic_core import InputError, PhoticError, Window
from stac_support import COG, GRID, band, box, context, image, item, opened, saved, sea

STACK = np.arange(1, 5, dtype=np.uint16)[:, None, None] * np.full(GRID.shape, 100, np.uint16)


def collection(*items, **fields):
    return {"type": "FeatureCollection", "features": list(items), **fields}


def homemade(server, content, platform="sentinel-2a", **asset):
    """An item that says next to nothing."""
    made = item(server, "a", {"data": content})
    made["properties"] = {"datetime": None, "platform": platform}
    made["assets"]["data"] |= asset
    return made


def test_accepts_only_stac(server, tmp_path):
    accepts = context().registry.get("reader", "stac").accepts
    polygon = saved(tmp_path, {"type": "Feature", "geometry": None}, "area.geojson")
    (tmp_path / "image.tif").write_bytes(image(STACK))
    assert accepts(str(saved(tmp_path, item(server, "a"), "no extension")))
    assert accepts(f"{server.url}/collections/c/items?limit=5")
    others = polygon, tmp_path, tmp_path / "image.tif", "absent.json", "\0", "x" * 9999
    for source in (*others, f"{server.url}/items/image.tif", f"{server.url}/LC08_MTL.json"):
        assert not accepts(str(source))
    assert not server.requests


def test_relative_assets_are_found_from_a_file_and_a_url(server, tmp_path, monkeypatch):
    made = item(server, "a")
    (tmp_path / "a").mkdir()
    (tmp_path / "items").mkdir()
    for key, asset in made["assets"].items():
        (tmp_path / f"a/{key}.tif").write_bytes(server.files[f"/a/{key}.tif"])
        asset["href"] = f"../a/{key}.tif"
    monkeypatch.chdir(tmp_path)
    [local], _ = opened(saved("items", made))
    values = band(local).read(GRID)
    assert not server.requests and local.grid == GRID
    np.testing.assert_array_equal(values, band(opened(made)[0][0]).read(GRID))
    np.testing.assert_allclose(values, sea()["green"], atol=1e-6)


def test_collection_gives_one_scene_a_pass_and_drops_the_unusable(server, tmp_path):
    west, east = GRID.crop(Window(0, 0, 160, 90)), GRID.crop(Window(0, 80, 160, 80))
    items = [
        item(server, "later", day=9),
        item(server, "w", grid=west),
        item(server, "e", grid=east),
    ]
    items.append(item(server, "broken", day=5, assets={"green": {"href": "x.tif", "bands": 7}}))
    scenes, run = opened(saved(tmp_path, collection(*items)))
    assert [(scene.id, scene.grid) for scene in scenes] == [("later", GRID), ("w", GRID)]
    assert run.warnings == ["Dropped broken: its assets are not valid STAC (TypeError)."]


@pytest.mark.parametrize("bbox", [(), box()])
def test_long_collection_is_ranked(bbox, server, tmp_path):
    items = [item(server, f"day{day}", sea(nir=0.01 / day), day=day) for day in (1, 2, 3)]
    scenes, _ = opened(saved(tmp_path, collection(*items)), max_scenes=2, bbox=bbox)
    assert [scene.id for scene in scenes] == ["day3", "day2"]


def test_collection_is_read_to_its_last_page_or_said_to_be_partial(server, tmp_path):
    first = collection(item(server, "a"), links=[{"rel": "next", "href": "page2.json"}])
    url = server.put("/page1.json", first)
    with pytest.raises(PhoticError, match=r"incomplete.*page 2 failed"):
        opened(url)
    server.put("/page2.json", collection(item(server, "b", day=2)))
    assert len(opened(url)[0]) == 2
    assert "one page of a longer list" in opened(saved(tmp_path, first))[1].warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"stac_version": "1.0.0", "type": "Collection"}', "not an item.*--catalog"),
        ('{"stac_version": "1.0.0", "type": "Feat', "not valid JSON"),
        ('{"stac_version": "1.0.0"}', "neither a STAC item nor"),
        ('{"type": "FeatureCollection", "features": []}', "0 items"),
        ('{"stac_version": "1.0.0", "type": "Feature", "properties": 3}', "no platform.*--sensor"),
        ('{"type": "Feature", "assets": {}, "properties": {"platform": "landsat-3"}}', "landsat3"),
    ],
)
def test_bad_document_is_explained(text, cause, tmp_path):
    (tmp_path / "item.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        opened(tmp_path / "item.json")


@pytest.mark.parametrize(
    ("described", "settings"),
    [
        ({"eo:bands": [{"common_name": n} for n in ("red", "green", "blue", "nir")]}, {}),
        ({"bands": [{"eo:center_wavelength": um} for um in (0.665, 0.56, 0.49, 0.835)]}, {}),
        ({}, {"bands": "B4,B3,B2,B8"}),
        ({}, {}),
    ],
    ids=["names", "wavelengths", "flag", "descriptions"],
)
def test_stack_in_one_asset_takes_what_the_item_omits_from_the_file(described, settings, server):
    names = None if described or settings else ("B04", "B03", "B02", "B08")
    [scene], _ = opened(homemade(server, image(STACK, names=names), **described), **settings)
    assert (scene.grid, scene.time, scene.sun_zenith) == (GRID, None, None)
    values = {each.name: each.read(GRID)[0, 0] for each in scene.bands}
    assert values == pytest.approx({"B02": 0.03, "B03": 0.02, "B04": 0.01, "B08": 0.04})
    assert scene.other_offsets == (-0.1,)


def test_floats_are_not_scaled_and_their_fills_are_no_data(server):
    values = np.full(GRID.shape, 0.02, np.float32)
    values[0, :5] = np.nan, 9.96921e36, -9999, -0.003, 0
    asset = {"type": COG, "eo:bands": [{"name": "B3"}], "raster:bands": [{"nodata": -9999}]}
    [scene], _ = opened(homemade(server, image(values), "landsat-8", **asset))
    expected = [np.nan, np.nan, np.nan, -0.003, 0, 0.02]
    np.testing.assert_allclose(band(scene, "B3").read(GRID)[0, :6], expected, rtol=1e-6)


def test_item_outside_the_box_says_so(server):
    with pytest.raises(InputError, match="1 outside the area"):
        opened(item(server, "a"), bbox="10,10,11,11")
