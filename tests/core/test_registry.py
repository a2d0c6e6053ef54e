import json
import re
import subprocess
import sys
from importlib import metadata

import numpy as np
import pytest

import photic_core
from photic_core import Band, InputError, Registry, Sensor, hookimpl


def sensor_plugin(name):
    class Plugin:
        @hookimpl
        def register_sensors(self, register):
            register(Sensor(name, (Band("B1", np.array([500.0, 510.0]), np.ones(2)),)))

    return Plugin()


def test_a_plugin_adds_a_name_that_is_found_however_it_is_typed():
    assert Registry([sensor_plugin("mysat2")]).get("sensor", "MySat-2").name == "mysat2"


def test_a_duplicate_is_named_and_the_first_stays(caplog):
    registry = Registry([sensor_plugin("landsat8")])
    assert len(registry.get("sensor", "landsat8").bands) > 1
    assert "Plugin repeats the sensor 'landsat8'" in caplog.text


def test_a_hook_that_fails_or_gives_the_wrong_type_spares_the_rest():
    class Raises:
        @hookimpl
        def register_sensors(self, register):
            raise RuntimeError("no table")

    class WrongType:
        @hookimpl
        def register_sensors(self, register):
            register("landsat10")

    class Misspelt:
        @hookimpl
        def register_sensor(self, register):
            pass

    registry = Registry([Raises(), WrongType(), Misspelt(), sensor_plugin("mine")])
    assert {"landsat8", "mine"} <= set(registry.all("sensor"))
    for name in ("Raises", "WrongType", "Misspelt"):
        assert sum(name in problem for problem in registry.problems) == 1


def test_a_plugin_that_cannot_be_imported_does_not_stop_a_run(
    small_reef, tmp_path, monkeypatch, cli
):
    info = tmp_path / "rotten-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: rotten\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[photic]\nrotten = rotten_module\n")
    monkeypatch.syspath_prepend(tmp_path)
    ran = cli("run", *small_reef.scenes, "--out", tmp_path / "out")
    assert ran.code == 0
    assert ran.err.count("rotten_module (rotten 1.0) is broken") == 1
    assert "rotten" in " ".join(photic_core.Result(tmp_path / "out").summary["warnings"])


def test_a_mistyped_name_gets_a_suggestion_and_the_list():
    with pytest.raises(InputError, match=r"Did you mean 'posterior'\? Known: blake2020, posterior"):
        Registry().get("method", "posterir")


def test_every_shipped_plugin_loads_and_is_listed(cli):
    listed = json.loads(cli("plugins", "--json").out)
    assert listed["problems"] == []
    shipped = {
        entry.value for entry in metadata.distribution("photic").entry_points.select(group="photic")
    }
    assert {row["plugin"] for row in listed["plugins"]} >= shipped
    assert "sentinel2c" in cli("plugins").out


def test_help_imports_nothing_heavy():
    script = (
        "import sys, contextlib; from photic.cli._commands import main\n"
        "with contextlib.suppress(SystemExit): main(['--help'])\n"
        "print('HEAVY', {'numpy', 'rasterio', 'numba', 'pydantic'} & set(sys.modules))"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "simulate" in printed and "HEAVY set()" in printed


@pytest.mark.parametrize("command", ["", "run", "validate", "plugins", "search", "simulate"])
def test_help_shows_nothing_of_python(cli, command):
    assert re.findall(r"<\w+|\[\[|\{|default: \(", cli(*command.split(), "--help").out) == []


def test_every_public_name_resolves():
    assert all(getattr(photic_core, name) is not None for name in photic_core.__all__)
