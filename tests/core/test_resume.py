"""A run that is cut short continues from its finished tiles, and never mixes two jobs."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import photic_core
from core_support import assert_same_rasters, rewrite
from engine_support import FlatModel, run_flat
from photic._workspace import Workspace
from photic.invert._tiles import find_pieces, is_whole, packed
from photic_core import InputError, PhoticError, Window

TILE = 48  # nine tiles


@pytest.fixture
def scene(small_reef, tmp_path):
    return Path(shutil.copy(small_reef.scenes[0], tmp_path))


def interrupt(monkeypatch, scene, out, error):
    """Run until four tiles are kept, then raise."""
    save, saved = Workspace.save, []

    def failing(self, window, content):
        if len(saved) == 4:
            raise error
        saved.append(save(self, window, content))

    with monkeypatch.context() as patch, pytest.raises((PhoticError, KeyboardInterrupt)) as caught:
        patch.setattr(Workspace, "save", failing)
        photic_core.run(scene, out=out, tile_size=TILE)
    assert not out.exists()
    return caught.value


def test_a_killed_run_resumes_to_the_same_rasters(scene, small_map, tmp_path):
    script = (
        "import os, signal, sys, photic_core; from photic._workspace import Workspace\n"
        "save, saved = Workspace.save, []\n"
        "def dying(*arguments):\n"
        "    saved.append(save(*arguments))\n"
        "    if len(saved) == 4: os.kill(os.getpid(), signal.SIGKILL)\n"
        "Workspace.save = dying\n"
        f"photic_core.run(sys.argv[1], out=sys.argv[2], tile_size={TILE})"
    )
    out = tmp_path / "out"
    assert subprocess.run([sys.executable, "-c", script, scene, out]).returncode == -signal.SIGKILL
    assert not out.exists()
    result = photic_core.run(scene, out=out, tile_size=TILE, workers=1)
    assert "Resumed: 4 of 9 tiles were already finished." in result.summary["inferred"]
    assert_same_rasters(small_map.path, out)
    assert set(tmp_path.iterdir()) == {scene, out}


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_ctrl_c_and_a_full_disk_keep_the_tiles_and_a_torn_one_is_redone(
    scene, small_map, tmp_path, monkeypatch, error
):
    raised = interrupt(monkeypatch, scene, tmp_path / "out", error)
    assert raised is error or "the same command continues" in str(raised)
    torn = Workspace(tmp_path / "out").path / "tiles/0_48.zip"
    os.truncate(torn, torn.stat().st_size // 2)
    result = photic_core.run(scene, out=tmp_path / "out", tile_size=TILE)
    assert "Resumed: 3 of 9 tiles were already finished." in result.summary["inferred"]
    assert_same_rasters(small_map.path, result.path)


@pytest.mark.parametrize("change", ["setting", "pixel"])
def test_a_changed_job_starts_again(scene, small_reef, tmp_path, monkeypatch, change):
    def one_count_more(values):
        values[2, 60, 60] += 1
        return values

    interrupt(monkeypatch, scene, tmp_path / "out", KeyboardInterrupt())
    if change == "pixel":
        rewrite(small_reef.scenes[0], scene, one_count_more)
    tide = 1 if change == "setting" else None
    summary = photic_core.run(scene, out=tmp_path / "out", tile_size=TILE, tide=tide).summary
    assert any("other inputs or settings" in warning for warning in summary["warnings"])
    assert not any("Resumed" in line for line in summary["inferred"])


def test_no_flipped_bit_in_a_kept_tile_passes_for_whole_and_changes_the_map(tmp_path):
    path, window = tmp_path / "0_0.zip", Window(0, 0, 4, 4)
    layers = dict.fromkeys(("depth", "depth_sigma"), np.ones((4, 4, 1), np.float32))

    def blocks():
        found = find_pieces([path])
        return [piece.read() for name in layers for part in found[name].values() for piece in part]

    path.write_bytes(content := packed(layers, {}, window, window))
    assert is_whole(path) and (right := blocks())
    for place in range(len(content)):
        for bit in (1, 64):
            path.write_bytes(content[:place] + bytes([content[place] ^ bit]) + content[place + 1 :])
            assert not is_whole(path) or blocks() == right


@pytest.mark.parametrize("moment", ["fit", "invert"])
def test_an_input_replaced_during_a_run_is_refused(moment, scene, small_reef, tmp_path):
    def swap():
        rewrite(small_reef.scenes[0], tmp_path / "new.tif", lambda v: v // 2).replace(scene)

    class Swapping(FlatModel):
        def invert(self, tile):
            swap()
            return super().invert(tile)

    def fit(job):
        if moment == "fit":
            swap()
        return Swapping()

    with pytest.raises(InputError, match=f"{scene.name} changed") as caught:
        run_flat(scene, fit=fit, out=tmp_path / "out")
    assert caught.value.code == "input_changed" and [*tmp_path.iterdir()] == [scene]


def test_a_second_run_on_one_folder_is_refused_and_harms_nothing(scene, tmp_path):
    first = Workspace(tmp_path / "out")
    with first.locked():
        first.begin("a job")
        with pytest.raises(InputError, match="Another run is writing"):
            photic_core.run(scene, out=tmp_path / "out")
        assert first.staged.is_dir()


def test_a_failure_while_replacing_a_result_restores_it(scene, small_map, tmp_path, monkeypatch):
    out, move = shutil.copytree(small_map.path, tmp_path / "out"), shutil.move

    def failing(source, target):
        if Path(source).parts[-2:] == ("result", "flags.tif"):
            raise OSError(errno.ENOSPC, "No space left")
        return move(source, target)

    monkeypatch.setattr(shutil, "move", failing)
    with pytest.raises(PhoticError, match="No space left"):
        photic_core.run(scene, out=out, overwrite=True, tide=2)
    assert photic_core.Result(out).summary == small_map.summary
    assert_same_rasters(small_map.path, out)


def test_a_disk_that_fills_while_rasters_are_written_is_noticed(scene, small_map, tmp_path):
    """A limit on file size fails writes as a full disk does."""
    script = (
        "import resource, signal, sys; from photic.cli._commands import main\n"
        "import photic._pipeline as pipeline; write = pipeline.write\n"
        "def cramped(*arguments):\n"
        "    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)\n"
        "    resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))\n"
        "    return write(*arguments)\n"
        "pipeline.write = cramped; main(sys.argv[1:])"
    )
    command = [sys.executable, "-c", script, "run", scene, "--out", tmp_path / "out"]
    ran = subprocess.run(command, capture_output=True, text=True)
    assert ran.returncode == 1 and "the same command continues" in ran.stderr
    assert not (tmp_path / "out").exists()
    result = photic_core.run(scene, out=tmp_path / "out")
    assert "Resumed: 1 of 1 tiles were already finished." in result.summary["inferred"]
    assert_same_rasters(small_map.path, result.path)
