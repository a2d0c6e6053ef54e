"""Which passes are chosen, and how the tiles of one are joined."""

import json

import numpy as np
import pytest
from rasterio import Affine, warp

from photic.find._stage import find
from photic_core import Grid, InputError, Window
from photic_stac._catalog import _where
from stac_support import (
    GRID,
    WATER,
    band,
    box,
    clouded,
    context,
    footprint,
    item,
    opened,
    saved,
    sea,
    searched,
)

EVERYWHERE = slice(None)
WEST, EAST = GRID.crop(Window(0, 0, 160, 100)), GRID.crop(Window(0, 80, 160, 80))


def reasons(run):
    return {dropped["id"]: dropped["reason"] for dropped in run.dropped}


def ids(scenes):
    return [scene.id for scene in scenes]


def test_cloud_counts_over_the_water_and_not_the_tile(server):
    items = [
        item(
            server, "over sea", clouded(sea(), slice(100, None)), properties={"eo:cloud_cover": 1}
        ),
        item(server, "clear", sea(nir=0.004, red=0.004), day=2),
        item(
            server, "over land", clouded(sea(), slice(30)), day=3, properties={"eo:cloud_cover": 90}
        ),
        item(server, "clear too", sea(nir=0.005, red=0.005), day=4),
    ]
    scenes, _ = searched(server.catalogue(items))
    assert ids(scenes) == ["over land", "clear", "clear too", "over sea"]
    assert "Ranked 1 of 4 passes: 100% of the area's water clear" in scenes[0].notes[0]
    assert int(scenes[3].notes[0].split("% under cloud")[0][-2:]) == pytest.approx(48, abs=4)


@pytest.mark.parametrize(
    ("fault", "extra"),
    [
        ("glint 0.062", dict.fromkeys(WATER, 0.06)),
        ("haze 0.052", {"blue": 0.09, "green": 0.08, "red": 0.052, "nir": 0.05}),
        ("turbidity 0.042", {"green": 0.05, "red": 0.04}),
    ],
)
def test_each_fault_is_told_apart_and_loses(fault, extra, server):
    bad = item(server, "bad", sea(**extra), properties={"eo:cloud_cover": 0})
    scenes, run = searched(server.catalogue([bad, item(server, "good", day=2)]))
    assert ids(scenes) == ["good"]
    assert "far worse than the best" in reasons(run)["bad"] and fault in reasons(run)["bad"]


def test_shoal_is_not_turbidity(server):
    bands = sea()
    bands["red"][40:100] += 0.08
    bands["green"][40:100] += 0.2
    [scene], _ = searched(server.catalogue([item(server, "shoal", bands)]))
    assert "100% of the area's water clear" in scene.notes[0]
    assert "turbidity 0.002" in scene.notes[0]


def test_mask_that_calls_a_shoal_cloud_is_reported_and_can_be_relaxed(server):
    bands = sea(green=0.2, blue=0.2, red=0.1)
    bands["scl"][40:] = 8
    url = server.catalogue([item(server, "shoal", bands)])
    with pytest.raises(InputError, match=r"mask removes 100% of the water.*--cloud-mask relaxed"):
        searched(url)
    assert ids(searched(url, cloud_mask="relaxed")[0]) == ["shoal"]


def test_only_cloud_classes_are_masked(server):
    bands = sea()
    bands["scl"][0, :12] = range(12)
    [scene], _ = opened(item(server, "a", bands))
    assert np.flatnonzero(scene.cloud.read(GRID)[0] > 0).tolist() == [3, 8, 9, 10]


def test_cloud_is_seen_without_a_mask(server):
    bands = clouded(sea(), slice(50, None))
    del bands["scl"], bands["swir16"]
    with pytest.raises(InputError, match="1 too cloudy over the water"):
        searched(server.catalogue([item(server, "a", bands)]))


def test_box_on_land_says_so(server):
    with pytest.raises(InputError, match="1 with no water in view"):
        searched(server.catalogue([item(server, "a")]), bbox=box(GRID.crop(Window(0, 0, 36, 160))))


