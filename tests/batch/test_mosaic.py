"""Mosaics of made-up results, whose right answer is known."""

import json
import tracemalloc

import numpy as np
import pytest
import rasterio
from rasterio import Affine, warp

from photic.mosaic._stage import make_mosaic
from photic_core import Context, Flag, Grid, InputError, Result, Settings, Window

GRID = Grid("EPSG:32755", Affine(10, 0, 330_000, 0, -10, 8_380_000), 100, 200)
GOOD = {"level": "good", "code": "no_fault_found", "reason": "Fine."}


@pytest.fixture
def made(tmp_path):
    """Writes a result. Each layer is a number or an array, and `facts` go in its summary."""

    def write(name, grid, depth=5.0, sigma=1.0, flags=0, more=None, **facts):
        folder, described = tmp_path / name, {}
        folder.mkdir()
        for layer, values in {
            "depth": depth,
            "depth_sigma": sigma,
            "flags": flags,
            **(more or {}),
        }.items():
            described[layer] = {"units": "1", "description": layer}
            if isinstance(values, dict):
                described[layer]["bands"] = list(values)
            bands = values.values() if isinstance(values, dict) else [values]
            kind = "uint16" if layer in ("flags", "dates") else "float32"
            stack = np.array([np.broadcast_to(band, grid.shape) for band in bands], kind)
            place = grid.width, grid.height, len(stack), grid.crs, grid.transform, kind
            with rasterio.open(folder / f"{layer}.tif", "w", "GTiff", *place) as dataset:
                dataset.write(stack)
        summary = {
            "format_version": 1,
            "verdict": GOOD,
            "vertical_datum": "LAT",
            "method": "posterior",
            "layers": described,
            "flags": {flag.name.lower(): flag.value for flag in Flag},
            "pixels": {"with_depth": int(np.isfinite(depth).any())},
            "settings": {},
            **{key: [] for key in ("plugins", "scenes", "warnings")},
        }
        (folder / "summary.json").write_text(json.dumps(summary | facts))
        return folder

    return write


@pytest.fixture
def join(tmp_path, monkeypatch):
    """Makes a mosaic without its report and other files, which one test alone checks."""
    monkeypatch.setattr("photic.mosaic._stage.run_exporters", lambda *arguments: None)

    def run(*folders, **settings):
        settings = {"out": tmp_path / "mosaic", "overwrite": True, "workers": 1} | settings
        return make_mosaic(folders, Context(Settings(**settings)))

    return run


def test_overlaps_are_weighted_by_sigma_and_never_surer_than_the_best(made, join):
    sharp = made("a", GRID, 5, 0.5, more={"dates": 3, "seabed": {"B2": 0.1, "B3": 0.2}})
    vague = made("b", GRID, 6, 1.0, more={"dates": 1, "seabed": {"B2": 0.6, "B3": 0.2}})
    joined = join(vague, sharp, sharp)
    assert joined.read("depth") == pytest.approx(5.2, abs=0.002)
    assert joined.read("depth_sigma") == pytest.approx(np.sqrt(0.2 + 0.2 + 0.16), rel=0.005)
    assert joined.read("seabed") == pytest.approx(0.2, rel=0.005)
    assert (joined.read("dates") == 3).all()
    assert [part["weight"] for part in joined.summary["mosaic_of"]] == [0.2, 0.8]
    assert joined.summary["warnings"] == []


@pytest.mark.parametrize("edge", ["of the grid", "of a cloud"])
def test_no_seam_even_where_the_surer_result_ends(made, join, edge):
    """The overlap lies across the edge of two of the mosaic's tiles."""
    west, clear = GRID.crop(Window(0, 0, 40, 600)), np.arange(600) < 530
    if edge == "of the grid":
        first = made("a", west.crop(Window(0, 0, 40, 530)), 5, 0.3)
    else:
        first = made("a", west, np.where(clear, 5, np.nan), 0.3, ~clear * Flag.CLOUD.value)
    joined = join(first, made("b", GRID.crop(Window(0, 470, 40, 200)), 6, 1.0))
    depth = joined.read("depth")
    assert (depth[:, :470] == 5).all() and (depth[:, 530:] == 6).all()
    assert 0 <= np.diff(depth).min() <= np.diff(depth).max() < 0.08
    assert not joined.read("flags").any()


def test_flags_stay_with_their_depths_and_every_blank_has_one(made, join):
    grid, nan = GRID.crop(Window(0, 0, 1, 5)), np.nan
    newer = {"flags": {flag.name.lower(): flag.value for flag in Flag} | {"future": 4096}}
    a = made("a", grid, [5, nan, nan, nan, nan], 1, [32, 4, 4, 1, 1])
    b = made("b", grid, [5, 5, nan, nan, nan], 1, [0, 0, 4096, 2, 1])
    summary = json.loads((b / "summary.json").read_text())
    (b / "summary.json").write_text(json.dumps(summary | newer))
    joined = join(a, b)
    assert joined.read("flags").tolist() == [[32, 0, 4100, 2, 1]]
    assert joined.summary["pixels"]["by_flag"]["future"] == 1


