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

CHECKPOINT_VERSION = 2


def check_target(out: Path, overwrite: bool, inputs: list[Path]) -> None:
    """Refuse a target that cannot be written, or where writing could lose something."""
    _check_writable(out)
    if not out.is_dir() or (_workspace_of(out) / "previous").exists():
        return
    files = _result_files(out)
    if files is None:
        if any(not path.name.startswith(".") for path in out.iterdir()):
            raise InputError(
                f"{out} holds files that are not a result. Give a new or empty folder."
            )
        return
    if not overwrite:
        raise InputError(f"{out} already holds a result. Add --overwrite, or give another --out.")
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
            )
        ) from error


def _workspace_of(out: Path) -> Path:
    out = out.resolve()
    return out.with_name(f".{out.name}.photic-partial")


def _result_files(out: Path) -> list[str] | None:
    """The names that an earlier run wrote in a folder, its summary first."""
    try:
        names = json.loads((out / SUMMARY).read_text("utf-8"))["files"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return [SUMMARY, *(path.name for path in out.iterdir() if path.name in set(names) - {SUMMARY})]


class Workspace:
    def __init__(self, out: Path) -> None:
        self.out, self.path = out.resolve(), _workspace_of(out)
        self.staged, self._tiles = self.path / "result", self.path / "tiles"
        self._previous = self.path / "previous"

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the workspace. Afterwards it is kept only if it has tiles to resume from."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock = filelock.FileLock(self.path / "lock", timeout=0).acquire()
        except filelock.Timeout:
            raise InputError(
                f"Another run is writing {self.out}. Wait for it, or give another --out."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot write beside {self.out}: {error.strerror}. Give another --out."
            ) from error
        with lock:
            try:
                self._restore()
                yield
            except OSError as error:
                if error.errno is None:
                    raise
                raise PhoticError(
                    f"Cannot write the result: {error}. Finished tiles are kept; free some space "
                    "or mend the cause, and the same command continues."
                ) from error
            finally:
                shutil.rmtree(self.staged, ignore_errors=True)
                if not self._previous.exists() and not any(self._tiles.glob("*.zip")):
                    shutil.rmtree(self.path, ignore_errors=True)

    def begin(self, fingerprint: str) -> bool:
        """Start or resume. Returns whether tiles of a different job had to be discarded."""
        manifest = self.path / "checkpoint.json"
        wanted = json.dumps({"format_version": CHECKPOINT_VERSION, "job": fingerprint})
        stale = not manifest.exists() or manifest.read_text() != wanted
        discarded = stale and any(self._tiles.glob("*.zip"))
        if stale and self._tiles.exists():
            shutil.rmtree(self._tiles)
        shutil.rmtree(self.staged, ignore_errors=True)
        self._tiles.mkdir(exist_ok=True)
        self.staged.mkdir()
        manifest.write_text(wanted)
        return discarded

    def tile(self, window: Window) -> Path:
        return self._tiles / f"{window.row}_{window.col}.zip"

    def save(self, window: Window, content: bytes) -> None:
        unfinished = self.tile(window).with_suffix(".part")
        unfinished.write_bytes(content)
        unfinished.replace(self.tile(window))

    def publish(self) -> None:
        """Put the staged result in place. The user's own files in the target stay."""
        if not self.out.exists():
            self.staged.rename(self.out)
        else:
            self._replace_files()
        shutil.rmtree(self._tiles)

    def _replace_files(self) -> None:
        """The summary leaves first and arrives last, so a half-moved folder is no result."""
        old = _result_files(self.out) or []
        new = sorted((path.name for path in self.staged.iterdir()), key=lambda n: n == SUMMARY)
        if clash := [name for name in new if name not in old and (self.out / name).exists()]:
            raise InputError(f"{self.out / clash[0]} is not photic's own. Move it and run again.")
        self._previous.mkdir()
        try:
            for name in old:
                shutil.move(self.out / name, self._previous / name)
            for name in new:
                shutil.move(self.staged / name, self.out / name)
        finally:
            self._restore()

    def _restore(self) -> None:
        """Undo a replacement that was cut short."""
        if not self._previous.exists():
            return
        if not (self.out / SUMMARY).exists():
            for path in sorted(self._previous.iterdir(), key=lambda p: p.name == SUMMARY):
                shutil.move(path, self.out / path.name)
        shutil.rmtree(self._previous)