def test_polygon_is_judged_and_not_its_box(server, tmp_path):
    lon, lat = GRID.lon_lat(np.array([45, 155, 155, 45]), np.array([5, 5, 155, 5]))
    aoi = saved(
        tmp_path, {"type": "Polygon", "coordinates": [np.c_[lon, lat].tolist()]}, "a.geojson"
    )
    bands = clouded(sea(), (slice(40, 85), slice(100, None)))
    [scene], _ = searched(server.catalogue([item(server, "a", bands)]), bbox=(), aoi=aoi)
    assert "100% of the area's water clear" in scene.notes[0]


def test_misstated_offset_does_not_upset_the_ranking(server):
    wrong = item(server, "a", added=0, properties={"earthsearch:boa_offset_applied": False})
    [scene], _ = searched(server.catalogue([wrong]))
    assert "glint 0.002, haze 0.002" in scene.notes[0]


@pytest.mark.parametrize(
    "said",
    [
        {"earthsearch:boa_offset_applied": True},
        {"earthsearch:boa_offset_applied": False},
        {"s2:processing_baseline": None},
    ],
    ids=["rightly", "wrongly", "nothing"],
)
def test_strong_glint_is_not_taken_for_an_offset_that_was_removed(said, server):
    removed = {"added": 0, "properties": said}
    glinted = item(server, "glinted", sea(**dict.fromkeys(WATER, 0.098)), **removed)
    calm = item(server, "calm", sea(**dict.fromkeys(WATER, 0.003)), day=2, **removed)
    scenes, run = searched(server.catalogue([glinted, calm]))
    assert ids(scenes) == ["calm"] and "glint 0.100" in reasons(run)["glinted"]


@pytest.mark.parametrize(
    "extra",
    [
        {"blue": 0.11, "green": 0.09, "red": 0.09, "nir": 0.09, "swir16": 0.05},
        dict.fromkeys(WATER, np.linspace(0.075, 0.125, 160)),
    ],
    ids=["even haze", "patchy glint"],
)
def test_a_veil_that_passes_for_the_offset_loses_with_no_land_in_view(extra, server):
    def water(added):
        return {k: np.zeros(GRID.shape) + v + added.get(k, 0) for k, v in WATER.items()}

    wrong = {"added": 0, "properties": {"earthsearch:boa_offset_applied": False}}
    items = [item(server, "veiled", water(extra), **wrong), item(server, "calm", water({}), day=2)]
    assert ids(searched(server.catalogue(items))[0])[0] == "calm"


def test_a_floored_pass_loses_to_one_that_holds_its_negatives(server):
    dark = sea(red=-0.008, nir=-0.008)
    cut = {name: np.maximum(values, name != "scl" and 1e-4) for name, values in dark.items()}
    old = {"added": 0, "properties": {"s2:processing_baseline": "02.13"}}
    items = [item(server, "floored", cut, **old), item(server, "plain", day=2, **old)]
    scenes, run = searched(server.catalogue([*items, item(server, "negative", dark, day=3)]))
    assert ids(scenes) == ["negative", "plain"]
    assert "100% floored at zero" in reasons(run)["floored"]


def test_choice_reads_only_overviews(server):
    grid, noise = GRID.crop(Window(0, 0, 1024, 1024)), np.random.default_rng(0)
    bands = sea(grid, **{name: noise.uniform(0, 0.002, grid.shape) for name in ("green", "nir")})
    searched(server.catalogue([item(server, "a", bands, grid)]), bbox=box(grid))
    assert sum(r.bytes for r in server.asked("green")) < len(server.files["/a/green.tif"]) / 20
    assert not server.asked("blue")


