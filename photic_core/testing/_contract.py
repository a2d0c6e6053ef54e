"""What all the checks share."""

import pickle
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel

from .._context import Context
from .._errors import InputError
from .._registry import Registry
from .._settings import Settings, checked

Thing = TypeVar("Thing")
THREADS = 4


def require(condition: Any, promise: str) -> None:
    """An `assert` that survives `python -O`."""
    if not condition:
        raise AssertionError(promise)


def check_named(plugin: Any, interface: type) -> None:
    require(
        isinstance(plugin, interface),
        f"{plugin!r} must be an instance of photic_core.{interface.__name__}.",
    )
    name = getattr(plugin, "name", None)
    require(isinstance(name, str) and name.strip(), f"{type(plugin).__name__} must have a name.")
    options = getattr(plugin, "options", None)
    require(
        options is None
        or (issubclass(options, BaseModel) and options.model_config.get("extra") == "forbid"),
        "`options` must be a pydantic model with extra='forbid', so that a mistyped key is caught.",
    )


def context_for(settings: dict[str, Any], registry: Registry | None = None) -> Context:
    return Context(checked(Settings, settings), registry or Registry())


def repickled(thing: Thing, what: str) -> Thing:
    """A copy as a worker would receive it."""
    try:
        return pickle.loads(pickle.dumps(thing))
    except Exception as error:
        raise AssertionError(f"{what} must pickle, to reach workers: {error!r}") from error


def in_threads(work: Callable[[], Thing]) -> list[Thing]:
    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(lambda _: work(), range(THREADS)))


def refuses(work: Callable[[], Any], what: str) -> None:
    try:
        work()
    except InputError:
        return
    except Exception as error:
        raise AssertionError(f"{what} must raise InputError, not {error!r}.") from error
    raise AssertionError(f"{what} must raise InputError.")


def same(first: Any, second: Any) -> bool:
    """Equal but for rounding, with NaN in the same places."""
    alike = np.shape(first) == np.shape(second)
    return alike and np.allclose(first, second, rtol=1e-5, atol=1e-9, equal_nan=True)


def distinct(names: Iterable[Any]) -> bool:
    listed = list(names)
    return len(set(listed)) == len(listed)
