"""Dates that are shared among processes give what one process does, whatever befalls a helper."""

import os
import signal
import threading
from functools import partial

import numpy as np
import pytest

from core_support import assert_same_rasters, rewrite
from engine_support import FlatModel, run_flat
from photic._workspace import Workspace
from photic.invert import _stage
from photic.parallel import _pool, _processes
from photic_core import Context, InputError, Settings
from photic_simulate import simulate


@pytest.fixture(autouse=True)
def eager_processes(monkeypatch):
    """Use helpers for the least work, and wait for them, so that they are sure to get some."""
    start = _processes._Helper.__init__

    def start_and_wait(helper, when_ready):
        start(helper, when_ready)
        helper._starting.join()

    monkeypatch.setattr(_pool, "ITEMS_PER_PROCESS", 1)
    monkeypatch.setattr(_processes._Helper, "__init__", start_and_wait)


@pytest.fixture(scope="module")
def pool():
    context = Context(Settings(workers=2))
    shared = _pool.Pool(context)
    yield shared, context
    shared.close()


def describe(job):
    (scene,) = job.scenes
    job.context.infer(f"Looked at {scene.source.id} with {job.bottoms.name}.")
    return os.getpid(), scene.noise, job.read(job.grid.window).observations[0].rrs


def refuse(number):
    if number == 1:
        raise InputError("Not one.", code="odd")
    return number


def fatal_elsewhere(run, number):
    if os.getpid() != run:
        os.kill(os.getpid(), signal.SIGKILL)
    return number**2


def test_dates_are_prepared_and_mapped_elsewhere_as_they_are_here(small_reef, tmp_path):
    def scaled(factor):
        return lambda values: (values * factor).astype(values.dtype)

    factors = {"a": 1, "b": 1.01, "empty": 0, "c": 0.99}
    source = small_reef.scenes[0]
    scenes = [rewrite(source, tmp_path / f"{n}.tif", scaled(f)) for n, f in factors.items()]
    times = [f"2021-0{month}-01T00:00Z" for month in (1, 2, 3, 4)]

    def run(workers):
        found = []

        def fit(job):
            found.extend(job.map_scenes(describe))
            return FlatModel()

        out = tmp_path / f"out{workers}"
        return run_flat(*scenes, fit=fit, time=times, workers=workers, out=out).summary, found

    (alone, here), (shared, apart) = run(1), run(2)
    assert len({pid for pid, *_ in here}) == 1 and len({pid for pid, *_ in apart}) == 2
    np.testing.assert_equal([each[1:] for each in apart], [each[1:] for each in here])
    for key in ("inferred", "warnings", "dropped_scenes", "scenes", "plugins"):
        assert shared[key] == alone[key]
    assert len(shared["dropped_scenes"]) == 1 and "Looked at c with coast." in shared["inferred"]


def test_many_dates_of_a_small_area_are_inverted_in_halves(tmp_path, monkeypatch):
    scenes = simulate(tmp_path / "sim", layout="slope", width=100, height=40, dates=2).scenes
    whole = run_flat(*scenes, out=tmp_path / "whole", workers=1)
    monkeypatch.setattr(_stage, "MANY_DATES", 2)
    monkeypatch.setattr(_stage, "SMALLEST_HALVED", 100)
    save, windows = Workspace.save, []
    monkeypatch.setattr(Workspace, "save", lambda *given: windows.append(given[1]) or save(*given))
    halves = run_flat(*scenes, out=tmp_path / "halves", workers=2)
    assert [window.width for window in windows] == [50, 50]
    assert_same_rasters(whole.path, halves.path)


def test_an_error_in_the_work_is_raised_as_it_is(pool):
    with pytest.raises(InputError, match="Not one") as caught:
        list(pool[0].map(refuse, range(4)))
    assert caught.value.code == "odd"


def test_work_that_does_not_pickle_is_left_to_threads(pool):
    assert pool[0].map(partial(print, threading.Lock()), range(4)) is None
    assert pool[0].map(lambda number: number, range(4)) is None


def test_the_work_of_a_helper_that_is_killed_is_done_here(pool):
    shared, context = pool
    assert list(shared.map(partial(fatal_elsewhere, os.getpid()), range(5))) == [0, 1, 4, 9, 16]
    assert "so its work was done here" in context.inferences[-1]
