"""Whole runs of `--method blake2020` on small simulated scenes."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
import rasterio

from blake_support import QUICK, fitted, inverted, job_for, score, true_depth
from photic_blake2020 import _model
from photic_core import (
    Flag,
    InputError,
    Model,
    Verdict,
    Window,
    accuracy,
    run,
)
from photic_io import NoSoundings
from photic_simulate import simulate

LYZENGA = {"first_depth": "lyzenga", "screen": False}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("blake") / "simulated"
    recipe = {"sensor": "landsat8", "pixel_size": 60, "soundings": 80, "tide": (1.5, 0.5)}
    return simulate(folder, width=48, dates=2, **recipe)


@pytest.fixture(scope="module")
def truth(made):
    return true_depth(made)


def test_a_run_with_soundings_writes_every_output_and_a_held_out_test(made, truth, tmp_path):
    result = run(
        *made.scenes,
        tide=made.tides,
        soundings=made.soundings,
        method="blake2020",
        options={"blake2020": QUICK},
        out=tmp_path / "out",
    )
    layers = {}
    for path in result.path.glob("*.tif"):
        with rasterio.open(path) as raster:
            layers[path.stem] = raster.read().squeeze()
    assert {"albedo", "bottom", "k_min", "fit_error", "iop_P", "iop_G", "iop_X"} < set(layers)
    found, mapped = score(truth, layers), np.isfinite(layers["depth"])
    assert found["hits"] > 0.7
    assert found["within_2_sigma"] > 0.85
    assert np.isfinite(layers["depth"][truth > 45]).mean() < 0.02
    assert (layers["flags"][~mapped] != 0).all()
    assert layers["bottom"].sum(0)[mapped] == pytest.approx(1, abs=0.01)
    assert layers["iop_P"].shape == layers["iop_delta"].shape == (2, *truth.shape)
    assert 0 < np.nanmax(np.abs(layers["iop_delta"])) <= 0.0021
    assert result.summary["layers"]["iop_delta"]["units"] == "1/sr"
    assert 0.03 < np.nanmedian(layers["k_min"]) < 0.12

    summary = result.summary
    assert summary["fit"]["first_depth"] == "calibrated"
    assert summary["fit"]["combinations"] == [[0], [1], [0, 1]]
    assert summary["soundings"]["validation"]["rmse"] < 2
    assert 0 < summary["counts"]["cache_hits"] < summary["counts"]["cache_lookups"]


def test_without_soundings_posterior_gives_the_first_depth(made, truth, cli, tmp_path):
    flags = ["--method=blake2020", "--tide=1.5", "--json", "--out", tmp_path / "o"]
    options = ["--set", "blake2020.ranges.H=-1,12", "--set", "blake2020.trials=2"]
    done = cli("run", made.scenes[0], *flags, *options)
    assert done.code == 0, done.err
    summary = json.loads(done.out)
    assert summary["fit"]["first_depth"] == "posterior"
    assert summary["depth"]["max"] <= 12
    with rasterio.open(tmp_path / "o" / "depth.tif") as raster:
        assert accuracy(truth[truth < 8], raster.read(1)[truth < 8])["hits"] > 0.6


def test_held_out_depths_owe_nothing_to_their_own_soundings(made):
    job = job_for(made, settings={"soundings": made.soundings}, **LYZENGA)
    inside = job.soundings.folds() == 0
    changed = replace(job.soundings, depth=job.soundings.depth * np.where(inside, 1.2, 1))
    before, after = (
        fitted(replace(job, soundings=s)).held_out[0] for s in (job.soundings, changed)
    )
    assert np.isfinite(before[inside]).any()
    np.testing.assert_equal(before[inside], after[inside])
    assert np.nanmean(after[~inside]) > np.nanmean(before[~inside])


class Told(Model):
    """Stands in for the default method's model, with layers on the whole grid."""

    def __init__(self, depth, flags=0, **attributes):
        super().__init__(**attributes)
        self.layers = {"depth": depth, "depth_sigma": 3.0, "flags": flags}
        self.shape = depth.shape

    def invert(self, tile):
        wide = Window(0, 0, *self.shape).grow(128)
        return {
            name: np.pad(np.broadcast_to(values, self.shape), 128)[*tile.window.within(wide)]
            for name, values in self.layers.items()
        }


