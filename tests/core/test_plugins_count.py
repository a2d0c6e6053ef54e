"""A stranger's plugin of each kind changes or serves a real run, or is said not to."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np
import pydantic
import pytest

import photic_core
from core_support import read, rewrite
from engine_support import FlatModel, registry_of, run_flat
from photic._pipeline import execute
from photic_core import Context, Registry, hookimpl
from photic_simulate import simulate


@pytest.fixture(scope="module")
def slope(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slope") / "sim"
    return simulate(folder, layout="slope", width=48, height=24)


@pytest.fixture(scope="module")
def usual(slope):
    return photic_core.run(*slope.scenes, out=slope.path / "usual")


def used(result):
    return {(plugin["kind"], plugin["name"]) for plugin in result.summary["plugins"]}


def said(result, code):
    pairs = zip(result.summary["warning_codes"], result.summary["warnings"], strict=True)
    return [text for each, text in pairs if each == code]


def ratio(result, other):
    return np.nanmedian(result.read("depth") / other.read("depth"))


def moved(result, other):
    return np.nanmean(np.abs(result.read("depth") / other.read("depth") - 1))


def with_set(*assignments, registry, **settings):
    return execute(replace(Context.configured(None, assignments, **settings), registry=registry))


def test_a_sensors_responses_set_the_depths(slope, usual, tmp_path):
    """Were every band 25 nm redder, water would dim it faster, and so be shallower."""
    bands = Registry().get("sensor", "sentinel2a").bands
    redder = tuple(replace(band, wavelengths=band.wavelengths + 25) for band in bands)
    registry = registry_of(sensor=photic_core.Sensor("Red-Sat", redder))
    result = photic_core.run(*slope.scenes, sensor="redsat", registry=registry, out=tmp_path / "a")
    assert ("sensor", "Red-Sat") in used(result) and ("sensor", "sentinel2a") not in used(result)
    assert ratio(result, usual) < 0.9


def test_a_bottom_library_gives_the_seabeds(slope, usual, tmp_path):
    spectra = np.array([[0.7, 0.4, 0.1], [0.1, 0.05, 0.01]])
    library = photic_core.BottomLibrary("blue", ("chalk", "weed"), np.r_[400, 550, 700], spectra)
    registry = registry_of(bottom=library)
    result = photic_core.run(*slope.scenes, bottoms="blue", registry=registry, out=tmp_path / "a")
    assert ("bottom", "blue") in used(result)
    assert result.summary["layers"]["bottom"]["bands"] == ["chalk", "weed"]
    assert moved(result, usual) > 0.03


class StainOptions(pydantic.BaseModel, extra="forbid"):
    A_Fixed: float = 0.0


@dataclass(frozen=True)
class Stained(photic_core.Iop):
    """Water with a grey absorption that no fit can remove."""

    fixed: float = 0.0
    name, options = "My-Stain", StainOptions
    parameters = (
        photic_core.Parameter("stain", 0.002, 2.0, 0.06),
        photic_core.Parameter("silt", 0.0002, 0.3, 0.005),
    )

    def configured(self, context):
        return Stained(context.options(self.name, StainOptions).A_Fixed)

    def coefficients(self, values, wavelengths, slope=1.0):
        absorption = values[..., :1] * np.exp(-0.014 * (wavelengths - 440)) + self.fixed
        return absorption, values[..., 1:] * (440 / wavelengths) ** slope


def test_an_iop_and_its_options_set_the_water(slope, tmp_path):
    told = {"inputs": slope.scenes, "iop": "my-stain", "registry": registry_of(iop=Stained())}
    clear = with_set(out=tmp_path / "clear", **told)
    grey = with_set("my-stain.A_Fixed=0.08", out=tmp_path / "grey", **told)
    assert ("iop", "My-Stain") in used(grey) and "iop_stain" in grey.layers
    assert ratio(grey, clear) < 0.85
    assert not said(grey, "option_unused")
    repeated = Context.configured(grey.path / "config.toml")
    assert repeated.options("My-Stain", StainOptions).A_Fixed == 0.08


class Idle(photic_core.Optimiser):
    name = "idle"

    def minimise(self, problems):
        start = problems.start.copy()
        return photic_core.Minima(start, problems.objective(start, np.arange(len(start))))


class EchoOptions(pydantic.BaseModel, extra="forbid"):
    size: int = 0


class Echo(photic_core.CacheTable):
    """Answers every spectrum with the last solution that it was given."""

    last = None

    def find(self, spectra):
        hits = np.arange(0 if self.last is None else len(spectra))
        return hits, np.array([self.last] * len(hits))

    def store(self, spectra, solutions, errors):
        self.last = solutions[-1].copy() if len(solutions) else self.last


class EchoCache(photic_core.Cache):
    name, options, size = "my-cache", EchoOptions, None

    def configured(self, context):
        self.size = context.options(self.name, EchoOptions).size
        return self

    def table(self, scenes, noise):
        return Echo()


@pytest.fixture(scope="module")
def blake(tmp_path_factory):
    """The first depth is 30% too deep, and only a search of four bands can mend that."""
    recipe = {"layout": "slope", "width": 48, "height": 24, "sensor": "landsat8"}
    slope = simulate(tmp_path_factory.mktemp("blake") / "sim", **recipe)
    first = rewrite(slope.truth_depth, slope.path / "first.tif", lambda depth: depth * 1.3)
    options = {"blake2020": {"raster": str(first), "trials": 2, "anchor": False}}
    told = {"inputs": slope.scenes, "method": "blake2020", "options": options}
    return told, photic_core.run(out=slope.path / "blake", cache="none", **told)


def test_an_optimiser_does_the_search(blake, tmp_path):
    (told, searched), registry = blake, registry_of(optimiser=Idle())
    idle = photic_core.run(optimiser="idle", cache="none", registry=registry, out=tmp_path, **told)
    assert ("optimiser", "simplex") in used(searched) - used(idle)
    assert ("optimiser", "idle") in used(idle)
    assert moved(idle, searched) > 0.03


def test_an_optimiser_fits_the_default_methods_scene(tmp_path):
    """The water is unlike the fit's starts, so a search that stays there gets the depths wrong."""
    made = simulate(tmp_path / "sim", layout="slope", width=48, height=24, water="green")
    told = {"inputs": made.scenes, "registry": registry_of(optimiser=Idle())}
    searched = photic_core.run(out=tmp_path / "searched", **told)
    idle = photic_core.run(out=tmp_path / "idle", optimiser="idle", **told)
    assert ("optimiser", "idle") in used(idle) and not said(idle, "plugin_unused")
    assert moved(idle, searched) > 0.1


