import io
import re

import numpy as np
import pytest
from affine import Affine
from PIL import Image

from engine_support import FlatModel, run_flat
from photic_core import Verdict
from photic_report import _map
from photic_simulate import simulate
from report_support import DATUM, HEIGHT, WIDTH, known_depth, open_water, run_plane

HOSTILE = "<img src=x onerror=alert(1)>{{7*7}}<!--<script>'\"&amp;"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return open_water(tmp_path_factory.mktemp("sea"))


@pytest.fixture(scope="module")
def sounded(made):
    return run_plane(*made.scenes, out=made.path / "out", soundings=made.soundings)


def screen(page, row, col):
    """Where a pixel's centre is on the screen."""
    box = page.locator("#map img.layer").bounding_box()
    return box["x"] + box["width"] * (col + 0.5) / WIDTH, box["y"] + box["height"] * (
        row + 0.5
    ) / HEIGHT


def values_at(page, row, col):
    page.mouse.move(*screen(page, row, col))
    names, values = (page.locator(f"#readout {tag}").all_inner_texts() for tag in ("dt", "dd"))
    return dict(zip(names, values, strict=True))


def colour_at(page, row, col):
    x, y = screen(page, row, col)
    picture = page.screenshot(clip={"x": x, "y": y, "width": 1, "height": 1})
    return Image.open(io.BytesIO(picture)).convert("RGB").getpixel((0, 0))


def number(text):
    return float(re.search(r"-?[\d.]+", text.replace("−", "-"))[0])


def degrees(text):
    return number(text) * (-1 if text[-1] in "SW" else 1)


def test_the_cursor_reads_the_rasters(show, sounded):
    page = show(sounded)
    values = values_at(page, 61, 30)
    lon, lat = sounded.grid.lon_lat(np.array([61.5]), np.array([30.5]))
    assert degrees(values.pop("Longitude")) == pytest.approx(lon[0], abs=3e-5)
    assert degrees(values.pop("Latitude")) == pytest.approx(lat[0], abs=3e-5)
    assert values == {
        "Depth": "4.8 m",
        "σ": "0.4 m",
        "Bottom": "dark sediment, 75%",
        "Flags": "none",
    }
    blank = values_at(page, 10, 105)
    assert (blank["Depth"], blank["Flags"], "σ" in blank) == ("unknown", "Turbid", False)


def test_each_layer_has_its_own_picture_and_legend(show, sounded):
    page = show(sounded)
    assert sum(colour_at(page, 10, 5)) > sum(colour_at(page, 10, 90)) + 200  # deeper is darker
    legends = {
        "True colour": "scene_1",
        "Depth": DATUM,
        "Uncertainty": "standard deviation",
        "Bottom": "dark sediment",
        "Flags": "Turbid",
    }
    colours = set()
    for name, words in legends.items():
        page.get_by_role("button", name=name).click()
        assert words in page.inner_text("#legend")
        colours.add(colour_at(page, 10, 50))
    assert len(colours) == len(legends)
    assert colour_at(page, 10, 105) == (0xE6, 0x9F, 0x00)


def test_dates_are_shown_in_order_with_their_verdicts_and_counted_on_the_map(show, tmp_path):
    made = simulate(tmp_path / "sim", width=WIDTH, height=HEIGHT, dates=3, haze=[0, 0, 0.01])
    verdicts = {"scene_3": Verdict("unusable", "too_hazy", f"Haze. {HOSTILE}")}
    model = FlatModel(verdicts=verdicts, weights={"scene_1": 1, "scene_2": 3})
    result = run_flat(*made.scenes[::-1], fit=lambda job: model, tide=0, out=tmp_path / "out")
    page = show(result)
    cards = page.locator("#dates li")
    days = sorted(scene["time"][:10] for scene in result.summary["scenes"])
    assert [text.split() for text in cards.all_inner_texts()] == [
        [days[0], "good", "25.0%"],
        [days[1], "good", "75.0%"],
        [days[2], "unusable", "0%", "too", "hazy"],
    ]
    assert HOSTILE in cards.last.get_attribute("title")
    shots = [Image.open(io.BytesIO(each.screenshot())) for each in cards.locator("img").all()]
    clear, _, hazy = (np.median(shot.convert("L")) for shot in shots)
    assert hazy > clear + 5

    page.get_by_role("button", name="True colour").click()
    assert "scene_2" in page.inner_text("#legend")
    page.get_by_role("button", name="Dates").click()
    assert page.locator("#legend .ticks span").all_inner_texts() == ["1", "3"]
    assert values_at(page, 5, 5)["Dates"] == str(result.read("dates")[5, 5]) == "3"


def test_it_pans_and_zooms_with_a_true_scale_bar(show, sounded):
    page = show(sounded)

    def pixel_on_screen():
        side = screen(page, 0, 1)[0] - screen(page, 0, 0)[0]
        bar = page.locator(".leaflet-control-scale-line")
        assert number(bar.inner_text()) / bar.bounding_box()["width"] * side == pytest.approx(
            10, 0.03
        )
        return side

    before = pixel_on_screen()
    page.click(".leaflet-control-zoom-in")
    assert pixel_on_screen() == pytest.approx(2 * before, 0.01)
    x, y = screen(page, 30, 60)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 100, y, steps=3)
    assert screen(page, 30, 60)[0] == pytest.approx(x + 100, abs=2)


