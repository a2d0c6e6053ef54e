"""Talking to a catalogue. The stand-in server is here to inject faults."""

import json
import re

import pytest
import tomli_w
from rasterio import Affine

from photic_core import Grid, InputError, PhoticError
from photic_stac.search._dates import Dates
from stac_support import GRID, LOGIN_PAGE, box, clouded, item, sea, searched


@pytest.fixture
def four(server):
    return [item(server, f"day{day}", day=day) for day in (1, 2, 3, 4)]


def on_second_page(server, reply):
    server.rules.insert(0, lambda r: reply if (r.body or {}).get("next") == 2 else None)


@pytest.mark.parametrize(
    "dialect",
    [{"cursor": "next"}, {"cursor": "token", "matched": False}, {"method": "GET"}],
    ids=["earth search", "planetary computer", "get only"],
)
def test_every_page_is_followed_to_an_empty_last_one(dialect, server, four):
    scenes, _ = searched(server.catalogue(four, page=2, **dialect))
    assert sorted(scene.id for scene in scenes) == ["day1", "day2", "day3", "day4"]
    assert len(server.asked("/search")) == 3


def test_pages_are_small_and_no_extension_is_sent(server, four):
    searched(server.catalogue(four))
    [request] = server.asked("/search")
    assert set(request.body) == {"bbox", "datetime", "collections", "limit"}
    assert request.body["limit"] <= 100
    assert request.body["datetime"] == "2024-01-01T00:00:00Z/2024-12-31T23:59:59.999000Z"


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ((500, {}, b""), "page 2 failed.*after 5 tries.*HTTP 500"),
        ((400, {}, b""), "page 2 failed.*HTTP 400"),
        (LOGIN_PAGE, "page 2 failed.*login page"),
        ((200, {}, b'{"features": ['), "page 2 failed.*JSON"),
        ({"detail": "The request exceeded the maximum allowed time"}, "page 2 holds no list"),
        ({"features": [], "links": []}, "matched 4 items but sent 2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_partial_list_never_passes_for_the_whole(reply, cause, server, four):
    url = server.catalogue(four, page=2)
    on_second_page(server, reply)
    with pytest.raises(PhoticError, match=f"incomplete, so none was used.*{cause}"):
        searched(url)
    assert not server.image_bytes()


def test_paging_in_a_circle_ends(server, four):
    url = server.catalogue(four)
    server.fail({"features": four, "links": [{"rel": "next", "href": "search"}]}, path="/search")
    with pytest.raises(PhoticError, match="page 2 repeats page 1"):
        searched(url)


def test_too_many_items_is_an_error_and_not_a_cut(server, four):
    with pytest.raises(InputError, match=r"over 3 items.*stac\.max_items"):
        searched(server.catalogue(four, page=2, matched=False), {"max_items": 3})


@pytest.mark.parametrize(
    "throttle", [(429, {"Retry-After": "3"}, b""), (403, {}, b"Forbidden"), (504, {}, b"")]
)
def test_throttled_post_is_retried(throttle, server, four, waits):
    url = server.catalogue(four)
    server.fail(throttle, times=2, path="/search")
    assert len(searched(url)[0]) == 4
    assert len(waits) == 2 and (throttle[0] != 429 or waits == [3, 3])


@pytest.mark.parametrize(
    ("reply", "code", "cause"),
    [
        ((503, {}, b""), 1, "after 5 tries"),
        ((403, {}, b""), 2, "refused access"),
        ((404, {}, b""), 2, "HTTP 404"),
        (LOGIN_PAGE, 2, "web page"),
        ({"hello": "world"}, 2, "not a STAC API"),
        (
            {"type": "Catalog", "id": "c", "description": "", "stac_version": "1.0.0", "links": []},
            2,
            "not a STAC API with item search",
        ),
    ],
)
def test_unusable_catalogue(reply, code, cause, server, cli):
    server.fail(reply)
    done = cli("search", "--catalog", server.url, "--bbox", box(), "--dates", "2024")
    assert done.code == code and cause in done.err


def test_key_in_the_catalogues_url_is_sent_and_never_shown(server, four, cli):
    url = server.catalogue(four, page=2).replace("//", "//me:s3cr3t@") + "?key=s3cr3t"
    flags = "--bbox", box(), "--dates", "2024", "--json", "--debug"
    done = cli("search", "--catalog", url, *flags)
    assert len(json.loads(done.out)["scenes"]) == 4
    assert {request.query.get("key") for request in server.asked("/api")} == {"s3cr3t"}
    assert all("Basic" in request.headers["Authorization"] for request in server.asked("/api"))
    assert "s3cr3t" not in done.out + done.err


def test_box_across_the_antimeridian_is_searched_on_each_side(server):
    grid = Grid("EPSG:32760", Affine(10, 0, 818650, 0, -10, 8120000), 160, 160)
    west, south, east, north = grid.bbox
    assert west > 0 > east

    def ring(left, right):
        return [[[left, south], [right, south], [right, north], [left, north], [left, south]]]

    shapes = {
        "split": {"type": "MultiPolygon", "coordinates": [ring(west, 180), ring(-180, east)]},
        "jumping": {"type": "Polygon", "coordinates": ring(west, east)},
        "past -180": {"type": "Polygon", "coordinates": ring(west - 360, east)},
        "round the globe": {"type": "Polygon", "coordinates": ring(-180, 180)},
    }
    items = [
        item(server, f"item{day}", grid=grid, day=day, geometry=shape)
        for day, shape in enumerate(shapes.values(), 1)
    ]
    items.append(item(server, "elsewhere", day=9, geometry=shapes["round the globe"]))
    scenes, run = searched(server.catalogue(items), bbox=box(grid), max_scenes=9)
    boxes = [request.body["bbox"] for request in server.asked("/search")]
    assert [(b[0] > 179, b[2] < -179, b[0] < b[2]) for b in boxes] == [(1, 0, 1), (0, 1, 1)]
    assert sorted(scene.id for scene in scenes) == ["item1", "item2", "item3", "item4"]
    assert all(150 < scene.grid.width <= 160 for scene in scenes)
    assert run.dropped == [{"id": "elsewhere", "reason": "its footprint misses the area."}]


def test_no_usable_scene_counts_the_loss_at_each_filter(server, cli, tmp_path):
    far = Grid(GRID.crs, Affine(10, 0, 400000, 0, -10, 8380000), 160, 160)
    items = [
        item(server, "landsat", properties={"platform": "LANDSAT_8"}),
        item(server, "old", properties={"datetime": "2023-12-31T23:59:59Z"}),
        item(server, "far", grid=far),
        item(server, "overcast1", properties={"eo:cloud_cover": 99}),
        item(server, "overcast2", properties={"eo:cloud_cover": 96}),
        item(server, "dusk", properties={"view:sun_elevation": 9}),
        item(server, "bare", assets={}),
        item(server, "dead", day=2),
        item(server, "cloud", clouded(sea(), slice(30, None)), day=3),
    ]
    server.fail((404, {}, b""), path="/dead/")
    url = server.catalogue(items)
    flags = "--catalog", url, "--bbox", box(), "--dates", "2024", "--sensor", "sentinel2"
    done = cli("run", *flags, "--out", tmp_path / "out")
    assert done.code == 2 and not (tmp_path / "out").exists()
    for line in (
        "No usable scene: 9 items in sentinel-2-l2a",
        "1 from another sensor, landsat",
        "1 outside the dates, old",
        "1 outside the area, far",
        "2 too cloudy as a whole tile, such as overcast1",
        "1 with the sun too low, dusk",
        "1 unusable, bare",
        "1 unreadable, dead: Cannot read",
        "1 too cloudy over the water, cloud",
    ):
        assert line in done.err
    listed = cli("search", *flags, "--json")
    assert listed.code == 2 and sum(json.loads(listed.out)["lost"].values()) == 9


def test_table_and_json_show_the_same_choice(server, cli, tmp_path):
    items = [item(server, "[red]hazy", sea(nir=0.01)), item(server, "clear", day=2)]
    config = tmp_path / "photic.toml"
    config.write_text(f'catalog = "{server.catalogue(items)}"\n[stac]\nmax_cloud = 1\n')
    flags = "--config", config, "--set", "stac.max_cloud=50", "--bbox", box(), "--dates", "2024-05"
    heading, first, second, total = cli("search", *flags, "--max-scenes", 1).out.splitlines()
    assert heading.split()[2:7] == ["clear", "cloud", "glint", "haze", "turbidity"]
    assert " ".join(first.split()) == "clear 2024-05-02 100% 0% 0.002 0.002 0.002 0% kept (1)"
    assert second.startswith("[red]hazy") and "beyond --max-scenes" in second
    assert total.startswith("Kept 1 of 2")
    listing = json.loads(cli("search", *flags, "--max-scenes", 1, "--json").out)
    assert (listing["format_version"], listing["found"], listing["lost"]) == (1, 2, {"rank": 1})
    assert listing["scenes"][0]["links"] == [f"{server.url}/items/clear"]
    assert listing["dropped_scenes"][0]["measures"]["haze"] == pytest.approx(0.012)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"--bbox": None}, "needs a place"),
        ({"--dates": None}, "needs dates"),
        ({"--dates": "01/05/2024"}, "FROM/TO"),
        ({"--dates": "2024-02-30"}, "FROM/TO"),
        ({"--dates": "2024/2023"}, "ends before it starts"),
        ({"--dates": "2020"}, "No usable scene"),
        ({"--sensor": "sentinal2"}, "Did you mean 'sentinel2'"),
        ({"--collection": "sentinel2-l2a"}, "no collection 'sentinel2-l2a'.*sentinel-2-l2a"),
        ({"--catalog": "earth"}, "Unknown catalogue.*earth-search"),
        ({"--catalog": "usgs", "--sensor": "sentinel2"}, "no sentinel2 in usgs.*earth-search"),
        ({"--set": "stac.timeout=0"}, "stac.timeout"),
    ],
)
def test_bad_input_is_explained(flags, cause, server, cli, tmp_path):
    config = tmp_path / "mirrors.toml"
    config.write_text(tomli_w.dumps({"stac": {"mirrors": server.mirrors}}))
    url = server.catalogue([item(server, "a")])
    flags = {"--catalog": url, "--bbox": box(), "--dates": "2024", "--config": config, **flags}
    done = cli("search", *(part for pair in flags.items() if pair[1] for part in pair))
    assert done.code == 2 and re.search(cause, done.err)


@pytest.mark.parametrize(
    ("text", "start", "end"),
    [
        ("2024-02", "2024-02-01T00:00", "2024-02-29T23:59"),
        ("2023-12/2024", "2023-12-01T00:00", "2024-12-31T23:59"),
        ("2024-05-01/2024-05-01", "2024-05-01T00:00", "2024-05-01T23:59"),
        ("2024-05-01T10:00+10:00/..", "2024-05-01T00:00", "2200-01-01T00:00"),
    ],
)
def test_dates_include_both_ends(text, start, end):
    assert [f"{time:%Y-%m-%dT%H:%M}" for time in Dates.parse(text)] == [start, end]
