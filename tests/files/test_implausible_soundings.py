"""Soundings that contradict the image are stopped with their likely cause; honest ones never."""

import numpy as np
import pytest

import photic_core
from photic_core import InputError
from photic_io._plausibility import STOP_ODDS, rival_reading


def survey(count, scale=1.0, seed=0):
    """True depths, and an image's depth and σ at them."""
    random = np.random.default_rng(seed)
    true = random.uniform(0.5, 12, count)
    depth = (scale * true + random.normal(0, 0.3 + 0.1 * true)).clip(0.1)
    return true, depth, 0.3 + 0.17 * depth


@pytest.mark.parametrize(
    ("cause", "misread"),
    [
        ("ft", lambda z: z / 0.3048),
        ("fathom", lambda z: z / 1.8288 / 1.1),
        ("cm", lambda z: z * 100),
        ("scale", lambda z: z * 10),
        ("ellipsoid", lambda z: z + 25),
        ("sign", lambda z: 40 - z),
        ("unrelated", lambda z: z[::-1]),
        ("unrelated", lambda z: z * 0 + 2),
    ],
)
def test_each_mistake_is_named(cause, misread):
    true, depth, sigma = survey(200)
    rival = rival_reading(misread(true), depth, sigma)
    assert rival.cause == cause and rival.odds > STOP_ODDS


def test_metres_that_were_called_feet_are_named():
    true, depth, sigma = survey(200)
    assert rival_reading(true * 0.3048, depth, sigma, "ft").cause == "m"


@pytest.mark.parametrize("count", [1, 3, 5, 10, 30, 300])
@pytest.mark.parametrize(("scale", "tide"), [(1, 0), (1.4, 0), (0.65, 0), (1, 3)])
def test_honest_soundings_are_never_stopped(count, scale, tide):
    for seed in range(20):
        true, depth, sigma = survey(count, scale, seed)
        rival = rival_reading(true - tide, depth, sigma)
        assert rival is None or rival.odds < STOP_ODDS


def test_a_share_of_blunders_is_not_another_unit():
    true, depth, sigma = survey(100)
    true[::5] += 30
    assert rival_reading(true, depth, sigma) is None


def test_a_laser_is_not_doubted_for_its_scale():
    true, depth, sigma = survey(200, scale=0.3)
    assert rival_reading(true, depth, sigma, None) is None


@pytest.fixture
def run(small_reef, tmp_path):
    lon, lat, depth = np.loadtxt(small_reef.soundings, delimiter=",", skiprows=1).T

    def call(change, east=0.0, **flags):
        rows = np.c_[lon + east, lat, change(depth)]
        np.savetxt(tmp_path / "z.csv", rows, delimiter=",", header="lon,lat,depth")
        given = {"soundings": tmp_path / "z.csv", "out": tmp_path / "out", "overwrite": True}
        return photic_core.run(*small_reef.scenes, **given, **flags)

    return call


def test_feet_stop_a_run_unless_the_user_insists(run):
    with pytest.raises(InputError, match=r'depth_units="ft".*trust_soundings=True'):
        run(lambda z: z / 0.3048)
    result = run(lambda z: z / 0.3048, trust_soundings=True)
    assert result.summary["soundings"]["used"]
    assert any("seem to be in feet" in warning for warning in result.summary["warnings"])


def test_a_wrong_sign_that_leaves_most_soundings_dry_stops_a_run(run):
    with pytest.raises(
        InputError, match=r"8\d% of the soundings on the image's water.*depth_positive"
    ):
        run(lambda z: np.percentile(z, 13) - z, depth_positive="down")


def test_soundings_from_elsewhere_give_the_map_without_them(run, small_map):
    result = run(lambda z: z, east=1, datum="LAT")
    np.testing.assert_array_equal(result.read("depth"), small_map.read("depth"))
    assert result.summary["soundings"] is None
    assert result.summary["vertical_datum"] == small_map.summary["vertical_datum"]
    assert any("lies in the image" in warning for warning in result.summary["warnings"])


def test_validate_names_the_likely_cause_of_a_poor_score(small_reef, small_map, save, caplog):
    rows = np.loadtxt(small_reef.soundings, delimiter=",", skiprows=1) / [1, 1, 0.3048]
    photic_core.validate(small_map, save("\n".join(",".join(map(str, row)) for row in rows)))
    assert "--depth-units ft" in caplog.text
