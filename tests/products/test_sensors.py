import numpy as np
import pytest

from photic_core import ForwardModel, Sensor

SATELLITES = ["landsat8", "landsat9", "sentinel2a", "sentinel2b", "sentinel2c"]


@pytest.mark.parametrize("name", SATELLITES)
def test_bands_agree_with_the_agencies_tables(name, registry, shared):
    ours = registry.get("sensor", name)
    theirs = Sensor.from_csv(name, shared / "spectra" / "srf" / f"{name}.csv")
    assert [band.name for band in ours.bands] == [band.name for band in theirs.bands]
    for band, reference in zip(ours.bands, theirs.bands, strict=True):
        assert band.centre == pytest.approx(reference.centre, abs=0.35)

    depths = np.array([1, 3, 10, 20, np.inf])
    iop, bottoms = registry.get("iop", "bunbury"), registry.get("bottom", "reef")
    water = [parameter.typical for parameter in iop.parameters]
    models = [ForwardModel(sensor.visible, iop, 30) for sensor in (ours, theirs)]
    rrs = [model.rrs(water, depths, bottoms.at(model.wavelengths)[0]) for model in models]
    assert np.abs(rrs[0] / rrs[1] - 1).max() < 0.01


@pytest.mark.parametrize(
    ("sensor", "alias", "band"),
    [
        ("Landsat-8", "SR_B2", "B2"),
        ("LANDSAT_9", "nir08", "B5"),
        ("landsat8", "B04", "B4"),
        ("Sentinel-2A", "nir", "B08"),
        ("sentinel2", "nir08", "B8A"),
        ("sentinel2c", "b2", "B02"),
        ("sentinel2b", "swir16", "B11"),
    ],
)
def test_bands_answer_to_their_other_names(sensor, alias, band, registry):
    assert registry.get("sensor", sensor).find(alias).name == band


def test_the_panchromatic_band_is_not_a_colour(registry):
    visible = registry.get("sensor", "landsat8").visible
    assert [band.name for band in visible] == ["B1", "B2", "B3", "B4"]


def test_an_unknown_sentinel_lies_between_a_and_b(registry):
    a, mean, b = (registry.get("sensor", f"sentinel2{unit}") for unit in ("a", "", "b"))
    assert a.family == b.family == mean.name
    assert b.find("green").centre < mean.find("green").centre < a.find("green").centre
    assert "approximate" in registry.get("sensor", "sentinel2c").description


def test_each_band_knows_its_ground_resolution(registry):
    sentinel, landsat = (registry.get("sensor", name) for name in ("sentinel2b", "landsat9"))
    assert [band.resolution for band in sentinel.visible] == [60, 10, 10, 10]
    assert [landsat.find(name).resolution for name in ("coastal", "pan")] == [30, 15]
