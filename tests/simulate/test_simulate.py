import json
import shlex

import numpy as np
import pytest
import rasterio

from photic_core import Flag, ForwardModel, Grid, InputError, Registry, Result
from photic_simulate import _demo, _files, simulate

CLEAN = {"noise": 0, "glint": 0, "haze": 0, "bottom_types": "sand", "brightness_spread": 0}


def read(path):
    with rasterio.open(path) as raster:
        if raster.count == 1:
            return raster.read(1)
        return raster.read() * raster.scales[0] + raster.offsets[0]


def flagged(made, flag):
    return read(made.truth_flags[0]) & flag > 0


@pytest.fixture
def make(tmp_path):
    folders = (tmp_path / str(number) for number in range(100))
    return lambda **options: simulate(next(folders), **{"width": 96, **options})


@pytest.mark.parametrize(("level", "factor"), [("surface", np.pi), ("rrs", 1)])
def test_a_clean_scene_is_the_forward_model_of_its_truth(make, level, factor):
    water = (0.05, 0.04, 0.006)
    made = make(sensor="landsat8", iop="lee", water=water, tide=1.5, level=level, **CLEAN)
    registry = Registry()
    model = ForwardModel(registry.get("sensor", "landsat8").visible, registry.get("iop", "lee"), 30)
    depth, sea = read(made.truth_depth), ~flagged(made, Flag.LAND)
    sand = registry.get("bottom", "reef").at(model.wavelengths)[0]
    expected = factor * model.rrs(water, depth[sea] + 1.5, sand)
    np.testing.assert_allclose(read(made.scenes[0])[:4, sea].T, expected, rtol=0.005, atol=3e-5)


def test_a_seed_repeats_and_blocks_leave_no_seams(make, monkeypatch):
    options = {"noise": 0, "cloud": 0.05, "plume": 1, "drift": 2, "surf": 0.5}
    first, other = make(**options), make(seed=1, **options)
    assert first.scenes[0].read_bytes() == make(**options).scenes[0].read_bytes()
    assert not np.allclose(read(first.scenes[0]), read(other.scenes[0]), atol=0.01)
    monkeypatch.setattr(_files, "BLOCK", 32)
    np.testing.assert_allclose(read(make(**options).scenes[0]), read(first.scenes[0]), atol=1e-4)


def test_dates_share_a_seabed_and_differ_in_the_rest(make):
    made = make(dates=3, sensor="sentinel2a,landsat9,sentinel2b", cloud=(0, 0.2, 0.2))
    assert made.tides[0] == 0
    assert len(set(made.tides)) == len({water["P"] for water in made.water}) == 3
    clouds = [read(path) & Flag.CLOUD > 0 for path in made.truth_flags]
    assert not clouds[0].any()
    assert (clouds[1] != clouds[2]).mean() > 0.1
    with rasterio.open(made.scenes[1]) as scene:
        assert scene.descriptions == ("B1", "B2", "B3", "B4", "B5", "B6")
        assert scene.tags()["SENSOR"] == "landsat9"


def test_layouts_have_what_they_promise(make):
    reef, bank, bay = (make(layout=layout) for layout in ("reef", "bank", "bay"))
    assert 0.005 < flagged(reef, Flag.LAND).mean() < 0.05
    assert 0.3 < flagged(reef, Flag.DEEP).mean() < 0.6
    assert not read(bank.truth_flags[0]).any()
    assert flagged(bay, Flag.DEEP | Flag.LAND).all()
    slope = read(make(layout="slope").truth_depth)
    assert np.diff(slope[:, :60]) == pytest.approx(25 / 64, rel=1e-3)


@pytest.mark.parametrize("land", [0, 0.2, 0.5])
def test_a_coast_has_its_share_of_land_and_many_shallows(make, land):
    depth = read(make(layout="coast", land_fraction=land, pixel_size=500).truth_depth)
    assert np.isnan(depth).mean() == pytest.approx(land, abs=0.03)
    assert (depth[np.isfinite(depth)] < 15).mean() > 0.3


def test_deep_means_that_the_seabed_adds_less_than_the_noise(make):
    made = make(layout="slope", **CLEAN | {"noise": 0.004})
    clean = read(make(layout="slope", **CLEAN).scenes[0])
    signal = np.abs(clean - clean[:, :, -1:]).max(axis=0)
    clear_cut = np.abs(signal - 0.004) > 1e-4
    assert (flagged(made, Flag.DEEP) == (signal < 0.004))[clear_cut].all()
    assert (read(made.scenes[0]) - clean).std() == pytest.approx(0.004, rel=0.02)


@pytest.mark.parametrize(
    ("option", "flag", "faintest"),
    [({"cloud": 0.1}, Flag.CLOUD, 0.03), ({"boats": 20, "surf": 1}, Flag.SURFACE, 0.005)],
)
def test_what_spoils_a_pixel_is_flagged(make, option, flag, faintest):
    made = make(**CLEAN, **option)
    change = np.abs(read(made.scenes[0]) - read(make(**CLEAN).scenes[0])).max(axis=0)
    spoiled = flagged(made, flag)
    assert spoiled.mean() > 0.005
    assert np.median(change[spoiled]) > 0.01
    assert change[~spoiled].max() < faintest


def test_a_plume_brightens_the_water_and_hides_the_seabed(make):
    clear, muddy = make(layout="coast", **CLEAN), make(layout="coast", plume=2, **CLEAN)
    hidden = flagged(muddy, Flag.TURBID)
    assert hidden.any()
    assert not flagged(clear, Flag.DEEP)[hidden].any()
    assert (read(muddy.scenes[0])[3] > read(clear.scenes[0])[3])[hidden].all()