def guided_by(model, job, monkeypatch):
    monkeypatch.setattr(type(job.context.registry.get("method", "posterior")), "fit", model)
    return fitted(job)


def test_soundings_reach_the_first_depth_unless_posterior_is_named(made, truth, monkeypatch):
    given = []
    for first_depth in ("auto", "posterior"):
        job = job_for(made, settings={"soundings": made.soundings}, first_depth=first_depth)
        guided_by(lambda _, job: given.append(job.soundings) or Told(truth), job, monkeypatch)
    assert [soundings is not None for soundings in given] == [True, False]


def test_a_calibrated_first_depth_is_tested_on_its_own_held_out_depths(made, truth, monkeypatch):
    job = job_for(made, settings={"soundings": made.soundings})
    measured = job.soundings.depth
    unseen = measured * np.where(np.arange(len(measured)) % 2, 1.4, 0.7)
    told = Told(truth, held_out=np.array([unseen, np.ones(len(unseen))]))
    tested = guided_by(lambda *_: told, job, monkeypatch).summary["held_out"]
    assert tested["first_depth"]["mean_relative_error"] == pytest.approx(0.35, abs=0.02)
    assert tested["depth"]["mean_relative_error"] > 0.25


def test_a_few_soundings_serve_the_first_depth_alone(made, truth):
    job = job_for(made, settings={"soundings": made.soundings})
    job = replace(job, soundings=job.soundings.take(np.argsort(job.soundings.depth)[20:60:10]))
    model = fitted(job)
    assert (model.summary["first_depth"], model.summary["alignment"]) == ("calibrated", None)
    assert score(truth, inverted(job, model))["hits"] > 0.6


def test_too_few_soundings_or_no_skill_are_refused_with_the_reason(made):
    job = job_for(made, settings={"soundings": made.soundings}, max_evaluations=80, **LYZENGA)
    with pytest.raises(InputError, match="at least 10 pixels") as refusal:
        fitted(replace(job, soundings=job.soundings.take(np.arange(6))))
    assert not isinstance(refusal.value, NoSoundings)  # Lyzenga's first depth cannot do without
    shuffled = np.random.default_rng(0).permutation(job.soundings.depth)
    with pytest.raises(InputError, match="no skill"):
        fitted(replace(job, soundings=replace(job.soundings, depth=shuffled)))


def test_soundings_too_few_to_align_a_raster_are_set_aside_with_a_warning(made, usual, tmp_path):
    few = tmp_path / "few.csv"
    few.write_text("".join(made.soundings.read_text().splitlines(keepends=True)[:7]))
    options = {"blake2020": {**QUICK, "raster": str(made.truth_depth)}}
    told = {"method": "blake2020", "options": options, "tide": made.tides[0], "layers": "depth"}
    result = run(made.scenes[0], soundings=few, out=tmp_path / "out", **told)
    assert "no_soundings" in result.summary["warning_codes"]
    np.testing.assert_allclose(result.read("depth"), usual["depth"], atol=0.002)


def test_the_seabed_is_unmixed_only_if_a_layer_needs_it(made, usual):
    for layer, unmixed in (("k_min", False), ("albedo", True)):
        job = job_for(made, settings={"layers": layer}, raster=str(made.truth_depth))
        layers = inverted(job, fitted(job))
        assert np.isfinite(layers["albedo"]).any() == unmixed
        np.testing.assert_equal(layers["depth"], usual["depth"])


