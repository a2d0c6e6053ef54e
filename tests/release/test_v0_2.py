"""What 0.2 stored still opens, and the example plugin of its manual still runs. Never edited.

The result was made from two dates and soundings, so it has the files that 0.1's sample lacks.
"""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio

import photic_core
import photic_io
from photic_core import Registry, testing
from release.v0_2 import photic_example

STORED = Path(__file__).with_name("v0_2")
RESULT = STORED / "result"
MADE_IN = "/tmp/sample"  # This release wrote absolute paths into config.toml.


def stored_json(name, folder=RESULT):
    return json.loads((folder / name).read_text("utf-8"))


def test_the_result_opens_whole():
    result, summary = photic_io.Result(RESULT), stored_json("summary.json")
    assert summary.items() <= result.summary.items()
    assert len(result.layers) == 11
    for layer in result.layers:
        with rasterio.open(RESULT / f"{layer}.tif") as stored:
            np.testing.assert_array_equal(result.read(layer).reshape(-1, 32, 48), stored.read())
    assert (result.verdict.level, result.verdict.code) == ("good", "no_fault_found")
    assert list(result.verdicts) == [scene["id"] for scene in summary["scenes"]]
    assert result.to_xarray()["dates"].shape == (32, 48)
    assert photic_io.validate(result, STORED / "sim/soundings.csv")["hits"] > 0.5


@pytest.fixture(scope="module")
def repeated(tmp_path_factory):
    """The stored config file, run again beside a copy of its inputs."""
    folder = tmp_path_factory.mktemp("repeated")
    shutil.copytree(STORED / "sim", folder / "sim")
    text = (RESULT / "config.toml").read_text("utf-8").replace(MADE_IN, folder.as_posix())
    (folder / "config.toml").write_text(text, "utf-8")
    return photic_core.run(config=folder / "config.toml")


def test_the_config_file_opens_whole_and_runs(repeated):
    settings = photic_core.Context.configured(RESULT / "config.toml").settings
    assert [Path(name).name for name in settings.inputs] == ["scene_1.tif", "scene_2.tif"]
    assert (settings.tide, settings.datum) == ((0.5, 0.2), "LAT")
    assert (settings.bottoms, settings.max_scenes) == ("coast", 6)
    assert settings.options == {"posterior": {"region_km": 10}}
    assert (repeated.path.name, repeated.summary["vertical_datum"]) == ("r", "LAT")
    assert repeated.summary["soundings"]["validation"]["n"] > 0


def test_a_new_summary_holds_what_programs_read_in_an_old_one(repeated):
    old, new = stored_json("summary.json"), repeated.summary
    for key, then in old.items():
        assert then is None or type(new[key]) is type(then), key
        if isinstance(then, dict) and key not in ("fit", "counts"):  # Those are the method's own.
            assert then.keys() <= new[key].keys(), key
    assert old["scenes"][0].keys() <= new["scenes"][0].keys()
    assert old["soundings"]["validation"].keys() <= new["soundings"]["validation"].keys()
    assert len(new["warning_codes"]) == len(new["warnings"])


def test_a_new_result_has_the_files_of_an_old_one(repeated):
    old = photic_io.Result(RESULT)
    assert set(old.summary["files"]) <= {path.name for path in repeated.path.iterdir()}
    for layer in old.layers:
        assert old.read(layer).dtype == repeated.read(layer).dtype
        assert old.summary["layers"][layer]["units"] == repeated.summary["layers"][layer]["units"]
    then, now = (stored_json("item.json", folder) for folder in (RESULT, repeated.path))
    assert then["assets"].keys() <= now["assets"].keys()
    assert then["properties"].keys() <= now["properties"].keys()
    then, now = (
        next(csv.reader((folder / "soundings.csv").read_text("utf-8").splitlines()))
        for folder in (RESULT, repeated.path)
    )
    assert now[: len(then)] == then


def test_the_example_plugins_seabeds_and_cache_keep_their_contracts():
    """Its sensor, water and optimiser are those of 0.1, which test_plugins.py runs."""
    registry = Registry([photic_example])
    testing.check_bottoms(registry.get("bottom", "fjord"))
    testing.check_cache(registry.get("cache", "nearest"))
