"""A result and a config file of format 1, which every later release must open whole."""

from pathlib import Path

import numpy as np
import pytest

import photic_core

SAMPLE = Path(__file__).with_name("format1")


def test_the_result_opens_whole():
    result = photic_core.Result(SAMPLE)
    assert len(result.layers) == 10
    assert all(result.read(layer).shape[-2:] == (24, 48) for layer in result.layers)
    depth = result.read("depth")
    assert np.isfinite(depth).sum() == result.summary["pixels"]["with_depth"] > 0
    assert np.nanmax(depth) == pytest.approx(result.summary["depth"]["max"], abs=0.01)
    assert result.to_xarray()["depth"].shape == (24, 48)


def test_the_config_file_opens_whole():
    settings = photic_core.Context.configured(SAMPLE / "config.toml").settings
    assert Path(settings.inputs[0]).name == "scene_1.tif"
    assert (settings.tide, settings.datum) == ((0.5,), "LAT")
    assert settings.options == {"posterior": {"region_km": 10}}
