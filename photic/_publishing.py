"""Moves a finished result into a folder that exists, so that the folder always holds one result.

The new files are first brought into a hidden folder within the target, which may be a volume of
its own. Only that step needs space, and it leaves the earlier result alone. The two results then
change places by renames. The summary leaves first and arrives last, so that a folder which a power
cut leaves half way is no result, and the next run undoes the renames.
"""

import contextlib
import json
import os
import shutil
import signal
import threading
from collections.abc import Iterator
from pathlib import Path

from photic_core import InputError, PhoticError
from photic_io._result import SUMMARY

EXCHANGE = ".photic-exchange"
STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP")


def result_files(folder: Path) -> list[str] | None:
    """The names that a run wrote in a folder, its summary first. None if it holds no result."""
    try:
        names = set(json.loads((folder / SUMMARY).read_text("utf-8"))["files"]) - {SUMMARY}
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return [SUMMARY, *(path.name for path in folder.iterdir() if path.name in names)]


class Exchange:
    """The replacement of whatever result the folder `out` holds. The user's own files stay."""

    def __init__(self, out: Path) -> None:
        self.out, self._folder = out, out / EXCHANGE
        self._incoming, self._outgoing = self._folder / "incoming", self._folder / "outgoing"
        # This lists the incoming files, and exists only while renames may need undoing.
        self._journal = self._folder / "incoming.json"

    @property
    def is_unfinished(self) -> bool:
        return os.path.lexists(self._folder)

    def replace_with(self, staged: Path) -> None:
        """Move in the files of `staged`. After an error or a signal to stop, nothing has moved."""
        old = result_files(self.out) or []
        new = sorted((path.name for path in staged.iterdir()), key=lambda name: name == SUMMARY)
        if clash := [name for name in new if name not in old and os.path.lexists(self.out / name)]:
            raise InputError(f"{self.out / clash[0]} is not photic's own. Move it and run again.")
        with _deferred_signals() as received:
            try:
                for _ in self._steps(staged, old, new):
                    if received:
                        raise PhoticError(f"Stopped by a signal. {self.out} is as it was.")
            finally:
                self.settle()

    def _steps(self, staged: Path, old: list[str], new: list[str]) -> Iterator[None]:
        """Do the work, pausing before each move, where it is safe to give up."""
        self._incoming.mkdir(parents=True)
        self._outgoing.mkdir()
        for name in new:
            yield
            shutil.move(staged / name, self._incoming / name)
        self._journal.write_text(json.dumps(new), "utf-8")
        if old:
            _flush_to_disk(self._folder)
        for name in old:
            yield
            (self.out / name).rename(self._outgoing / name)
        for name in new:
            yield
            (self._incoming / name).rename(self.out / name)

    def settle(self) -> None:
        """Restore the earlier result unless the new one has fully arrived, then tidy up.

        If this is itself interrupted, the next run calls it again and finishes the work.
        """
        if self._journal.exists() and (self._incoming / SUMMARY).exists():
            self._undo()
            self._journal.unlink()
        # No rename needs undoing now, so files that cannot be deleted do no harm.
        shutil.rmtree(self._folder, ignore_errors=True)

    def _undo(self) -> None:
        try:
            names = json.loads(self._journal.read_bytes())
        except ValueError:  # No rename is made until the journal is whole.
            names = []
        for name in names:
            if not (self._incoming / name).exists() and (self.out / name).exists():
                (self.out / name).rename(self._incoming / name)
        for path in sorted(self._outgoing.iterdir(), key=lambda path: path.name == SUMMARY):
            path.rename(self.out / path.name)


def _flush_to_disk(folder: Path) -> None:
    """Force the new files onto the disk before the old ones are deleted.

    Some file systems, such as network ones, report a full disk only at this point.
    """
    for path in folder.rglob("*"):
        if path.is_file() and os.access(path, os.W_OK):
            with path.open("r+b") as file:
                os.fsync(file.fileno())


@contextlib.contextmanager
def _deferred_signals() -> Iterator[list[int]]:
    """Collect the signals that would stop the process, and let them act after the block."""
    received: list[int] = []

    def resend() -> None:
        for number in received:
            signal.raise_signal(number)

    with contextlib.ExitStack() as stack:
        stack.callback(resend)
        if threading.current_thread() is threading.main_thread():  # Only it may set handlers.
            for number in (getattr(signal, name) for name in STOP_SIGNALS if hasattr(signal, name)):
                if signal.getsignal(number) not in (None, signal.SIG_IGN):
                    handler = signal.signal(number, lambda caught, _: received.append(caught))
                    stack.callback(signal.signal, number, handler)
        yield received
