"""Packs a function and its items for another process, and brings back what they did there.

A `Context` cannot travel. Wherever the function or an item holds one, the worker puts a stand-in
that records what it is told, and the run's own context is told the same afterwards.
"""

import contextlib
import copy
import functools
import io
import pickle
import threading
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import cloudpickle

from photic_core import Context, Registry

#: What a worker sends back: a packed `Reply` as bytes, or the reason why there is none as text.
ReplyOrError = bytes | str
RECORDED = ("infer", "warn", "judge", "drop")  # the methods of a context that change it
_unpacked = threading.local()  # the function that each thread of a worker ran last


class Reply(NamedTuple):
    """What a function gave for one item, and what it did to its context meanwhile."""

    outcome: Any
    calls: list[tuple[str, tuple[Any, ...], dict[str, Any]]]
    plugins_used: set[tuple[str, str]]
    tables_read: set[str]

    def apply(self, context: Context) -> Any:
        """Repeat those changes on the run's own context, and return the outcome."""
        for method, arguments, keywords in self.calls:
            getattr(context, method)(*arguments, **keywords)
        context.registry._handed_out.update(self.plugins_used)
        context._tables_read.update(self.tables_read)
        return self.outcome


@dataclass(frozen=True)
class Task:
    """A packed function. Calling it with a packed item gives a packed `Reply`."""

    function: bytes
    context: bytes
    by_value: bool  #: as in `pack`
    key: str = field(default_factory=lambda: uuid.uuid4().hex)

    @classmethod
    def of(cls, function: Callable[[Any], Any], context: Context, by_value: bool) -> "Task":
        """Raises whatever pickling does, if the function cannot travel."""
        registry, plugins = context.registry, []
        for name, origin in registry._packages.items():
            if origin == "not installed":
                # A worker cannot discover a plugin that was passed in from Python, so it is sent.
                # One that cannot be pickled is left out: a task that needs it then fails in the
                # worker, and the run's own process repeats that task.
                with contextlib.suppress(Exception):
                    plugins.append(pack(registry._manager.get_plugin(name), by_value))
        # A task has one core to itself, so it starts no threads of its own.
        settings = context.settings.model_copy(update={"workers": 1})
        facts = pack((settings, context.verdicts, plugins), by_value)
        return cls(pack(function, by_value), facts, by_value)

    def __call__(self, item: bytes) -> bytes:
        if getattr(_unpacked, "key", None) != self.key:
            context = _stand_in(*pickle.loads(self.context))
            _unpacked.function = unpack(self.function, context)
            _unpacked.context, _unpacked.key = context, self.key
        context, calls = _unpacked.context, list[Any]()
        for method in RECORDED:
            setattr(context, method, functools.partial(_record, calls, method))
        outcome = _unpacked.function(unpack(item, context))
        reply = Reply(outcome, calls, context.registry._handed_out, context._tables_read)
        return pack(reply, self.by_value)


def attempt(task: Task, item: bytes) -> ReplyOrError:
    """The packed reply, or the text of the error that was raised instead."""
    try:
        return task(item)
    except Exception as error:
        return repr(error)


def _record(calls: list[Any], method: str, /, *arguments: Any, **keywords: Any) -> None:
    calls.append((method, arguments, keywords))


def _stand_in(settings: Any, verdicts: dict[str, Any], plugins: list[bytes]) -> Context:
    registry = Registry(map(pickle.loads, plugins)) if plugins else copy.copy(_installed_plugins())
    registry._handed_out = set()
    return Context(settings, registry, verdicts=verdicts)


_installed_plugins = functools.cache(Registry)


class _ByName(pickle.Pickler):
    def persistent_id(self, value: object) -> str | None:
        return "context" if type(value) is Context else None

    def reducer_override(self, value: object) -> Any:
        if getattr(value, "__module__", None) == "__main__":
            raise pickle.PicklingError("Another process cannot import the user's own script.")
        return NotImplemented


class _ByValue(cloudpickle.Pickler):
    persistent_id = _ByName.persistent_id


class _Unpacker(pickle.Unpickler):
    context: Context

    def persistent_load(self, _: str) -> Context:
        return self.context


def pack(value: object, by_value: bool) -> bytes:
    """Pickle a value, leaving a mark in place of any context that it holds.

    `by_value` sends the code of what cannot be imported too, as Dask's users expect. It is not for
    work that the run's own process shares, since unpickling a class there would redefine it.
    """
    buffer = io.BytesIO()
    (_ByValue if by_value else _ByName)(buffer, pickle.HIGHEST_PROTOCOL).dump(value)
    return buffer.getvalue()


def unpack(packed: bytes, context: Context) -> Any:
    """The value that `pack` was given, with `context` at each mark."""
    unpacker = _Unpacker(io.BytesIO(packed))
    unpacker.context = context
    return unpacker.load()
