"""`photic change`, with a method whose errors are known."""

import csv
import json

import numpy as np
import pytest
import rasterio
import shapely
from scipy import ndimage

from chart_support import write_shapes
from photic_change import _compare, change
from photic_change._difference import Volume, difference
from photic_change._period import align
from photic_change._tie import tie_periods
from photic_core import Catalog, InputError, Method, Model, hookimpl
from photic_simulate import simulate

ROWS, COLS = np.mgrid[:40, :96]
SLOPE = 2 + COLS / 12
OLD_PLACE, NEW_PLACE = shapely.box(20, 0, 40, 40), shapely.box(50, 0, 70, 40)


def bar(col):
    return 1.5 * np.exp(-(((COLS - col) / 3) ** 2 + ((ROWS - 20) / 8) ** 2) / 2)


BAR_M3 = 100 * bar(30).sum()


def as_mapped(bed, random):
    """One date's map: with its own scale and tide, errors that neighbours share, and a gap."""
    noise = 2 * ndimage.gaussian_filter(random.normal(size=bed.shape), 3, mode="wrap")
    depth = random.normal(0, 0.3) + random.normal(1, 0.1) * (bed + noise)
    return np.where((np.abs(COLS - random.uniform(0, 96)) < 8) & (ROWS > 28), np.nan, depth)


