"""Decides where a run's independent pieces of work go, and gathers what they give."""

import logging
from collections.abc import Callable, Generator, Iterator, Sequence
from functools import partial
from typing import Any

from photic_core import Context
from photic_core._threads import thread_count
from photic_io import redact

from ._cluster import on_cluster
from ._processes import STOPPED, Processes, can_start_helpers, in_helpers
from ._tasks import ReplyOrError, Task, attempt, pack, unpack

log = logging.getLogger("photic")
ITEMS_PER_PROCESS = 8  # A process takes as long to start as several small dates do to fit.


class Pool:
    """The processes of one run: those of a Dask `client` if there is one, or else local ones."""

    def __init__(self, context: Context, client: Any = None) -> None:
        self._context, self._client, self._processes = context, client, Processes()

    def map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any] | None:
        """The outcomes in order, or None if the work is better done in this process alone."""
        count = min(thread_count(self._context.settings.workers), len(items) // ITEMS_PER_PROCESS)
        count = max(count, self._processes.count)  # Those that are running cost nothing more.
        if len(items) < 2 or (self._client is None and (count < 2 or not can_start_helpers())):
            return None
        try:
            task = Task.of(function, self._context, by_value=self._client is not None)
            packed = [pack(item, task.by_value) for item in items]
        except Exception as error:  # Objects refuse to be pickled with errors of every kind.
            log.debug("The work cannot be sent to other processes: %r", error)
            return None
        if self._client is None:
            self._processes.start(count)
            replies = self._processes.map(task, packed)
        else:
            replies = on_cluster(self._client, partial(attempt, task), packed)
        return self._outcomes(function, items, replies)

    def map_apart(
        self, function: Callable[[Any], Any], items: Sequence[Any], lost: Callable[[Any, str], Any]
    ) -> Generator[tuple[Any, Any], None, None]:
        """Each item with its outcome, in any order. This is for long work that may crash.

        Unless there is one core or one item, this process takes no part. An item whose worker
        dies has the outcome `lost(item, reason)`, and the others go on.
        """
        count = min(thread_count(self._context.settings.workers), len(items))
        if not items or (self._client is None and (count < 2 or not can_start_helpers())):
            yield from ((item, function(item)) for item in items)
            return
        task = Task.of(function, self._context, by_value=self._client is not None)
        packed = [pack(item, task.by_value) for item in items]
        replies: Iterator[tuple[int, ReplyOrError]]
        if self._client is None:
            replies = in_helpers(task, packed, count)
        else:
            replies = enumerate(on_cluster(self._client, partial(attempt, task), packed, STOPPED))
        for index, reply in replies:
            if isinstance(reply, bytes):
                yield items[index], unpack(reply, self._context).apply(self._context)
            else:
                yield items[index], lost(items[index], redact(reply))

    def _outcomes(
        self, function: Callable[[Any], Any], items: Sequence[Any], replies: Iterator[ReplyOrError]
    ) -> Iterator[Any]:
        for item, reply in zip(items, replies, strict=True):
            if isinstance(reply, bytes):
                yield unpack(reply, self._context).apply(self._context)
                continue
            # A fault of the work itself is raised here again, as it would be with no workers.
            outcome = function(item)
            self._context.infer(f"A worker failed ({redact(reply)}), so its work was done here.")
            yield outcome

    def close(self) -> None:
        self._processes.stop()
