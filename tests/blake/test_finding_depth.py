"""Whole runs from a wrong first depth, over known sand and water, where the spectra fix depth."""

import numpy as np
import pytest
import rasterio

from blake_support import TwoParameters, fitted, inverted, job_for, registry, true_depth
from photic_core import Minima, Optimiser, hookimpl
from photic_simulate import simulate

TIDE, WATER = 1.5, {"P": 0.03, "G": 0.025, "X": 0.0035}
TOO_DEEP, TOO_SHALLOW = 1.4, 0.7
KNOWN = {
    "ranges": {name: (value, value) for name, value in WATER.items()},
    "backscatter_slope": 1,
    "bottom_types": 1,
    "radius": 0,
    "max_evaluations": 1500,
}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return simulate(
        tmp_path_factory.mktemp("sand") / "simulated",
        sensor="landsat8",
        width=48,
        pixel_size=60,
        dates=2,
        tide=(TIDE, 0.5),
        water=tuple(WATER.values()),
        water_spread=0,
        bottom_types=("sand",),
        noise=2e-4,
        haze=0,
        glint=0,
    )


def mapped(made, factor, dates=1, plugins=(), settings=None, **options):
    """Layers, from a first depth whose water column is `factor` times the true one."""
    wrong = made.truth_depth.with_name(f"times_{factor}.tif")
    if not wrong.exists():
        with (
            rasterio.open(made.truth_depth) as truth,
            rasterio.open(wrong, "w", **truth.profile) as raster,
        ):
            raster.write((truth.read() + TIDE) * factor - TIDE)
    job = job_for(made, dates, plugins, settings, raster=str(wrong), **KNOWN | options)
    return inverted(job, fitted(job))


def found(made, layers):
    """The share of the seabed from 0 to 12 m whose water column is right to 10%."""
    truth = true_depth(made)
    error = (layers["depth"] - truth) / (truth + TIDE)
    return (np.abs(error) < 0.1)[(truth > 0) & (truth < 12)].mean()


@pytest.fixture(scope="module")
def usual(made):
    return mapped(made, TOO_DEEP)


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("factor", [TOO_DEEP, TOO_SHALLOW])
def test_the_search_finds_the_depth(made, factor, preset):
    assert found(made, mapped(made, factor, preset=preset, band_samples=4)) > 0.95


def test_the_papers_one_wavelength_a_band_ends_too_deep_from_either_side(made):
    truth = true_depth(made)
    deep, shallow = (
        ((mapped(made, factor, preset="paper")["depth"] - truth) / (truth + TIDE))[
            (truth > 0) & (truth < 12)
        ]
        for factor in (TOO_DEEP, TOO_SHALLOW)
    )
    assert np.median(np.abs(deep - shallow)) < 0.03
    assert 0.08 < np.median(deep) < 0.22


@pytest.mark.parametrize("factor", [TOO_DEEP, TOO_SHALLOW])
def test_a_region_of_nine_pixels_needs_a_long_first_step_to_find_it(made, factor):
    short, long = (mapped(made, factor, radius=1, depth_step=step) for step in (0.05, 1.25))
    assert found(made, long) > max(0.6, found(made, short))


@pytest.mark.parametrize(
    ("settings", "options", "layer"),
    [
        ({"iop": "lee"}, {}, "k_min"),
        ({"cache": "none"}, {}, "count_cache_hits"),
        ({}, {"dates": 2}, "depth"),
        ({}, {"anchor": False}, "depth"),
        ({}, {"bottom_start": 4}, "depth"),
        ({}, {"bottom_search": "pairs", "bottom_types": 2}, "depth"),
    ],
)
def test_a_swap_changes_the_result_and_still_finds_it(made, usual, settings, options, layer):
    layers = mapped(made, TOO_DEEP, settings=settings, **options)
    assert not np.array_equal(layers[layer], usual[layer], equal_nan=True)
    assert found(made, layers) > 0.8


@pytest.mark.parametrize(
    ("options", "layer"),
    [({"average": "parameters"}, "k_min"), ({"median_filter": False}, "albedo")],
)
def test_the_steps_after_the_search_leave_depth_alone(made, options, layer):
    free = {"dates": 2, "radius": 1, "ranges": {}, "max_evaluations": 60}
    before, after = (mapped(made, TOO_DEEP, **free | each) for each in ({}, options))
    np.testing.assert_equal(before["depth"], after["depth"])
    assert not np.array_equal(before[layer], after[layer], equal_nan=True)


def test_a_third_partys_optimiser_that_does_nothing_finds_nothing(made):
    class Idle(Optimiser):
        name = "idle"

        def minimise(self, problems):
            which = np.arange(len(problems))
            return Minima(problems.start, problems.objective(problems.start, which))

    class Plugin:
        @hookimpl
        def register_optimisers(self, register):
            register(Idle())

    layers = mapped(
        made, TOO_DEEP, plugins=[Plugin()], settings={"optimiser": "idle"}, poor_fit=1e9
    )
    assert np.isfinite(layers["depth"]).mean() > 0.4
    assert found(made, layers) < 0.02


def test_a_third_partys_water_finds_it_too(made):
    class Stained(TwoParameters):
        def coefficients(self, values, wavelengths, slope=1.0):
            lee = values[..., [0, 0, 1]] * [WATER["P"], WATER["G"], 1]
            return registry().get("iop", "bunbury").coefficients(lee, wavelengths, slope)

    class Plugin:
        @hookimpl
        def register_iops(self, register):
            register(Stained())

    ranges = {"stain": (1, 1), "silt": (WATER["X"],) * 2}
    layers = mapped(made, TOO_DEEP, plugins=[Plugin()], settings={"iop": "two"}, ranges=ranges)
    assert {name for name in layers if "iop_" in name} == {"iop_stain", "iop_silt", "iop_delta"}
    assert found(made, layers) > 0.8
