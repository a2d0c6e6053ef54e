"""Each check passes a plain, sound plugin, and names the fault in a broken copy of it."""

import itertools
import threading
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np
import pytest
from pydantic import BaseModel
from scipy import ndimage

from photic_core import (
    Band,
    CacheTable,
    Catalog,
    Exporter,
    Layer,
    Method,
    Minima,
    Model,
    Parameter,
    Registry,
    Soundings,
    SoundingsReader,
    TideSource,
    testing,
)
from photic_core import Cache as CacheInterface
from photic_core import Iop as IopInterface
from photic_core import Optimiser as OptimiserInterface
from photic_core import Reader as ReaderInterface
from products_support import LANDSAT_GRID, OLI, landsat, opened, ramps

SHIPPED = Registry()


def faults(*messages):
    """Run a test with no fault, then with each fault, which is named by its expected message."""
    return pytest.mark.parametrize("fault", [None, *messages])


def expect(fault, check, *arguments, **settings):
    if fault is None:
        check(*arguments, **settings)
    else:
        with pytest.raises(AssertionError, match=fault):
            check(*arguments, **settings)


@faults("in nm", "none negative", "one band only", "three narrow bands", "near-infrared")
def test_sensor(fault):
    centres = {"three narrow bands": (490, 560, 840), "near-infrared": (490, 560, 660)}
    unit, top = 1e-3 if fault == "in nm" else 1, -1 if fault == "none negative" else 1
    aliases = ("blue",) if fault == "one band only" else ()
    bands = tuple(
        Band(f"B{nm}", (nm + np.arange(3.0)) * unit, np.array([1, top, 1]), aliases)
        for nm in centres.get(fault, (490, 560, 660, 840))
    )
    expect(fault, testing.check_sensor, replace(SHIPPED.get("sensor", "landsat8"), bands=bands))


@faults("not in percent", "shape", "must span")
def test_bottoms(fault):
    sound = SHIPPED.get("bottom", "reef")
    changes = {
        "not in percent": {"reflectance": sound.reflectance * 100},
        "shape": {"reflectance": sound.reflectance.T},
        "must span": {"wavelengths": sound.wavelengths + 200},
    }
    expect(fault, testing.check_bottoms, replace(sound, **changes.get(fault, {})))


@dataclass
class Iop(IopInterface):
    fault: str
    name = "grey"
    parameters = (Parameter("a", 0.01, 1, 0.1), Parameter("b", 0.001, 0.1, 0.01))

    def coefficients(self, values, wavelengths, slope=1.0):
        a, b = values[:2] if self.fault == "two arrays" else (values[..., :1], values[..., 1:])
        a = a - 0.05 * (self.fault == "not negative")
        b = np.ones_like(b) if self.fault == "b must change" else b
        slope = np.mean(slope) if self.fault == "slopes" else slope
        if self.fault == "its arguments":
            wavelengths /= 1000
        return a * (440 / wavelengths), b * (440 / wavelengths) ** slope


@faults("two arrays", "not negative", "b must change", "slopes", "its arguments")
def test_iop(fault):
    expect(fault, testing.check_iop, Iop(fault))


def test_what_every_plugin_must_be():
    class Loose(BaseModel):
        size: int = 1

    expect("must be an instance", testing.check_iop, Iop)
    for attribute, value, fault in (
        ("name", "", "must have a name"),
        ("options", Loose, "extra='forbid'"),
        ("lock", threading.Lock(), "must pickle"),
        ("parameters", (Parameter("a", 0, 1, 0.1),), "0 < low"),
    ):
        iop = Iop(None)
        setattr(iop, attribute, value)
        expect(fault, testing.check_iop, iop)