@pytest.mark.parametrize(("lon", "crs"), [(150, (32755, 32756)), (180, (32760, 32701))])
def test_other_zones_and_coarser_pixels_land_in_the_right_place(made, join, lon, crs):
    def slope(lons, lats):
        return 10 + 200 * ((lons - lon + 180) % 360 - 180) + 100 * (lats + 17)

    def truth(grid):
        return slope(*grid.lon_lat(*(np.indices(grid.shape).reshape(2, -1) + 0.5))).reshape(
            grid.shape
        )

    grids = []
    for code, metres, shift in zip(crs, (30, 10), (-0.012, -0.002), strict=True):
        [x], [y] = warp.transform("EPSG:4326", f"EPSG:{code}", [lon + shift], [-17])
        side = 1500 // metres
        grids.append(Grid(f"EPSG:{code}", Affine(metres, 0, x, 0, -metres, y), side, side))
    joined = join(*(made(grid.crs[5:], grid, truth(grid)) for grid in grids))
    assert (joined.grid.crs, joined.grid.pixel_metres) == (grids[1].crs, 10)
    depth = joined.read("depth")
    error = depth - truth(joined.grid)
    assert np.nanmax(np.abs(error)) < 0.05 and abs(np.nanmean(error)) < 0.002
    assert np.isfinite(depth).sum() == pytest.approx(150 * 256, rel=0.03)
    np.testing.assert_array_equal(np.isnan(depth), joined.read("flags") == Flag.NO_DATA)


def test_different_datums_are_refused_unless_one_map_is_blank(made, join, tmp_path):
    chart, mean = made("a", GRID), made("b", GRID, vertical_datum="MSL")
    with pytest.raises(InputError, match="a has 'LAT', and b has 'MSL'") as refusal:
        join(chart, mean)
    assert refusal.value.code == "datums_differ" and not (tmp_path / "mosaic").exists()
    blank = made("c", GRID, np.nan, np.nan, 2, vertical_datum="MSL")
    assert join(blank, chart).summary["vertical_datum"] == "LAT"
    with pytest.raises(InputError, match="would be replaced"):
        join(tmp_path / "mosaic", chart)


def test_doubts_reach_the_summary(made, join):
    def facts(day):
        scene = {"id": day, "source": day, "time": f"2024-05-{day}T00:00:00"}
        return {"vertical_datum": "water surface at acquisition", "scenes": [scene]}

    muddy = {"verdict": {"level": "doubtful", "code": "turbid_water", "reason": "Mud."}}
    muddy |= {"warnings": ["Mud."], "warning_codes": ["turbid_water"]}
    a = made("a", GRID, 2, 0.5, more={"iop_X": {"01": 1}}, **facts("01"))
    b = made("b", GRID, 9, 0.5, more={"iop_X": {"02": 1}}, **facts("02"), **muddy)
    joined = join(a, b)
    assert joined.summary["warning_codes"] == ["datum_unnamed", "maps_disagree", "turbid_water"]
    assert (joined.verdict.level, joined.verdict.code) == ("doubtful", "turbid_water")
    assert joined.read("depth_sigma").min() > 3.5 and "iop_X" not in joined.layers
    assert join(a, made("c", GRID, 9, 0.5, **facts("01"))).verdict.code == "maps_disagree"


def test_the_empty_sea_between_results_costs_neither_memory_nor_disk(made, join):
    far = GRID.crop(Window(6000, 6000, 100, 100))
    parts = made("a", GRID), made("b", far)
    tracemalloc.start()
    joined = join(*parts)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 0.5 * 4 * 6100**2 and (joined.path / "depth.tif").stat().st_size < 200_000
    middle = Window(3000, 3000, 2, 2)
    assert np.isnan(joined.read(window=middle)).all() and np.nanmax(joined.read(longest=400)) == 5
    with rasterio.open(joined.path / "flags.tif") as flags:
        assert flags.read(1, window=((3000, 3001), (3000, 3001))) == Flag.NO_DATA
    assert joined.summary["pixels"]["by_flag"]["no_data"] == 6100**2 - 30_000
    with pytest.raises(InputError, match="too far apart"):
        join(parts[0], made("c", Grid("EPSG:32620", GRID.transform, 9, 9)))


@pytest.mark.parametrize("release", ["v0_1", "v0_2"])
def test_a_result_of_an_earlier_release_comes_through(cli, tmp_path, request, release):
    old = Result(request.config.rootpath / "tests/release" / release / "result")
    ran = cli("mosaic", old.path, "--out", tmp_path / "out", "--export", "bag", "--workers", 2)
    assert ran.code == 0 and "exporter_failed" not in ran.err, ran.err
    joined = Result(tmp_path / "out")
    assert {"report.html", "item.json", "depth.bag"} <= set(joined.summary["files"])
    assert joined.grid == old.grid and joined.layers == old.layers
    np.testing.assert_allclose(joined.read("depth"), old.read("depth"), atol=0.002)
    np.testing.assert_array_equal(joined.read("flags"), old.read("flags"))
