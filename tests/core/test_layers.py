"""--layers chooses the rasters, and changes nothing in them."""

import json

import numpy as np
import pytest

import photic_core
from engine_support import FlatModel, run_flat
from photic_core import InputError

ALWAYS = ["depth", "depth_sigma", "flags"]


def test_only_the_named_layers_are_written_and_every_export_copes(
    cli, small_reef, small_map, tmp_path
):
    flags = "--layers", "depth,sigma,flags", "--export", "contours,xyz", "--out", tmp_path / "out"
    assert cli("run", *small_reef.scenes, *flags).code == 0
    result = photic_core.Result(tmp_path / "out")
    assert sorted(path.stem for path in result.path.glob("*.tif")) == result.layers == ALWAYS
    assert result.summary["warnings"] == small_map.summary["warnings"]
    for layer in ALWAYS:
        np.testing.assert_array_equal(result.read(layer), small_map.read(layer))
    assets = json.loads((result.path / "item.json").read_text())["assets"].values()
    assert all((result.path / asset["href"]).exists() for asset in assets)
    assert list(result.to_xarray()) == ALWAYS
    with pytest.raises(InputError, match=r"no layer 'bottom'.*--layers depth,sigma,flags"):
        result.plot("bottom")


def test_a_config_file_names_layers_and_families_in_any_spelling(small_reef, small_map, tmp_path):
    (tmp_path / "reef.toml").write_text('layers = ["K-min", "iop"]')
    result = photic_core.run(*small_reef.scenes, config=tmp_path / "reef.toml", out=tmp_path / "a")
    water = [name for name in small_map.layers if name.startswith("iop_")]
    assert result.layers == [*ALWAYS, "k_min", *water]
    np.testing.assert_array_equal(result.read("k_min"), small_map.read("k_min"))
    assert "layer_absent" not in result.summary["warning_codes"]


@pytest.mark.parametrize(("asked", "wanted"), [(None, True), ("all", True), ("depth", False)])
def test_a_method_learns_what_is_wanted(small_reef, tmp_path, asked, wanted):
    def fit(job):
        assert job.wants("depth_sigma") and job.wants("dates") == job.wants("iop_P") == wanted
        return FlatModel()

    result = run_flat(*small_reef.scenes, fit=fit, layers=asked, out=tmp_path / "out")
    assert ("dates" in result.layers) == wanted


def test_a_mistyped_layer_is_refused_and_one_that_is_not_given_is_named(small_reef, tmp_path):
    with pytest.raises(InputError, match="Did you mean 'albedo'"):
        run_flat(*small_reef.scenes, layers="albdo", out=tmp_path / "out")
    summary = run_flat(*small_reef.scenes, layers="dates,bottom", out=tmp_path / "out").summary
    assert summary["warning_codes"] == ["layer_absent"]
    assert "--layers bottom had no effect" in summary["warnings"][0]
