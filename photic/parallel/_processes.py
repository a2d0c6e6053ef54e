"""Helper processes on this machine, which talk to the run over their standard streams.

`multiprocessing` would import the user's script again in each, and forking is unsafe once GDAL
has threads. A helper ends when its input closes, so none outlives a run that is killed.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from photic_core._threads import in_threads

from ._libraries import worker_settings
from ._tasks import ReplyOrError, Task, attempt

READY = "ready"  # A helper sends this once, before its first reply.
STOPPED = "it stopped, perhaps for want of memory"
WATCH_SECONDS = 0.2
# Ctrl-C reaches every process of a terminal's group, and is for the run alone to answer.
_START = """
import gc, os, pickle, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
gc.set_threshold(100_000)
replies = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)  # What a plugin prints must not be taken for a reply.
sys.path[:] = pickle.load(sys.stdin.buffer)
from photic.parallel._processes import serve
serve(sys.stdin.buffer, replies)
os._exit(0)
"""


def can_start_helpers() -> bool:
    """Within a program that embeds Python, such as QGIS, `sys.executable` is that program."""
    return Path(sys.executable or "").name.lower().startswith("python")


def serve(requests: Any, replies: Any) -> None:
    """Be a helper: answer each item with its reply, or with the reason why there is none."""
    threading.Thread(target=_end_with_parent, args=[os.getppid()], daemon=True).start()
    task: Any = None
    reply: ReplyOrError = READY
    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError), worker_settings():
        while True:
            pickle.dump(reply, replies)
            replies.flush()
            new_task, item = pickle.load(requests)
            task = new_task or task
            reply = attempt(task, item)


def _end_with_parent(parent: int) -> None:
    """End this helper once the run has died.

    During a long task it would not notice its input closing, and it may hold a lock on an output.
    """
    while os.getppid() == parent:
        time.sleep(WATCH_SECONDS)
    os._exit(1)


class _Helper:
    """One helper process, which serves one thread at a time."""

    def __init__(self, when_ready: Callable[["_Helper"], None]) -> None:
        self._task_key: str | None = None
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        self._starting = threading.Thread(target=self._await_start, args=[when_ready], daemon=True)
        self._starting.start()

    def _await_start(self, when_ready: Callable[["_Helper"], None]) -> None:
        """Wait in the background while the helper loads its libraries, which takes a second."""
        if self._ask(sys.path) == READY:
            when_ready(self)

    def wait_until_started(self) -> None:
        self._starting.join()

    def attempt(self, task: Task, item: bytes) -> ReplyOrError:
        is_known, self._task_key = task.key == self._task_key, task.key
        return self._ask((None if is_known else task, item))

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def stop(self) -> None:
        self._process.kill()
        self._starting.join()
        with contextlib.suppress(OSError), self._process:
            pass  # Leaving the block closes its pipes and waits for it.

    def _ask(self, message: object) -> ReplyOrError:
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()
            reply: ReplyOrError = pickle.load(self._process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self._process.kill()
            self._process.wait()
            return STOPPED
        return reply


class Processes:
    """This process and some helpers, which are kept from one stage of a run to the next."""

    def __init__(self) -> None:
        self._helpers: list[_Helper] = []
        self._idle: queue.SimpleQueue[_Helper | None] = queue.SimpleQueue()
        self._idle.put(None)  # This stands for the run's own process.

    @property
    def count(self) -> int:
        return len(self._helpers) + 1

    def start(self, count: int) -> None:
        """Bring the processes up to `count`, of which this is one."""
        with contextlib.suppress(OSError):  # A system may allow no more processes.
            while self.count < count:
                self._helpers.append(_Helper(self._idle.put))

    def map(self, task: Task, items: Iterable[bytes]) -> Iterator[ReplyOrError]:
        """`attempt` on each item, in order, by whichever process is idle."""

        def run(item: bytes) -> ReplyOrError:
            helper = self._idle.get()
            try:
                return helper.attempt(task, item) if helper else attempt(task, item)
            finally:
                if helper is None or helper.is_alive:
                    self._idle.put(helper)

        return in_threads(run, items, self.count)

    def stop(self) -> None:
        while self._helpers:
            self._helpers.pop().stop()


def in_helpers(
    task: Task, items: Sequence[bytes], count: int
) -> Iterator[tuple[int, ReplyOrError]]:
    """The index and the reply of each item as it ends. A helper that dies is replaced."""
    replies: queue.SimpleQueue[tuple[_Helper, int, ReplyOrError]] = queue.SimpleQueue()
    waiting, busy = deque(enumerate(items)), set[_Helper]()

    def work(helper: _Helper, index: int, item: bytes) -> None:
        helper.wait_until_started()
        replies.put((helper, index, helper.attempt(task, item)))

    def employ(helper: _Helper) -> None:
        busy.add(helper)
        threading.Thread(target=work, args=(helper, *waiting.popleft()), daemon=True).start()

    try:
        while waiting or busy:
            while waiting and len(busy) < count:
                employ(_Helper(lambda ready: None))
            helper, index, reply = replies.get()
            if waiting and helper.is_alive:
                employ(helper)
            else:
                busy.remove(helper)
                helper.stop()
            yield index, reply
    finally:
        for helper in busy:
            helper.stop()
