"""`--set blake2020.preset=paper`, from the options to the paper's own case."""

import json
import re
import shlex
import shutil
from dataclasses import replace
from functools import partialmethod
from pathlib import Path

import numpy as np
import pytest
import rasterio

from blake_support import (
    EXAMPLE_RRS,
    EXAMPLE_STARTS,
    example_scenes,
    fitted,
    inverted,
    job_for,
    regions_of,
    registry,
    true_depth,
)
from photic_blake2020._combine.estimator import Estimator
from photic_blake2020._combine.uncertainty import NoiseCurve, noise_error
from photic_blake2020._options import Options
from photic_blake2020._search.searcher import Searcher
from photic_core import Flag, Grid, Result, Soundings, accuracy
from photic_simulate import simulate
from products_support import acolite

PAGE = Path(__file__).parents[2] / "docs" / "blake2020.md"
LANDSAT_NM = {"B1": 443, "B2": 483, "B3": 561, "B4": 655, "B5": 865}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper") / "simulated"
    recipe = {"sensor": "landsat8", "level": "rrs", "pixel_size": 180, "soundings": 16}
    return simulate(folder, width=16, dates=4, tide=(0.4, -0.2, 0.1, 0.6), **recipe)


@pytest.fixture(autouse=True)
def without_the_default_method(monkeypatch):
    monkeypatch.delattr("photic_posterior._method.Posterior.fit")
    monkeypatch.setattr("photic_blake2020._combine.uncertainty.SAMPLES", 6)


def test_the_manuals_command_maps_four_acolite_scenes(made, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Soundings, "folds", partialmethod(Soundings.folds, 2))  # each is a fit
    shutil.copy(made.soundings, "chart.csv")
    (folder := Path("acolite")).mkdir()
    for day, path in enumerate(made.scenes, 11):
        with rasterio.open(path) as image:
            rrs = image.read() * image.scales[0] + image.offsets[0]
            bands = dict(zip(image.descriptions, rrs * np.pi, strict=True))
            grid = Grid(image.crs.to_string(), image.transform, image.width, image.height)
        variables = {f"rhos_{nm}": bands[name] for name, nm in LANDSAT_NM.items()}
        acolite(folder, variables, grid, sensor="L8_OLI", day=day)
    command = re.search(r"photic (run acolite/.*?)\n```", PAGE.read_text("utf-8"), re.DOTALL)[1]
    quick = ["--set=blake2020.max_evaluations=200", "--set=blake2020.trials=2", "--workers=1"]
    done = cli(*shlex.split(command.replace("\\\n", " ")), *quick, "--json")
    assert done.code == 0, done.err

    fit = json.loads(done.out)["fit"]
    assert (fit["preset"], fit["first_depth"], fit["water"]) == ("paper", "lyzenga", [])
    assert len(fit["combinations"]) == len(set(fit["alignment"]["a"])) == 15
    result, truth = Result("paper"), true_depth(made)
    assert result.summary["layers"]["bottom"]["bands"] == ["sand", "seagrass", "coral"]
    assert len(result.read("iop_delta")) == 4
    assert accuracy(truth[truth < 15], result.read("depth")[truth < 15])["r2"] > 0.7


def test_a_poor_fit_is_flagged_but_keeps_its_depth(made):
    job = job_for(made, preset="paper", raster=str(made.truth_depth), max_evaluations=1)
    layers = inverted(job, fitted(job))
    assert np.isfinite(layers["depth"][layers["flags"] == Flag.POOR_FIT]).sum() > 20


def test_without_soundings_or_a_raster_the_preset_starts_cold(made):
    job = job_for(made, preset="paper", max_evaluations=20)
    assert fitted(job).summary["first_depth"] == "cold"


def test_the_preset_matches_by_angle_and_gives_way_to_the_user(made):
    def searcher(lut, **options):
        job = job_for(made, tables={"lut": lut}, raster=str(made.truth_depth), **options)
        return fitted(job).estimator.searcher

    paper = searcher({"size": 9}, preset="paper")
    assert (paper.cache.chosen.match, paper.cache.chosen.size) == ("angle", 9)
    assert (paper.options.bottom_start, paper.scenes[0].water) == (4, None)
    mixed = searcher({"match": "distance"}, preset="paper", anchor=True)
    assert (mixed.cache.chosen.match, mixed.options.bottom_start) == ("distance", 4)
    assert mixed.scenes[0].water is not None
    assert searcher({}).cache.chosen.match == "distance"


def test_the_preset_models_landsat_at_the_papers_wavelengths(made):
    job = job_for(made, preset="paper", raster=str(made.truth_depth), max_evaluations=1)
    wavelengths = fitted(job).scenes[0].forward.wavelengths
    assert wavelengths == pytest.approx(list(LANDSAT_NM.values())[:4], abs=1)


def test_the_preset_gives_each_pixel_noise_trials_of_its_own():
    def errors(noise, preset):
        options = Options(preset=preset, hot_start_angle=0)
        scenes = tuple(replace(s, noise=0 * s.noise + noise) for s in example_scenes(options))
        searcher = Searcher(scenes, (0,), options, registry().get("optimiser", "simplex"), None)
        regions = regions_of(np.tile(EXAMPLE_RRS, (3, 1, 1)), EXAMPLE_STARTS[:, None], scenes=2)
        flat = NoiseCurve(np.zeros(1), np.full(1, 7.0))
        return noise_error(flat, Estimator(searcher, [(0, 1)]), regions)

    assert errors(2e-4, "default").tolist() == [7, 7, 7]
    assert errors(1e-20, "paper") == pytest.approx(0, abs=1e-6)
    loud = errors(2e-4, "paper")
    assert len(set(loud)) == 3
    assert (loud > 0.1).all()
