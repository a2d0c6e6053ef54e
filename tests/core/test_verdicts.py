"""Each scene and the run get a verdict, and every warning a code that the manual lists."""

import ast
import json
import re
from pathlib import Path

import numpy as np
import pytest
import rasterio

import photic_core
from core_support import rewrite
from engine_support import FlatModel, run_flat
from photic_core import Flag, Verdict, Window
from photic_simulate import simulate

ROOT = Path(__file__).parents[2]
GOOD = Verdict("good", "clear", "Clear.")
HAZY = Verdict("doubtful", "hazy", "Haze <i>veils</i> it.")
MUDDY = Verdict("unusable", "muddy", "Mud hides it.")


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return simulate(
        tmp_path_factory.mktemp("two") / "sim", layout="slope", width=48, dates=2, land_fraction=0.2
    )


@pytest.fixture
def overcast(made, tmp_path):
    """White cloud, on another day so that it is no copy of the scene's pass."""
    path = rewrite(made.scenes[1], tmp_path / "white.tif", lambda v: np.full_like(v, 40_000))
    with rasterio.open(path, "r+") as white:
        white.update_tags(TIME="2020-01-01T00:10Z")
    return path


def judged(made, out, verdicts, weights, *more):
    def fit(job):
        names = [scene.source.id for scene in job.scenes]
        by_name = (dict(zip(names, values, strict=False)) for values in (verdicts, weights))
        return FlatModel(**dict(zip(("verdicts", "weights"), by_name, strict=True)))

    return run_flat(*made.scenes, *more, fit=fit, out=out)


@pytest.mark.parametrize(
    ("verdicts", "weights", "expected"),
    [
        ((GOOD, HAZY), (0.8, 0.2), ("good", "clear")),
        ((GOOD, HAZY), (0.2, 0.8), ("doubtful", "hazy")),
        ((GOOD, MUDDY), (0.5, 0.5), ("doubtful", "muddy")),
        ((HAZY, MUDDY), (0.1, 0.9), ("unusable", "muddy")),
        ((GOOD, MUDDY), (), ("good", "clear")),
        ((), (), ("good", "no_fault_found")),
    ],
)
def test_the_run_is_judged_by_the_scenes_that_carry_it(made, tmp_path, verdicts, weights, expected):
    verdict = judged(made, tmp_path, verdicts, weights).verdict
    assert (verdict.level, verdict.code) == expected


def test_verdicts_reach_the_result_the_item_and_the_top_of_the_report(made, overcast, tmp_path):
    result = judged(made, tmp_path / "out", (GOOD, HAZY), (0.25, 0.75), overcast)
    assert [each.code for each in result.verdicts.values()] == ["clear", "hazy", "no_water"]
    assert [scene["weight"] for scene in result.summary["scenes"]] == [0.25, 0.75]
    assert "75%" in result.verdict.reason and "scene_2" in result.verdict.reason
    item = json.loads((result.path / "item.json").read_text())["properties"]
    assert (item["photic:verdict"], item["photic:verdict_code"]) == ("doubtful", "hazy")
    levels = [scene["level"] for scene in item["photic:scene_verdicts"]]
    assert levels == ["good", "doubtful", "unusable"]
    assert {"scene_dropped", "no_tides"} <= set(item["photic:warning_codes"])
    top = (result.path / "report.html").read_text().partition("<main")[2].partition("<dl")[0]
    assert "Verdict: doubtful" in top and "no_water" in top and "&lt;i&gt;veils" in top


def test_a_fault_in_the_values_outweighs_a_methods_good_opinion(made, tmp_path):
    def fit(job):
        return FlatModel(verdicts={job.scenes[0].source.id: GOOD})

    result = run_flat(made.scenes[0], fit=fit, offset=-0.2, out=tmp_path)
    assert result.verdict.level == "doubtful"
    assert result.verdict.code in result.summary["warning_codes"]


def test_a_blank_map_is_written_and_called_unusable(cli, made, tmp_path):
    whole = run_flat(made.scenes[0], out=tmp_path / "whole")
    land = np.flatnonzero((whole.read("flags") == Flag.LAND).all(0))
    box = whole.grid.crop(Window(10, int(land[2]), 10, 1)).bbox
    ran = cli("run", *made.scenes, "--bbox=" + ",".join(map(str, box)), "--out", tmp_path / "out")
    assert ran.code == 0 and ran.out.startswith("Verdict: unusable. The map is blank")
    assert "  scene_2: unusable." in ran.out and "[no_tides]" in ran.err
    result = photic_core.Result(tmp_path / "out")
    assert result.verdict.level == "unusable" and np.isnan(result.read("depth")).all()
    assert (result.path / "report.html").exists()


def test_a_refusal_gives_its_code(cli, overcast, tmp_path):
    ran = cli("run", overcast, "--out", tmp_path / "out", "--json")
    assert (ran.code, json.loads(ran.out)["code"]) == (2, "no_water")


def test_codes_stand_beside_their_warnings(made, tmp_path):
    def fit(job):
        job.context.warn("One.")
        job.context.warnings.append("Two.")
        job.context.warn("Three.", code="third")
        return FlatModel()

    summary = run_flat(made.scenes[0], fit=fit, out=tmp_path).summary
    assert summary["warnings"] == ["One.", "Two.", "Three."]
    assert summary["warning_codes"] == ["other", "other", "third"]


def test_the_count_of_dates_is_an_integer_layer(made, tmp_path):
    result = run_flat(*made.scenes, out=tmp_path)
    dates = result.read("dates")
    assert dates.dtype == np.uint16 and dates.max() == 2
    np.testing.assert_array_equal(dates > 0, np.isfinite(result.read("depth")))


def test_a_result_from_before_verdicts_has_none():
    result = photic_core.Result(ROOT / "tests/release/v0_1/result")
    assert (result.verdict, result.verdicts) == (None, {})


def test_a_verdict_has_one_of_three_levels():
    with pytest.raises(ValueError, match="doubtful"):
        Verdict("fine", "a", "b")


def sources(*folders):
    return [path for folder in folders for path in (ROOT / folder).rglob("*.py")]


def test_the_manual_lists_every_code():
    written = r'(?:\bcode=|"code": |Verdict\(\s*"\w+",\s*|\.code or )"(\w+)"'
    shipped = sources("photic", "photic_core", "plugins", "sensors", "catalogs")
    codes = {code for path in shipped for code in re.findall(written, path.read_text("utf-8"))}
    assert {"no_tides", "blank_deep", "config_encoding", "bad_input"} <= codes
    rows = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/verdicts.md").read_text("utf-8"), re.M)
    assert codes - set(rows) == set(), "Add a row for each to docs/verdicts.md."
    assert len(rows) == len(set(rows))


def test_every_warning_of_the_engine_has_a_code():
    calls = [
        ast.unparse(node)
        for path in sources("photic_core", "plugins/photic_io", "photic")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("warn", "warning")
    ]
    assert len(calls) > 10
    assert [call for call in calls if not re.search(r"\bcode=|'code':", call)] == []
