"""A real cluster of two processes on loopback gives the rasters of a local run."""

import os
import signal

import pytest
from distributed import Client, LocalCluster

import photic_core
from blake_support import QUICK
from core_support import assert_same_rasters
from photic._workspace import Workspace
from photic_simulate import simulate

pytestmark = pytest.mark.xdist_group("dask")


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=True, **options) as running:
        yield running


def tasks_run(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


@pytest.mark.parametrize("method", ["posterior", "blake2020"])
def test_both_methods_match_a_local_run(cluster, tmp_path, method):
    made = simulate(tmp_path / "sim", layout="slope", width=300, height=40)
    options = {"blake2020": QUICK} if method == "blake2020" else {}
    settings = {"method": method, "tile_size": 64, "options": options}
    photic_core.run(*made.scenes, out=tmp_path / "local", **settings)
    with Client(cluster, set_as_default=False) as client:
        before = sum(tasks_run(client).values())
        address = cluster.scheduler_address
        photic_core.run(*made.scenes, out=tmp_path / "far", scheduler=address, **settings)
        assert sum(tasks_run(client).values()) >= before + 2
    assert_same_rasters(tmp_path / "local", tmp_path / "far")


def test_a_worker_killed_in_mid_run_changes_nothing(
    cluster, small_reef, small_map, tmp_path, monkeypatch
):
    with Client(cluster, set_as_default=False) as client:
        victim = next(iter(client.run(os.getpid).values()))
    save, saved = Workspace.save, []

    def killing(*arguments):
        saved.append(save(*arguments))
        if len(saved) == 3:
            os.kill(victim, signal.SIGKILL)

    monkeypatch.setattr(Workspace, "save", killing)
    address = cluster.scheduler_address
    photic_core.run(*small_reef.scenes, out=tmp_path / "out", scheduler=address, tile_size=24)
    assert len(saved) == 36
    assert_same_rasters(small_map.path, tmp_path / "out")
