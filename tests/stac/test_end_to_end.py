"""From a box and dates to a depth map, through a real STAC API server and range requests."""

import contextlib
import csv
import json
import re
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import jsonschema
import numpy as np
import pystac
import pytest
import rasterio
import referencing
import requests
import shapely
from filelock import FileLock
from pystac.validation.local_validator import get_local_schema_cache
from rasterio import Affine

import photic_core
from batch_support import outline, sites_file, table
from core_support import assert_same_rasters
from photic_core import Grid, Method, Model, Registry, Result, Window, hookimpl
from photic_simulate import simulate
from soundings_support import SURFACE_H, photons, serve
from stac_support import GRID, box, clouded, image, item, sea

HERE = Path(__file__).parent
ENVIRONMENT = HERE.parent.parent / ".venv-stac"
SERIBU_BANDS = ("blue", "green", "red", "nir")


def server_python():
    """The server's own environment, which `make test` builds beforehand."""
    python = ENVIRONMENT / "bin/python"
    ENVIRONMENT.mkdir(exist_ok=True)
    with FileLock(ENVIRONMENT / "building"):
        if not (ENVIRONMENT / "bin/uvicorn").exists():
            subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
            pins = HERE / "server-requirements.txt"
            subprocess.run([python, "-m", "pip", "install", "-q", "-r", pins], check=True)
    return python


@contextlib.contextmanager
def real_api(items, folder):
    path, log = folder / "items.json", folder / "server.log"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": items}))
    with socket.create_server(("127.0.0.1", 0)) as listener, log.open("w") as output:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        command = [server_python(), HERE / "serve_api.py", path, str(listener.fileno())]
        process = subprocess.Popen(command, pass_fds=[listener.fileno()], stderr=output, cwd=folder)
    try:
        try:
            requests.get(url, timeout=180).raise_for_status()  # queued until the server is up
        except requests.RequestException:
            pytest.fail(f"The STAC server did not start:\n{log.read_text()}")
        yield url
    finally:
        process.kill()
        process.wait()


@pytest.fixture
def seribu(shared):
    path = shared / "sites/seribu/image.tif"
    with rasterio.open(path) as dataset:
        return SimpleNamespace(path=path, grid=Grid.of(dataset), values=dataset.read())


def test_box_and_dates_give_the_depths_of_the_local_run(seribu, server, cli, tmp_path):
    """The pass comes as two tiles, one with a misstated offset, among sixty other items."""
    grid, reflectance = seribu.grid, np.where(seribu.values == 65535, np.nan, seribu.values / 1e4)

    def tile(name, start, stop, **options):
        bands = dict(zip(SERIBU_BANDS, reflectance[:, :, start:stop].copy(), strict=True))
        bands = clouded(bands, slice(10, None)) if name == "cloudy" else bands
        return item(server, name, bands, grid.crop(Window(0, start, 192, stop - start)), **options)

    flag = {"earthsearch:boa_offset_applied": False}
    items = [tile("west", 0, 200, day=9, added=0, properties=flag), tile("east", 180, 344, day=9)]
    items += [tile("cloudy", 0, 344, day=4), item(server, "far away", day=9)]
    for day in range(60):
        changes = {"eo:cloud_cover": 97.0, "datetime": f"2024-06-{day // 2 + 1:02d}T00:00:00Z"}
        properties = items[2]["properties"] | changes
        items.append(items[2] | {"id": f"overcast {day}", "properties": properties})
    place = "--bbox", box(grid), "--sensor", "sentinel2a"
    with real_api(items, tmp_path) as url:
        search = "--catalog", url, "--dates", "2024-05-01/2024-06-30"
        done = cli("run", *place, *search, "--out", tmp_path / "found", "--json")
    assert done.code == 0, done.err
    summary = json.loads(done.out)
    [scene] = summary["scenes"]
    assert scene["links"] == [
        f"{url}/collections/sentinel-2-l2a/items/{n}" for n in ("west", "east")
    ]
    assert scene["notes"][0].startswith("Ranked 1 of 2 passes")
    assert {band["offset"] for band in scene["bands"]} == {0}
    assert any("the metadata's -0.1 is not used" in warning for warning in summary["warnings"])
    assert len(summary["dropped_scenes"]) == 61  # two pages; the server left out "far away"
    assert not server.repeats()
    assert [link["href"] for link in validated(tmp_path / "found")["links"]] == scene["links"]

    stated = "--level", "surface", "--scale", "1e-4", "--sun-zenith", 30
    assert cli("run", seribu.path, *place, *stated, "--out", tmp_path / "local").code == 0
    found, local = Result(tmp_path / "found"), Result(tmp_path / "local")
    assert found.grid == local.grid
    assert np.isfinite(local.read("depth")).mean() > 0.1
    for layer in ("depth", "depth_sigma", "flags"):
        np.testing.assert_allclose(found.read(layer), local.read(layer), atol=1e-3)


