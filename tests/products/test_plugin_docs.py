"""The code in the plugin manual works as printed."""

import importlib
import re
import shutil
import sys
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from photic_core import Registry, _hooks, run, testing
from photic_simulate import simulate
from products_support import LANDSAT_GRID, OLI, landsat, ramps, tarred, write_raster

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = ROOT / "examples" / "photic-example"


def blocks(page, languages):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.findall(rf"^```(?:{languages})\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


@pytest.fixture
def manual(tmp_path, monkeypatch):
    """Every example in the reference, as one installed plugin."""
    (tmp_path / "manual.py").write_text("\n".join(blocks("plugins.md", "python")), "utf-8")
    shutil.copy(EXAMPLE / "photic_example" / "reefsat.csv", tmp_path)
    metadata = tmp_path / "manual-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: manual\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[photic]\nmanual = manual\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("manual")
    del sys.modules["manual"]


def test_the_reference_has_a_sound_example_of_every_hook(manual, tmp_path):
    hooks = {name for name in vars(_hooks) if name.startswith("register_")}
    assert hooks <= vars(manual).keys()
    get = Registry().get
    testing.check_sensor(get("sensor", "reefsat"))
    testing.check_bottoms(get("bottom", "lagoon"))
    testing.check_iop(get("iop", "silty"))
    testing.check_optimiser(get("optimiser", "cloud"))
    testing.check_cache(get("cache", "rounded"))
    testing.check_method(get("method", "green"))
    testing.check_exporter(get("exporter", "histogram"), method="green")
    testing.check_tides(get("tide", "m2"), [datetime(2024, 6, 1, tzinfo=UTC)], 145.4, -14.6)
    assert get("command", "deepest") is manual.deepest

    image, depths = tmp_path / "a_reefsat.tif", tmp_path / "depths.npz"
    write_raster(image, np.full((6, *LANDSAT_GRID.shape), 500, np.uint16), LANDSAT_GRID)
    testing.check_reader(get("reader", "reefsat"), image)
    lon, lat = LANDSAT_GRID.centre
    np.savez(depths, lon=[lon], lat=[lat], depth=[4.0])
    testing.check_soundings(get("sounding", "npz"), depths, LANDSAT_GRID)
    tarred(landsat(tmp_path, ramps(OLI[:2], LANDSAT_GRID)))
    shelf = {"shelf": {"folder": tmp_path}}
    testing.check_catalog(get("catalog", "shelf"), bbox=LANDSAT_GRID.bbox, options=shelf)


def test_a_run_uses_the_references_plugins(manual, cli, tmp_path):
    scenes = simulate(tmp_path / "sim", sensor="reefsat", width=64).scenes
    chosen = {"method": "green", "tide_model": "m2", "export": "histogram", "bottoms": "lagoon"}
    result = run(*scenes, out=tmp_path / "out", **chosen)
    assert result.summary["vertical_datum"] == "mean sea level"
    assert np.loadtxt(result.path / "histogram.csv", delimiter=",")[:, 1].any()
    assert float(cli("deepest", result.path).out) == result.summary["depth"]["max"]


def test_the_tutorial_builds_the_example_package():
    package = EXAMPLE / "photic_example"
    printed = blocks("plugin-tutorial.md", "toml|text|python")
    hooks = [block for block in printed if "@hookimpl" in block]
    assert "\n\n".join(hooks) == (package / "__init__.py").read_text()
    files = [EXAMPLE / "pyproject.toml", EXAMPLE / "test_contracts.py", *package.glob("[!_]*")]
    for block in set(printed) - set(hooks):  # Each is a file of the package, or its beginning.
        assert any(path.read_text().startswith(block) for path in files), block
    tutorial = (ROOT / "docs/plugin-tutorial.md").read_text("utf-8")
    assert [path.name for path in files if f"{path.name}`" not in tutorial] == []


def test_the_examples_seabeds_and_cache_serve_a_run(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLE / "photic_example", tmp_path / "tutorial")
    monkeypatch.syspath_prepend(tmp_path)
    registry = Registry([importlib.import_module("tutorial")])
    testing.check_bottoms(registry.get("bottom", "fjord"))
    testing.check_cache(registry.get("cache", "nearest"))
    scenes = simulate(tmp_path / "sim", layout="slope", width=48, height=32).scenes
    chosen = {"method": "blake2020", "bottoms": "fjord", "cache": "nearest"}
    summary = run(*scenes, out=tmp_path / "out", registry=registry, **chosen).summary
    assert summary["layers"]["bottom"]["bands"] == ["shell_sand", "kelp"]
    assert summary["counts"]["cache_hits"] > 0
