"""A method that spends no time on physics, and a registry of plugins made in a test."""

import numpy as np

import photic_core
from photic_core import Method, Model, Registry, hookimpl


def registry_of(**plugins):
    """The installed plugins and these, by kind: `registry_of(cache=MyCache())`."""

    def hook(plugin):
        return hookimpl(lambda self, register: register(plugin))

    hooks = {f"register_{kind}s": hook(plugin) for kind, plugin in plugins.items()}
    return Registry([type("Stranger", (), hooks)()])


class FlatModel(Model):
    def invert(self, tile):
        dates = np.sum([each.water for each in tile.observations], 0)
        depth = np.where(dates > 0, 5.0, np.nan)
        return {"depth": depth, "depth_sigma": depth / 5, "flags": tile.flags, "dates": dates}


def method_of(fit):
    return type("Flat", (Method,), {"name": "flat", "fit": lambda self, job: fit(job)})()


def run_flat(*scenes, fit=lambda job: FlatModel(), plugins=None, **settings):
    registry = registry_of(method=method_of(fit), **plugins or {})
    return photic_core.run(*scenes, registry=registry, method="flat", **settings)
