"""The compiled code against plain numpy, and the fit's slopes against finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from photic_core import Context, Grid, Settings
from photic_posterior.fit._fit import image_cost
from photic_posterior.fit._likelihood import Pixels
from photic_posterior.invert import _kernel as kernel
from photic_posterior.invert._inversion import moments
from photic_posterior.invert._mapper import Patch
from photic_posterior.invert._regions import Layout
from photic_posterior.look._filters import blur, reach, share_depths
from photic_posterior.look._sampling import colours
from photic_posterior.regions._region_fit import fit_regions
from photic_posterior.states._table import FIRST_SHADOW, SHARED
from photic_run._pipeline import prepare
from photic_simulate import simulate


@pytest.fixture(scope="module", params=[1, 3])
def fitted(request, tmp_path_factory):
    sensors = ["sentinel2a", "landsat8", "sentinel2b"][: request.param]
    folder = tmp_path_factory.mktemp("kernel") / "sim"
    made = simulate(folder, width=96, dates=request.param, sensor=sensors, cloud=0.1, plume=1)
    job = prepare(Context(Settings(inputs=made.scenes, tide=made.tides)))[0]
    (region,) = fit_regions(job, [job.grid.window], None)
    patch = Patch.of(job.read(job.grid.window), colours(job))
    return region, Pixels.of(patch.views, region.inversion.anchors)


def test_the_kernel_matches_the_numpy_reference(fitted):
    region, pixels = fitted
    lookup, reference = region.inversion.lookup, region.scenes.chances(region.fit, pixels)
    found = moments(pixels, lookup)
    shown = reference.states * lookup.visible
    np.testing.assert_allclose(found[kernel.UNSEEN], 1 - shown.sum(1), atol=2e-3)
    seabed = (shown.sum(1) > 0.1) & (reference.none < 0.9)
    assert seabed.sum() > 2000
    for row, power in ((kernel.FIRST, 1), (kernel.SECOND, 2)):
        expected = shown[seabed] @ lookup.depth**power / shown[seabed].sum(1)
        np.testing.assert_allclose(found[row, seabed], expected, rtol=2e-3)
    plumes = np.array([each[:, : FIRST_SHADOW - SHARED].sum(1) for each in reference.strays])
    turbid = reference.none * (plumes * pixels.seen).sum(0) / pixels.seen.sum(0)
    np.testing.assert_allclose(found[kernel.TURBID], turbid, atol=2e-3)
    np.testing.assert_allclose(found[kernel.TURBID : kernel.BEST].sum(0), reference.none, atol=2e-3)
    assert (found[kernel.BEST] == reference.states.argmax(1)).mean() > 0.995


def test_a_pixels_answer_does_not_depend_on_its_company(fitted):
    region, pixels = fitted
    order = np.random.default_rng(0).permutation(len(pixels))[:1001]
    whole, some = (moments(p, region.inversion.lookup) for p in (pixels, pixels.take(order)))
    np.testing.assert_array_equal(whole[:, order], some)


def test_the_fits_gradient_is_that_of_its_cost(fitted):
    region, pixels = fitted
    scenes, sample = region.scenes, pixels.take(np.arange(0, len(pixels), 20))
    direction = np.random.default_rng(0).normal(size=len(scenes.told)) * scenes.told
    theta = region.fit.theta + 0.3 * direction
    fit = replace(region.fit, theta=theta)
    up, down = (
        image_cost(scenes, sample, fit, theta + s * direction, False) for s in (1e-3, -1e-3)
    )
    gradient = image_cost(scenes, sample, fit, theta, True).gradient
    assert gradient @ direction == pytest.approx((up.value - down.value) / 2e-3, rel=0.03)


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
    layout = Layout.of(Grid(small_map.grid.crs, small_map.grid.transform, 900, 1300), 3000)
    line = np.arange(900)
    weights = layout.weights(line, line + 200)
    assert layout.counts == (3, 4) and len(weights) > 4
    np.testing.assert_allclose(sum(weights.values()), 1, atol=1e-6)
    assert max(np.abs(np.diff(weight)).max() for weight in weights.values()) < 0.03
