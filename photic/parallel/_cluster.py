"""Runs tasks on a Dask cluster, and says so plainly when the cluster is lost."""

import contextlib
import functools
import itertools
import logging
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any, TypeVar

import cloudpickle

from photic_core import InputError, PhoticError

from ._libraries import worker_settings

log = logging.getLogger("photic")
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
CONNECT_SECONDS = 15
WORKER_WAIT_SECONDS = 300  # A queueing system may take minutes to replace a worker.
POLL_SECONDS = 2.0
TASKS_PER_THREAD = 4
RESUME = "The same command continues from any finished tiles."


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """A Dask client that fetches outcomes from workers, never through the scheduler."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("--scheduler needs Dask. Install photic with its `dask` extra.") from error
    try:
        client = Client(
            address, timeout=CONNECT_SECONDS, direct_to_workers=True, set_as_default=False
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, "
            "or leave --scheduler out."
        ) from error
    # Dask logs a traceback for each broken connection, where the run gives one plain error.
    dask_log, without_tracebacks = logging.getLogger("distributed.client"), _WithoutTracebacks()
    dask_log.addFilter(without_tracebacks)
    try:
        yield client
    finally:
        with contextlib.suppress(OSError, CancelledError):
            client.close()
        dask_log.removeFilter(without_tracebacks)


class _WithoutTracebacks(logging.Filter):
    def filter(self, record: logging.LogRecord) -> bool:
        return not record.exc_info or log.isEnabledFor(logging.DEBUG)


def on_cluster(
    client: Any,
    work: Callable[[Item], Outcome],
    items: Iterable[Item],
    if_fatal: Outcome | None = None,
) -> Iterator[Outcome]:
    """Outcomes in order. Dask itself repeats the tasks of a worker that dies.

    A task at which workers keep dying has the outcome `if_fatal`, or without one is an error.
    """
    from distributed import KilledWorker

    remaining, running = iter(items), deque[Any]()
    with _explaining_losses(client):
        threads = _wait_for_threads(client, were_lost=False)
        # A task, unlike scattered data, can be run again if the worker that held it is lost.
        shared = client.submit(_identity, _Packed(work), pure=False)
        while True:
            for item in itertools.islice(
                remaining, max(0, TASKS_PER_THREAD * threads - len(running))
            ):
                running.append(client.submit(_call, shared, _Packed(item), pure=False))
            if not running:
                return
            try:
                outcome = running[0].result(timeout=POLL_SECONDS)
            except KilledWorker:
                if if_fatal is None:
                    raise
                running.popleft()
                yield if_fatal
            except TimeoutError:
                if running[0].status == "error":
                    running[0].result()  # The task may itself have timed out.
                threads = _wait_for_threads(client, were_lost=True)
            else:
                running.popleft()
                yield outcome


def _wait_for_threads(client: Any, *, were_lost: bool) -> int:
    """The number of the cluster's threads, as soon as it has any."""
    deadline, said = time.monotonic() + WORKER_WAIT_SECONDS, False
    state = "Every Dask worker is lost" if were_lost else "The Dask scheduler has no workers"
    while not (threads := sum(client.nthreads().values())):
        if time.monotonic() > deadline:
            raise (PhoticError if were_lost else InputError)(
                f"{state}, and none came in {WORKER_WAIT_SECONDS:g} s. Start some with "
                f"`dask worker`, or leave --scheduler out. {RESUME}",
                code="no_workers",
            )
        if not said:
            said, message = True, f"{state}. Waiting up to {WORKER_WAIT_SECONDS:g} s for one."
            log.warning("%s", message, extra={"code": "no_workers"})
        time.sleep(POLL_SECONDS)
    return int(threads)


@contextlib.contextmanager
def _explaining_losses(client: Any) -> Iterator[None]:
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        yield
    except KilledWorker as error:
        raise PhoticError(
            "Dask's workers keep dying at one task, most likely for want of memory. Give them "
            f"more, or lower --tile-size. {RESUME}",
            code="no_workers",
        ) from error
    except Exception as error:  # A client without its scheduler raises errors of many kinds.
        if client.status == "running" and not isinstance(error, CancelledError | CommClosedError):
            raise
        raise PhoticError(
            f"The Dask scheduler is lost. Start it again, or leave --scheduler out. {RESUME}",
            code="scheduler_lost",
        ) from error


class _Packed:
    """A value that is unpickled only inside a task, once the worker's libraries are set up.

    This also hides it from Dask, which would take tuples and callables for tasks.
    """

    def __init__(self, value: Any) -> None:
        self._pickled = cloudpickle.dumps(value)

    def __getstate__(self) -> dict[str, bytes]:
        return {"_pickled": self._pickled}

    @functools.cached_property
    def value(self) -> Any:
        return pickle.loads(self._pickled)


def _identity(packed: _Packed) -> _Packed:
    return packed


def _call(work: _Packed, item: _Packed) -> Any:
    with worker_settings():
        return work.value(item.value)
