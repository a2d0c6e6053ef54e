"""What each release made public is still there, and is called as it was. Additions pass.

The records are never edited: a failure means that somebody's program would break.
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

RELEASES = {
    path.parent.name: json.loads(path.read_text())
    for path in sorted(Path(__file__).parent.glob("v*/surface.json"))
}
FREE_DEFAULTS = ("bottoms", "max_scenes")
every_release = pytest.mark.parametrize("released", RELEASES.values(), ids=RELEASES)


def every(section):
    """Runs a test on each name in one section of each release's record."""
    cases = [
        pytest.param(released, name, id=f"{version}-{name}")
        for version, released in RELEASES.items()
        for name in released[section]
    ]
    return pytest.mark.parametrize(("released", "name"), cases)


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


@every("functions")
def test_a_function_takes_the_same_calls(released, name):
    now = parameters(pkgutil.resolve_name(name))
    assert_takes_the_same_calls(released["functions"][name], now)


@every("classes")
def test_a_class_is_built_used_and_derived_from_as_before(released, name):
    then, now = released["classes"][name], describe_class(pkgutil.resolve_name(name))
    assert set(then["attributes"]) <= set(now["attributes"])
    assert set(now["abstract"]) <= set(then["abstract"])
    assert then["tuple"] in (None, now["tuple"])  # callers unpack them
    assert now["dataclass"] >= then["dataclass"]  # and use `replace` on these
    assert_takes_the_same_calls(then["constructor"], now["constructor"])
    for method, signature in then["methods"].items():
        assert_takes_the_same_calls(signature, now["methods"][method])


@every_release
def test_a_star_import_gives_every_name(released):
    constants = released.get("constants", ["photic_core.hookimpl"])
    for name in (*released["classes"], *released["functions"], *constants):
        module, _, member = name.rpartition(".")
        assert member in pkgutil.resolve_name(module).__all__
        assert pkgutil.resolve_name(name) is not None


@every("plugins")
def test_a_hook_is_called_and_the_shipped_plugins_keep_their_names(released, name):
    called = []
    hook = photic_core.hookimpl(lambda self, register: called.append(callable(register)))
    registry = photic_core.Registry([type("Plugin", (), {f"register_{name}s": hook})()])
    assert set(released["plugins"][name]) <= set(registry.all(name))
    assert (called, registry.problems) == ([True], [])


@every("options")
def test_a_plugin_takes_its_options(released, name):
    registry, values = photic_core.Registry(), released["options"][name]
    named = [registry.all(kind).get(name) for kind in released["plugins"]]
    model = next(plugin.options for plugin in named if getattr(plugin, "options", None))
    context = photic_core.Context(photic_core.Settings(options={name: values}))
    assert values.items() <= context.options(name, model).model_dump(mode="json").items()


@every_release
def test_settings_keep_their_names_and_defaults(released):
    then, now = released["settings"], photic_core.Settings().model_dump(mode="json")
    assert then.keys() <= now.keys()
    assert [key for key in then if then[key] != now[key] and key not in FREE_DEFAULTS] == []


@every_release
def test_flags_keep_their_bits(released):
    now = {flag.name: flag.value for flag in photic_core.Flag}
    assert released["flag_bits"].items() <= now.items()


@every_release
def test_entry_points_keep_their_names(released):
    now = [[entry.group, entry.name] for entry in metadata.distribution("photic").entry_points]
    assert [entry for entry in released["entry_points"] if entry not in now] == []


@every("commands")
def test_a_command_takes_its_flags(released, name, cli):
    """Flags are parsed before --help is answered, so one that is unknown still fails."""
    flags = [flag + "=1" * valued for flag, valued in released["commands"][name].items()]
    assert cli(name, *flags, "--help").code == 0
    assert cli(name, "--no-such-flag", "--help").code == 2


def test_the_package_runs_as_a_module():
    command = [sys.executable, "-m", "photic_core", "--debug", "--version"]
    assert subprocess.check_output(command, text=True).startswith("photic ")