def test_tiles_workers_and_pickling_change_nothing(made, monkeypatch):
    monkeypatch.setattr(_model, "BLOCK", 32)
    settings = [{"soundings": made.soundings, "workers": workers} for workers in (1, 3)]
    one, many = (job_for(made, settings=s, max_evaluations=99, **LYZENGA) for s in settings)
    whole, model = inverted(one, fitted(one)), pickle.loads(pickle.dumps(fitted(many)))
    windows = list(many.grid.window.split(model.block))
    assert len(windows) == 4
    parts = many.map(lambda window: inverted(many, model, window), windows)
    for window, part in zip(windows, parts, strict=True):
        for name, values in part.items():
            np.testing.assert_equal(
                values, whole[name][..., *window.within(many.grid.window)], name
            )


@pytest.fixture(scope="module")
def usual(made):
    job = job_for(made, raster=str(made.truth_depth))
    return inverted(job, fitted(job))


def test_ground_that_dries_at_the_datum_is_mapped_above_it(usual, truth):
    dries = (truth < -0.2) & np.isfinite(usual["depth"])
    assert dries.any()
    assert np.median(usual["depth"][dries]) < 0


def test_a_users_bottoms_are_the_ones_unmixed(made, usual, tmp_path):
    path = tmp_path / "bottoms.csv"
    rows = (f"{nm},{nm / 1500},{0.07 - abs(nm - 560) / 4000}\n" for nm in range(400, 701, 10))
    path.write_text("wavelength_nm,pale,dark\n" + "".join(rows))
    job = job_for(made, settings={"bottoms": path}, raster=str(made.truth_depth))
    model = fitted(job)
    layers = inverted(job, model)
    assert model.bottom_names == ("pale", "dark")
    assert len(layers["bottom"]) == 2
    assert not np.array_equal(layers["depth"], usual["depth"], equal_nan=True)


def test_scipy_is_what_runs_when_it_is_named(made, monkeypatch):
    import scipy.optimize

    calls, minimize = [], scipy.optimize.minimize
    monkeypatch.setattr(
        scipy.optimize, "minimize", lambda *a, **k: calls.append(1) or minimize(*a, **k)
    )
    monkeypatch.setattr("photic_blake2020._combine.uncertainty.SAMPLES", 2)
    few = {"radius": 0, "bottom_types": 1, "max_evaluations": 12, "anchor": False}
    job = job_for(made, settings={"optimiser": "scipy"}, raster=str(made.truth_depth), **few)
    model = fitted(job)
    calls.clear()
    layers = inverted(job, model, Window(10, 20, 4, 8))
    assert len(calls) == (layers["count_cache_lookups"] - layers["count_cache_hits"]).sum() > 0


def test_the_cold_start_maps_with_a_warning_and_a_wide_sigma(made, truth):
    job = job_for(made, first_depth="cold", max_evaluations=150)
    found = score(truth, inverted(job, fitted(job)))
    assert "no_first_depth" in job.context.warning_codes.values()
    assert found["answered"] > 0.5
    assert found["within_2_sigma"] > 0.9


def test_a_colour_that_no_seabed_has_is_blank_and_flagged(made, usual):
    job = job_for(made, raster=str(made.truth_depth))
    model = fitted(job)
    tile = job.read(Window(*np.argwhere(usual["depth"] > 3)[20].tolist(), 1, 1), model.halo)
    row = col = model.halo
    tile.observations[0].rrs[:, row, col] = [0.05, 0.002, 0.05, 0.002]
    layers = model.invert(tile)
    assert np.isnan(layers["depth"][row, col])
    assert layers["flags"][row, col] == Flag.POOR_FIT


def test_a_first_depths_doubts_and_interpolations_are_passed_on(made, truth, monkeypatch):
    west = np.indices(truth.shape)[1] < 24
    told = Told(truth, np.where(west, Flag.TURBID, Flag.TURBID | Flag.INTERPOLATED))
    job = job_for(made)
    layers = inverted(job, guided_by(lambda *_: told, job, monkeypatch))
    mapped = np.isfinite(layers["depth"])
    np.testing.assert_equal(layers["flags"][mapped], told.layers["flags"][mapped])
    assert layers["depth_sigma"][mapped].min() >= 3
    assert layers["depth"][mapped & ~west] == pytest.approx(truth[mapped & ~west], abs=1e-4)
    assert layers["count_cache_lookups"][~west].sum() == 0 < (mapped & ~west).sum()


