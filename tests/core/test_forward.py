"""The forward model against physical truths and published figures."""

from types import SimpleNamespace

import numpy as np
import pytest

from photic_core import Band, ForwardModel, Registry, above_surface, below_surface

REGISTRY = Registry()
WATER = np.array([0.03, 0.03, 0.004])


def model(sensor="landsat8", iop="bunbury", **keywords):
    bands = REGISTRY.get("sensor", sensor).visible
    return ForwardModel(bands, REGISTRY.get("iop", iop), **{"sun_zenith": 30, **keywords})


def bottom(forward, name="sand"):
    library = REGISTRY.get("bottom", "reef")
    return library.at(forward.wavelengths)[library.types.index(name)]


def test_with_no_water_only_the_seabed_shows():
    forward = model()
    bare = forward.integrate(above_surface(bottom(forward) / np.pi))
    np.testing.assert_allclose(forward.rrs(WATER, 0.0, bottom(forward)), bare)


@pytest.mark.parametrize("depth", [400.0, np.inf])
def test_in_deep_water_the_seabed_does_not_matter(depth):
    forward = model()
    deep = forward.integrate(above_surface(forward.water(WATER).deep))
    for name in ("sand", "seagrass"):
        np.testing.assert_allclose(forward.rrs(WATER, depth, bottom(forward, name)), deep)


def test_sand_darkens_with_depth_and_red_goes_first():
    forward = model()
    rrs = forward.rrs(WATER, np.linspace(0, 6, 40), bottom(forward))
    assert (np.diff(rrs, axis=0) < 0).all()
    assert (rrs[-1] / rrs[0]).argmin() == 3


def test_absorption_darkens_and_sediment_brightens_deep_water():
    forward = model()
    changed = forward.rrs(WATER * (1 + np.eye(3)), np.inf, bottom(forward))
    signs = np.sign(changed - forward.rrs(WATER, np.inf, bottom(forward)))
    np.testing.assert_array_equal(signs, np.repeat([[-1], [-1], [1]], 4, 1))


def test_a_lower_sun_lengthens_the_path():
    high, low = (m.rrs(WATER, 5.0, bottom(m)) for m in (model(sun_zenith=0), model(sun_zenith=60)))
    assert (low < high).all()


def test_a_mixed_seabed_lies_between_its_parts():
    forward = model()
    sand, grass = bottom(forward), bottom(forward, "seagrass")
    bright, mixed, dark = forward.rrs(WATER, 3.0, np.array([sand, (sand + grass) / 2, grass]))
    assert (bright > mixed).all() and (mixed > dark).all()


def test_crossing_the_surface_is_reversible():
    rrs = np.linspace(0, 0.3, 7)
    np.testing.assert_allclose(below_surface(above_surface(rrs)), rrs)


def test_one_wavelength_matches_the_equations_worked_by_hand():
    line = Band("line", np.array([440.0]), np.array([1.0]))
    forward = ForwardModel([line], REGISTRY.get("iop", "lee"), sun_zenith=0, nodes=1)
    # a = 0.00635 + 0.05 + 0.05 and b_b = 0.002517 + 0.01, so u = 0.10530 and k = 0.118867.
    # The column gives 0.007745 and the seabed 0.024302, which is 0.016833 above the surface.
    rrs = forward.rrs(np.array([0.05, 0.05, 0.01]), 5.0, np.array([0.3]))
    assert rrs[0] == pytest.approx(0.016833, rel=1e-4)


def test_the_papers_fitted_water_gives_its_measured_spectrum():
    """Blake 2020, worked example, scene 1: its parameters for the central pixel."""
    forward = model(sun_zenith=90 - 55.22)
    shape = bottom(forward) / np.interp(550, forward.wavelengths, bottom(forward))
    rrs = forward.rrs(np.array([0.05227, 0.06327, 0.01421]), 16.47, 0.0296 * shape) + 0.000793
    measured = np.array([8.2061, 9.8861, 6.9027, 1.8989]) * 1e-3
    assert np.linalg.norm(rrs - measured) / measured.sum() < 0.1


@pytest.mark.parametrize("sensor", ["landsat8", "sentinel2a"])
def test_six_nodes_a_band_are_within_two_percent_of_the_whole_response(sensor):
    few, many = model(sensor, nodes=6), model(sensor, nodes=400)
    depths = np.array([0.5, 2, 5, 10, 20, 1e3])
    np.testing.assert_allclose(*(m.rrs(WATER, depths, bottom(m)) for m in (few, many)), rtol=0.02)


def test_pure_water_matches_the_published_table(shared):
    forward = model("sentinel2a")
    table = np.loadtxt(shared / "spectra/water_absorption.csv", delimiter=",", skiprows=1).T
    published = forward.integrate(np.interp(forward.wavelengths, *table))
    np.testing.assert_allclose(forward.integrate(forward.water_absorption), published, rtol=0.01)


def over_radiative_transfer(runs):
    """The model's Rrs over that of full radiative transfer, given the same water and seabed."""
    lines = [Band("line", np.array([nm]), np.array([1.0])) for nm in runs["wavelength_nm"]]
    measured = SimpleNamespace()
    forward = ForwardModel(lines, measured, sun_zenith=30, nodes=1)
    besides_water = runs["a"] - forward.water_absorption, runs["bb"] - forward.water_backscatter
    measured.coefficients = lambda *_: besides_water
    below = forward.water(np.zeros(0)).rrs(runs["depth"][0], runs["bottom"])
    return above_surface(below) / runs["Rrs"]


@pytest.mark.parametrize(
    ("source", "count", "least", "most"),
    [("ecolight", 198, 0.93, 1.06), ("hydrolight", 2, 0.74, 1)],
)
def test_the_model_follows_full_radiative_transfer(shared, source, count, least, most):
    """HydroLight's runs add Raman scattering and fluorescence, which the model leaves out."""
    path = shared / "spectra/radiative_transfer.csv"
    table = np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")
    table = table[(table["source"] == source) & (table["wavelength_nm"] < 670)]
    runs = [table[table["run"] == run] for run in np.unique(table["run"])]
    ratios = np.array([over_radiative_transfer(run) for run in runs])
    assert len(runs) == count and least < ratios.min() and ratios.max() < most
