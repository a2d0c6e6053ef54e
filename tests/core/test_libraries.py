"""A run survives a bad cache of compiled code, and leaves the process's libraries as they were."""

import importlib.util
import os
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import pytest
import scipy.linalg  # noqa: F401  Its BLAS must be among those that are counted.
from threadpoolctl import threadpool_info, threadpool_limits

from engine_support import FlatModel, run_flat
from photic.parallel import _kernel_cache

SOURCE = "import numba\n@numba.njit(cache=True)\ndef double(x):\n    return 2 * x\n"


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Load a kernel afresh, call it, and say whether it had to be compiled."""
    _kernel_cache.protect_kernel_cache()
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (tmp_path / "kernel.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)

    def call(value=1.5):
        module = importlib.reload(importlib.import_module("kernel"))
        assert module.double(value) == 2 * value
        return bool(module.double.stats.cache_misses)

    yield call
    del importlib.sys.modules["kernel"]
    _kernel_cache._private_folder.cache_clear()


def flip_a_bit(content):
    start = content.index(b"double") + 1000
    return content[:start] + bytes([content[start] ^ 1]) + content[start + 1 :]


def test_a_damaged_cache_file_is_made_again(compiles, tmp_path):
    assert compiles() and not compiles()
    for suffix, damage in ("nbi", lambda _: b""), ("nbc", lambda c: c[:-99]), ("nbc", flip_a_bit):
        (path,) = tmp_path.rglob(f"*.{suffix}")
        path.write_bytes(damage(path.read_bytes()))
        assert compiles() and not compiles()


def test_code_for_another_signature_is_not_run(compiles, tmp_path):
    assert compiles(1.5) and compiles(1)
    for_floats, for_integers = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert compiles(1.5)


@pytest.mark.parametrize("mode", [0o700, 0o777])
def test_kernels_run_where_neither_install_nor_home_can_be_written(
    mode, compiles, tmp_path, monkeypatch
):
    (tmp_path / "__pycache__").touch()  # A file in a folder's place stops root as well.
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, os.devnull)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (folder := tmp_path / f"photic-kernels-{os.getuid()}").mkdir()
    folder.chmod(mode)
    assert compiles()
    assert compiles() == (mode == 0o777)  # Code that others could alter is never loaded.


def test_overlapping_runs_hold_blas_at_one_thread_and_then_restore_it(small_reef, tmp_path):
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    first_began, second_began, seen = threading.Event(), threading.Event(), []

    def first_fit(job):
        seen.append(threads())
        first_began.set()
        assert second_began.wait(60)
        return FlatModel()

    def second_fit(job):
        second_began.set()
        first.result(60)
        seen.append(threads())
        return FlatModel()

    with threadpool_limits(2), ThreadPoolExecutor(1) as pool:
        first = pool.submit(run_flat, *small_reef.scenes, fit=first_fit, out=tmp_path / "a")
        assert first_began.wait(60)
        run_flat(*small_reef.scenes, fit=second_fit, out=tmp_path / "b")
        assert seen == [{1}, {1}] and threads() == {2}
