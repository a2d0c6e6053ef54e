"""Every plugin that photic ships keeps the contract of its interface."""

import json
from datetime import UTC, datetime

import h5py
import numpy as np
import pytest

import stac_support
from photic_core import Registry, testing
from photic_simulate import simulate
from products_support import (
    LANDSAT_GRID,
    MSI,
    OLI,
    SENTINEL_GRID,
    acolite,
    exported,
    landsat,
    ramps,
    safe,
    tarred,
    zipped,
)

SELF_CONTAINED = {
    "sensor": testing.check_sensor,
    "bottom": testing.check_bottoms,
    "iop": testing.check_iop,
    "optimiser": testing.check_optimiser,
    "cache": testing.check_cache,
    "method": testing.check_method,
    "exporter": testing.check_exporter,
}
NEED_A_FILE = ("profiles",)  # Their own tests give them one.
SHIPPED = Registry()
RHOS = {f"rhos_{nm}": v for nm, v in ramps((492, 560, 665, 833), SENTINEL_GRID).items()}
PRODUCTS = {
    "landsat folder": lambda folder: landsat(folder, ramps(OLI, LANDSAT_GRID)),
    "landsat tar": lambda folder: tarred(landsat(folder, ramps(OLI, LANDSAT_GRID))),
    "sentinel2 zip": lambda folder: zipped(safe(folder, ramps(MSI[:4], SENTINEL_GRID))),
    "geotiff stack": lambda folder: simulate(folder, width=48).scenes[0],
    "acolite netcdf": lambda folder: acolite(folder, RHOS | {"l2_flags": np.eye(36) * 2}),
    "acolite geotiff": lambda folder: min(exported(acolite(folder, RHOS), RHOS).iterdir()),
}


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        (kind, name)
        for kind in SELF_CONTAINED
        for name in sorted(SHIPPED.all(kind))
        if name not in NEED_A_FILE
    ],
)
def test_plugins_that_need_no_sample(kind, name):
    SELF_CONTAINED[kind](SHIPPED.get(kind, name))


@pytest.mark.parametrize("product", PRODUCTS)
def test_product_readers(product, tmp_path):
    testing.check_reader(SHIPPED.get("reader", product.split()[0]), PRODUCTS[product](tmp_path))


@pytest.fixture
def served_item(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server = stac_support.Server()
    yield server, stac_support.item(server, "reef")
    server.stop()


def test_stac(served_item, tmp_path):
    server, item = served_item
    testing.check_reader(SHIPPED.get("reader", "stac"), stac_support.saved(tmp_path, item))
    search = {"catalog": server.catalogue([item]), "bbox": stac_support.box(), "dates": "2024"}
    testing.check_catalog(SHIPPED.get("catalog", "stac"), **search)


@pytest.mark.parametrize(
    ("name", "file"), [("table", "a.csv"), ("vector", "a.geojson"), ("atl24", "a.h5")]
)
def test_soundings_readers(name, file, tmp_path):
    lon, lat = SENTINEL_GRID.centre
    (tmp_path / "a.csv").write_text(f"lon,lat,depth\n{lon},{lat},4.5\n")
    point = {"type": "Point", "coordinates": [lon, lat]}
    feature = {"type": "Feature", "geometry": point, "properties": {"depth": 4.5}}
    (tmp_path / "a.geojson").write_text(json.dumps(feature))
    photon = {"lon_ph": lon, "lat_ph": lat, "ortho_h": -4.5, "class_ph": 40, "confidence": 1.0}
    with h5py.File(tmp_path / "a.h5", "w") as granule:
        granule.update({f"gt1l/{key}": [value] for key, value in photon.items()})
    testing.check_soundings(SHIPPED.get("sounding", name), tmp_path / file, SENTINEL_GRID)


def test_the_tide_gauge(tmp_path):
    gauge = tmp_path / "gauge.csv"
    gauge.write_text("time,level_m\n" + "".join(f"2024-06-01T0{h}:00Z,0.{h}\n" for h in range(6)))
    times = [datetime(2024, 6, 1, hour, 30, tzinfo=UTC) for hour in (1, 4)]
    testing.check_tides(SHIPPED.get("tide", "gauge"), times, 145.4, -14.6, tide_gauge=gauge)
