"""The compiled code against plain numpy, and the fit's slopes against finite differences."""

import numpy as np
import pytest
from scipy import ndimage

from photic_core import Context, Grid, Settings, Window
from photic_posterior.fit._fit import cost_at
from photic_posterior.fit._likelihood import chances, coefficients, whitening
from photic_posterior.fit._search import newton
from photic_posterior.invert import _kernel as kernel
from photic_posterior.look._filters import blur, reach, share_depths
from photic_posterior.look._tiling import Tiling
from photic_posterior.look._view import view
from photic_posterior.regions._scene_fit import fit_scene
from photic_posterior.states._table import DEEP, FIRST_PLUME, FIRST_SHADOW, STATE_DEPTHS, Table
from photic_run._pipeline import prepare
from photic_simulate import simulate


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    made = simulate(tmp_path_factory.mktemp("kernel") / "sim", width=96, cloud=0.1, plume=1)
    job = prepare(Context(Settings(inputs=made.scenes)))[0]
    mapper, (region,) = fit_scene(job, Tiling.of(job.grid, 25_000), newton)
    (seen,) = job.read(job.grid.window).observations
    pixels = view(seen, mapper.colours[1:], mapper.scales).take(np.flatnonzero(seen.water))
    return region, region.table.baseline.sample(pixels)


def test_the_kernel_matches_the_numpy_reference(fitted):
    region, sample = fitted
    lookup, table = region.inversion.plain, coefficients(region.table.gaussians(region.fit.theta))
    states = chances(sample, table[0], region.fit.frequencies).states
    found, shown = kernel.moments(sample, lookup), states[:, :DEEP] * lookup.visible
    clear = states[:, :FIRST_PLUME].sum(1)
    unseen = 1 - shown.sum(1) / clear
    np.testing.assert_allclose(found[kernel.UNSEEN, clear > 1e-3], unseen[clear > 1e-3], atol=2e-3)
    seabed = shown.sum(1) > 0.1
    assert seabed.sum() > 1000
    for row, power in ((kernel.FIRST, 1), (kernel.SECOND, 2)):
        expected = shown[seabed] @ STATE_DEPTHS**power / shown[seabed].sum(1)
        np.testing.assert_allclose(found[row, seabed], expected, rtol=2e-3)
    turbid = states[:, FIRST_PLUME:FIRST_SHADOW].sum(1)
    np.testing.assert_allclose(found[kernel.TURBID], turbid, atol=2e-3)
    np.testing.assert_allclose(found[kernel.STRAY], 1 - states.sum(1), atol=2e-3)
    assert (found[kernel.BEST] == states[:, :DEEP].argmax(1))[seabed].mean() > 0.995


def test_a_pixels_answer_does_not_depend_on_its_company(fitted):
    region, sample = fitted
    order = np.random.default_rng(0).permutation(len(sample.smoothness))[:1001]
    whole, some = (kernel.moments(s, region.inversion.plain) for s in (sample, sample.take(order)))
    np.testing.assert_array_equal(whole[:, order], some)


@pytest.mark.parametrize(("sceptical", "floored"), [(False, ()), (True, (-1,))])
def test_the_fits_gradient_is_that_of_its_cost(fitted, sceptical, floored):
    region, sample = fitted
    plain, sample = region.table, sample.take(np.arange(0, len(sample.smoothness), 10))
    table = Table(plain.forward, plain.seabed, plain.baseline, (), sceptical)
    table.floored = [len(table.centres) + band for band in floored]
    direction = np.random.default_rng(0).normal(size=table.told.sum())
    point = region.fit.theta[table.told] + 0.3 * direction
    up, down, here = (
        cost_at(table, sample, region.fit, 0.6, point + step * direction, not step)
        for step in (1e-3, -1e-3, 0)
    )
    assert here.gradient @ direction == pytest.approx((up.value - down.value) / 2e-3, rel=0.03)


def test_whitening_inverts_the_cholesky_factor():
    ways = np.random.default_rng(0).normal(size=(2, 3, 9, 5))
    covariance = ways.swapaxes(-1, -2) @ ways
    expected = np.linalg.inv(np.linalg.cholesky(covariance))
    np.testing.assert_allclose(whitening(covariance), expected, atol=1e-12)


def test_blur_is_a_gaussian_filter():
    image = np.random.default_rng(0).random((23, 31), np.float32)
    expected = ndimage.gaussian_filter(image, 1.7, mode="constant", radius=reach(1.7))
    np.testing.assert_allclose(blur(image, 1.7), expected, atol=1e-6)


def test_the_spatial_prior_cuts_noise_and_keeps_a_wall_and_a_pinnacle():
    truth = np.full((40, 40), 12, np.float32)
    truth[:, :20], truth[20, 30] = 3, 2
    noisy = truth + np.random.default_rng(0).normal(0, 0.3, truth.shape).astype(np.float32)
    noisy[5, 5] = np.nan
    error = (share_depths(noisy, np.full_like(truth, 0.25), 3, 1.5, 0.75) - truth)[3:-3, 3:-3]
    assert np.isnan(error).sum() == 1
    assert np.nanstd(error) < 0.2 and np.nanmax(np.abs(error)) < 0.9


def test_the_regions_weights_sum_to_one_and_change_slowly(small_map):
    tiling = Tiling.of(Grid(small_map.grid.crs, small_map.grid.transform, 900, 1300), 3000)
    shares = tiling.weights(Window(0, 200, 900, 900))
    weights = {region: down * across for region, (down, across) in shares.items()}
    assert tiling.counts == (3, 4) and len(weights) > 4
    np.testing.assert_allclose(sum(weights.values()), 1, atol=1e-6)
    assert max(np.abs(np.diff(weight)).max() for weight in weights.values()) < 0.03
