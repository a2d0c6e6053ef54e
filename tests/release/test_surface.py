"""What 0.1 made public is still there, and is called as it was. Additions pass.

These tests are never edited: a failure means that somebody's program would break.
"""

import json
import pkgutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

import photic_core
from release.surface import describe_class, parameters

RELEASED = json.loads(Path(__file__).with_name("v0_1").joinpath("surface.json").read_text())
FREE_DEFAULTS = ("bottoms", "max_scenes")


def assert_takes_the_same_calls(then, now):
    if then is None:
        return
    assert now is not None
    by_place = [[p[0] for p in each if p[1].startswith("POSITIONAL")] for each in (then, now)]
    assert by_place[1][: len(by_place[0])] == by_place[0]
    kinds = {name: kind for name, kind, _ in now}
    for name, kind, _ in then:
        if kind.startswith("VAR"):
            assert kind in kinds.values()
        elif kind != "POSITIONAL_ONLY":
            assert kinds.get(name) in (kind, "POSITIONAL_OR_KEYWORD"), name
    assert {p[0] for p in now if p[2]} <= {p[0] for p in then if p[2]}


@pytest.mark.parametrize("name", RELEASED["functions"])
def test_a_function_takes_the_same_calls(name):
    now = parameters(pkgutil.resolve_name(name))
    assert_takes_the_same_calls(RELEASED["functions"][name], now)


@pytest.mark.parametrize("name", RELEASED["classes"])
def test_a_class_is_built_used_and_derived_from_as_before(name):
    then, now = RELEASED["classes"][name], describe_class(pkgutil.resolve_name(name))
    assert set(then["attributes"]) <= set(now["attributes"])
    assert set(now["abstract"]) <= set(then["abstract"])
    assert then["tuple"] in (None, now["tuple"])  # callers unpack them
    assert now["dataclass"] >= then["dataclass"]  # and use `replace` on these
    assert_takes_the_same_calls(then["constructor"], now["constructor"])
    for method, signature in then["methods"].items():
        assert_takes_the_same_calls(signature, now["methods"][method])


def test_a_star_import_gives_every_name():
    for name in (*RELEASED["classes"], *RELEASED["functions"], "photic_core.hookimpl"):
        module, _, member = name.rpartition(".")
        assert member in pkgutil.resolve_name(module).__all__


@pytest.mark.parametrize("kind", RELEASED["plugins"])
def test_a_hook_is_called_and_the_shipped_plugins_keep_their_names(kind):
    called = []
    hook = photic_core.hookimpl(lambda self, register: called.append(callable(register)))
    registry = photic_core.Registry([type("Plugin", (), {f"register_{kind}s": hook})()])
    assert set(RELEASED["plugins"][kind]) <= set(registry.all(kind))
    assert (called, registry.problems) == ([True], [])


@pytest.mark.parametrize("name", RELEASED["options"])
def test_a_plugin_takes_its_options(name):
    registry, values = photic_core.Registry(), RELEASED["options"][name]
    named = [registry.all(kind).get(name) for kind in RELEASED["plugins"]]
    model = next(plugin.options for plugin in named if getattr(plugin, "options", None))
    context = photic_core.Context(photic_core.Settings(options={name: values}))
    assert values.items() <= context.options(name, model).model_dump(mode="json").items()


def test_settings_keep_their_names_and_defaults():
    then, now = RELEASED["settings"], photic_core.Settings().model_dump(mode="json")
    assert then.keys() <= now.keys()
    assert [key for key in then if then[key] != now[key] and key not in FREE_DEFAULTS] == []


def test_flags_keep_their_bits():
    now = {flag.name: flag.value for flag in photic_core.Flag}
    assert RELEASED["flag_bits"].items() <= now.items()


def test_entry_points_keep_their_names():
    now = [[entry.group, entry.name] for entry in metadata.distribution("photic").entry_points]
    assert [entry for entry in RELEASED["entry_points"] if entry not in now] == []


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_takes_its_flags(command, cli):
    """Flags are parsed before --help is answered, so one that is unknown still fails."""
    flags = [flag + "=1" * valued for flag, valued in RELEASED["commands"][command].items()]
    assert cli(command, *flags, "--help").code == 0
    assert cli(command, "--no-such-flag", "--help").code == 2


def test_the_package_runs_as_a_module():
    command = [sys.executable, "-m", "photic_core", "--debug", "--version"]
    assert subprocess.check_output(command, text=True).startswith("photic ")
