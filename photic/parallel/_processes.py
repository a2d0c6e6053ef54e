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
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from photic_core._threads import in_threads

from ._libraries import worker_settings
from ._tasks import Task, attempt

READY = "ready"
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
    task: Any = None
    reply: bytes | str = READY
    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError), worker_settings():
        while True:
            pickle.dump(reply, replies)
            replies.flush()
            new_task, item = pickle.load(requests)
            task = new_task or task
            reply = attempt(task, item)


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
        """It takes a second to load its libraries, and no work should wait for that."""
        if self._ask(sys.path) == READY:
            when_ready(self)

    def attempt(self, task: Task, item: bytes) -> bytes | str:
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

    def _ask(self, message: object) -> bytes | str:
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()
            reply: bytes | str = pickle.load(self._process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self._process.kill()
            self._process.wait()
            return "it stopped, perhaps for want of memory"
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

    def map(self, task: Task, items: Iterable[bytes]) -> Iterator[bytes | str]:
        """`attempt` on each item, in order, by whichever process is idle."""

        def run(item: bytes) -> bytes | str:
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