def test_glint_haze_gain_drift_and_atmosphere(make):
    def image(**options):
        return read(make(layout="slope", pixel_size=60, **CLEAN | options).scenes[0])

    clean = image()
    glint = image(glint=0.02) - clean
    assert glint[2].mean() == pytest.approx(0.02, rel=0.2)
    assert np.corrcoef(glint[2].ravel(), glint[4].ravel())[0, 1] > 0.999
    haze = image(haze=0.01, shore_haze=0.01) - clean
    assert haze[2, 0, [0, -1]] == pytest.approx([0.0193, 0.0098], abs=3e-4)
    assert (np.diff(haze[:, 0, -1]) < 0).all()
    gain = (image(gain_error=0.05)[:4, :, :5] / clean[:4, :, :5]).reshape(4, -1)
    assert gain.std(axis=1).max() < 1e-3 < gain.mean(axis=1).std()
    assert (np.diff(image(drift=4)[2, ::20, -1]) > 0).all()
    assert 0.08 < (image(level="toa") - clean)[0, 0, -1] < 0.11


def test_stirred_sediment_spray_veil_and_floor(make):
    def image(pixel_size=20, **options):
        return read(make(layout="slope", pixel_size=pixel_size, **CLEAN | options).scenes[0])

    clean, near, far = image(), np.s_[:, 8:12], np.s_[:, -10:]
    red = (image(stirred=1) - clean)[3]
    assert red[near].mean() > 0.003 > 10 * red[far].mean()
    spray = image(spray=0.02) - clean
    assert np.ptp(spray, axis=0).max() < 5e-5 and spray[0][far].max() < 5e-4
    assert spray[0, :, 0].mean() == pytest.approx(0.02, rel=0.1)
    veil = (image(100, veil=0.01) - image(100))[2]  # wide enough to hold many patches
    assert veil.mean() == pytest.approx(0.01, rel=0.1) and veil.std() > 0.003
    dark = image(haze=-0.01)
    assert dark.min() < 0
    np.testing.assert_allclose(image(haze=-0.01, floor=0), np.maximum(dark, 0), atol=1e-9)


def test_soundings_are_the_truth_at_their_pixels(make):
    made = make(width=300, height=40, soundings=77)
    lon, lat, depth = np.loadtxt(made.soundings, delimiter=",", skiprows=1).T
    with rasterio.open(made.truth_depth) as truth:
        rows, cols = np.floor(Grid.of(truth).locate(lon, lat)).astype(int)
        assert truth.read(1)[rows, cols] == pytest.approx(depth, abs=0.001)
    assert len(set(zip(rows, cols, strict=True))) == 77


def test_bottoms_from_a_csv(make, tmp_path):
    rows = "".join(f"{nm},0.1\n" for nm in range(380, 900, 10))
    (tmp_path / "grey.csv").write_text("wavelength,grey\n" + rows)
    made = make(
        layout="slope",
        width=512,
        height=8,
        **CLEAN | {"bottom_types": "grey"},
        bottoms=tmp_path / "grey.csv",
    )
    assert read(made.scenes[0])[:3, 0, 0] == pytest.approx(0.0525, rel=0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"widht": 9}, "Did you mean 'width'"),
        ({"width": 0}, "--width: it must be from 8"),
        ({"layout": "atoll"}, "--layout"),
        ({"noise": "nan"}, "--noise"),
        ({"dates": 3, "tide": "0,1"}, "one each for --dates 3"),
        ({"water": "0.1,0.2"}, "P,G,X"),
        ({"water": "soup"}, "oceanic"),
        ({"sensor": "spot"}, "landsat8"),
        ({"bottom_types": "mud"}, "seagrass"),
        ({"land_fraction": 0.3}, "--layout coast"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        simulate(tmp_path / "sim", **options)
    assert not (tmp_path / "sim").exists()


def test_it_replaces_its_own_files_and_no_others(tmp_path):
    simulate(tmp_path, width=16, dates=2)
    (tmp_path / "notes.txt").write_text("mine")
    simulate(tmp_path, width=16)
    assert not (tmp_path / "scene_2.tif").exists()
    assert json.loads((tmp_path / "simulation.json").read_text())["options"]["dates"] == 1
    (tmp_path / "scene_2.tif").write_text("mine")
    with pytest.raises(InputError, match="not from a simulation"):
        simulate(tmp_path, width=16, dates=2)
    assert {(tmp_path / name).read_text() for name in ("notes.txt", "scene_2.tif")} == {"mine"}


def test_the_printed_command_maps_the_simulation(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = cli("simulate", "--out", "my sim", "--width", 96, "--dates", 2, "--tide=-0.4,0.3")
    assert cli(*shlex.split(made.out)[1:]).code == 0
    assert [scene["tide"] for scene in Result("out").summary["scenes"]] == [-0.4, 0.3]
    assert np.nanmedian(np.abs(Result("out").read() - read("my sim/truth_depth.tif"))) < 1


def test_the_demo_can_be_repeated_and_ends_at_its_report(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(_demo, "REEF", _demo.REEF | {"width": 128, "height": 104})
    for _ in range(2):
        demo = cli("demo")
        assert demo.code == 0
    report = tmp_path.resolve() / "photic-demo" / "map" / "report.html"
    assert "simulated truth" in demo.out
    assert demo.out.rstrip().endswith(str(report))
    assert "Simulated imagery" in report.read_text("utf-8")
