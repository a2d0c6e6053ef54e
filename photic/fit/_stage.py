"""The third stage: the method fits the job.

Which plugins count is seen rather than declared: those that the method takes from the job or the
registry. So the record is true of any method, whoever wrote it.
"""

import copy
from dataclasses import dataclass
from typing import Any

from photic_core import Context, Job, Model, Registry, Settings, fold_name
from photic_core._registry import KINDS

SOURCES = ("reader", "catalog", "sounding", "tide")
SETTINGS = {"iop": "iop", "bottom": "bottoms", "optimiser": "optimiser", "cache": "cache"}


@dataclass(frozen=True)
class Fitted:
    model: Model
    method: str
    plugins: list[dict[str, str]]  #: those that the map depends on, as `Registry.describe` gives


def for_one_run(registry: Registry) -> Registry:
    """The same plugins, with a record of their use that no other run shares."""
    own = copy.copy(registry)
    own._handed_out = set()
    return own


class _WatchedJob(Job):
    """A job that notes when its model of the water or its seabeds are taken."""

    def __getattribute__(self, name: str) -> Any:
        found = super().__getattribute__(name)
        if name in ("iop", "bottoms"):
            self.context.registry._handed_out.add((name.removesuffix("s"), found.name))
        return found


def fit(job: Job) -> Fitted:
    context, registry = job.context, job.context.registry
    registry._handed_out = {each for each in registry._handed_out if each[0] in SOURCES}
    method = registry.get("method", context.settings.method)
    context.progress("Fitting the scene", 0, 1)
    model = method.fit(_WatchedJob(**vars(job)))
    context.progress("Fitting the scene", 1, 1)

    used = registry._handed_out | {("sensor", scene.sensor.name) for scene in job.scenes}
    for kind, setting in SETTINGS.items():
        if kind not in dict(used):
            _warn_if_named(setting, method.name, context)
    plugins = [
        registry.describe(kind, name)
        for kind, name in sorted(used, key=lambda each: (list(KINDS).index(each[0]), each[1]))
        if name in registry.all(kind)  # a user's own table of seabeds is no plugin
    ]
    return Fitted(model, method.name, plugins)


def _warn_if_named(setting: str, method: str, context: Context) -> None:
    """A default is no request: every saved config file spells the defaults out."""
    name, default = getattr(context.settings, setting), Settings.model_fields[setting].default
    if name and fold_name(name) != fold_name(default or ""):
        context.warn(
            f"--{setting} {name} had no effect: the {method} method uses no {setting}.",
            code="plugin_unused",
        )
