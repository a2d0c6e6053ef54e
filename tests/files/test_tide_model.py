"""The `model` source, on a tiny model written in the layout and format of EOT20."""

import socket
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from photic_core import Context, InputError, Settings, testing

pytest.importorskip("pyTMD")

START = datetime(2021, 3, 4, tzinfo=UTC)
TIMES = [START + timedelta(hours=hours) for hours in (0, 2, 5.5, 9)]
COAST = 294.0  # land lies east of it, on a grid from 0 to 360 like the real model's


def model(root, west):
    """Only the solar tide S2, whose height is known without an almanac: 50 cm, lagging 60°."""
    import xarray as xr
    from pyTMD.io import load_database

    lon, lat = np.arange(west, west + 4, 0.125), np.arange(16, 20, 0.125)
    sea = np.where(lon <= west + 2, 1.0, np.nan) * np.ones((len(lat), 1))
    for name in load_database()["EOT20"]["z"]["model_file"]:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        amplitude = 50 if "/S2_" in name else 1e-6
        fields = {
            "amplitude": (("lat", "lon"), amplitude * sea, {"units": "cm"}),
            "phase": (("lat", "lon"), 60 * sea, {"units": "degrees"}),
        }
        xr.Dataset(fields, {"lon": lon, "lat": lat}).to_netcdf(root / name, engine="h5netcdf")
    return root


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return model(tmp_path_factory.mktemp("models"), COAST - 2)


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    monkeypatch.setattr(socket, "getaddrinfo", lambda *a, **k: pytest.fail("used the network"))
    monkeypatch.delenv("PHOTIC_TIDE_MODELS", raising=False)


def predict(registry, lon, name="eot20", times=TIMES, **options):
    context = Context(Settings(tide_model=name, options={"model": options}), registry)
    return *registry.get("tide", "model").levels(times, lon, 18.03, context), context


def solar_tide(times):
    hours = np.array([(time - START) / timedelta(hours=1) for time in times])
    return 0.5 * np.cos(np.radians(30 * hours - 60))


def test_heights_follow_the_constituent(registry, folder):
    levels, datum, context = predict(registry, -66.7, directory=folder)
    assert levels == pytest.approx(solar_tide(TIMES), abs=0.015)  # minor tides are added
    assert datum == "mean sea level (EOT20)"
    assert not context.warnings


def test_a_clip_across_greenwich_serves_both_sides(registry, tmp_path):
    model(tmp_path, -1.5)
    for lon in (-0.7, 0.6):  # at sea, and just inland
        levels, *_ = predict(registry, lon, directory=tmp_path)
        assert levels == pytest.approx(solar_tide(TIMES), abs=0.015)


def test_just_inland_takes_the_nearest_sea_and_says_so(registry, folder, monkeypatch):
    monkeypatch.setenv("PHOTIC_TIDE_MODELS", str(folder))
    levels, _, context = predict(registry, COAST - 360 + 0.1, times=TIMES[1:2])
    assert levels == pytest.approx([0.5], abs=0.015)
    assert "nearest" in context.warnings[0]


@pytest.mark.parametrize(
    ("lon", "cause"), [(COAST - 360 + 0.5, "max_distance_km"), (10, "not reach")]
)
def test_far_from_the_models_sea_is_refused(registry, folder, lon, cause):
    with pytest.raises(InputError, match=cause):
        predict(registry, lon, directory=folder)


def test_missing_files_and_mistyped_names_are_explained(registry, tmp_path):
    with pytest.raises(InputError, match=r"ocean_eot20\.nc\. .*model\.directory"):
        predict(registry, 0, directory=tmp_path)
    with pytest.raises(InputError, match="Did you mean 'EOT20'"):
        predict(registry, 0, name="EOT2O")


def test_it_keeps_the_contract_of_a_tide_source(registry, folder):
    settings = {"tide_model": "eot20", "options": {"model": {"directory": folder}}}
    testing.check_tides(registry.get("tide", "model"), TIMES, -66.7, 18.03, **settings)
