"""The filters, the spatial model, and each blanking rule and term of σ by itself."""

import numpy as np
import pytest
from scipy import ndimage

from photic_core import Grid, Window
from photic_posterior import SWITCHES
from photic_posterior.map import _spatial
from photic_posterior.map._filters import blur, reach
from photic_posterior.map._rules import NUMBERS, RULES, Evidence, apply_rules
from photic_posterior.map._scales import Scales
from photic_posterior.map._tiling import Tiling
from photic_posterior.map._uncertainty import (
    FINAL_TERMS,
    OWN_TERMS,
    SHARED_TERMS,
    UncertaintyInputs,
    total_variance,
)
from photic_posterior.pixels._posterior import Posterior

SCALES = Scales.of(10)
PLAIN_SEABED = dict.fromkeys(Evidence._fields, 0.0) | {
    **dict.fromkeys(("darker", "dim", "mottled", "cloudy"), False),
    "seabed": 1.0,
    "contrast": 20.0,
    "brightness": 0.01,
}
#: For each rule: what makes it apply to a plain seabed, and the change that then stops it.
RULE_CASES = {
    "dark_seabed": ({"seabed": 0.0, "dim": True, "seabed_around": 0.3}, {"dim": False}),
    "shadow": ({"shadow": 0.99, "cloudy": True}, {"cloudy": False}),
    "sediment": ({"sediment": 0.6}, {"sediment": 0.4}),
    "outlier": ({"outlier": 0.99}, {"outlier": 0.8}),
    "bank": ({"bank": 1.0, "seabed": 0.2}, {"bank": 0.0}),
    "no_seabed": ({"seabed": 0.4}, {"seabed": 0.6}),
    "faint": ({"contrast": 3.0}, {"contrast": 4.0}),
    "white_light": ({"white": 0.008}, {"brightness": 0.02}),
    "plume": ({"plume": 0.3, "plume_around": 0.9}, {"plume_around": 0.5}),
    "plume_edge": ({"plume": 0.5, "plume_around": 0.5, "contrast": 5.0}, {"contrast": 8.0}),
}


def rule_for(changes, without=()):
    evidence = Evidence(**{k: np.array([v]) for k, v in (PLAIN_SEABED | changes).items()})
    return apply_rules(evidence, without)[0].item()


@pytest.mark.parametrize("name", [rule.name for rule in RULES])
def test_each_rule_blanks_its_own_case_and_can_be_switched_off(name):
    cause, cure = RULE_CASES[name]
    assert rule_for({}) == 0 and rule_for(cause) == NUMBERS[name]
    assert NUMBERS[name] not in (rule_for(cause | cure), rule_for(cause, [name]))


def test_a_mottled_dark_patch_is_a_seabed_only_under_a_clear_sky():
    patch = {"darker": True, "mottled": True, "seabed": 0.0}
    assert rule_for(patch) == NUMBERS["dark_seabed"]
    assert rule_for(patch | {"cloudy": True}) == NUMBERS["shadow"]


#: For each term: its cause, and the σ that this gives at a depth of 9 m.
TERM_CASES = {
    "posterior": ({"variance": 1.91}, 0.84),
    "patch_or_hole": ({"dark_patch": 3}, 1),
    "parameters": ({"parameter_variance": 4}, 2),
    "hypotheses": ({"hypothesis_variance": 9}, 3),
    "no_deep_water": ({"bank": 1}, 1.35),
    "overcorrection": ({"overcorrected": 1}, 1.35),
    "possible_sediment": ({"sediment": 0.2}, 3),
    "surf": ({"white": 0.002}, 0.6),
}


@pytest.mark.parametrize("name", [term.name for term in (*OWN_TERMS, *SHARED_TERMS)])
def test_each_term_adds_its_own_variance_and_can_be_switched_off(name):
    cause, sigma = TERM_CASES[name]
    values = {"depth": 9} | cause
    posterior = Posterior(*(np.array(values.get(field, 0.0)) for field in Posterior._fields))
    inputs = UncertaintyInputs(
        *(values.get(field, 0.0) for field in UncertaintyInputs._fields)
    )._replace(posterior=posterior)
    with_it, without = (
        total_variance(OWN_TERMS + SHARED_TERMS, inputs, off) for off in ([], [name])
    )
    assert np.sqrt(with_it - without) == pytest.approx(sigma, abs=0.01)


@pytest.mark.parametrize(("without", "sigma"), [("position", 0.15), ("floor", 1.5)])
def test_the_final_terms_are_the_position_and_a_floor(without, sigma):
    assert total_variance(FINAL_TERMS, np.array(2.25), [without]) == pytest.approx(
        sigma**2, abs=1e-5
    )


def test_no_two_switches_share_a_name():
    tables = RULES, _spatial.STEPS, OWN_TERMS, SHARED_TERMS, FINAL_TERMS
    assert len(SWITCHES) == sum(map(len, tables))


def test_blur_is_a_gaussian_filter():
    image = np.random.default_rng(0).random((23, 31), np.float32)
    expected = ndimage.gaussian_filter(image, 1.7, mode="constant", radius=reach(1.7))
    np.testing.assert_allclose(blur(image, 1.7), expected, atol=1e-6)


def wall_and_pinnacle():
    truth = np.full((80, 80), 12, np.float32)
    truth[:, :40], truth[35, 75] = 3, 2
    return truth


def test_averaging_neighbours_cuts_noise_and_keeps_a_wall_and_a_pinnacle():
    truth = wall_and_pinnacle()
    noisy = truth + np.random.default_rng(0).normal(0, 0.3, truth.shape).astype(np.float32)
    noisy[5, 5] = np.nan
    found = _spatial.average_neighbours(noisy, np.full_like(truth, 0.25), SCALES)
    error = (found - truth)[3:-3, 3:-3]
    assert np.isnan(error).sum() == 1
    assert np.nanstd(error) < 0.2 and np.nanmax(np.abs(error)) < 0.9


def test_rims_fill_a_hollow_and_an_enclosed_blank_but_leave_a_wall_and_a_pinnacle():
    truth = wall_and_pinnacle()
    depth = truth.copy()
    depth[20:26, 15:21], depth[50:56, 15:21] = 7, np.nan
    depth[70:, :] = np.nan
    rim = _spatial.rim_depth(depth, SCALES)
    np.testing.assert_array_equal(rim[:70], truth[:70])
    assert (rim[70:] == _spatial.BOTTOMLESS).all()


def test_only_a_mottled_hollow_is_taken_for_a_dark_patch_and_only_if_colour_cannot_tell():
    found = _spatial.dark_patch(2, np.array([1, 1, 0]), np.array([1e-4, 1e-3, 1e-3]), 0.01)
    assert found.tolist() == [0, 2, 0]


def test_the_regions_weights_sum_to_one_and_change_slowly(small_map):
    tiling = Tiling.of(Grid(small_map.grid.crs, small_map.grid.transform, 900, 1300), 3000)
    shares = tiling.weights(Window(0, 200, 900, 900))
    weights = {region: down * across for region, (down, across) in shares.items()}
    assert tiling.counts == (3, 4) and len(weights) > 4
    np.testing.assert_allclose(sum(weights.values()), 1, atol=1e-6)
    assert max(np.abs(np.diff(weight)).max() for weight in weights.values()) < 0.03
