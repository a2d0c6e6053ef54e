"""Finds plugins and hands out what they register, by kind and name."""

import contextlib
import logging
from collections.abc import Iterable, Iterator
from functools import partial
from importlib import metadata
from typing import Any

import pluggy

import photic_core

from . import _hooks
from ._errors import unknown
from ._text import fold_name

log = logging.getLogger("photic")

# Each kind's hook is `register_<kind>s`, and its objects derive from the public class named here.
KINDS = {
    "sensor": "Sensor",
    "bottom": "BottomLibrary",
    "iop": "Iop",
    "optimiser": "Optimiser",
    "cache": "Cache",
    "reader": "Reader",
    "catalog": "Catalog",
    "method": "Method",
    "sounding": "SoundingsReader",
    "tide": "TideSource",
    "exporter": "Exporter",
    "command": None,
}


class Registry:
    """The installed plugins, plus any `extra` objects or modules that implement hooks.

    A kind's hook is called when that kind is first asked for. A plugin that is broken, or
    that repeats a name, is logged as a warning and the rest go on.
    """

    def __init__(self, extra: Iterable[object] = ()) -> None:
        self._manager = pluggy.PluginManager("photic")
        self._manager.add_hookspecs(_hooks)
        self._packages: dict[str, str] = {}
        self._objects: dict[str, dict[str, Any]] = {}
        self._origins: dict[tuple[str, str], str] = {}
        self._handed_out: set[tuple[str, str]] = set()  # tells a run which plugins it used
        self.problems: list[str] = []
        # Photic's own come first, so that a stranger's duplicate cannot replace one unseen.
        entries = metadata.entry_points(group="photic")
        packages = {d: f"{d.name} {d.version}" for d in {entry.dist for entry in entries} if d}
        found = [(packages[entry.dist] if entry.dist else "", entry) for entry in entries]
        found.sort(key=lambda pair: (not pair[0].startswith("photic "), pair[0], pair[1].name))
        for package, entry in found:
            self._add(entry.value, entry.load, package)
        for plugin in extra:
            name = getattr(plugin, "__name__", type(plugin).__name__)
            self._add(name, partial(lambda loaded: loaded, plugin), "not installed")

    def all(self, kind: str) -> dict[str, Any]:
        """Everything of one kind (such as "sensor" or "method"), by name."""
        if kind not in KINDS:
            raise unknown("kind of plugin", kind, KINDS)
        if kind not in self._objects:
            self._objects[kind] = {}
            self._call_hooks(kind)
        return self._objects[kind]

    def get(self, kind: str, name: str) -> Any:
        """One object by name, ignoring case, spaces and dashes: `Landsat-8` is `landsat8`."""
        for known, found in self.all(kind).items():
            if fold_name(known) == fold_name(name):
                self._handed_out.add((kind, known))
                return found
        raise unknown(kind, name, self.all(kind))

    def describe(self, kind: str, name: str) -> dict[str, str]:
        """Where a registered object came from."""
        plugin = self._origins[kind, name]
        return {"kind": kind, "name": name, "plugin": plugin, "package": self._packages[plugin]}

    def _add(self, name: str, load: Any, package: str) -> None:
        taken = self._manager.has_plugin(name)
        try:
            self._manager.register(load(), name)
            self._manager.check_pending()
            self._packages[name] = package
        except Exception as error:
            if not taken and self._manager.has_plugin(name):
                self._manager.unregister(name=name)
            self._report(f"Plugin {name} ({package}) is broken and was skipped: {error!r}")

    def _call_hooks(self, kind: str) -> None:
        """Call each implementation apart, where pluggy would stop at the first that fails.

        Wrappers run up to their `yield` before the others, and on from it afterwards.
        """

        def call(hook: pluggy.HookImpl) -> Any:
            register = partial(self._accept, kind, hook.plugin_name)
            return hook.function(register) if hook.argnames else hook.function()

        hooks = getattr(self._manager.hook, f"register_{kind}s").get_hookimpls()
        wrappers = [hook for hook in hooks if hook.wrapper or hook.hookwrapper]
        paused = []
        for hook in reversed(wrappers):
            with self._contained(hook, kind):
                next(steps := call(hook))
                paused.append((hook, steps))
        for hook in hooks:
            if hook not in wrappers:
                with self._contained(hook, kind):
                    call(hook)
        for hook, steps in reversed(paused):
            with self._contained(hook, kind), contextlib.suppress(StopIteration):
                steps.send([] if hook.wrapper else pluggy.Result([], None))

    @contextlib.contextmanager
    def _contained(self, hook: pluggy.HookImpl, kind: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._report(f"Plugin {hook.plugin_name} failed to give its {kind}s: {error!r}")

    def _accept(self, kind: str, plugin: str, offered: Any) -> None:
        interface = KINDS[kind]
        if interface and not isinstance(offered, getattr(photic_core, interface)):
            raise TypeError(f"{offered!r} is not an instance of photic_core.{interface}")
        name = offered.name if interface else offered.__name__
        for known in self._objects[kind]:
            if fold_name(known) == fold_name(name):
                first = self._origins[kind, known]
                self._report(f"Plugin {plugin} repeats the {kind} {name!r}; {first}'s is used.")
                return
        self._objects[kind][name] = offered
        self._origins[kind, name] = plugin

    def _report(self, problem: str) -> None:
        self.problems.append(problem)
        log.warning("%s", problem, extra={"code": "plugin_broken"})