def test_a_cache_serves_blake2020(blake, tmp_path):
    (told, searched), registry = blake, registry_of(cache=EchoCache())
    result = with_set("My-Cache.SIZE=2", cache="my-cache", registry=registry, out=tmp_path, **told)
    assert ("cache", "my-cache") in used(result) and registry.get("cache", "my-cache").size == 2
    assert result.summary["counts"]["cache_hits"] > 50 and moved(result, searched) > 0.03
    assert not said(result, "plugin_unused") + said(result, "option_unused")


def test_the_default_method_uses_no_cache_and_says_so(slope, usual, tmp_path):
    told = {"inputs": slope.scenes, "cache": "my-cache", "registry": registry_of(cache=EchoCache())}
    result = with_set("my-cache.size=2", out=tmp_path, **told)
    assert used(result) == used(usual) and "cache" not in dict(used(usual))
    assert {"reader", "sensor", "bottom", "iop", "method"} <= dict(used(usual)).keys()
    assert "--cache my-cache" in said(result, "plugin_unused")[0]
    assert "size" in said(result, "option_unused")[0]
    assert not said(usual, "plugin_unused")


def test_whatever_a_strangers_method_leaves_alone_is_named(slope, tmp_path):
    options = {"posterior": {"region_km": 5}, "contours": {"levels": [2]}, "xyz": {"degrees": True}}
    named = {"iop": "lee", "optimiser": "scipy", "export": "xyz"}
    result = run_flat(*slope.scenes, options=options, out=tmp_path, **named)
    assert dict(used(result)).keys() == {"reader", "sensor", "method"}
    assert [text.split()[0] for text in said(result, "plugin_unused")] == ["--iop", "--optimiser"]
    unread = [text.split()[0] for text in said(result, "option_unused")]
    assert unread == ["posterior.region_km", "contours.levels"]


def test_a_tide_plugin_is_found_however_it_is_typed(slope, tmp_path):
    class Tide(photic_core.TideSource):
        name = "My-Tide"

        def levels(self, times, lon, lat, context):
            assert [time.date() for time in times] == [datetime(2024, 5, 1, tzinfo=UTC).date()]
            return [1.25], "chart datum"

    told = {"tide_model": "my-tide", "time": "2024-05-01", "plugins": {"tide": Tide()}}
    result = run_flat(*slope.scenes, out=tmp_path, **told)
    assert result.summary["scenes"][0]["tide"] == 1.25 and ("tide", "My-Tide") in used(result)


@pytest.mark.parametrize("style", ["wrapper", "hookwrapper"])
def test_a_wrapper_runs_around_the_other_hooks(style):
    class Wrapper:
        @hookimpl(**{style: True})
        def register_caches(self, register):
            seen.append(set(registry.all("cache")))
            outcome = yield
            seen.append(set(registry.all("cache")))
            register(EchoCache())
            return outcome if style == "wrapper" else outcome.get_result()

    seen, registry = [], Registry([Wrapper()])
    assert registry.get("cache", "my-cache") and registry.problems == []
    assert seen[0] == set() and "lut" in seen[1]


def test_a_model_takes_its_attributes_at_construction():
    model = FlatModel(summary={"a": 1}, halo=3)
    assert (model.summary, model.halo, model.verdicts, model.weights) == ({"a": 1}, 3, {}, {})
    with pytest.raises(TypeError, match="sumary"):
        FlatModel(sumary={})


def test_a_model_whose_weights_mean_something_else_still_runs(slope, tmp_path):
    @dataclass
    class Regression(FlatModel):
        weights: np.ndarray
        intercept: float

    result = run_flat(*slope.scenes, fit=lambda job: Regression(np.ones(3), 0.0), out=tmp_path)
    assert result.summary["scenes"][0]["weight"] == 1
    assert np.nanmax(read(result.path / "depth.tif")) == 5
