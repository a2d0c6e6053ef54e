"""The scorer gives figures that can be worked out by hand, on a folder laid out as documented."""

import importlib
import json
import pkgutil
import shutil
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

import photic
import photic_io
from photic_simulate import simulate

ROOT = Path(__file__).parents[2]
MODULES = "accuracy ablation common scoring.figures scoring.fits scoring.layout scoring.peers"


@pytest.fixture(scope="module")
def tools():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "benchmarks")
        loaded = {
            name.rpartition(".")[2]: importlib.import_module(name) for name in MODULES.split()
        }
    return SimpleNamespace(**loaded)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A surveyed image, and the same place on three dates of which the last is held out."""
    root = tmp_path_factory.mktemp("scoring")
    made = simulate(root / "sim", layout="slope", width=64, height=48, dates=3, tide=0)
    reef, beach = root / "sites/reef", root / "sites/beach"
    reef.mkdir(parents=True)
    beach.mkdir()
    shutil.copy(made.scenes[0], reef / "image.tif")
    survey = made.soundings.read_text().upper().replace(",", ";") + "10;10;5\n"  # It is far away.
    (reef / "depths.csv").write_text(survey, "utf-16")
    rows = [f"{Path(shutil.copy(scene, beach)).name},30" for scene in made.scenes]
    (beach / "dates.csv").write_text("\n".join(["file,sun_zenith", *rows]))
    (root / "sites/sites.json").write_text('{"reef": {"sensor": "sentinel2a"}}')
    facts = '[beach]\nhold_out_every = 3\nsurvey = "../reef/depths.csv"\n'
    (root / "sites/checks.toml").write_text(facts)
    return root / "sites"


def scored(tools, capsys, *arguments):
    assert tools.accuracy.main([*map(str, arguments), "--json"]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def test_figures_worked_by_hand(tools):
    measured = np.array([2.0, 10, 10, 12, 20, 40])
    depth = np.array([2.6, 12, 10, np.nan, 24, np.nan])
    found = tools.figures.score(measured, depth, np.full(6, 1.5))
    expected = {
        "answered": 3 / 4,
        "hits": 2 / 4,
        "rmse": np.sqrt((0.36 + 4) / 3),
        "bias": 2.6 / 3,
        "within_1_sigma": 2 / 4,
        "within_2_sigma": 3 / 4,
        "deep_left_blank": 1,
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected)


def test_no_block_gives_points_both_to_fit_and_to_score(tools):
    lon, lat, depth = np.random.default_rng(0).uniform(0, (0.02, 0.02, 30), (500, 3)).T
    fitted, tested = tools.peers.split(tools.layout.Survey(lon, lat, depth), 30, seed=1)
    block = lon // 0.0045 * 100 + lat // 0.0045
    assert len(fitted) == 30 and len(tested) > 150
    assert set(block[fitted]).isdisjoint(block[tested])


def test_the_peers_follow_a_slope(tools, folder):
    site = tools.layout.load_sites([folder])[1]
    shallow = site.survey.take(site.survey.depth < 10)
    depths = tools.peers.Peers(site, shallow).depths(np.arange(0, len(shallow.depth), 2))
    assert depths.keys() == {"stumpf", "lyzenga", "forest"}
    for found in depths.values():
        assert np.corrcoef(found[1::2], shallow.depth[1::2])[0, 1] > 0.7


def test_a_site_scores_as_photics_own_statistics_say(tools, folder, capsys, tmp_path):
    (row,) = scored(tools, capsys, "sites", "--data", folder)
    lon, lat, measured = np.loadtxt(
        folder.parent / "sim/soundings.csv", delimiter=",", skiprows=1
    ).T
    depth = photic.run(folder / "reef/image.tif", out=tmp_path / "out").sample("depth", lon, lat)
    expected = photic_io.accuracy(measured[measured < 15], depth[measured < 15])
    assert row["hits"] > 0.5
    for key in ("answered", "hits", "rmse", "bias"):
        assert row[key] == pytest.approx(expected[key], abs=1e-4)


def test_held_out_dates_are_reported_apart_or_left_out(tools, folder, capsys):
    tuning, held_out = scored(tools, capsys, "singles", "--data", folder)
    assert [(row["maps"], row["held_out"]) for row in (tuning, held_out)] == [(2, False), (1, True)]
    assert scored(tools, capsys, "singles", "--data", folder, "--tuning-only") == [tuning]


def test_a_scene_is_fitted_once_however_often_it_is_mapped(tools, folder, tmp_path):
    """If this fails because the fit has moved, give its new name in `FITS`."""
    fit, *_ = map(pkgutil.resolve_name, tools.fits.FITS)
    with mock.patch(tools.fits.FITS[0], wraps=fit) as counted, tools.fits.remembered_fits():
        photic.run(folder / "reef/image.tif", out=tmp_path / "first")
        calls = counted.call_count
        photic.run(folder / "reef/image.tif", out=tmp_path / "second", tide=1)
    assert counted.call_count == calls > 0


def test_a_remembered_preparation_gives_the_same_result(tools, folder, tmp_path):
    scenes = sorted(folder.glob("beach/*.tif"))[:2]  # They have no tides, which is warned of.
    with tools.fits.remembered_preparations():
        first = photic.run(*scenes, out=tmp_path / "first")
        with mock.patch("photic._pipeline.find", side_effect=AssertionError):
            second = photic.run(*scenes, out=tmp_path / "second")
    np.testing.assert_array_equal(first.read("depth"), second.read("depth"))
    assert "no_tides" in first.summary["warning_codes"]
    for key in ("warnings", "verdict", "scenes"):
        assert first.summary[key] == second.summary[key]


def test_the_ablation_lists_only_what_a_switch_changes(tools, folder, capsys, monkeypatch):
    """Two made-up switches stand in for the method's: one does nothing, and one adds a metre."""
    run = photic.run

    def switched(*inputs, options=None, **settings):
        deeper = options == {"posterior": {"without": ["deepening"]}}
        return run(*inputs, **settings, tide=-1 if deeper else 0)

    monkeypatch.setattr(photic, "run", switched)
    monkeypatch.setattr(tools.ablation.command, "switches", lambda: {"idle": "", "deepening": ""})
    assert tools.ablation.main(["--data", str(folder), "--site", "reef"]) == 0
    figures, switches = capsys.readouterr().out.split("## Switches")
    header, _, usual, changed = (line.split("|") for line in figures.strip().splitlines()[2:])
    bias = [float(row[header.index(" Bias ")].split()[0]) for row in (usual, changed)]
    assert bias[1] - bias[0] == pytest.approx(1, abs=0.011)
    assert changed[header.index(" Answered ")].isspace()
    assert "| `idle` | **no** |" in switches and "| `deepening` | yes |" in switches


