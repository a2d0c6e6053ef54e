"""Runs tasks on a Dask cluster."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from photic_core import InputError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
CONNECT_SECONDS = 15
WORKER_WAIT_SECONDS = 300


def connect(address: str) -> Any:
    """A Dask client that fetches outcomes from workers, never through the scheduler."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("--scheduler needs Dask. Install photic with its `dask` extra.") from error
    try:
        return Client(
            address, timeout=CONNECT_SECONDS, direct_to_workers=True, set_as_default=False
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, "
            "or leave --scheduler out."
        ) from error


def on_cluster(
    client: Any, work: Callable[[Item], Outcome], items: Iterable[Item]
) -> Iterator[Any]:
    """Outcomes as they finish. Dask itself repeats the tasks of a worker that dies."""
    from distributed import as_completed

    try:
        client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
    except TimeoutError as error:
        raise InputError("The Dask scheduler has no workers. Start some: `dask worker`.") from error
    # A task, unlike scattered data, can be run again if the worker that held it is lost.
    shared = client.submit(_unwrap, _Opaque(work), pure=False)
    remaining = iter(items)

    def submit(count: int) -> list[Any]:
        batch = itertools.islice(remaining, count)
        return [client.submit(_call, shared, _Opaque(item), pure=False) for item in batch]

    running = as_completed(submit(4 * max(1, sum(client.nthreads().values()))), client.loop)
    for future in running:
        yield future.result()
        future.release()
        running.update(submit(1))


class _Opaque:
    """Hides a value from Dask, which would take tuples and callables for tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _unwrap(wrapped: _Opaque) -> Any:
    return wrapped.value


def _call(work: Callable[[Any], Any], item: _Opaque) -> Any:
    return work(item.value)
