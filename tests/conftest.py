import hashlib
import logging
import os
import sys
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def shared():
    """The folder of real images, products and tables, which is not part of the repository."""
    folder = Path(os.environ.get("PHOTIC_TEST_DATA", ROOT.parent / "shared")).resolve()
    if not (folder / "sites").is_dir():
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop(f"No test data at {folder}: set PHOTIC_TEST_DATA.")
    return folder


#: These test reading and writing, and give the default method the same pixels in many forms.
FOLDERS_THAT_SHARE_FITS = ("files", "gis", "inputs", "products", "report", "stac")
_fits = {}


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """In those folders, fit the same pixels once. Every other test makes each fit afresh."""
    if item.path.parent.name not in FOLDERS_THAT_SHARE_FITS:
        return (yield)
    from photic_posterior.survey import _regions

    fit_hypotheses = _regions.fit_hypotheses

    def remembered(candidates, sample, search):
        seen = [*sample]
        for probability, mixture in candidates:
            some_theta = np.full(len(mixture.prior.names), 0.5)
            seen += [np.array(probability), mixture.prior.used, *mixture.components(some_theta)]
        key = search, hashlib.sha256(b"".join(each.tobytes() for each in seen)).digest()
        if key not in _fits:
            _fits[key] = fit_hypotheses(candidates, sample, search)
        # The names of the bands and seabeds may differ, so the mixtures are this call's own.
        own = {mixture.is_bank: mixture for _, mixture in candidates}
        return [each._replace(mixture=own[each.mixture.is_bank]) for each in _fits[key]]

    with mock.patch.object(_regions, "fit_hypotheses", remembered):
        return (yield)


@pytest.fixture(scope="session", autouse=True)
def remembered_entry_points():
    """Every `Registry` scans all installed packages. Do that again only when one may have come."""
    scan, found = metadata.entry_points, {}

    def remembered(**selection):
        folders = [(path, path.stat().st_mtime_ns) for path in map(Path, sys.path) if path.exists()]
        key = *folders, *selection.items()
        if key not in found:
            found[key] = scan(**selection)
        return found[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(metadata, "entry_points", remembered)
        yield


@pytest.fixture
def cli(capsys):
    """Run the command line in this process. Gives its exit code and what it printed."""
    from photic.cli._commands import main

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code or 0, out=out, err=err)

    yield call
    logging.getLogger("photic").handlers.clear()
    logging.getLogger("photic").setLevel(logging.NOTSET)


@pytest.fixture(scope="session")
def small_reef(tmp_path_factory):
    from photic_simulate import simulate

    return simulate(tmp_path_factory.mktemp("reef") / "sim", width=144, seed=3)


@pytest.fixture(scope="session")
def small_map(small_reef, tmp_path_factory):
    import photic_core

    return photic_core.run(*small_reef.scenes, out=tmp_path_factory.mktemp("map") / "out")
