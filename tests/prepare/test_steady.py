"""A change far below a sensor's noise must not move what is learned of a whole scene."""

import numpy as np
import pytest
from affine import Affine

from photic.prepare._deep_water import measure_deep_water, sample_water
from photic.prepare._reader import Pixels
from photic.prepare._sampling import PATCH_PIXELS, Overview, sample_windows
from photic_core import Grid

DEEP_RRS = np.array([0.006, 0.003, 0.001, 0.0005])
GLINT_SLOPES = np.array([0.9, 0.8, 0.7, 1])


def deep_water_of(rrs):
    everywhere = np.ones(rrs.shape[1:], bool)
    pixels = Pixels(rrs[:3], rrs[3], None)
    return measure_deep_water(sample_water(pixels, 1, np.zeros(everywhere.shape), everywhere), 1)


@pytest.fixture(scope="module")
def sea():
    """Glinted deep water, with a shoal on the left and a shadow at the top right."""
    rng = np.random.default_rng(0)
    waves = rng.normal(0, 5e-4, (80, 80))
    rrs = DEEP_RRS[:, None, None] + GLINT_SLOPES[:, None, None] * waves
    rrs[:2, :, :30] += np.linspace(0.02, 0, 30)
    rrs[:3, :12, 60:] -= 0.001
    return rrs + rng.normal(0, 3e-5, rrs.shape)


def test_deep_water_is_neither_the_shoal_nor_the_shadow(sea):
    deep = deep_water_of(sea)
    assert deep.rrs == pytest.approx(DEEP_RRS[:3], abs=5e-5)
    assert deep.glint_slopes == pytest.approx(GLINT_SLOPES[:3], abs=0.02)
    assert np.sqrt(np.diag(deep.covariance)).max() < 1e-4


def test_noise_and_trimming_leave_deep_water_alone(sea):
    deep = deep_water_of(sea)
    count = 1e-4 / np.pi * np.random.default_rng(1).integers(-1, 2, sea.shape)
    for changed in map(deep_water_of, (sea + count, sea[:, 3:, 3:])):
        assert changed.rrs == pytest.approx(deep.rrs, abs=1e-5)
        assert changed.glint_slopes == pytest.approx(deep.glint_slopes, abs=0.01)
        assert changed.glint_limit == pytest.approx(deep.glint_limit, rel=0.02)


def patches_of(water, brightness):
    grid = Grid(crs="EPSG:32755", transform=Affine.scale(10, -10), width=2560, height=2560)
    overview = Overview(grid.shrink(len(water)), grid.window, water, brightness)
    return set(sample_windows(grid.window, overview, 20 * PATCH_PIXELS**2))


def test_a_small_change_swaps_few_of_the_sampled_patches():
    rng = np.random.default_rng(0)
    brightness = rng.lognormal(-6, 1, (20, 20)).repeat(4, 0).repeat(4, 1)
    water = np.ones(brightness.shape, bool)
    before = patches_of(water, brightness)
    water[:4, :12] = False
    after = patches_of(water, brightness * rng.normal(1, 0.02, brightness.shape))
    assert len(before) == 20 and len(before - after) <= 2


def test_a_small_shoal_in_a_wide_sea_is_sampled():
    brightness = np.zeros((80, 80))
    brightness[40:44, 40:44] = 0.02
    chosen = patches_of(np.ones(brightness.shape, bool), brightness)
    assert (10 * PATCH_PIXELS, 10 * PATCH_PIXELS) in {(each.row, each.col) for each in chosen}
