"""Plugins that were written against 0.1 still run. Never edited."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import photic_core
from photic_core import Exporter, Flag, Method, Model, Registry, hookimpl, testing
from release.v0_1 import photic_example

SCENE = Path(__file__).with_name("v0_1") / "scene.tif"


def test_the_example_plugin_keeps_its_contracts_and_maps_a_reef(tmp_path):
    registry = Registry([photic_example])
    testing.check_sensor(registry.get("sensor", "reefsat"))
    testing.check_iop(registry.get("iop", "estuary"))
    testing.check_optimiser(registry.get("optimiser", "compass"))
    settings = {"iop": "estuary", "optimiser": "compass", "out": tmp_path / "out"}
    result = photic_core.run(SCENE, registry=registry, **settings)
    assert {"estuary", "compass"} <= {plugin["name"] for plugin in result.summary["plugins"]}
    assert np.isfinite(result.read("iop_silt")).sum() > 100


class Flat(Model):
    halo = 2

    def invert(self, tile):
        seen = tile.observations[0]
        assert seen.rrs.shape[1:] == seen.infrared.shape == tile.window.shape
        depth = np.where(seen.water, self.depth, np.nan)
        return {"depth": depth, "depth_sigma": depth / 10, "flags": tile.flags}


class WithOwnInit(Flat):
    def __init__(self, depth):
        self.depth = depth
        self.summary = {"depth": depth}


@dataclass
class GivenFieldsLater(Flat):
    depth: float


@dataclass(frozen=True)
class Frozen(Flat):
    depth: float

    @property
    def summary(self):
        return {"depth": self.depth}


def given_fields_later(depth):
    model = GivenFieldsLater(depth)
    model.summary, model.shared_error = {"depth": depth}, 0.01
    return model


@pytest.mark.parametrize("build", [WithOwnInit, given_fields_later, Frozen])
def test_a_method_and_an_exporter_use_the_job_as_before(build, tmp_path):
    class Constant(Method):
        name = "constant"

        def fit(self, job):
            scene, (window, *_) = job.scenes[0], job.sample_windows()
            forward = job.forward_model(scene)
            assert (
                len(forward.bands) == len(scene.deep) == len(job.read(window).observations[0].rrs)
            )
            assert job.bottoms.at(forward.wavelengths).ndim == 2 and forward.iop is job.iop
            assert list(job.map(abs, [-1])) == [1] and job.soundings is None
            job.context.warn("A warning.")
            job.context.infer("An inference.")
            job.context.drop("other", "A reason.")
            assert "A warning." in job.context.warnings
            return build(4.0)

    class Picture(Exporter):
        name = "picture"

        def write(self, result, job):
            assert job.grid == result.grid
            np.save(result.path / "picture.npy", job.scenes[0].reflectance(result.grid))

    class Plugin:
        @hookimpl
        def register_methods(self, register):
            register(Constant())

        @hookimpl
        def register_exporters(self, register):
            register(Picture())

    settings = {"method": "constant", "export": "picture", "out": tmp_path / "out"}
    result = photic_core.run(SCENE, registry=Registry([Plugin()]), **settings)
    depth, summary = result.read("depth"), result.summary
    assert set(depth[result.read("flags") == 0]) == {4.0}
    assert np.isnan(depth[result.read("flags") & Flag.LAND > 0]).all()
    assert summary["fit"] == {"depth": 4.0} and "picture.npy" in summary["files"]
    assert "A warning." in summary["warnings"] and "An inference." in summary["inferred"]
    assert {"id": "other", "reason": "A reason."}.items() <= summary["dropped_scenes"][0].items()