def test_only_a_shortlist_is_examined_unless_it_disappoints(server):
    items = [
        item(server, f"day{day}", day=day, properties={"eo:cloud_cover": day})
        for day in range(2, 6)
    ]
    items.append(item(server, "day1", clouded(sea(), EVERYWHERE), properties={"eo:cloud_cover": 1}))
    scenes, run = searched(server.catalogue(items), {"candidates": 1}, max_scenes=1)
    assert ids(scenes) == ["day2"]
    assert "stac.candidates" in reasons(run)["day3"] and not server.asked("/day3/")


def test_reprocessing_gives_way_to_the_newest_unless_that_is_dead(server):
    old = item(server, "old", added=0, properties={"s2:processing_baseline": "02.14"})
    times = {"new": "2024-06-01T00:00:00Z", "newest": "2024-07-01T00:00:00Z"}
    newer = [item(server, name, properties={"s2:generation_time": t}) for name, t in times.items()]
    url = server.catalogue([old, *newer])
    scenes, run = searched(url, {"cache_mb": 0})
    assert ids(scenes) == ["newest"] and set(reasons(run)) == {"old", "new"}
    assert not server.asked("/old/") + server.asked("/new/")
    server.fail((404, {}, b""), path="/newest/")
    scenes, run = searched(url)
    assert ids(scenes) == ["new"]
    assert "Dropped newest" in run.warnings[0] and "link is dead" in run.warnings[0]


def test_two_satellites_on_one_day_are_two_passes(server):
    items = [item(server, name, properties={"platform": f"Sentinel-2{name}"}) for name in "AB"]
    assert len(searched(server.catalogue(items))[0]) == 2
    assert ids(searched(server.url + "/api", sensor="sentinel2b")[0]) == ["B"]


def assert_whole(scene, stated_wrongly_by=0.0):
    assert len(scene.links) == 2 and scene.grid.width >= 150
    grid = scene.grid.crop(context(bbox=box()).area.window(scene.grid).overlap(scene.grid.window))
    values = band(scene).read(grid)[50:-2, 2:-2] + stated_wrongly_by
    np.testing.assert_allclose(values, WATER["green"], atol=1e-6)
    assert (scene.cloud.read(grid)[2:-2, 2:-2] == 0).all()


@pytest.mark.parametrize(
    ("west", "east", "error"),
    [
        ({}, {}, 0),
        ({}, {"added": 0, "properties": {"earthsearch:boa_offset_applied": True}}, 0),
        ({}, {"added": 0, "properties": {"earthsearch:boa_offset_applied": False}}, 0),
        ({"added": 0}, {}, 0.1),  # left for the core to settle, for the whole scene alike
    ],
)
def test_neighbouring_tiles_make_one_scene_with_one_offset(west, east, error, server):
    items = [item(server, "west", grid=WEST, **west), item(server, "east", grid=EAST, **east)]
    items[1]["properties"]["datetime"] = "2024-05-01T00:30:14Z"
    [scene], run = searched(server.catalogue(items))
    assert_whole(scene, error)
    assert not run.dropped and "Mosaic of one pass: west, east." in scene.notes


def test_tiles_in_two_utm_zones_make_one_scene(server):
    (x,), (y,) = warp.transform(GRID.crs, "EPSG:32754", [330800], [8380300])
    other = Grid("EPSG:32754", Affine(10, 0, round(x, -1), 0, -10, round(y, -1)), 220, 120)
    bands = {name: np.full(other.shape, values[-1, -1]) for name, values in sea().items()}
    items = [item(server, "west", grid=WEST), item(server, "east", bands, other)]
    [scene], _ = searched(server.catalogue(items))
    assert scene.grid.crs == GRID.crs
    assert_whole(scene)


def test_halves_of_a_split_datastrip_are_joined(server):
    tile = GRID.crop(Window(0, -200, 160, 560))
    items = []
    for name, start, stop in (("T_0", 0, 290), ("T_1", 280, 560)):
        bands = sea(tile)
        for key, values in bands.items():
            values[:, :start] = values[:, stop:] = 0 if key == "scl" else np.nan
        half = footprint(tile.crop(Window(0, start, 160, stop - start)))
        items.append(item(server, name, bands, tile, geometry=half))
    [scene], _ = searched(server.catalogue(items))
    assert_whole(scene)


