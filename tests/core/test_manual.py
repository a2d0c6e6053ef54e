"""The manual's commands run, and its lists are whole."""

import re
import shlex
from pathlib import Path

import pytest

import photic_core

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path.read_text("utf-8") for path in sorted(ROOT.glob("docs/*.md"))}


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if blocks(text, "sh")])
def test_a_pages_commands_run_in_order(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in re.findall(
        r"`([\w.]+)`:\n\n```(?:json|csv)\n(.*?)```", PAGES[page], re.DOTALL
    ):
        Path(name).write_text(text, "utf-8")
    lines = "".join(blocks(PAGES[page], "sh")).replace("\\\n", " ").splitlines()
    commands = [words for line in lines if (words := shlex.split(line, comments=True))]
    if commands[0][1] not in ("simulate", "demo"):
        commands.insert(0, ["photic", "simulate", "--out", "sim"])
    for program, *arguments in commands:
        ran = cli(*arguments)
        assert (program, ran.code) == ("photic", 0), ran.err


def test_the_api_pages_code_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("".join(blocks(PAGES["api.md"], "python")), names)
    assert names["depth"].shape == (128, 128)


def test_every_public_name_flag_and_summary_key_is_documented(small_map):
    assert [name for name in photic_core.__all__ if f"`{name}" not in PAGES["api.md"]] == []
    flags = {f"--{name}".replace("_", "-") for name in photic_core.Settings.model_fields}
    manual = "".join(PAGES.values())
    assert {flag for flag in flags if flag not in manual} == {"--inputs", "--options"}
    keys = [*small_map.summary, *small_map.summary["flags"]]
    assert [key for key in keys if f"`{key}`" not in PAGES["outputs.md"]] == []