def test_one_command_maps_a_year_of_two_satellites_calibrated_by_icesat2(server, cli, tmp_path):
    """The sea lies above the geoid, and one track reads too deep."""
    reef = simulate(tmp_path / "sim", width=144, seed=3, dates=2)
    with rasterio.open(reef.truth_depth) as dataset:
        grid, truth = Grid.of(dataset), dataset.read(1)
    items = []
    for day, path in enumerate(reef.scenes, 1):
        with rasterio.open(path) as dataset:
            values = dataset.read(masked=True).astype(float).filled(np.nan)
            bands = dict(
                zip(
                    dataset.descriptions,
                    values * dataset.scales[0] + dataset.offsets[0],
                    strict=True,
                )
            )
            sun = {"view:sun_elevation": 90 - float(dataset.tags()["SUN_ZENITH"])}
        items.append(item(server, f"day{day}", bands, grid, day=day, properties=sun))
    items[1] = as_landsat(server, items[1], bands, grid)
    tracks = photons(grid, np.where(truth < 15, truth, 0), range(20, 140, 25))
    tracks["ortho_h"][tracks["rgt"] == 70] -= 1.5
    service = serve(server, tracks)["icesat2"]["url"]
    out, place = tmp_path / "reef", ("--sensor", "landsat8,sentinel2", "--bbox", box(grid, 1))
    with real_api(items, tmp_path) as url:
        local = "--catalog", url, "--set", f"icesat2.url={service}"
        done = cli("run", *place, "--dates", 2024, "--soundings", "icesat2", "--out", out, *local)
    assert done.code == 0, done.err
    result = Result(out)
    assert {scene["sensor"] for scene in result.summary["scenes"]} == {"landsat8", "sentinel2a"}
    assert "geoid" in result.summary["vertical_datum"] and "whole tracks" in done.out
    lon, lat = grid.lon_lat(*(np.indices(grid.shape).reshape(2, -1) + 0.5))
    depth = result.sample("depth", lon, lat).reshape(grid.shape)
    error = (depth + SURFACE_H - truth)[truth < 10]
    assert np.isfinite(error).mean() > 0.6 and np.nanmedian(np.abs(error)) < 0.4

    with (out / "soundings.csv").open() as file:
        rows = [
            r for r in csv.DictReader(file) if r["track"].startswith("rgt 70 ") and r["held_out"]
        ]
    misses = [float(row["held_out"]) - float(row["measured"]) for row in rows]
    assert np.median(misses) == pytest.approx(-1.5, abs=0.4)  # it could not vouch for itself
    assert "photons.csv" in validated(out)["assets"]
    assert '"name":"rgt 70 cycle 1 pair 1"' in (out / "report.html").read_text("utf-8")
    assert 'soundings = "icesat2"' in (out / "config.toml").read_text()


