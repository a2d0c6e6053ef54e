import numpy as np
import pytest

from photic_core import deep_water_weights


def green(sea, shadow, seed=0):
    """A sea at 0.005, shadows below it, and a slope that brightens from it."""
    rng = np.random.default_rng(seed)
    parts = (
        rng.normal(0.005, 1e-4, sea),
        rng.uniform(0.002, 0.0045, shadow),
        0.005 + 0.04 * rng.random(10_000 - sea - shadow) ** 2,
    )
    return np.concatenate(parts)


@pytest.mark.parametrize(("sea", "shadow"), [(1000, 0), (3000, 800), (10_000, 0)])
def test_deep_water_is_the_dark_peak_and_not_the_darkest_pixels(sea, shadow):
    values = green(sea, shadow)
    mean = np.average(values, weights=deep_water_weights(values))
    assert mean == pytest.approx(0.005, abs=1e-4)  # the spread of the sea itself


def test_water_with_no_peak_gives_enough_of_its_darkest_pixels():
    values = np.linspace(0.01, 0.06, 300)
    weights = deep_water_weights(values)
    assert weights.sum() > 20 and np.average(values, weights=weights) < 0.017