def test_the_reference_data_hold_out_every_third_date(tools, shared):
    folders, facts = [shared / "sites", shared / "scenes"], ROOT / "benchmarks/reference.toml"
    every, tuning = (
        {site.name: site for site in tools.layout.load_sites(folders, facts, tuning_only)}
        for tuning_only in (False, True)
    )
    assert every.keys() == tuning.keys()
    dates = every["narrabeen"].images
    assert set(dates) - set(tuning["narrabeen"].images) == set(dates[2::3])


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("checks.toml", "[reeef]\nheld_out = true", "no site 'reeef'"),
        ("checks.toml", "[reef]\nheldout = true", "reef.heldout"),
        ("sites.json", "{", "a table for each site"),
        ("reef/depths.csv", "x,y,depth\n1,2,3\n4,5,6", "no column 'lon'"),
        ("reef/depths.csv", "lon,lat,depth\n1,2,3\n4,5,6", "no point in the image"),
        ("beach/dates.csv", "file,sun_zenith,tide\na.tif,30,0\nb.tif,30,0", "a.tif, which is not"),
    ],
)
def test_a_mistake_in_the_folder_is_named(tools, folder, tmp_path, capsys, name, text, said):
    copy = shutil.copytree(folder, tmp_path / "sites")
    (copy / name).write_text(text)
    assert tools.accuracy.main(["sites", "--data", str(copy)]) == 2
    assert said in capsys.readouterr().err


def test_the_pages_have_a_block_for_each_table(tools, tmp_path):
    page = Path(shutil.copy(ROOT / "docs/accuracy.md", tmp_path))
    names = [*tools.accuracy.CHECKS, "suite", "hazards"]
    for name in names:
        tools.common.rewrite(page, name, f"Table of {name}.")
    assert all(f"\nTable of {name}.\n" in page.read_text("utf-8") for name in names)
    tools.common.rewrite(Path(shutil.copy(ROOT / "README.md", tmp_path)), "headline", "")
