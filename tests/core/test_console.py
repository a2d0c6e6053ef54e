"""What a command says, in what order, and the codes of its errors."""

import json
import re
from pathlib import Path

import pytest

from photic._digest import BY_HARM, ROUTINE, digest
from photic.write._summary import messages
from photic_core import Context, InputError, PhoticError, Verdict
from photic_io.web import Unavailable


def tell_of_a_year(context):
    for day in range(30):
        context.infer(f"day{day}: sun zenith {20 + day}°, from its time and place.")
        context.judge(f"day{day}", Verdict("doubtful", "much_cloud", "Cloud."))
        context.warn(f"day{day}: Cloud.", code="much_cloud")
    for name, code in (("fog", "no_water"), ("torn", "bad_input")):
        context.judge(name, Verdict("unusable", code, "Why."))
        context.warn(f"Dropped {name}. Why.", code="scene_dropped")
    for day in range(4):
        context.warn(f"day{day}: Mud.", code="turbid_water")
    context.warn("A stranger's doubt.", code="strange")
    context.warn("Not on that datum.", code="datum_unused")


def test_the_digest_leads_with_harm_and_counts_the_weather():
    tell_of_a_year(context := Context())
    said = messages(context)
    assert [tuple(each.values()) for each in said["digest"]["warnings"]] == [
        ("datum_unused", "Not on that datum.", 1),
        ("turbid_water", "day0: Mud.", 4),
        ("strange", "A stranger's doubt.", 1),
        ("scene_dropped", "Dropped torn. Why.", 1),
    ]
    routine = "Scenes: 30 mostly cloud, 1 left out with no water in view."
    assert said["digest"]["routine"] == routine
    assert sorted(said["warnings"]) == sorted(context.warnings)
    assert (said["warning_codes"][0], said["warnings"][0]) == ("datum_unused", "Not on that datum.")


def test_the_weather_of_a_lone_scene_is_not_routine():
    context = Context()
    for code in ("much_cloud", "strong_glint"):
        context.judge("only", Verdict("doubtful", code, code))
        context.warn(f"only: {code}", code=code)
    assert len(digest(context)["warnings"]) == 2


@pytest.mark.parametrize(("flags", "lines"), [((), 7), (["--verbose"], 69), (["--quiet"], 1)])
def test_how_much_is_said_even_by_a_run_that_fails(cli, tmp_path, monkeypatch, flags, lines):
    def prepare(context):
        tell_of_a_year(context)
        raise InputError("The end.")

    monkeypatch.setattr("photic._pipeline.prepare", prepare)
    said = cli("run", "a.tif", "--out", tmp_path / "out", *flags).err.splitlines()
    assert (len(said), said[-1]) == (lines, "Error: The end.")
    if not flags:
        assert said[1] == "Warning: Not on that datum. [datum_unused]"
        assert "3 more like this" in said[2]


@pytest.mark.parametrize(
    ("error", "status", "code"),
    [
        (InputError("No."), 2, "bad_input"),
        (PhoticError("No."), 1, "failed"),
        (Unavailable("No."), 1, "server_unavailable"),
        (MemoryError(), 1, "out_of_memory"),
        (KeyError("No."), 1, "internal_error"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_every_error_has_a_code(cli, tmp_path, monkeypatch, error, status, code):
    def prepare(context):
        raise error

    monkeypatch.setattr("photic._pipeline.prepare", prepare)
    ran = cli("run", "a.tif", "--out", tmp_path / "out", "--json")
    said = json.loads(ran.out)
    assert (ran.code, said["exit_code"], said["code"]) == (status, status, code)


def test_a_finished_result_can_be_told_from_bad_input(cli, small_map, tmp_path):
    (tmp_path / "notes.txt").touch()
    calls = ("--out", small_map.path), ("--out", tmp_path), ("--bogus",), ("-q", "-v")
    codes = [json.loads(cli("run", "a.tif", *each, "--json").out)["code"] for each in calls]
    assert codes == ["already_done", "out_not_empty", "bad_usage", "bad_usage"]


def test_the_ranked_codes_are_those_of_the_manual():
    manual = (Path(__file__).parents[2] / "docs/verdicts.md").read_text("utf-8")
    assert {*BY_HARM, *ROUTINE} - set(re.findall(r"`(\w+)`", manual)) == set()