def test_a_drawn_profile_follows_the_depths_and_breaks_at_blanks(show, sounded):
    page = show(sounded)
    page.click("#draw")
    for col in (15, 115):
        page.mouse.click(*screen(page, 10, col))
    note = page.inner_text("#profile-note")
    assert number(note) == pytest.approx(1000, abs=6)
    assert number(note.split("depth")[1]) == pytest.approx(known_depth(10, 15), abs=0.051)
    assert page.locator("#profile .seabed").count() == 2
    assert "Turbid" in page.inner_text("#profile .keys")

    page.mouse.move(*screen(page, 10, 115))
    page.mouse.down()
    page.mouse.move(*screen(page, 10, 65), steps=3)
    page.mouse.up()
    assert number(page.inner_text("#profile-note")) == pytest.approx(500, abs=6)
    assert page.locator("#profile .seabed").count() == 1


def test_accuracy_comes_from_held_out_depths(show, sounded):
    page = show(sounded)
    rows = [row.split("\t") for row in page.locator("#tolerances tbody tr").all_inner_texts()]
    shares = {re.split(r" √| [\d.]+ \+", name)[0]: tuple(rest) for name, *rest in rows}
    assert shares["IHO S-44 Special Order"] == ("33%", "25%")
    assert shares["IHO S-44 Order 2"] == shares["CATZOC A2 and B"] == ("67%", "50%")
    assert "Within the depth tolerance of" in page.inner_text("#tolerances")
    assert f"{np.sqrt((0.1**2 + 0.7**2 + 3**2) / 3):.2f} m" in page.inner_text("#accuracy")
    assert page.locator("#scatter circle").count() == 150
    assert (
        page.locator("#errors path[fill='#9cc6d8']").count()
        == page.locator("#by-depth tbody tr").count()
    )
    page.click("#show-soundings")
    assert page.locator("#map path.leaflet-interactive").count() == 150


def test_it_explains_the_run_and_fits_a_phone_and_paper(show, sounded):
    page = show(sounded, width=360)
    text = page.inner_text("body")
    for words in (DATUM, "Not for navigation", "Simulated imagery", "scene_1", "0.0456", "shoal"):
        assert words in text
    assert page.locator("#spectra circle").count() == 2  # the third was not a number
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.emulate_media(media="print")
    assert not page.locator("#draw").is_visible()
    assert page.locator("#profile .seabed").first.is_visible()


@pytest.mark.parametrize("with_soundings", [False, True])
def test_no_accuracy_is_claimed_without_held_out_depths(made, tmp_path, with_soundings):
    soundings = made.soundings if with_soundings else None
    result = run_plane(*made.scenes, out=tmp_path / "out", soundings=soundings, hold_out=False)
    html = (result.path / "report.html").read_text("utf-8")
    assert "Unchecked" in html
    assert "Measured: of soundings" not in html and 'id="tolerances"' not in html
    assert "follows from σ alone" in html


def test_markup_in_names_stays_text(show, made, tmp_path):
    scene, points = tmp_path / f"{HOSTILE}.tif", tmp_path / f"{HOSTILE}.csv"
    scene.write_bytes(made.scenes[0].read_bytes())
    points.write_bytes(made.soundings.read_bytes())
    datum = f"</script></style></title>{HOSTILE}"
    page = show(run_plane(scene, out=tmp_path / "out", soundings=points, datum=datum))
    for place in ("#scenes .name", "#spectra figcaption", "#accuracy .name", "#legend"):
        assert HOSTILE in page.inner_text(place)
    assert page.inner_text("#datum") == datum
    assert page.locator("img[src=x]").count() == 0


def test_a_blank_map_and_a_dropped_scene_are_explained(show, made, tmp_path):
    elsewhere = open_water(tmp_path / "far", transform=Affine(10, 0, 3e5, 0, -10, 8e6)).scenes[0]
    far = elsewhere.rename(tmp_path / "far.tif")
    page = show(run_plane(*made.scenes, far, out=tmp_path / "out", blank=slice(0, WIDTH)))
    assert "The map is blank" in page.inner_text("#warnings")
    assert "far" in page.inner_text("#dropped")
    assert "No depths on this line" in page.inner_text("#profile-note")


def test_a_south_up_grid_in_degrees_across_the_antimeridian(show, tmp_path):
    made = open_water(tmp_path, crs="EPSG:4326", transform=Affine(1e-4, 0, 179.995, 0, 1e-4, -17))
    values = values_at(show(run_plane(*made.scenes, out=tmp_path / "out")), 9, 80)
    assert degrees(values["Longitude"]) == pytest.approx(179.995 + 80.5e-4 - 360, abs=3e-5)
    assert degrees(values["Latitude"]) == pytest.approx(-17 + 70.5e-4, abs=3e-5)
    assert number(values["Depth"]) == pytest.approx(known_depth(70, 80), abs=0.051)


def test_a_large_map_is_thinned_and_says_so(show, made, tmp_path, monkeypatch):
    monkeypatch.setattr(_map, "LONGEST", 40)
    page = show(run_plane(*made.scenes, out=tmp_path / "out"))
    assert page.evaluate("document.querySelector('#map img.layer').naturalWidth") == 30
    assert "one pixel in 4" in page.inner_text("#map-section")
    assert number(values_at(page, 61, 31)["Depth"]) == pytest.approx(known_depth(62, 30), abs=0.06)