def test_a_batch_that_is_killed_goes_on_and_its_mosaic_is_the_whole_map(
    small_reef, server, cli, tmp_path
):
    """Of the two sites, one is cut into four cells and the other has no imagery."""
    with rasterio.open(small_reef.scenes[0]) as dataset:
        grid, values = Grid.of(dataset), dataset.read() * dataset.scales[0] + dataset.offsets[0]
        items = [item(server, "reef", dict(zip(dataset.descriptions, values, strict=True)), grid)]
    reef, out = outline(grid, 6, 6, 130, 130), tmp_path / "coast"
    sites = sites_file(tmp_path, ("open sea", outline(grid, 5000, 0, 50, 50)), ("reef", reef))
    (area := tmp_path / "reef.geojson").write_text(shapely.to_geojson(reef))

    def finished():
        return {path: path.stat().st_mtime_ns for path in out.glob("reef*/summary.json")}

    with real_api(items, tmp_path) as url:
        search = "--catalog", url, "--dates", "2024"
        assert cli("run", "--aoi", area, *search, "--out", tmp_path / "whole").code == 0
        batch = "batch", sites, "--cell-size", "0.7", *search, "--out", out
        command = [sys.executable, "-m", "photic", *batch, "--workers", "2"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as first:
            while not finished() and first.poll() is None:
                time.sleep(0.01)
            first.kill()
            said = first.communicate()[1]  # This ends only when its helpers have ended too.
        before = finished()
        assert 0 < len(before) < 4, said
        second = cli(*batch, "--workers", 1, "--json")

    ended = json.loads(second.out)
    assert (second.code, ended["code"], ended["skipped"]) == (1, "sites_failed", len(before))
    assert before.items() < finished().items() and not list(out.glob(".*partial"))
    assert [row["status"] for row in table(out).values()] == ["failed"] + 4 * ["done"]
    assert table(out)["open sea"]["code"] == "no_imagery"
    schemas = get_local_schema_cache()
    jsonschema.validate(
        json.loads((out / "collection.json").read_text()),
        next(schema for uri, schema in schemas.items() if uri.endswith("/collection.json")),
        registry=referencing.Registry().with_contents(schemas.items()),
    )
    assert validated(out / "reef-r02c01")["collection"] == "coast"

    assert cli("mosaic", out, "--out", tmp_path / "joined").code == 0
    assert Result(tmp_path / "joined").grid == Result(tmp_path / "whole").grid
    assert_same_rasters(tmp_path / "joined", tmp_path / "whole")


def test_the_notebook_guide_maps_a_cube_from_odc_stac(
    small_reef, small_map, server, tmp_path, monkeypatch
):
    """The guide's own code, with the catalogue and the box of this test."""
    with rasterio.open(small_reef.scenes[0]) as dataset:
        grid, values = Grid.of(dataset), dataset.read() * dataset.scales[0] + dataset.offsets[0]
        stored = dict(zip(dataset.descriptions, values, strict=True))
    names = {"blue": "B02", "green": "B03", "red": "B04", "nir": "B08", "swir16": "B11"}
    bands = {name: stored[band] for name, band in names.items()}
    bands["scl"] = np.full(grid.shape, 6, np.uint8)
    made = item(server, "reef", bands, grid, collection="sentinel-2-c1-l2a")
    made["stac_extensions"] = ["https://stac-extensions.github.io/projection/v1.1.0/schema.json"]
    guide = (HERE.parents[1] / "docs/notebook.md").read_text("utf-8")
    code = "".join(re.findall(r"```python\n(.*?)```", guide, re.DOTALL))
    code = re.sub(r"box = .*", f"box = {grid.bbox}", code)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    with real_api([made], tmp_path) as url:
        exec(re.sub(r"https://[^\"]+", url, code), notebook := {})
    result = notebook["result"]
    assert notebook["cube"].chunks and (tmp_path / "depth.pdf").exists()
    assert {band["offset"] for band in result.summary["scenes"][0]["bands"]} == {-0.1}
    lon, lat = grid.lon_lat(*(np.indices(grid.shape).reshape(2, -1) + 0.5))
    ratio = result.sample("depth", lon, lat) / small_map.read("depth").ravel()
    assert np.isfinite(ratio).sum() > 0.9 * small_map.summary["pixels"]["with_depth"]
    assert np.nanmedian(ratio) == pytest.approx(
        1, abs=0.1
    )  # the sun and the sensor differ a little


def as_landsat(server, made, bands, grid):
    """The item as Landsat 8's, whose bands are near enough to Sentinel-2's."""
    names = {"B02": "blue", "B03": "green", "B04": "red", "B08": "nir08", "B11": "swir16"}
    files = {
        name: image(np.nan_to_num((bands[band] + 0.2) / 2.75e-5).astype(np.uint16), grid, nodata=0)
        for band, name in names.items()
    }
    facts = made["properties"] | {"platform": "landsat-8", "landsat:correction": "L2SP"}
    made = item(server, "landsat", files, grid, properties=facts, collection="landsat-c2-l2")
    del made["properties"]["s2:processing_baseline"]
    return made


class Flat(Method, Model):
    """Reads what any method reads, and spends no time on physics."""

    name, halo = "flat", 8

    def fit(self, job):
        for window in job.sample_windows():
            job.read(window, self.halo)
        return self

    def invert(self, tile):
        depth = np.where(tile.flags == 0, 5, np.nan).astype(np.float32)
        return {"depth": depth, "depth_sigma": depth / 5, "flags": tile.flags}

    @hookimpl
    def register_methods(self, register):
        register(self)


def run_flat(*inputs, **settings):
    return photic_core.run(*inputs, registry=Registry([Flat()]), method="flat", **settings)


def test_a_box_in_a_full_tile_transfers_its_surroundings_once(seribu, server, tmp_path):
    """Surroundings are at most 47 km wide: 4 to 6 of the tile's 11 blocks each way."""
    tile = Grid(seribu.grid.crs, Affine(10, 0, 600000, 0, -10, 9400000), 10980, 10980)
    layout = {"blocksize": 1024, "compress": "zstd", "level": 1, "nodata": 0}
    files = {}
    for name, values in zip(SERIBU_BANDS, seribu.values + 1000, strict=True):
        files[name] = image(np.tile(values, (58, 32))[:10980, :10980], tile, **layout)
    corner = tile.crop(Window(5120 - 250, 5120 - 250, 500, 500))
    with real_api([item(server, "full", files, tile)], tmp_path) as url:
        search = {"catalog": url, "bbox": corner.bbox, "dates": "2024-05", "tile_size": 128}
        first = run_flat(out=tmp_path / "first", **search)
        share = server.image_bytes() / sum(map(len, files.values()))
        print(f"Transferred {server.image_bytes()} bytes, {share:.2%} of the tile.")
        assert 0 < share < 0.25 and not server.repeats()
        assert first.summary["surroundings"]
        assert min(first.grid.shape) >= 500 and np.isfinite(first.read("depth")).mean() > 0.5
        server.requests.clear()
        second = run_flat(out=tmp_path / "second", **search)
    assert server.image_bytes() == 0
    np.testing.assert_array_equal(second.read("depth"), first.read("depth"))


def rippled(grid=GRID):
    noise = np.random.default_rng(0)
    return sea(grid, **{name: noise.normal(0, 3e-4, grid.shape) for name in SERIBU_BANDS})


def validated(folder):
    """The result's item, checked against the schemas that pystac carries."""
    document = json.loads((folder / "item.json").read_text())
    schemas = get_local_schema_cache()
    offline = referencing.Registry().with_contents(schemas.items())
    core = next(schema for uri, schema in schemas.items() if uri.endswith("/item.json"))
    projection = Path(pystac.__file__).parent / "extensions/json-schema/projection/v2.0.0.json"
    for schema in (core, json.loads(projection.read_text())):
        jsonschema.validate(document, schema, registry=offline)
    for asset in document["assets"].values():
        assert (folder / asset["href"]).is_file()
    return document


def test_unreadable_scene_is_dropped_and_the_item_links_the_rest(server, tmp_path):
    items = [item(server, f"day{day}", rippled(), day=day) for day in (1, 2, 3)]
    server.fail((404, {}, b""), path="/day2/blue")  # a band that scene choice does not read
    url = server.catalogue(items)
    result = run_flat(out=tmp_path / "my map", catalog=url, bbox=box(), dates="2024")
    assert any("Dropped day2" in w and "link is dead" in w for w in result.summary["warnings"])
    document = validated(result.path)
    assert document["id"] == "my-map"
    assert document["links"] == [
        {
            "rel": "derived_from",
            "href": f"{server.url}/items/{name}",
            "type": "application/geo+json",
        }
        for name in ("day1", "day3")
    ]
    properties = document["properties"]
    assert properties["start_datetime"] == "2024-05-01T00:30:00Z"
    assert properties["end_datetime"] == "2024-05-03T00:30:00Z"
    assert properties["proj:code"] == GRID.crs
    assert document["bbox"] == pytest.approx(result.grid.bbox, abs=1e-6)
    assert {"depth", "depth_sigma", "flags", "summary.json"} <= set(document["assets"])


def test_item_of_a_local_file_across_the_antimeridian(tmp_path):
    grid = Grid("EPSG:32760", Affine(10, 0, 818650, 0, -10, 8120000), 160, 160)
    bands, path = rippled(grid), tmp_path / "reef 1.tif"
    path.write_bytes(image(np.float32([bands[n] for n in SERIBU_BANDS]), grid, names=SERIBU_BANDS))
    stated = {"sensor": "sentinel2", "level": "surface", "sun_zenith": 30}
    document = validated(run_flat(path, out=tmp_path / "out", **stated).path)
    assert document["bbox"] == pytest.approx(grid.bbox, abs=1e-6)
    assert document["bbox"][0] > 179 and document["geometry"]["type"] == "MultiPolygon"
    assert document["links"] == [{"rel": "derived_from", "href": path.as_uri()}]
    assert document["properties"]["photic:time_known"] is False


def test_offset_can_be_overridden(server, tmp_path):
    source = item(server, "a", rippled())["links"][0]["href"]
    result = run_flat(source, out=tmp_path / "out", offset=-0.098)
    assert {band["offset"] for band in result.summary["scenes"][0]["bands"]} == {-0.098}


def test_no_token_reaches_an_output(server, tmp_path, caplog, monkeypatch):
    caplog.set_level("DEBUG")
    monkeypatch.setenv("PHOTIC_STAC_TOKEN", "s3cr3t-bearer")
    made = item(server, "a", rippled())
    for link in (*made["assets"].values(), *made["links"]):
        link["href"] += "?sig=s3cr3t"
    options = {"stac": {"token_hosts": ["127.0.0.1"]}}
    result = run_flat(made["links"][0]["href"], out=tmp_path / "out", options=options)
    assert all(request.query["sig"] == "s3cr3t" for request in server.requests)
    assert "s3cr3t" not in caplog.text
    assert not [p for p in tmp_path.rglob("*") if p.is_file() and b"s3cr3t" in p.read_bytes()]
    assert validated(result.path)["links"][0]["href"] == f"{server.url}/items/a"