def test_errors_hold_the_truth_and_little_is_called_changed_by_chance():
    """Here no allowance for scale widens the error, so the jackknife alone must cover it."""
    within, false_alarms, zone = [], [], (COLS >= 50) & (COLS < 70)
    for seed in range(40):
        random = np.random.default_rng(seed)
        stacks = [np.array([as_mapped(SLOPE, random) for _ in range(5)]) for _ in range(2)]
        periods = [align(s.reshape(5, -1)[:, ::3], np.ones(SLOPE.size // 3, bool)) for s in stacks]
        both = [period.composite(stack) for period, stack in zip(periods, stacks, strict=True)]
        ties = tie_periods(both, (None, None))
        found, volume = difference(*both, ties, 0), Volume(ties)
        volume.add(*both, zone & np.isfinite(found.change))
        net, error = volume.estimate(100, 0)
        within.append(abs(net) <= error)
        false_alarms.append(np.mean(found.significant != 0))
    assert np.mean(within) >= 0.9
    assert 0.01 < np.mean(false_alarms) < 0.055


class Drawn(Model):
    shared_error = 0.05

    def __init__(self, depth):
        self.depth = depth

    def invert(self, tile):
        depth = self.depth[tile.window.within(tile.window._replace(row=0, col=0))]
        return {"depth": depth, "depth_sigma": 3 + 0 * depth, "flags": np.zeros(depth.shape, int)}


class Beds(Method):
    """Scenes 1 to 5 show one bed and 6 to 10 another, which is 10% too deep. Scene 2 is noise."""

    name = "beds"

    def __init__(self, rise=0.0):
        self.rise = rise

    def fit(self, job):
        number = int(job.scenes[0].source.id.split("_")[1])
        bed = SLOPE - bar(30) if number <= 5 else 1.1 * (SLOPE - bar(60) - self.rise)
        random = np.random.default_rng(number)
        return Drawn(random.uniform(2, 9, bed.shape) if number == 2 else as_mapped(bed, random))

    @hookimpl
    def register_methods(self, register):
        register(self)


@pytest.fixture(scope="module")
def periods(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dates")
    simulate(folder, layout="slope", width=96, height=40, dates=10, glint=0)
    for name, first in (("before", 1), ("after", 6)):
        rows = "".join(f"scene_{number}.tif,0\n" for number in range(first, first + 5))
        (folder / f"{name}.csv").write_text("file,tide\n" + rows)
    return folder / "before.csv", folder / "after.csv"


def compare(periods, out, rise=0.0, plugins=(), **settings):
    return change(*periods, out=out, method="beds", plugins=[Beds(rise), *plugins], **settings)


def read(folder, name):
    with rasterio.open(folder / f"{name}.tif") as raster:
        return raster.read(1)


def test_a_moving_bar_is_found_with_its_volume(periods, tmp_path, monkeypatch):
    zones = write_shapes(tmp_path / "z.gpkg", **{"=old": OLD_PLACE, "<b>new": NEW_PLACE})
    summary = compare(periods, out := tmp_path / "out", zones=zones)
    assert read(out, "change")[20, [30, 60]] == pytest.approx([-1.5, 1.5], abs=0.45)
    assert read(out, "significant")[20, [30, 60]].tolist() == [-1, 1]
    assert np.nanmedian(read(out, "change_sigma")) < 0.2  # The method's own σ is 3 m.
    for row, truth in zip(summary["volumes"][1:], (-BAR_M3, BAR_M3), strict=True):
        assert abs(row["net_m3"] - truth) <= row["net_error_m3"] < BAR_M3 / 2
    left_out = {date["id"]: date["left_out"] for date in summary["before"]["dates"]}
    assert [name for name, reason in left_out.items() if reason] == ["scene_2"]
    assert summary["warning_codes"] == ["relative_change"]
    assert json.loads((out / "change.json").read_bytes()) == summary
    with (out / "volumes.csv").open(encoding="utf-8") as file:
        assert [row["zone"] for row in csv.DictReader(file)] == ["Whole area", "'=old", "<b>new"]
    page = (out / "report.html").read_text("utf-8")
    assert "&lt;b&gt;new" in page and "uniform rise or fall" in page

    # Smaller blocks change nothing, and the user's own files survive.
    whole = read(out, "change_sigma")
    (out / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        compare(periods, out)
    monkeypatch.setattr(_compare, "BLOCK", 32)
    again = compare(periods, out, zones=zones, overwrite=True)
    np.testing.assert_allclose(read(out, "change_sigma"), whole, atol=1e-3)
    assert again["volumes"][1]["net_m3"] == pytest.approx(summary["volumes"][1]["net_m3"], abs=5)
    assert {path.name for path in out.iterdir()} == {"notes.txt", *again["files"]}


def test_stable_ground_shows_a_rise_of_most_of_the_bed(periods, tmp_path):
    rise = 0.8 * (ROWS >= 10)
    stable = write_shapes(tmp_path / "rock.gpkg", rock=shapely.box(0, 0, 96, 8))
    summary = compare(periods, tmp_path / "out", rise, stable=stable)
    whole = summary["volumes"][0]
    assert (summary["tied_by"], summary["warnings"]) == ("stable_ground", [])
    assert abs(whole["net_m3"] - 100 * rise.sum()) <= whole["net_error_m3"] < 50 * rise.sum()


def test_a_survey_of_each_period_shows_a_uniform_rise(periods, tmp_path):
    with rasterio.open(periods[0].with_name("scene_1.tif")) as scene:
        xs, ys = scene.transform * (COLS[::5, ::4] + 0.5, ROWS[::5, ::4] + 0.5)
    for name, bed in (("first", SLOPE - bar(30)), ("second", SLOPE - bar(60) - 0.5)):
        table = np.c_[xs.ravel(), ys.ravel(), bed[::5, ::4].ravel()]
        np.savetxt(tmp_path / f"{name}.csv", table, delimiter=",", header="x,y,depth", comments="")
    first = {"soundings": tmp_path / "first.csv", "soundings_crs": "EPSG:32756"}
    summary = compare(
        periods, tmp_path / "two", 0.5, soundings_after=tmp_path / "second.csv", **first
    )
    whole = summary["volumes"][0]
    assert abs(whole["net_m3"] - 0.5 * whole["compared_m2"]) <= whole["net_error_m3"] < 50_000

    # One survey gives true depths, but cannot show the rise.
    assert compare(periods, tmp_path / "one", 0.5, **first)["tied_by"] == "whole_area"
    assert np.nanmedian(np.abs(read(tmp_path / "one", "depth_before") - SLOPE)) < 0.12
    assert abs(np.nanmedian(read(tmp_path / "one", "change"))) < 0.05


def test_two_ranges_of_dates_are_searched(periods, tmp_path):
    class Shelf(Catalog):
        name = "shelf"

        def accepts(self, name):
            return name == self.name

        def search(self, context):
            first = {"2022-01/2022-06": 3, "2022-07/2022-12": 6}[context.settings.dates]
            paths = (periods[0].with_name(f"scene_{first + step}.tif") for step in range(3))
            reader = context.registry.get("reader", "geotiff")
            return [scene for path in paths for scene in reader.open(str(path), context)]

        @hookimpl
        def register_catalogs(self, register):
            register(self)

    ranges, place = ("2022-01/2022-06", "2022-07/2022-12"), "152.9,-14.5,153.1,-14.4"
    compare(ranges, tmp_path / "out", plugins=[Shelf()], catalog="shelf", bbox=place)
    assert read(tmp_path / "out", "significant")[20, 60] == 1


def test_a_scene_in_both_periods_and_too_few_dates_are_refused(periods, tmp_path):
    with pytest.raises(InputError, match="scene_1 is in both"):
        compare([periods[0]] * 2, tmp_path / "out")
    with pytest.raises(InputError, match="BEFORE has 1 usable date"):
        compare([periods[0].with_name("scene_1.tif"), periods[1]], tmp_path / "out")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--tide", "0,1"], "tables of scenes"),
        (["--zones", "nowhere.shp"], "does not exist"),
        (["--soundings-after", "nowhere.csv"], "does not exist"),
        (["--method", "guess"], "posterior"),
    ],
)
def test_mistakes_are_refused_before_any_mapping(arguments, words, periods, cli, tmp_path):
    ran = cli("change", *periods, "--out", tmp_path / "out", *arguments)
    assert (ran.code, words in ran.err) == (2, True), ran.err
