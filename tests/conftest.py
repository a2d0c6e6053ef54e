import logging
import os
from pathlib import Path
from types import SimpleNamespace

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


@pytest.fixture
def cli(capsys):
    """Run the command line in this process. Gives its exit code and what it printed."""
    from photic_run.cli._commands import main

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code or 0, out=out, err=err)

    yield call
    logging.getLogger("photic").handlers.clear()


@pytest.fixture(scope="session")
def small_reef(tmp_path_factory):
    from photic_simulate import simulate

    return simulate(tmp_path_factory.mktemp("reef") / "sim", width=144, seed=3)


@pytest.fixture(scope="session")
def small_map(small_reef, tmp_path_factory):
    import photic_core

    return photic_core.run(*small_reef.scenes, out=tmp_path_factory.mktemp("map") / "out")
