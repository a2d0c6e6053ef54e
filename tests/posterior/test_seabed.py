"""Dark seabed, the seabed's own colour, faint seabed over many dates, and many bands."""

from itertools import pairwise

import numpy as np
import pytest

import photic
from core_support import against_truth, read
from photic import Flag
from photic_core import Band, Registry, Sensor, hookimpl
from photic_posterior.map._rules import FLAGS
from photic_simulate import simulate


@pytest.fixture(scope="module")
def kelp(tmp_path_factory):
    recipe = {"layout": "slope", "water": "coastal", "width": 256, "height": 96}
    folder = tmp_path_factory.mktemp("kelp")
    made = simulate(
        folder / "sim", bottoms="coast", bottom_types="sand,kelp", meadow_cover=1, **recipe
    )
    return made, photic.run(*made.scenes, out=folder / "out", layers="albedo,blanked_by")


@pytest.mark.xdist_group("kelp")
def test_kelp_beside_sand_is_mapped_honestly_or_unresolved_but_not_deep(kelp):
    made, result = kelp
    truth, green = (
        read(made.truth_depth),
        read(made.scenes[0], None)[2] - read(made.scenes[0], None)[2].min(),
    )
    # The slope runs along the rows, so the brightest pixels of a column are its sand.
    dark = (green < 0.75 * np.percentile(green, 90, axis=0)) & (truth > 2) & (truth < 8)
    depth, sigma, flags = (result.read(name)[dark] for name in ("depth", "depth_sigma", "flags"))
    assert dark.sum() > 300 and (flags & (Flag.DEEP | Flag.CLOUD) > 0).mean() < 0.05
    assert np.isfinite(depth).mean() > 0.7 and (flags == Flag.UNRESOLVED).mean() > 0.1
    assert (np.abs(depth - truth[dark]) > 2 * sigma).mean() < 0.1
    assert np.nanmedian(depth / truth[dark]) == pytest.approx(1, abs=0.15)


@pytest.mark.xdist_group("kelp")
def test_the_rule_behind_each_blank_is_written_only_on_request(kelp, small_map):
    rules, flags, depth = (kelp[1].read(name) for name in ("blanked_by", "flags", "depth"))
    assert len(np.unique(rules)) > 2 and not rules[np.isfinite(depth)].any()
    np.testing.assert_array_equal(FLAGS[rules][rules > 0], flags[rules > 0])
    assert "blanked_by" not in small_map.layers


@pytest.mark.xdist_group("kelp")
def test_a_step_can_be_switched_off_and_an_unknown_one_is_refused(kelp, tmp_path):
    made, usual = kelp
    options = {"posterior": {"without": "faint,dark_patches"}}
    result = photic.run(*made.scenes, out=tmp_path / "out", layers="depth", options=options)
    assert result.summary["pixels"]["with_depth"] > usual.summary["pixels"]["with_depth"]
    assert np.nanmean(result.read("depth") - usual.read("depth")) > 0
    assert "switched_off" in result.summary["warning_codes"]
    with pytest.raises(photic.InputError, match="none of dark_seabed"):
        photic.run(*made.scenes, options={"posterior": {"without": "fiant"}})


def test_the_seabed_layer_has_the_colour_of_the_sand_where_light_reaches_it(tmp_path):
    made = simulate(
        tmp_path / "sim",
        layout="slope",
        width=128,
        height=48,
        bottom_types="sand",
        brightness_spread=0,
    )
    result, truth, registry = photic.run(*made.scenes), read(made.truth_depth), Registry()
    seabed = dict(
        zip(result.summary["layers"]["seabed"]["bands"], result.read("seabed"), strict=True)
    )
    for name in ("B02", "B03"):
        centre = registry.get("sensor", "sentinel2a").find(name).centre
        sand = registry.get("bottom", "reef").at(np.array([centre]))[0, 0]
        for depth in (1, 4, 7.5):
            found = np.median(seabed[name][np.abs(truth - depth) < 0.5])
            assert found == pytest.approx(sand, rel=0.2)
    assert np.isfinite(seabed["B04"][(truth > 1) & (truth < 2)]).all()
    assert np.isnan(seabed["B04"][truth > 5]).all()


def test_many_dates_see_deeper_than_the_best_of_them(tmp_path):
    recipe = {"layout": "slope", "water": "coastal", "width": 128, "height": 32, "tide": 0}
    made = simulate(tmp_path / "sim", dates=6, water_spread=0.02, bottom_types="sand", **recipe)
    one, six = (photic.run(*scenes, tide=0) for scenes in (made.scenes[:1], made.scenes))
    truth = read(made.truth_depth)
    reach = [np.percentile(truth[np.isfinite(each.read("depth"))], 98) for each in (one, six)]
    assert reach[1] > reach[0] + 0.4 and against_truth(six, made)["within_2_sigma"] > 0.9
    assert not np.isfinite(six.read("depth")[truth > 30]).any()


def test_tides_that_the_images_contradict_lower_the_verdict(tmp_path):
    tides = np.linspace(-1, 1, 6)
    recipe = {"layout": "slope", "width": 64, "height": 32, "bottom_types": "sand"}
    made = simulate(tmp_path / "sim", dates=6, tide=tuple(tides), **recipe)
    right, wrong = (photic.run(*made.scenes, tide=list(each)).verdict for each in (tides, -tides))
    assert right.level == "good" and (wrong.level, wrong.code) == ("doubtful", "tides_disagree")


def sensor_of(visible):
    """A sensor with this many visible bands side by side, and one in the near infrared."""
    edges = [*pairwise(np.linspace(420, 690, visible + 1)), (820, 860)]
    bands = (Band(f"from{low:.0f}", np.linspace(low, high, 5), np.ones(5)) for low, high in edges)
    return Sensor(f"narrow{visible}", tuple(bands))


def test_more_bands_give_no_worse_a_map(tmp_path, monkeypatch):
    class Sensors:
        @hookimpl
        def register_sensors(self, register):
            for visible in (8, 32):
                register(sensor_of(visible))

    registry, rmse = Registry([Sensors()]), []
    monkeypatch.setattr("photic_simulate._files.Registry", lambda: registry)
    for name in ("narrow8", "narrow32"):
        made = simulate(tmp_path / name, sensor=name, width=176)
        result = photic.run(*made.scenes, registry=registry, layers="depth")
        rmse.append(against_truth(result, made)["rmse"])
    assert rmse[1] < 1.1 * rmse[0] < 0.8