def test_overlapping_tile_that_adds_nothing_is_not_read(server):
    wide = GRID.crop(GRID.window.grow(80))
    items = [item(server, "part", grid=EAST), item(server, "whole", grid=wide)]
    scenes, run = searched(server.catalogue(items))
    assert ids(scenes) == ["whole"] and "same pass" in reasons(run)["part"]
    assert not server.asked("/part/")


def test_passes_are_chosen_to_cover_the_area(server):
    items = [item(server, f"west{day}", grid=WEST, day=day) for day in (1, 2)]
    items.append(item(server, "east", sea(EAST, nir=0.01), EAST, day=3))
    scenes, _ = searched(server.catalogue(items), max_scenes=2)
    assert ids(scenes) == ["west1", "east"]
    assert scenes[0].grid == scenes[1].grid and scenes[0].grid.width >= 150


def test_every_item_has_one_verdict(server, cli):
    items = [item(server, f"day{day}", day=day) for day in (1, 2, 3)] + [item(server, "again")]
    flags = "--catalog", server.catalogue(items), "--bbox", box(), "--dates", "2024", "--json"
    listing = json.loads(cli("search", *flags, "--max-scenes", 2).out)
    rows = listing["scenes"] + listing["dropped_scenes"]
    assert sorted(row["id"] for row in rows) == ["again", "day1", "day2", "day3"]
    assert all(row["reason"] for row in rows)


@pytest.mark.parametrize(
    ("cloud", "first"), [(slice(150, None), "fine"), (slice(70, 150), "coarse")]
)
def test_the_finest_pass_that_shows_most_of_the_water_sets_the_grid(cloud, first, server):
    coarse = GRID.shrink(53)
    items = [
        item(server, "coarse", grid=coarse, properties={"platform": "sentinel-2b"}),
        item(server, "fine", clouded(sea(), cloud), day=2),
    ]
    scenes, _ = searched(server.catalogue(items))
    assert ids(scenes)[0] == first and len(scenes) == 2
    assert "Ranked 1 " in scenes[ids(scenes).index("coarse")].notes[0]


def test_a_finer_scene_among_the_inputs_is_pointed_out(server):
    items = [item(server, "coarse", grid=GRID.shrink(53)), item(server, "fine", day=2)]
    for order, warned in (items, True), (items[::-1], False):
        run = context(inputs=[each["links"][0]["href"] for each in order])
        find(run)
        assert ("coarse_grid" in run.warning_codes.values()) == warned


def test_the_level_chooses_the_product_and_never_relabels_one(server):
    surface = item(server, "surface")
    url = server.catalogue([surface, item(server, "top", day=2, collection="sentinel-2-l1c")])
    assert ids(searched(url)[0]) == ["surface"] and ids(searched(url, level="toa")[0]) == ["top"]
    only_surface = server.catalogue([surface], root="/other")
    with pytest.raises(InputError, match=r"(?s)its level is surface.*--catalog copernicus"):
        searched(only_surface, level="toa")
    assert searched(only_surface, level="toa", collection="sentinel-2-l2a")[0]


@pytest.mark.parametrize(
    ("sensor", "catalog", "collection"),
    [
        (None, None, "sentinel-2-l1c"),
        ("sentinel2", "copernicus", "sentinel-2-l1c"),
        ("landsat8", None, "landsat-c2l1"),
        ("landsat8", "earth-search", None),
        ("sentinel2", "planetary-computer", None),
        ("landsat8,sentinel2", None, None),
    ],
)
def test_a_preset_gives_its_level_1_or_names_one_that_has_it(sensor, catalog, collection):
    run = context(sensor=sensor, catalog=catalog, level="toa")
    if collection:
        assert _where(run)[1] == [collection]
    else:
        with pytest.raises(InputError, match=r"has no level 1.*copernicus.*usgs"):
            _where(run)
