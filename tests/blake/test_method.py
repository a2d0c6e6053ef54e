"""Whole runs of `--method blake2020` on small simulated scenes."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
import rasterio

from blake_support import TwoParameters
from photic_blake2020 import _model
from photic_blake2020._first_depth.guides import MethodGuide
from photic_core import (
    Context,
    Flag,
    InputError,
    Minima,
    Model,
    Optimiser,
    Registry,
    Settings,
    Window,
    accuracy,
    hookimpl,
    run,
)
from photic_run._pipeline import prepare
from photic_simulate import simulate

QUICK = {"max_evaluations": 300, "trials": 2, "lyzenga_starts": 2}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("blake") / "simulated"
    recipe = {"sensor": "landsat8", "pixel_size": 60, "soundings": 80, "tide": (1.5, 0.5)}
    return simulate(folder, width=48, dates=2, **recipe)


@pytest.fixture(scope="module")
def truth(made):
    with rasterio.open(made.truth_depth) as raster:
        return raster.read(1)


def job_for(made, dates=1, plugins=(), settings=None, **options):
    chosen = Settings(
        inputs=made.scenes[:dates],
        tide=made.tides[:dates],
        options={"blake2020": {**QUICK, **options}},
        **{"workers": 1, **(settings or {})},
    )
    return prepare(Context(chosen, Registry(plugins)))[0]


def fitted(job):
    return job.context.registry.get("method", "blake2020").fit(job)


def inverted(job, model, window=None):
    window = window or job.grid.window
    tile = job.read(window, model.halo)
    return {name: a[..., *window.within(tile.window)] for name, a in model.invert(tile).items()}


def from_truth(made, plugins=(), settings=None, **options):
    """Layers of one scene, with the true depth as the first."""
    job = job_for(made, 1, plugins, settings, raster=str(made.truth_depth), **options)
    return inverted(job, fitted(job))


def score(truth, layers):
    shallow = truth < 15
    return accuracy(truth[shallow], layers["depth"][shallow], layers["depth_sigma"][shallow])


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
    assert layers["iop_P"].shape == (2, *truth.shape)
    assert 0.03 < np.nanmedian(layers["k_min"]) < 0.12

    summary = result.summary
    assert summary["fit"]["first_depth"] == "lyzenga"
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
    job = job_for(made, settings={"soundings": made.soundings}, screen=False)
    inside = job.soundings.folds() == 0
    changed = replace(job.soundings, depth=job.soundings.depth * np.where(inside, 1.2, 1))
    before, after = (
        fitted(replace(job, soundings=s)).held_out[0] for s in (job.soundings, changed)
    )
    assert np.isfinite(before[inside]).any()
    np.testing.assert_equal(before[inside], after[inside])
    assert np.nanmean(after[~inside]) > np.nanmean(before[~inside])


def test_too_few_soundings_or_no_skill_are_refused_with_the_reason(made):
    job = job_for(made, settings={"soundings": made.soundings}, screen=False, max_evaluations=80)
    with pytest.raises(InputError, match="at least 10 pixels"):
        fitted(replace(job, soundings=job.soundings.take(np.arange(6))))
    shuffled = np.random.default_rng(0).permutation(job.soundings.depth)
    with pytest.raises(InputError, match="no skill"):
        fitted(replace(job, soundings=replace(job.soundings, depth=shuffled)))


def test_tiles_workers_and_pickling_change_nothing(made, monkeypatch):
    monkeypatch.setattr(_model, "BLOCK", 32)
    one, many = (
        job_for(
            made, settings={"soundings": made.soundings, "workers": workers}, max_evaluations=99
        )
        for workers in (1, 3)
    )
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
    return from_truth(made)


def test_a_raster_can_be_the_first_depth_even_where_the_datum_dries(usual, truth):
    assert score(truth, usual)["hits"] > 0.85
    dries = (truth < -0.2) & np.isfinite(usual["depth"])
    assert dries.any()
    assert np.median(usual["depth"][dries]) < 0


@pytest.mark.parametrize(
    ("settings", "options", "layer"),
    [
        ({"iop": "lee"}, {}, "iop_P"),
        ({}, {"radius": 0}, "depth"),
        ({}, {"anchor": False}, "depth"),
        ({}, {"bottom_search": "pairs", "bottom_types": 2}, "depth"),
        ({}, {"average": "parameters", "combination_sizes": 1, "kappa": 0.3}, "k_min"),
        ({}, {"median_filter": False}, "albedo"),
    ],
)
def test_a_swap_changes_the_result_and_still_maps(made, truth, usual, settings, options, layer):
    layers = from_truth(made, settings=settings, **options)
    assert not np.array_equal(layers[layer], usual[layer], equal_nan=True)
    assert score(truth, layers)["hits"] > 0.4


def test_the_cache_can_be_turned_off(made, truth, usual):
    layers = from_truth(made, settings={"cache": "none"})
    assert layers["count_cache_hits"].sum() == 0 < usual["count_cache_hits"].sum()
    assert score(truth, layers)["hits"] > 0.85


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


def test_a_third_partys_numpy_optimiser_and_iop_are_the_ones_used(made, truth):
    class Nudge(Optimiser):
        name, solved = "nudge", 0

        def minimise(self, problems):
            Nudge.solved += len(problems)
            which, moved = np.arange(len(problems)), problems.start + problems.step / 10
            trials = np.array([problems.start, np.clip(moved, problems.low, problems.high)])
            values = np.array([problems.objective(trial, which) for trial in trials])
            return Minima(trials[values.argmin(0), which], values.min(0))

    class Plugin:
        @hookimpl
        def register_optimisers(self, register):
            register(Nudge())

        @hookimpl
        def register_iops(self, register):
            register(TwoParameters())

    layers = from_truth(made, [Plugin()], {"optimiser": "nudge", "iop": "two"})
    assert Nudge.solved >= (layers["count_cache_lookups"] - layers["count_cache_hits"]).sum() > 0
    assert {name for name in layers if name.startswith("iop_")} == {"iop_stain", "iop_silt"}
    assert score(truth, layers)["hits"] > 0.7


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
    assert any("Without a first depth" in warning for warning in job.context.warnings)
    assert found["answered"] > 0.5
    assert found["within_2_sigma"] > 0.9


def test_a_colour_that_no_seabed_has_is_blank_and_flagged(made, usual):
    job = job_for(made, raster=str(made.truth_depth))
    model = fitted(job)
    tile = job.read(job.grid.window, model.halo)
    row, col = np.argwhere(usual["depth"] > 3)[20] + model.halo
    tile.observations[0].rrs[:, row, col] = [0.05, 0.002, 0.05, 0.002]
    layers = model.invert(tile)
    assert np.isnan(layers["depth"][row, col])
    assert layers["flags"][row, col] == Flag.POOR_FIT


def test_a_first_depths_doubts_are_passed_on(made, truth):
    class Doubtful(Model):
        def invert(self, tile):
            depth = np.pad(truth, tile.halo)
            flags = np.full(depth.shape, Flag.TURBID)
            return {"depth": depth, "depth_sigma": np.full(depth.shape, 3.0), "flags": flags}

    job = job_for(made, raster=str(made.truth_depth))
    model = fitted(job)
    model.guide = MethodGuide(model.guide.level, Doubtful())
    layers = inverted(job, model)
    mapped = np.isfinite(layers["depth"])
    assert set(layers["flags"][mapped]) == {Flag.TURBID}
    assert layers["depth_sigma"][mapped].min() >= 3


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
