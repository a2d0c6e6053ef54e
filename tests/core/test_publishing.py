"""Whichever step of publishing fails, the folder holds one whole result and a rerun succeeds."""

import errno
import itertools
import json
import os
import shutil
import signal
from pathlib import Path

import filelock
import pytest

from photic._publishing import EXCHANGE
from photic._workspace import Workspace, check_target
from photic_core import InputError, PhoticError, Window

OWN = {"notes.txt": "the user's"}
STEPS = ("rename", "mkdir", "rmdir", "unlink", "fsync", "sendfile")  # functions of `os`


def result(label, *names):
    summary = json.dumps({"label": label, "files": [*names, "summary.json"]})
    return dict.fromkeys(names, label) | {"summary.json": summary}


OLD, NEW = result("old", "depth.tif", "old.html"), result("new", "depth.tif", "flags.tif")


def fill(folder, files):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file()}


def publish(out):
    """The steps of a run that touch the disk."""
    check_target(out, True, [])
    workspace = Workspace(out)
    with workspace.locked():
        check_target(out, True, [])
        workspace.begin("a job")
        workspace.save(Window(0, 0, 1, 1), b"a tile")
        fill(workspace.staged, NEW)
        workspace.publish()


def sabotage(patch, out, step, fault):
    """Call `fault` before one step, with `out` a volume of its own. Gives the steps' counter."""
    counter = itertools.count()

    def wrap(name, real):
        def call(*arguments, **keywords):
            if name == "rename" and len({out in Path(path).parents for path in arguments}) == 2:
                raise OSError(errno.EXDEV, "Invalid cross-device link")
            if next(counter) == step:
                fault()
            return real(*arguments, **keywords)

        return call

    for name in filter(os.__dict__.__contains__, STEPS):
        patch.setattr(os, name, wrap(name, getattr(os, name)))
    return counter


def full_disk():
    raise OSError(errno.ENOSPC, "No space left")


class Terminated(BaseException):
    """Stands for the end of the process, and holds what the folder was like at that moment."""


@pytest.mark.parametrize("fault", ["full disk", "SIGINT", "SIGTERM"])
def test_a_failure_at_any_step_leaves_one_whole_result(fault, tmp_path, monkeypatch, request):
    def terminate(*_):
        raise Terminated(contents(out))

    for number, handler in (signal.SIGTERM, terminate), (signal.SIGINT, signal.default_int_handler):
        request.addfinalizer(lambda n=number, h=signal.signal(number, handler): signal.signal(n, h))  # noqa: B008
    strike = (
        full_disk if fault == "full disk" else lambda: signal.raise_signal(signal.Signals[fault])
    )
    labels = []
    for step in itertools.count():
        out = fill(tmp_path / str(step) / "out", OLD | OWN)
        with monkeypatch.context() as patch:
            counter = sabotage(patch, out, step, strike)
            try:
                publish(out)
            except Terminated as ending:
                assert ending.args[0] in (OLD | OWN, NEW | OWN)
            except (PhoticError, KeyboardInterrupt):
                pass
        if next(counter) <= step:
            break
        assert contents(out) in (OLD | OWN, NEW | OWN)
        labels.append(contents(out)["depth.tif"])
        publish(out)
        assert contents(out) == NEW | OWN
        assert {*out.parent.rglob("*")} == {out, *(out / name for name in NEW | OWN)}
    assert labels.count("old") > 10 and "new" in labels


def test_a_power_cut_at_any_step_is_undone_by_the_next_run(tmp_path, monkeypatch):
    out, states = fill(tmp_path / "live/out", OLD | OWN), []
    rename = os.rename

    def photograph(source, target):
        states.append(shutil.copytree(out.parent, tmp_path / str(len(states))) / "out")
        rename(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "rename", photograph)
        publish(out)
    assert any("summary.json" not in contents(state) for state in states)
    for state in states:
        assert "summary.json" not in contents(state) or contents(state) == OLD | OWN
        check_target(state, True, [])
        with Workspace(state).locked():
            assert contents(state) == OLD | OWN and not (state / EXCHANGE).exists()
            with pytest.raises(InputError, match="already holds a result"):
                check_target(state, False, [])


def test_a_result_that_an_earlier_release_set_aside_outranks_a_torn_summary(tmp_path):
    workspace = Workspace(fill(tmp_path / "out", {"depth.tif": "new", "summary.json": '{"fi'}))
    fill(workspace.path / "previous", OLD)
    with workspace.locked():
        assert contents(workspace.out) == OLD


def test_the_lock_is_not_deleted_while_it_is_held(tmp_path, monkeypatch):
    events, release, unlink = [], filelock.FileLock._release, os.unlink

    def releasing(lock):
        events.append("release")
        release(lock)

    def unlinking(path, **keywords):
        events.extend(["unlink"] * (Path(path).name == "lock"))
        unlink(path, **keywords)

    monkeypatch.setattr(filelock.FileLock, "_release", releasing)
    monkeypatch.setattr(os, "unlink", unlinking)
    publish(tmp_path / "out")
    assert events[:2] == ["release", "unlink"] and [*tmp_path.iterdir()] == [tmp_path / "out"]
