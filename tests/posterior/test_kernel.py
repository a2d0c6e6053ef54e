"""The compiled code against plain numpy, and the fit's slopes against finite differences."""

import numpy as np
import pytest
from scipy import ndimage, stats

from photic._pipeline import prepare
from photic_core import Context, Grid, Settings, Window, above_surface
from photic_posterior import _constants as c
from photic_posterior.map._features import view
from photic_posterior.map._filters import blur, reach, share_depths
from photic_posterior.map._tiling import Tiling
from photic_posterior.pixels import _kernel as kernel
from photic_posterior.pixels._fit import Objective
from photic_posterior.pixels._likelihood import Likelihood, coefficients
from photic_posterior.pixels._mixture import (
    DEEP,
    FIRST_PLUME,
    FIRST_SHADOW,
    MIXTURES,
    STATE_DEPTHS,
    STEP,
    Table,
)
from photic_posterior.pixels._sample import UNIT
from photic_posterior.pixels._search import newton
from photic_posterior.survey._regions import fit_scene
from photic_simulate import simulate


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    made = simulate(tmp_path_factory.mktemp("kernel") / "sim", width=96, cloud=0.1, plume=1)
    job = prepare(Context(Settings(inputs=made.scenes)))[0]
    mapper, (region,) = fit_scene(job, Tiling.of(job.grid, 25_000), newton)
    (seen,) = job.read(job.grid.window).observations
    pixels = view(seen, mapper.colours[1:], mapper.scales).take(np.flatnonzero(seen.water))
    return region, region.table.baseline.sample(pixels)


def test_the_kernel_matches_the_fits_likelihood(fitted):
    region, sample = fitted
    lookup, table = region.inversion.plain, coefficients(region.table.gaussians(region.fit.theta))
    states = Likelihood(sample, region.fit.frequencies).chances(table).states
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
        Objective(table, sample, region.fit, 0.6)(point + step * direction, not step)
        for step in (1e-3, -1e-3, 0)
    )
    assert here.gradient @ direction == pytest.approx((up.value - down.value) / 2e-3, rel=0.03)


def test_the_likelihood_is_that_of_each_states_gaussian(fitted):
    region, sample = fitted
    sample = sample.take(np.arange(0, len(sample.smoothness), 50))
    gaussians, frequencies = region.table.gaussians(region.fit.theta), region.fit.frequencies
    found = Likelihood(sample, frequencies).chances(coefficients(gaussians)).weights
    states = map(stats.multivariate_normal, gaussians.mean[0], gaussians.covariance[0])
    expected = np.transpose([state.logpdf(sample.excess.T) for state in states])
    expected += np.log(frequencies) + len(sample.excess) / 2 * np.log(2 * np.pi) - c.OUTLIER
    expected[:, FIRST_PLUME:FIRST_SHADOW] += sample.smoothness[:, None]
    assert (expected > 0).sum() > 1000
    np.testing.assert_allclose(np.log(found), expected.clip(-35, 60), atol=1e-4)


def test_the_states_agree_with_the_cores_forward_model(fitted):
    table = fitted[0].table
    theta, forward = np.zeros(len(table.names)), table.forward
    found, p = table.gaussians(theta), table.parameters(theta)
    albedo = table.seabed.albedo(p, forward.wavelengths)[0, np.arange(DEEP) % MIXTURES]

    def excess(iops, seabed):
        water = forward.water(iops)
        shallow = above_surface(forward.integrate(water.rrs(STATE_DEPTHS, seabed)))
        return UNIT * (shallow - found.deep)

    usual = excess(table.water.typical, albedo[:, 0])
    np.testing.assert_allclose(found.mean[0, :DEEP], usual, atol=1e-12)
    for way in range(1, albedo.shape[1]):
        moved = excess(table.water.typical, albedo[:, 0] + 1e-6 * albedo[:, way])
        np.testing.assert_allclose(found.ways[:DEEP, way - 1], (moved - usual) / 1e-6, atol=1e-5)
    for way, change in enumerate(table.water.ways, -2):
        moved = excess(table.water.typical * np.exp(change), albedo[:, 0])
        np.testing.assert_allclose(found.ways[:DEEP, way], moved - usual, atol=1e-12)
    rest = found.covariance[0] - found.ways.swapaxes(1, 2) @ found.ways
    assert np.linalg.eigvalsh(rest - UNIT**2 * table.baseline.noise).min() > 0


@pytest.mark.parametrize("sceptical", [False, True])
def test_each_step_of_a_table_is_what_it_would_be_alone(fitted, sceptical):
    plain, theta = fitted[0].table, fitted[0].fit.theta
    table = Table(plain.forward, plain.seabed, plain.baseline, (), sceptical)
    together = table.gaussians(theta, table.used)
    for trial, step in enumerate(STEP * np.eye(len(theta))[table.used], 1):
        alone = table.gaussians(theta + step)
        np.testing.assert_allclose(together.mean[trial], alone.mean[0], atol=1e-12)
        np.testing.assert_allclose(together.covariance[trial], alone.covariance[0], atol=1e-12)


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