MURKY = Verdict("unusable", "murky", "It is murky.")


@pytest.mark.parametrize("first_depth", ["calibrated", "lyzenga"])
def test_a_scene_that_the_default_method_finds_unusable_is_left_out(
    made, truth, monkeypatch, first_depth
):
    options = {"first_depth": first_depth, "max_evaluations": 80}
    job = job_for(made, 2, settings={"soundings": made.soundings}, **options)
    held_out = np.array([job.soundings.depth, np.ones(len(job.soundings))])
    told = Told(truth, verdicts={job.scenes[0].source.id: MURKY}, held_out=held_out)
    model = guided_by(lambda *_: told, job, monkeypatch)
    assert (model.verdicts, model.summary["combinations"]) == (told.verdicts, [[1]])
    tile = job.read(job.grid.window, model.halo)
    before = model.invert(tile)
    tile.observations[0].rrs[:] += 0.01  # as bright as a shoal
    np.testing.assert_equal(model.invert(tile), before)
    assert set(before["dates"][np.isfinite(before["depth"])]) == {1}


@pytest.mark.parametrize("sounded", [False, True])
def test_with_no_usable_scene_the_map_is_blank(made, truth, monkeypatch, sounded):
    job = job_for(made, settings={"soundings": made.soundings if sounded else None})
    told = Told(truth * np.nan, Flag.TURBID, verdicts={job.scenes[0].source.id: MURKY})
    layers = inverted(job, guided_by(lambda *_: told, job, monkeypatch))
    assert np.isnan(layers["depth"]).all()
    assert set(layers["flags"][truth > 3]) == {Flag.TURBID}


def test_the_user_can_set_the_slope_of_gelbstoff(made, usual):
    job = job_for(made, tables={"bunbury": {"S": 0.02}}, raster=str(made.truth_depth))
    absorption = job.iop.coefficients(np.array([1e-9, 0.1, 0]), np.array([440.0, 540.0]))[0]
    assert absorption == pytest.approx([0.1, 0.1 * np.exp(-2)])
    assert not np.array_equal(inverted(job, fitted(job))["iop_G"], usual["iop_G"], equal_nan=True)
    with pytest.raises(InputError, match=r"bunbury\.S"):
        job_for(made, tables={"bunbury": {"S": 15}})


def test_the_monte_carlo_error_grows_with_the_noise(made):
    job = job_for(made, raster=str(made.truth_depth), trials=4)
    noisy = tuple(replace(scene, noise=scene.noise * 100) for scene in job.scenes)
    quiet, loud = fitted(job), fitted(replace(job, _stack=replace(job._stack, scenes=noisy)))
    assert loud.noise.sigmas[-1] > 1.5 * quiet.noise.sigmas[-1] > 0
    assert quiet.noise.sigmas[0] > quiet.noise.sigmas[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"first_depth": "lyzenga"}, "Give --soundings"),
        ({"first_depth": "calibrated"}, "Give --soundings"),
        ({"preset": "papers"}, "'default' or 'paper'"),
        ({"depth_step": 125}, "blake2020.depth_step"),
        ({"first_depth": "raster"}, "needs blake2020.raster"),
        ({"raster": "missing.tif"}, "is not a file"),
        ({"ranges": {"Z": [1, 2]}}, "no parameter 'Z'"),
        ({"ranges": {"H": "9,2"}}, "LOW,HIGH"),
        ({"ranges": {"P": [0, 1]}}, "above zero"),
        ({"bottom_types": 12}, "has only"),
    ],
)
def test_bad_options_are_refused_by_name(made, options, message):
    with pytest.raises(InputError, match=message):
        fitted(job_for(made, **options))
