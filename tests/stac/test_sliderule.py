"""`--soundings icesat2`, against a stand-in for SlideRule on loopback."""

import json
import time
from pathlib import Path

import numpy as np
import pytest
import rasterio
from rasterio import Affine

import photic_core
from photic.find._extent import Extent
from photic.find._soundings import find_soundings
from photic_core import Context, Grid, InputError, PhoticError, Settings
from photic_io import NoSoundings
from soundings_support import FAILED, PATH, altered, loaded, parquet, photons, serve, together
from stac_support import GRID, LOGIN_PAGE

ICESAT2 = Path("icesat2")
GOOD = photons(GRID, np.linspace(0.2, 12, 160)[:, None] * np.ones(160), [20, 80])


def test_photons_are_fetched_filtered_and_kept(server, tmp_path):
    options = serve(server, together(GOOD, altered(GOOD, slice(50), confidence=0.4)))
    found, _ = loaded(ICESAT2, GRID, options=options)
    np.testing.assert_allclose(np.sort(found.depth), np.sort(-GOOD["ortho_h"]))
    looser, _ = loaded(ICESAT2, GRID, options=options | {"atl24": {"min_confidence": 0.3}})
    assert len(looser) == len(found) + 50
    fresh, _ = loaded(ICESAT2, GRID, options=options | {"stac": {"cache_mb": 0}})
    assert len(server.requests) == 3 and (fresh.depth == found.depth).all()  # sent in another order

    (tmp_path / "photons.csv").write_bytes(found.files["photons.csv"])
    assert found.files["photons.csv"].count(b",unsure\n") == 50
    again, _ = loaded(tmp_path / "photons.csv", GRID)
    np.testing.assert_allclose(again.depth, found.depth, atol=1e-3)
    assert (again.group == found.group).all()


def test_an_answer_with_a_geometry_is_read_too(server):
    server.fail((200, {}, parquet(GOOD, geo=True)), path=PATH)
    assert len(loaded(ICESAT2, GRID, options=serve(server, GOOD))[0]) == len(GOOD["gt"])


def test_a_wide_area_across_the_antimeridian_is_asked_for_in_small_boxes(server):
    wide = Grid("EPSG:32760", Affine(500, 0, 760_000, 0, -500, 8_120_000), 40, 160)
    fields = photons(wide, np.full(wide.shape, 5.0), [5, 80, 150])
    assert fields["lon_ph"].min() < -179 and fields["lon_ph"].max() > 179
    assert len(loaded(ICESAT2, wide, options=serve(server, fields))[0]) == len(fields["gt"])
    spans = [np.ptp([p["lon"] for p in r.body["parms"]["poly"]]) for r in server.requests]
    assert len(spans) == 3 and max(spans) <= 0.5


def test_a_busy_service_is_tried_again(server, waits):
    options = serve(server, GOOD)
    server.fail((503, {}, b""), times=2, path=PATH)
    assert len(loaded(ICESAT2, GRID, options=options)[0]) and len(waits) == 2


@pytest.mark.parametrize(
    "reply", ["hang up", (404, {}, b""), LOGIN_PAGE, (200, {}, parquet(GOOD)[:-50])], ids=range(4)
)
def test_a_bad_answer_is_the_services_fault_and_is_not_remembered(reply, server):
    options = serve(server, GOOD)
    server.fail(reply)
    with pytest.raises(PhoticError, match="SlideRule") as caught:
        loaded(ICESAT2, GRID, options=options)
    assert not isinstance(caught.value, InputError)
    server.rules.pop(0)
    assert len(loaded(ICESAT2, GRID, options=options)[0])


def test_an_area_without_granules_or_seabed_is_not_an_outage(server, waits):
    for fields in altered(GOOD, slice(0)), altered(GOOD, slice(None), class_ph=41):
        server.rules.clear()
        with pytest.raises(NoSoundings):
            loaded(ICESAT2, GRID, options=serve(server, fields))
    assert not waits
    server.fail(FAILED, path=PATH)
    with pytest.raises(PhoticError, match=r"SlideRule.*503. Try again later"):
        loaded(ICESAT2, GRID, options=serve(server, GOOD))


def test_a_failed_job_is_not_an_area_without_tracks(server):
    with pytest.raises(PhoticError, match="job failed") as caught:
        loaded(ICESAT2, GRID, options=serve(server, GOOD, unreadable={20, 80}))
    assert not isinstance(caught.value, InputError)


