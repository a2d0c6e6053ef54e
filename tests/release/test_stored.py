"""What 0.1 stored still opens, and new results still hold what its results held. Never edited."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio

import photic_core

STORED = Path(__file__).with_name("v0_1")
RESULT = STORED / "result"


def test_the_result_opens_whole():
    result = photic_core.Result(RESULT)
    assert (
        json.loads((RESULT / "summary.json").read_text("utf-8")).items() <= result.summary.items()
    )
    assert len(result.layers) == 10
    for layer in result.layers:
        with rasterio.open(RESULT / f"{layer}.tif") as stored:
            np.testing.assert_array_equal(result.read(layer).reshape(-1, 24, 48), stored.read())
    depth = result.read("depth")
    assert np.isfinite(depth).sum() == result.summary["pixels"]["with_depth"] > 0
    rows, cols = np.nonzero(np.isfinite(depth))
    sampled = result.sample("depth", *result.grid.lon_lat(rows + 0.5, cols + 0.5))
    np.testing.assert_array_equal(sampled, depth[rows, cols])
    assert result.to_xarray()["depth"].shape == (24, 48)


@pytest.fixture(scope="module")
def repeated(tmp_path_factory):
    """The stored config file, run again on a scene in the place that it names."""
    folder = tmp_path_factory.mktemp("repeated")
    (folder / "sim").mkdir()
    shutil.copy(STORED / "scene.tif", folder / "sim/scene_1.tif")
    return photic_core.run(config=shutil.copy(RESULT / "config.toml", folder))


def test_the_config_file_opens_whole_and_runs(repeated):
    settings = photic_core.Context.configured(RESULT / "config.toml").settings
    assert Path(settings.inputs[0]).name == "scene_1.tif"
    assert (settings.tide, settings.datum) == ((0.5,), "LAT")
    assert (settings.bottoms, settings.max_scenes) == ("reef", 4)
    assert settings.options == {"posterior": {"region_km": 10}}
    assert (repeated.path.name, repeated.summary["vertical_datum"]) == ("r", "LAT")


def test_a_new_result_holds_what_programs_read_in_an_old_one(repeated):
    old, new = photic_core.Result(RESULT), repeated
    for key, then in json.loads((RESULT / "summary.json").read_text("utf-8")).items():
        now = new.summary[key]
        assert then is None or type(now) is type(then), key
        if isinstance(then, dict) and key not in ("fit", "counts"):  # those are the method's own
            assert then.keys() <= now.keys(), key
    assert old.summary["scenes"][0].keys() <= new.summary["scenes"][0].keys()
    assert all(isinstance(text, str) for text in new.summary["warnings"] + new.summary["inferred"])
    assert set(old.summary["files"]) <= {path.name for path in new.path.iterdir()}
    for layer in old.layers:
        assert old.read(layer).dtype == new.read(layer).dtype
        assert old.summary["layers"][layer]["units"] == new.summary["layers"][layer]["units"]


@pytest.mark.parametrize(
    ("release", "scene", "tile_size"), [("v0_1", "scene.tif", 24), ("v0_2", "sim/scene_1.tif", 32)]
)
def test_an_unfinished_run_is_finished_and_says_what_became_of_its_tiles(
    tmp_path, release, scene, tile_size
):
    stored = STORED.with_name(release)
    shutil.copytree(stored / "checkpoint", tmp_path / ".out.photic-partial")
    resumed, fresh = (
        photic_core.run(stored / scene, out=tmp_path / name, tile_size=tile_size)
        for name in ("out", "fresh")
    )
    np.testing.assert_array_equal(resumed.read("depth"), fresh.read("depth"))
    np.testing.assert_array_equal(resumed.read("flags"), fresh.read("flags"))
    said = [{*each.summary["warnings"], *each.summary["inferred"]} for each in (resumed, fresh)]
    assert said[0] - said[1]
    assert {path.name for path in tmp_path.iterdir()} == {"out", "fresh"}
