"""The mixture model against the core's physics and scipy, and gradients against differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from photic._pipeline import prepare
from photic_core import Band, Context, Settings, above_surface
from photic_posterior.map._features import measure
from photic_posterior.map._tiling import Tiling
from photic_posterior.pixels._bands import MOST_BANDS, Binning
from photic_posterior.pixels._deep_water import bank_probability
from photic_posterior.pixels._fit import Objective
from photic_posterior.pixels._likelihood import (
    OUTLIER_LOG_DENSITY,
    Likelihood,
    quadratic_coefficients,
    with_steps,
)
from photic_posterior.pixels._mixture import Mixture
from photic_posterior.pixels._posterior import DETECTABLE, Inversion, averaged_posterior
from photic_posterior.pixels._sample import PERCENT, Colours, stratified
from photic_posterior.pixels._search import newton
from photic_posterior.pixels._sediment import sediment_log_odds
from photic_posterior.pixels._states import (
    DEEP_STATE,
    DEPTHS,
    PLUME_STATES,
    SEABED_STATES,
    STATE_DEPTHS,
)
from photic_posterior.survey._regions import fit_scene
from photic_simulate import simulate

pytestmark = pytest.mark.xdist_group("pixels")


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    made = simulate(tmp_path_factory.mktemp("pixels") / "sim", width=96, cloud=0.1, plume=1)
    job = prepare(Context(Settings(inputs=made.scenes)))[0]
    mapper, (region,) = fit_scene(job, Tiling.of(job.grid, 25_000), newton)
    (seen,) = job.read(job.grid.window).observations
    pixels = measure(seen, mapper.binning, mapper.scales).take(np.flatnonzero(seen.water))
    sample = region.water.deep_water.sample(pixels, mapper.binning.colours.green)
    return region.water.likeliest, sample


def variant(mixture, kind):
    """The same mixture on a bank, or with its red stored as zero over deep water."""
    deep_water, floored = mixture.deep_water, ()
    if kind == "floored":
        deep_water = replace(deep_water, rrs=np.r_[deep_water.rrs[:-1], 0])
        floored = (len(deep_water.rrs) - 1,)
    made = Mixture(mixture.optics, deep_water, floored, is_bank=kind == "bank")
    assert made.floored.any() == (kind == "floored")
    return made


def responsibilities(inversion, sample):
    coefficients = quadratic_coefficients(inversion.mixture.components(inversion.fit.theta))
    return Likelihood(sample, inversion.fit.weights).evaluate(coefficients).responsibilities


def test_the_responsibilities_are_those_of_each_states_gaussian(fitted):
    inversion, sample = fitted
    sample = sample.take(np.arange(0, sample.size, 50))
    components = inversion.mixture.components(inversion.fit.theta)
    states = map(stats.multivariate_normal, inversion.mean.T, components.covariance[:, :, 0].T)
    density = np.transpose([state.pdf(sample.excess.T) for state in states])
    density *= inversion.fit.weights * (2 * np.pi) ** (len(sample.excess) / 2)
    density[:, PLUME_STATES] *= sample.plume_odds[:, None]
    expected = density / (np.exp(OUTLIER_LOG_DENSITY) + density.sum(1, keepdims=True))
    assert (expected > 0.05).sum() > 300
    np.testing.assert_allclose(responsibilities(inversion, sample), expected, atol=1e-4)


def test_the_compiled_posterior_matches_the_fits_likelihood(fitted):
    inversion, sample = fitted
    states = responsibilities(inversion, sample._replace(plume_odds=np.ones(sample.size)))
    found = inversion.posterior(sample.excess)
    seen = states[:, SEABED_STATES] * (inversion.contrast > DETECTABLE)
    clear, seabed = states[:, : DEEP_STATE + 1].sum(1), seen.sum(1) > 0.1
    assert seabed.sum() > 1000
    expected = seen.sum(1) / clear
    np.testing.assert_allclose(found.seabed[clear > 1e-3], expected[clear > 1e-3], atol=2e-3)
    depth, square = (seen[seabed] @ STATE_DEPTHS**n / seen[seabed].sum(1) for n in (1, 2))
    np.testing.assert_allclose(found.depth[seabed], depth, rtol=2e-3)
    np.testing.assert_allclose(found.variance[seabed], square - depth**2, rtol=0.02, atol=1e-3)
    np.testing.assert_allclose(found.plume, states[:, PLUME_STATES].sum(1), atol=2e-3)
    np.testing.assert_allclose(found.outlier, 1 - states.sum(1), atol=2e-3)


def test_a_pixels_answer_does_not_depend_on_its_company(fitted):
    inversion, sample = fitted
    order = np.random.default_rng(0).permutation(sample.size)[:1001]
    whole, some = (np.array(inversion.posterior(s.excess)) for s in (sample, sample.take(order)))
    np.testing.assert_array_equal(whole[:, order], some)


def test_two_hypotheses_give_their_mean_depth_and_their_gap_as_error(fitted):
    inversion, sample = fitted
    mixture, fit, excess = inversion.mixture, inversion.fit, inversion.seabed_sample.excess
    murkier = fit.theta.copy()
    murkier[mixture.prior.water] += 0.5
    both = [
        Inversion((0.5, mixture, f), sample, inversion.shared)
        for f in (fit, fit._replace(theta=murkier))
    ]
    first, second = (each.posterior(excess) for each in both)
    found, sure = (
        averaged_posterior(both, -5, excess),
        (first.seabed > 0.999) & (second.seabed > 0.999),
    )
    gap = (first.depth - second.depth)[sure]
    assert np.median(np.abs(gap)) > 0.2
    np.testing.assert_allclose(found.depth[sure], second.depth[sure] + gap / 2, atol=0.01)
    np.testing.assert_allclose(found.hypothesis_variance[sure], gap**2 / 4, rtol=0.01, atol=1e-4)


@pytest.mark.parametrize("kind", ["deep", "bank", "floored"])
def test_the_fits_gradient_is_that_of_its_cost(fitted, kind):
    inversion, sample = fitted
    mixture, fit = variant(inversion.mixture, kind), inversion.fit
    free, sample = mixture.prior.identifiable, sample.take(np.arange(0, sample.size, 10))
    objective = Objective(mixture, sample, fit.weights, fit.theta, 0.4)
    direction = np.random.default_rng(0).normal(size=free.sum())
    point = fit.theta[free] + 0.3 * direction
    up, down = (objective.value(point + step * direction) for step in (1e-3, -1e-3))
    expected = (up - down) / 2e-3
    assert objective.slopes(point).gradient @ direction == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("kind", ["deep", "bank", "floored"])
def test_each_trial_is_what_it_would_be_alone(fitted, kind):
    mixture = variant(fitted[0].mixture, kind)
    trials = with_steps(fitted[0].fit.theta, mixture.prior.used)
    together = mixture.components(trials)
    for index, theta in enumerate(trials):
        alone = mixture.components(theta)
        np.testing.assert_allclose(together.mean[:, index], alone.mean[:, 0], atol=1e-12)
        np.testing.assert_allclose(
            together.covariance[:, :, index], alone.covariance[:, :, 0], atol=1e-12
        )


def test_the_states_agree_with_the_cores_forward_model(fitted):
    mixture = variant(fitted[0].mixture, "deep")
    optics, theta = mixture.optics, np.zeros(len(mixture.prior.names))
    found, forward, water = mixture.components(theta), optics.forward, optics.water
    reflectance = optics.seabed.reflectance(mixture.prior.parameters(theta), forward.wavelengths)
    usual, *changes = np.tile(reflectance[0], (1, len(DEPTHS), 1))

    def excess(iops, seabed):
        shallow = above_surface(forward.integrate(forward.water(iops).rrs(STATE_DEPTHS, seabed)))
        return PERCENT * (shallow - optics.deep_rrs(water.typical)).T

    mean, perturbations = excess(water.typical, usual), found.perturbations[:, :, 0]
    np.testing.assert_allclose(found.mean[:, 0, SEABED_STATES], mean, atol=1e-12)
    expected = [(excess(water.typical, usual + 1e-6 * each) - mean) / 1e-6 for each in changes]
    expected += [excess(water.typical * each, usual) - mean for each in water.pixel_factors[1:]]
    np.testing.assert_allclose(perturbations[:-3, :, SEABED_STATES], expected, atol=1e-5)

    # Between bands, the covariance is wholly the perturbations' and the noise's.
    shared = np.einsum("kas,kbs->sab", perturbations, perturbations) + PERCENT**2 * mixture.noise
    rest, between = found.covariance[:, :, 0].T - shared, ~np.eye(len(mean), dtype=bool)
    assert np.abs(shared[:, between]).max() > 1
    np.testing.assert_allclose(rest[:, between], 0, atol=1e-12)
    assert rest[:, ~between].min() > 0


def test_the_sample_favours_a_small_reef_and_hardly_changes_with_the_pixels_order():
    rng = np.random.default_rng(0)
    excess = rng.normal(0, 0.02, (3, 50_000))
    excess[:, :2500] += rng.uniform(0.2, 4, 2500) * rng.uniform(0.3, 1, (3, 2500))
    one, other = (
        pixels[:, stratified(pixels, Colours(0, 1, 2))] for pixels in (excess, excess[:, :2:-1])
    )
    assert (one[1] > 0.1).mean() > 0.3
    np.testing.assert_allclose(one.mean(1), other.mean(1), rtol=0.02)


def test_bright_water_is_sediment_unless_it_loses_its_red_or_has_sharp_patterns():
    depth = np.linspace(0.5, 12, 1000)
    green = 0.03 * np.exp(-0.2 * depth)

    def log_odds(red, texture):
        return sediment_log_odds(green, red, (0, 0), 1e-4, np.full(1000, texture))

    plume, slope = log_odds(green / 3, 1e-4), log_odds(0.03 * np.exp(-depth), 1e-4)
    reef_flat, surf = log_odds(green / 2, 1e-3), log_odds(green / 2, np.nan)
    assert min(plume, surf) > 4 and max(slope, reef_flat) < -4


@pytest.mark.parametrize(
    ("greenness", "share", "mottling", "expected"),
    [(0.004, 0.3, 1, 0), (0.03, 0.6, 1, 1), (0.01, 0.03, 1, 1), (0.004, 0.05, 6, 1)],
    ids=["open sea", "a wide sand bank", "a lagoon", "seagrass"],
)
def test_the_darkest_water_is_a_seabed_if_it_is_green_or_mottled(
    greenness, share, mottling, expected
):
    assert bank_probability(greenness, share, mottling) == expected


def test_many_bands_are_merged_into_their_means():
    bands = [Band(f"b{nm}", nm + np.arange(-3.0, 4), np.ones(7)) for nm in range(405, 700, 10)]
    binning, centres = Binning(bands), np.array([band.centre for band in bands])
    assert len(binning.bands) == MOST_BANDS and binning.containing([29]) == (MOST_BANDS - 1,)
    np.testing.assert_allclose(binning.apply(centres), binning.centres, atol=1)