def test_only_an_answer_that_came_twice_is_served_from_the_cache(server):
    unreadable, whole = set(), len(GOOD["gt"])
    options = serve(server, GOOD, unreadable=unreadable)

    def fetched(*failing):
        unreadable.clear()
        unreadable.update(failing)
        return len(loaded(ICESAT2, GRID, options=options)[0]), len(server.requests)

    assert fetched(20) == (whole // 2, 1)
    assert fetched() == (whole, 2)
    assert fetched(80) == (whole, 3)  # The fuller answer stands.
    assert fetched() == fetched() == (whole, 4)


def test_a_box_with_too_many_granules_is_asked_for_in_quarters(server, waits):
    fields = photons(GRID, np.full(GRID.shape, 5.0), [20, 120])
    found, _ = loaded(ICESAT2, GRID, options=serve(server, fields, most_granules=1))
    assert len(found) == len(fields["gt"]) and len(server.asked(PATH)) == 5 and not waits
    server.fail((500, {}, b"ATL24 resources exceeded maximum allowed: 301 > 300"))
    with pytest.raises(PhoticError, match="too many granules"):
        loaded(ICESAT2, GRID, options=serve(server, fields))
    assert not waits


def test_a_slow_job_has_its_own_time_limit_and_is_not_restarted(server):
    server.rules.append(lambda request: time.sleep(0.2))
    options = serve(server, GOOD)
    assert len(loaded(ICESAT2, GRID, options=options | {"stac": {"timeout": 0.05}})[0])
    with pytest.raises(PhoticError, match=r"raise icesat2\.timeout"):
        loaded(ICESAT2, GRID, options={"icesat2": {"url": server.url, "timeout": 0.05}})
    assert len(server.requests) == 2


def test_an_outage_exits_1_and_names_the_service(server, small_reef, cli, tmp_path):
    server.fail((504, {}, b""))
    flags = "--soundings", "icesat2", "--set", f"icesat2.url={server.url}", "--json"
    done = cli(
        "run", *small_reef.scenes, *flags, "--set", "stac.retries=1", "--out", tmp_path / "a"
    )
    assert done.code == 1 and "SlideRule" in json.loads(done.out)["error"]
    assert len(server.asked(PATH)) == 2 and not (tmp_path / "a").exists()


def test_no_tracks_give_the_map_without_soundings(server, small_reef, small_map, tmp_path):
    options = serve(server, altered(GOOD, slice(0)))
    result = photic_core.run(
        *small_reef.scenes, soundings="icesat2", options=options, out=tmp_path / "a"
    )
    np.testing.assert_array_equal(result.read("depth"), small_map.read("depth"))
    assert "no_soundings" in result.summary["warning_codes"]
    assert any("--soundings icesat2" in line for line in small_map.summary["inferred"])


def test_a_false_bottom_in_open_sea_makes_no_shoal(server, small_reef, tmp_path):
    with rasterio.open(small_reef.truth_depth) as dataset:
        grid, truth = Grid.of(dataset), dataset.read(1)
    seen = np.where(truth > 30, 3, truth * (truth < 15))
    options = serve(server, photons(grid, seen, range(6, 140, 25)))
    result = photic_core.run(
        *small_reef.scenes, soundings="icesat2", options=options, out=tmp_path / "a"
    )
    assert result.summary["soundings"]["tracks"] == 6
    assert not (result.read("depth")[truth > 30] < 10).any()


@pytest.mark.parametrize(("columns", "warned"), [([20], True), ([20, 80], False)])
def test_a_lone_track_is_said_to_flatter_the_map(columns, warned, server):
    options = serve(server, altered(GOOD, np.isin(GOOD["rgt"], columns)))
    context = Context(Settings(soundings=ICESAT2, options=options))
    find_soundings(Extent(GRID, GRID.window), context)
    assert any("one track" in warning for warning in context.warnings) == warned


def test_nothing_is_sent_for_a_file_of_that_name(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = serve(server, GOOD)
    with pytest.raises(InputError, match="does not exist"):
        loaded(Path("data/icesat2"), GRID, options=options)
    ICESAT2.write_text(f"lon,lat,depth\n{GOOD['lon_ph'][9]},{GOOD['lat_ph'][9]},3.5\n")
    assert loaded(ICESAT2, GRID, options=options)[0].depth == [3.5] and not server.requests