@dataclass
class Optimiser(OptimiserInterface):
    fault: str
    name = "scan"

    def minimise(self, problems):
        points = problems.start if self.fault == "must not change" else problems.start.copy()
        which = np.arange(len(problems))
        count = 201 if self.fault == "max_evaluations" else min(201, problems.max_evaluations // 3)
        line = np.linspace(-1, 1, count) * (1.5 if self.fault == "within bounds" else 1)
        for axis, problem in itertools.product(range(points.shape[1]), which):
            trial = np.tile(points[problem], (count, 1))
            trial[:, axis] = line
            asked = 0 if self.fault == "own minimum" else problem
            values = problems.objective(trial, np.full(count, asked))
            points[problem] = trial[(np.argmin if self.fault == "NaN" else np.nanargmin)(values)]
        if self.fault == "same answer":
            points = points * np.random.default_rng().uniform(0.99, 1)
        return Minima(points, problems.objective(points, which) + (self.fault == "at its point"))


@faults(
    "must not change",
    "max_evaluations",
    "within bounds",
    "own minimum",
    "NaN",
    "same answer",
    "at its point",
)
def test_optimiser(fault):
    expect(fault, testing.check_optimiser, Optimiser(fault))


@dataclass
class Table(CacheTable):
    fault: str
    entries: dict

    def find(self, spectra):
        rows = [self.entries.get(spectrum.tobytes()) for spectrum in spectra]
        if self.fault == "no match" and self.entries:
            rows = [rows[-1]] * len(rows)
        found = [index for index, row in enumerate(rows) if row is not None]
        return np.array(found, int), np.array([rows[index] for index in found])

    def store(self, spectra, solutions, errors):
        kept = solutions if self.fault == "copied" else solutions.copy()
        self.entries.update(zip((spectrum.tobytes() for spectrum in spectra), kept, strict=True))


@dataclass
class Cache(CacheInterface):
    fault: str
    shared: dict
    name = "exact"

    def table(self, scenes, noise):
        return Table(self.fault, self.shared if self.fault == "share" else {})


@faults("no match", "copied", "share")
def test_cache(fault):
    expect(fault, testing.check_cache, Cache(fault, {}))


@dataclass(frozen=True)
class FaultyLayer(Layer):
    fault: str
    sound: Layer

    def read(self, grid):
        values = self.sound.read(grid)
        if self.fault == "any window":
            return values + grid.width * 100
        if self.fault == "NaN outside":
            return np.nan_to_num(values)
        return values.astype(float if self.fault == "float32" else np.float32)

    def fingerprint(self):
        return str(id(self)) if self.fault == "fingerprint" else "steady"


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    folder = landsat(tmp_path_factory.mktemp("landsat"), ramps(OLI[:1], LANDSAT_GRID))
    return opened(SHIPPED, "landsat", next(folder.glob("*_MTL.txt")))[0]


@faults(
    "any window",
    "NaN outside",
    "float32",
    "fingerprint",
    "time zone",
    "reflectance from 0 to 1",
    "named as landsat8",
    "never raise",
    "must raise InputError",
)
def test_reader(fault, scene):
    changes = {"reflectance from 0 to 1": {"scale": 1.0}, "named as landsat8": {"name": "first"}}
    layer = FaultyLayer(fault, scene.bands[0].layer)
    band = replace(scene.bands[0], layer=layer, **changes.get(fault, {}))
    time = scene.time.replace(tzinfo=None if fault == "time zone" else UTC)

    class Reader(ReaderInterface):
        name = "one"

        def accepts(self, source):
            if fault == "never raise":
                open(source).close()  # noqa: PTH123
            return source == scene.source or fault == "must raise InputError"

        def open(self, source, context):
            return {scene.source: [replace(scene, bands=(band,), time=time)]}[source]

    expect(fault, testing.check_reader, Reader(), scene.source)


@faults("at least one scene", "max_scenes", "overlap the area")
def test_catalog(fault, scene):
    class Shelf(Catalog):
        name = "shelf"

        def search(self, context):
            count = {"at least one scene": 0, "max_scenes": 3}.get(fault, 2)
            return [replace(scene, id=str(number)) for number in range(count)]

    box = (179, -15, -179, -14) if fault == "overlap the area" else (145, -15, -179, -14)
    expect(fault, testing.check_catalog, Shelf(), bbox=box, max_scenes=2)


@faults("on the grid", "positive down", "finite", "must raise InputError")
def test_soundings(fault, tmp_path):
    sample = tmp_path / "depths.npy"
    np.save(sample, np.array([*LANDSAT_GRID.centre, 4.0])[:, None])

    class Arrays(SoundingsReader):
        name = "npy"

        def accepts(self, path):
            return path == sample or fault == "must raise InputError"

        def read(self, path, grid, context):
            lon, lat, depth = np.load(path)
            depth *= {"positive down": -1, "finite": np.nan}.get(fault, 1)
            return Soundings(*((lat, lon) if fault == "on the grid" else (lon, lat)), depth)

    expect(fault, testing.check_soundings, Arrays(), sample, LANDSAT_GRID)


@faults("in metres", "its datum", "order")
def test_tides(fault):
    class Clock(TideSource):
        name = "clock"

        def levels(self, times, lon, lat, context):
            unit = 100 if fault == "in metres" else 1
            levels = [unit * t.hour / 10 for t in (sorted(times) if fault == "order" else times)]
            return levels, "" if fault == "its datum" else "MSL"

    times = [datetime(2024, 6, 1, hour, tzinfo=UTC) for hour in (3, 9)]
    expect(fault, testing.check_tides, Clock(), times, 145.4, -14.6)


@dataclass
class GreenModel(Model):
    fault: str
    deep: float

    def invert(self, tile):
        green = tile.observations[0].rrs[2]
        if self.fault == "depend on the tile":
            green = ndimage.uniform_filter(np.nan_to_num(green), 3)
        excess = np.fmax(green - self.deep, 1e-6)
        depth = -6 * np.log(excess / 0.15) * (-1 if self.fault == "positive down" else 1)
        if self.fault != "too deep":
            depth[excess < 1e-3] = np.nan
        sigma = np.full(depth.shape, float(self.fault != "positive depth_sigma"))
        layers = {"depth": depth, "depth_sigma": sigma, "flags": np.zeros(depth.shape, np.uint16)}
        return {"depth": depth} if self.fault == "must give" else layers


@faults("depend on the tile", "positive down", "too deep", "positive depth_sigma", "must give")
def test_method(fault):
    class Green(Method):
        name = "green"

        def fit(self, job):
            return GreenModel(fault, job.scenes[0].deep[2])

    expect(fault, testing.check_method, Green())


@faults("must write a file", "relative links", "files alone")
def test_exporter(fault):
    class Link(Exporter):
        name = "link"

        def write(self, result, job):
            target = result.path / "depth.tif" if fault == "relative links" else "depth.tif"
            name = "config.toml" if fault == "files alone" else "link.txt"
            if fault != "must write a file":
                (result.path / name).write_text(str(target))

    expect(fault, testing.check_exporter, Link())
