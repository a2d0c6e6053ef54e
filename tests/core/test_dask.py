"""A real cluster of two processes on loopback gives the rasters of a local run."""

import os
import signal

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster

import photic_core
from batch_support import outline, sites_file, table
from blake_support import QUICK
from core_support import assert_same_rasters
from engine_support import FlatModel, run_flat
from photic._workspace import Workspace
from photic.parallel import _cluster
from photic.prepare import _stage
from photic_core import PhoticError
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


def test_a_batchs_sites_are_tasks(cluster, cli, small_reef, small_map, tmp_path, monkeypatch):
    monkeypatch.setattr("photic.batch._stage.execute", None)  # Only a worker can map a site.
    monkeypatch.chdir(small_reef.path)
    whole, far = (outline(small_map.grid, row, -5, 160, 160) for row in (-5, 900))
    sites = sites_file(tmp_path, ("far", far), ("reef", whole))
    flags = "--out", tmp_path / "out", "--scheduler", cluster.scheduler_address
    assert cli("batch", sites, small_reef.scenes[0].name, *flags).code == 1
    assert table(tmp_path / "out")["far"]["code"] == "no_imagery"
    assert_same_rasters(tmp_path / "out/reef", small_map.path)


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


def test_dates_are_prepared_and_fitted_by_the_workers(cluster, tmp_path):
    made = simulate(tmp_path / "sim", layout="slope", width=100, height=40, dates=3)

    def run(name, **settings):
        found = []

        def fit(job):
            found.extend(job.map_scenes(lambda one: (os.getpid(), one.scenes[0].noise)))
            return FlatModel()

        summary = run_flat(*made.scenes, fit=fit, out=tmp_path / name, **settings).summary
        return *zip(*found, strict=True), summary["scenes"]

    _, *local = run("local")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_stage, "prepare_scene", None)  # Only the workers still have it.
        processes, *far = run("far", scheduler=cluster.scheduler_address)
    assert os.getpid() not in processes
    np.testing.assert_equal(far, local)


@pytest.mark.parametrize("lost", ["workers", "scheduler"])
def test_a_lost_cluster_is_named_and_ends_the_run(lost, monkeypatch, caplog):
    for name in ("WORKER_WAIT_SECONDS", "POLL_SECONDS", "CONNECT_SECONDS"):
        monkeypatch.setattr(_cluster, name, 2 if name == "CONNECT_SECONDS" else 0.2)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),  # It tries again on closing.
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as own,
        _cluster.connect(own.scheduler_address) as client,
    ):
        outcomes = _cluster.on_cluster(client, abs, range(20))
        assert next(outcomes) == 0
        own.sync((own.workers[0] if lost == "workers" else own.scheduler).close)
        with pytest.raises(PhoticError, match="same command continues") as caught:
            list(outcomes)
    assert caught.value.code == {"workers": "no_workers", "scheduler": "scheduler_lost"}[lost]
    assert ("Waiting up to 0.2 s" in caplog.text) == (lost == "workers")
