"""The default method on plain arrays."""

import numpy as np
import pytest

import photic
from photic import Flag, InputError
from photic_core import Context, ForwardModel, Registry, Settings

TOLD = {"sensor": "sentinel2b", "bands": ["B02", "B03", "B04"], "level": "rrs", "sun_zenith": 30}


def real(shared, name, bands, **told):
    table = np.genfromtxt(shared / "pixels" / f"{name}.csv", delimiter=",", names=True)
    values = np.column_stack([table[band] for band in bands.split()])
    return table["depth"], photic.invert_pixels(values, **TOLD | told | {"bands": bands.split()})


@pytest.mark.parametrize("bands", ["B02 B03 B04 B08", "B01 B02 B03 B04 B05 B06 B08 B11"])
def test_a_surf_beach_is_answered_with_an_honest_sigma(shared, bands):
    measured, found = real(shared, "rushikonda", bands, sun_zenith=42)
    answered = np.isfinite(found.depth)
    assert answered.mean() >= 0.4
    assert (np.abs(found.depth - measured) <= 2 * found.sigma)[answered].mean() >= 0.88


def test_a_muddy_delta_is_blank_as_turbid(shared):
    _, found = real(shared, "wax_lake", "B02 B03 B04 B08", level="surface")
    assert np.isnan(found.depth).all() and (found.flags == Flag.TURBID).all()


def test_stations_in_many_dark_waters_get_no_confident_depth(shared):
    measured, found = real(shared, "manicouagan", "B01 B02 B03 B04 B05", sun_zenith=42)
    assert not (np.abs(found.depth - measured) > 2 * found.sigma).any()


@pytest.fixture(scope="module")
def sand():
    """Depths, their Rrs, and that of deep water."""
    registry = Registry()
    iop = registry.get("iop", "bunbury").configured(Context(Settings(), registry))
    bands = [registry.get("sensor", "sentinel2b").find(name) for name in TOLD["bands"]]
    forward, depth = ForwardModel(bands, iop, 30), np.r_[np.linspace(1, 12, 200), 1000]
    albedo = 0.8 * registry.get("bottom", "coast").at(forward.wavelengths)[0]
    rrs = forward.rrs(np.array([each.typical for each in iop.parameters]), depth, albedo)
    return depth[:-1], rrs[:-1] + np.random.default_rng(0).normal(0, 1e-4, (200, 3)), rrs[-1]


def test_known_deep_water_narrows_sigma_and_a_missing_value_is_flagged(sand):
    depth, rrs, deep = sand
    values = np.vstack([rrs, deep, [np.nan, 0.01, 0.01]])
    told, alone = (
        photic.invert_pixels(values, deep_water=deep, **TOLD),
        photic.invert_pixels(rrs, **TOLD),
    )
    np.testing.assert_allclose(told.depth[:200], depth, rtol=0.15, atol=0.3)
    assert told.flags[200:].tolist() == [Flag.DEEP, Flag.NO_DATA]
    assert np.median(told.sigma[:200]) < np.nanmedian(alone.sigma)
    assert np.isfinite(alone.depth).mean() > 0.7
    assert not (np.abs(alone.depth - depth) > 2 * alone.sigma).any()


def test_reflectance_gives_the_depths_of_its_rrs(sand):
    _, rrs, deep = sand
    one, other = (
        photic.invert_pixels(scale * rrs, deep_water=scale * deep, **TOLD | {"level": level})
        for scale, level in ((1, "rrs"), (np.pi, "surface"))
    )
    np.testing.assert_allclose(one.depth, other.depth, rtol=0.01)


@pytest.mark.parametrize(
    ("values", "change", "said"),
    [
        (np.zeros((3, 50)), {}, "a row for each pixel"),
        (np.full((50, 3), 900), {}, "not counts"),
        (np.zeros((2, 3)), {}, "Give `deep_water`"),
        (np.zeros((50, 3)), {"deep_water": [0, 0]}, "as 3 numbers"),
        (np.zeros((50, 3)), {"bands": ["B02", "B03", "B99"]}, "no band 'B99'"),
        (np.zeros((50, 3)), {"bands": ["B02", "B03", "B08"]}, "lacks red"),
        (np.zeros((50, 3)), {"level": "radiance"}, "toa, surface, rrs"),
        ([["a", "b", "c"]], {}, "only numbers"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(values, change, said):
    with pytest.raises(InputError, match=said):
        photic.invert_pixels(values, **TOLD | change)
