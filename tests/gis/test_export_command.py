"""Exports written into a result that is finished, of this release or an earlier one."""

import json

import pytest

from chart_support import RELEASES, stored_result
from photic_core import Exporter, InputError, Registry, Result, hookimpl


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("version", ["v0_1", "v0_2"])
def test_an_earlier_result_takes_the_exports_and_keeps_all_else(version, cli, tmp_path):
    old = stored_result(tmp_path / "old", version)
    (old.path / "notes.txt").write_text("mine")
    before = contents(old.path)
    ran = cli("export", old.path, "contours,chart-soundings,bag", "xyz,report", "--json")
    assert ran.code == 0, ran.err
    new = {"contours.gpkg", "chart_soundings.gpkg", "depth.bag", "depth.xyz", "report.html"}
    assert {str(old.path / name) for name in new} <= set(json.loads(ran.out)["files"])
    after, summary = contents(old.path), Result(old.path).summary
    assert {name for name in before if before[name] != after[name]} <= {"summary.json", "item.json"}
    assert summary | {"files": None} == old.summary | {"files": None}
    assert set(summary["files"]) == set(after) - {"notes.txt"}
    assert "depth.bag" in json.loads(after["item.json"])["assets"]
    assert "[imagery_gone]" in ran.err
    page = after["report.html"].decode()
    assert "Statement of quality" in page
    assert ("RMSE at" in page) == (version == "v0_2")
    assert [path.name for path in tmp_path.iterdir()] == ["old"]


def test_the_imagery_is_read_again_if_it_is_still_there(tmp_path):
    result = stored_result(tmp_path / "old")
    config = result.path / "config.toml"
    config.write_text(config.read_text().replace("/tmp/sample", (RELEASES / "v0_2").as_posix()))
    links = json.loads((result.path / "item.json").read_bytes())["links"]
    result.export("report")
    assert (result.path / "report.html").read_text("utf-8").count("data:image/jpeg") == 3
    assert json.loads((result.path / "item.json").read_bytes())["links"] == links


def test_a_failed_export_changes_nothing(tmp_path):
    class Faulty(Exporter):
        name = "faulty"

        def write(self, result, job):
            (result.path / "config.toml").write_text("spoiled")
            raise InputError(f"{len(job.soundings)} soundings")

        @hookimpl
        def register_exporters(self, register):
            register(self)

    result = stored_result(tmp_path / "old")
    before = contents(result.path)
    with pytest.raises(InputError, match=f"{result.summary['soundings']['used']} soundings"):
        result.export("xyz", "faulty", registry=Registry([Faulty()]))
    assert contents(result.path) == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["contour"], "contours"),
        (["profiles"], "--set profiles.file="),
        (["contours", "--set", "contours.scale=big"], "contours.scale"),
        (["xyz"], "not photic's own"),
    ],
)
def test_mistakes_are_refused(arguments, words, cli, tmp_path):
    result = stored_result(tmp_path / "old")
    (result.path / "depth.xyz").write_text("mine")
    before = contents(result.path)
    ran = cli("export", result.path, *arguments)
    assert (ran.code, words in ran.err) == (2, True), ran.err
    assert contents(result.path) == before
