"""A batch's outcomes, its second call, and its files."""

import json
import os
import shutil

import filelock
import pystac
import pytest
import shapely

from batch_support import outline, sites_file, table
from engine_support import FlatModel, method_of, registry_of
from photic.batch._stage import run_batch
from photic.parallel._pool import Pool
from photic_core import Context, Settings

FORMULA = '=HYPERLINK("x") <script>alert(1)</script> #1'


@pytest.fixture
def batch(small_reef, small_map, tmp_path):
    """Runs a method with no physics over named windows. It breaks at sites named in `breaks`."""

    def run(windows, breaks=(), **settings):
        fitted = []

        def fit(job):
            fitted.append(job.context.settings.out.name)
            return 1 / 0 if fitted[-1] in breaks else FlatModel()

        path = sites_file(tmp_path, *((n, outline(small_map.grid, *w)) for n, w in windows.items()))
        settings |= {"inputs": small_reef.scenes, "method": "flat", "workers": 1}
        registry = registry_of(method=method_of(fit))
        context = Context(Settings(out=tmp_path / "out", **settings), registry)
        ended = run_batch(path, None, context)
        return [each.code for each in ended.outcomes], fitted, list(context.warning_codes.values())

    return run


def test_a_second_call_retries_only_what_failed_and_sees_what_changed(batch, tmp_path):
    windows = {"a": (60, 60, 30, 30), FORMULA: (20, 20, 30, 30), "far": (900, 0, 9, 9)}
    codes, fitted, _ = batch(windows, breaks=["a"])
    assert codes == ["internal_error", "no_fault_found", "no_imagery"]
    rows = table(tmp_path / "out")
    assert [row["status"] for row in rows.values()] == ["failed", "done", "failed"]
    assert rows[fitted[1]]["name"] == f"'{FORMULA}" and float(rows[fitted[1]]["area_km2"]) > 0
    assert "--aoi" not in rows["far"]["message"]
    assert "<script>alert" not in (tmp_path / "out/index.html").read_text("utf-8")

    codes, fitted, warnings = batch(windows, tide=[1])
    assert (fitted, codes[0]) == (["a"], "no_fault_found")
    assert warnings == ["settings_changed", "datums_differ"]
    moved = shutil.copytree(tmp_path / "out", tmp_path / "published")
    collection = pystac.Collection.from_file(moved / "collection.json")
    assert [item.get_collection().id for item in collection.get_items()] == ["out", "out"]

    other = {"a": (61, 60, 30, 30)}
    assert batch(other)[:2] == (["area_changed"], [])
    assert batch(other, overwrite=True)[:2] == (["no_fault_found"], ["a"])


def test_an_interrupted_batch_leaves_its_table(batch, tmp_path, monkeypatch):
    def interrupt(context):
        raise KeyboardInterrupt

    monkeypatch.setattr("photic.batch._stage.execute", interrupt)
    with pytest.raises(KeyboardInterrupt):
        batch({"a": (0, 0, 9, 9)})
    assert table(tmp_path / "out")["a"]["status"] == "waiting"


def test_what_is_wrong_for_every_site_is_bad_input(cli, tmp_path):
    path = sites_file(tmp_path, *((name, shapely.box(1, 1, 2, 2)) for name in "ab"))

    def refusal(*arguments, out=tmp_path / "out"):
        ran = cli("batch", path, *arguments, "--out", out, "--workers", 1, "--json")
        assert ran.code == 2
        return "{code}: {error}".format(**json.loads(ran.out))

    assert "Nothing to map" in refusal()
    assert "Did you mean 'posterior'" in refusal("a.tif", "--method", "posterio")
    assert refusal("a.tif", "--bbox", "1,1,2,2").startswith("bad_usage")
    assert refusal("a.tif", out=tmp_path).startswith("out_not_empty")
    assert not (tmp_path / "out").exists()
    assert "absent.tif does not exist" in refusal("absent.tif")
    with filelock.FileLock(tmp_path / "out/.photic-batch/lock"):
        assert refusal("a.tif").startswith("out_in_use")


def test_a_worker_that_dies_costs_only_its_own_item():
    class Fatal:
        def __reduce__(self):
            return os._exit, (1,)

    items = [Fatal(), Fatal(), -3]
    ended = Pool(Context(Settings(workers=2))).map_apart(abs, items, lambda item, why: why)
    outcomes = dict(ended)
    assert outcomes[-3] == 3 and all("stopped" in outcomes[item] for item in items[:2])
