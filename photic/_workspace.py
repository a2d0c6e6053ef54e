"""The folder beside the target where a run keeps finished tiles, until it publishes them."""

import contextlib
import json
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import filelock

from photic_core import InputError, PhoticError, Window
from photic_io._result import SUMMARY

from ._publishing import Exchange, result_files

CHECKPOINT_VERSION = 2
LOCK = "lock"


def check_target(out: Path, overwrite: bool, inputs: list[Path]) -> None:
    """Refuse a target that cannot be written, or where writing could lose something."""
    if Exchange(out).is_unfinished:
        return  # It is checked again once the run holds the lock, and has tidied up.
    _check_writable(out)
    if not out.is_dir() or (_workspace_of(out) / "previous").exists():
        return
    files = result_files(out)
    if files is None:
        if any(not path.name.startswith(".") for path in out.iterdir()):
            raise InputError(
                f"{out} holds files that are not a result. Give a new or empty folder.",
                code="out_not_empty",
            )
        return
    if not overwrite:
        raise InputError(
            f"{out} already holds a result. Add --overwrite, or give another --out.",
            code="already_done",
        )
    if used := {path.resolve() for path in inputs} & {(out / name).resolve() for name in files}:
        raise InputError(f"{used.pop()} is an input and would be replaced. Give another --out.")


def _check_writable(out: Path) -> None:
    """By writing: permissions do not show a full disk, or every read-only one."""
    folder = out
    try:
        if out.exists() and not out.is_dir():
            raise InputError(f"--out {out} is a file. Give a new or empty folder.")
        beside = next(path for path in _workspace_of(out).parents if path.exists())
        for folder in (out, beside) if out.exists() else (beside,):
            with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
                probe.write(b"0")
    except OSError as error:
        inside = folder != out and out.is_dir()
        raise InputError(
            f"Cannot write in {folder}: {error.strerror}. "
            + (
                f"A run keeps its tiles beside --out, so give a folder within, as {out / 'map'}."
                if inside
                else "Give another --out."
            ),
            code="write_failed",
        ) from error


def _workspace_of(out: Path) -> Path:
    out = out.resolve()
    return out.with_name(f".{out.name}.photic-partial")


class Workspace:
    def __init__(self, out: Path) -> None:
        self.out, self.path = out.resolve(), _workspace_of(out)
        self.staged, self._tiles = self.path / "result", self.path / "tiles"
        self._manifest = self.path / "checkpoint.json"

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the workspace. Afterwards it is kept only if it has tiles to resume from."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock = filelock.FileLock(self.path / LOCK, timeout=0).acquire()
        except filelock.Timeout:
            raise InputError(
                f"Another run is writing {self.out}. Wait for it, or give another --out.",
                code="out_in_use",
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot write beside {self.out}: {error.strerror}. Give another --out.",
                code="write_failed",
            ) from error
        try:
            with lock, self._tidied():
                Exchange(self.out).settle()
                self._restore_previous()
                yield
        except OSError as error:
            if error.errno is None:
                raise
            raise PhoticError(
                f"Cannot write the result: {error}. Finished tiles are kept; free some space "
                "or mend the cause, and the same command continues.",
                code="write_failed",
            ) from error
        finally:
            # Windows cannot delete an open file, so the lock goes only after its release. Neither
            # call can remove the work of a run that has started since.
            with contextlib.suppress(OSError):
                if all(path.name == LOCK for path in self.path.iterdir()):
                    (self.path / LOCK).unlink(missing_ok=True)
                    self.path.rmdir()

    @contextlib.contextmanager
    def _tidied(self) -> Iterator[None]:
        try:
            yield
        finally:
            shutil.rmtree(self.staged, ignore_errors=True)
            if not any(self._tiles.glob("*.zip")):
                shutil.rmtree(self._tiles, ignore_errors=True)
                with contextlib.suppress(OSError):
                    self._manifest.unlink()

    def begin(self, fingerprint: str) -> bool:
        """Start or resume. Returns whether tiles of a different job had to be discarded."""
        wanted = json.dumps({"format_version": CHECKPOINT_VERSION, "job": fingerprint})
        stale = not self._manifest.exists() or self._manifest.read_bytes() != wanted.encode()
        discarded = stale and any(self._tiles.glob("*.zip"))
        if stale and self._tiles.exists():
            shutil.rmtree(self._tiles)
        shutil.rmtree(self.staged, ignore_errors=True)
        self._tiles.mkdir(exist_ok=True)
        self.staged.mkdir()
        self._manifest.write_text(wanted)
        return discarded

    def tile(self, window: Window) -> Path:
        return self._tiles / f"{window.row}_{window.col}.zip"

    def save(self, window: Window, content: bytes) -> None:
        unfinished = self.tile(window).with_suffix(".part")
        unfinished.write_bytes(content)
        unfinished.replace(self.tile(window))

    def publish(self) -> None:
        """Put the staged result in place. The user's own files in the target stay."""
        if self.out.exists():
            Exchange(self.out).replace_with(self.staged)
        else:
            self.staged.rename(self.out)
        shutil.rmtree(self._tiles, ignore_errors=True)

    def _restore_previous(self) -> None:
        """Bring back a result that photic 0.2 or earlier set aside here, and then was killed."""
        previous = self.path / "previous"
        if not previous.exists():
            return
        if result_files(self.out) is None:
            self.out.mkdir(exist_ok=True)
            for path in sorted(previous.iterdir(), key=lambda path: path.name == SUMMARY):
                shutil.move(path, self.out / path.name)
        shutil.rmtree(previous)
