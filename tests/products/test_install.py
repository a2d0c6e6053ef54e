"""photic as users get it: installed by pip into a new environment, away from the checkout.

Nothing is downloaded. The environment borrows photic's declared dependencies, and only those,
from the one that runs the tests, so an undeclared import fails here.
"""

import filecmp
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
import rasterio
from packaging.requirements import Requirement

from blake_support import QUICK
from photic_core import Result, run
from photic_simulate import simulate

ROOT = Path(__file__).resolve().parents[2]
OFFLINE = ("--no-index", "--no-build-isolation", "--no-cache-dir", "--disable-pip-version-check")
VENDOR_PLUGIN = """
from pathlib import Path

from photic_core import Sensor, hookimpl


@hookimpl
def register_sensors(register):
    for table in Path(__file__).parent.glob("*.csv"):
        register(Sensor.from_csv(table.stem, table))
"""
SLOPE = "--layout slope --width 48 --height 24"
pytestmark = pytest.mark.xdist_group("install")


def needed_by(requirements, extras=(), found=None):
    """The installed distributions that some requirements lead to, by name."""
    found = {} if found is None else found
    for wanted in map(Requirement, requirements or ()):
        if not wanted.marker or any(wanted.marker.evaluate({"extra": e}) for e in ("", *extras)):
            distribution = metadata.distribution(wanted.name)
            if wanted.extras or distribution.name not in found:
                found[distribution.name] = distribution
                needed_by(distribution.requires, wanted.extras, found)
    return found


class Environment:
    def __init__(self, folder):
        self.folder, self.prefix = folder, folder / "venv"
        venv.create(self.prefix, symlinks=True)
        self.site = site = Path(sysconfig.get_path("purelib", "venv", {"base": self.prefix}))
        for distribution in needed_by([*metadata.requires("photic"), "hatchling"]).values():
            for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
                if not (site / top).exists():
                    (site / top).symlink_to(distribution.locate_file(top))

    def call(self, *command):
        variables = {k: v for k, v in os.environ.items() if not k.startswith("PYTHON")}
        done = subprocess.run(
            list(map(str, command)), cwd=self.folder, env=variables, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def pip(self, command, *arguments):
        python = self.prefix / "bin" / "python"
        if command == "install":
            arguments = "--no-compile", *arguments
        self.call(sys.executable, "-m", "pip", "--python", python, command, *OFFLINE, *arguments)

    def share_kernels(self):
        """Let identical source use one cache of machine code, since compiling takes a minute."""
        sources = {
            copy: folder / copy.relative_to(self.site)
            for folder in (ROOT, ROOT / "plugins")
            for package in folder.glob("photic*")
            for copy in (self.site / package.name).rglob("*.py")
        }
        if all(s.exists() and filecmp.cmp(c, s, shallow=False) for c, s in sources.items()):
            for copy, source in sources.items():
                shutil.copystat(source, copy)  # numba knows a file by its time and size
            for copy, source in {c.parent: s.parent for c, s in sources.items()}.items():
                shutil.rmtree(copy / "__pycache__", ignore_errors=True)
                (source / "__pycache__").mkdir(exist_ok=True)
                (copy / "__pycache__").symlink_to(source / "__pycache__")

    def photic(self, command):
        return self.call(self.prefix / "bin" / "photic", *command.split())

    def map(self, simulation, out, flags=""):
        self.photic(f"run {simulation}/scene_1.tif --out {out} {flags}")
        return checked_summary(Result(self.folder / out), self.folder / simulation)


def checked_summary(result, simulation):
    """The summary of a run on a simulated slope, whose depths must come out about right."""
    with rasterio.open(simulation / "truth_depth.tif") as dataset:
        truth = dataset.read(1)
    error = (result.read("depth") / truth - 1)[(truth > 1) & (truth < 10)]
    assert np.isfinite(error).mean() > 0.7
    assert np.nanmedian(np.abs(error)) < 0.25
    assert (result.path / "report.html").is_file()
    return result.summary


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    environment = Environment(tmp_path_factory.mktemp("wheel"))
    environment.pip("wheel", "--no-deps", "--wheel-dir", "dist", ROOT)
    environment.pip("install", *environment.folder.glob("dist/photic-*.whl"))
    environment.share_kernels()
    where = "import photic_core; print(photic_core.__file__)"
    assert str(environment.prefix) in environment.call("venv/bin/python", "-c", where)
    return environment


def test_the_example_plugin_runs_with_both_methods(from_wheel):
    from_wheel.pip("install", ROOT / "examples" / "photic-example")
    assert json.loads(from_wheel.photic("plugins --json"))["problems"] == []
    from_wheel.photic(f"simulate --out sim --sensor reefsat {SLOPE}")
    # blake2020 starts from the default method's map, which need not be made twice.
    options = {**QUICK, "raster": "posterior/depth.tif"}
    short = " ".join(f"--set blake2020.{key}={value}" for key, value in options.items())
    for method, more in (("posterior", ""), ("blake2020", short)):
        flags = f"--method {method} --iop estuary --optimiser compass {more}"
        summary = from_wheel.map("sim", method, flags)
        used = {p["name"] for p in summary["plugins"] if p["package"] == "photic-example 0.1.0"}
        assert used == {"reefsat", "estuary", "compass"}
        assert {"iop_stain", "iop_silt"} <= summary["layers"].keys()


def test_a_commercial_sensor_needs_a_table_and_a_few_lines(shared, tmp_path, monkeypatch):
    """The test above installs a plugin with pip, so this one only lays out what pip would."""
    visible_bands = {"worldview2": 5, "planetscope_superdove": 6}
    for name in visible_bands:
        shutil.copyfile(shared / "spectra" / "srf" / f"{name}.csv", tmp_path / f"{name}.csv")
    (tmp_path / "vendors.py").write_text(VENDOR_PLUGIN)
    (record := tmp_path / "vendors-1.dist-info").mkdir()
    (record / "METADATA").write_text("Name: vendors\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[photic]\nvendors = vendors\n")
    monkeypatch.syspath_prepend(tmp_path)
    for name, method in zip(visible_bands, ("posterior", "blake2020"), strict=True):
        made = simulate(tmp_path / f"{name}-sim", sensor=name, layout="slope", width=48, height=24)
        result = run(*made.scenes, out=tmp_path / name, method=method)
        (scene,) = checked_summary(result, made.path)["scenes"]
        assert (scene["sensor"], len(scene["deep_rrs"])) == (name, visible_bands[name])


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="The source is not a git checkout.")
def test_an_install_from_git_maps_depth(tmp_path):
    environment = Environment(tmp_path)
    environment.pip("install", f"git+{ROOT.as_uri()}")
    environment.share_kernels()
    simulate(tmp_path / "sim", layout="slope", width=48, height=24)
    assert environment.map("sim", "out")["method"] == "posterior"
