"""Runs whose every value is known, so that exporters are tested apart from any real method."""

import numpy as np
import rasterio

import photic_core
from photic_core import Method, Model, Registry, hookimpl
from photic_simulate import simulate

WIDTH, HEIGHT = 120, 80
BLANK_COLUMNS = slice(100, 110)
DATUM = "Lowest Astronomical Tide"


def known_depth(rows, cols):
    return 0.55 + 0.1 * cols + 0.02 * rows


class Plane(Model):
    """A tilted plane with a turbid stripe. Held-out depths err by 0.1, -0.7, 3 m and blank."""

    bottom_names = ("sand", "dark_sediment")

    def __init__(self, job, hold_out, blank):
        self.blank = blank
        scene = job.scenes[0].source.id
        spectrum = {"wavelengths_nm": [490, 560, 665], "measured": [0.02, 0.03, np.nan]}
        self.summary = {
            "water": [{"scene": scene, "P": 0.0123, "G": 0.0456, "X": 0.0078}],
            "spectra": [
                {"label": "shoal", "scene": scene, "modelled": [0.021, 0.029, 0.004], **spectrum}
            ],
        }
        if job.soundings is not None and hold_out:
            errors = np.resize([0.1, -0.7, 3.0, np.nan], len(job.soundings))
            self.held_out = np.stack([job.soundings.depth + errors, 0.5 + 0 * errors])

    def invert(self, tile):
        row, col, height, width = tile.window
        rows, cols = np.mgrid[row : row + height, col : col + width]
        blank = (cols >= self.blank.start) & (cols < self.blank.stop)
        seen = np.where(blank, np.nan, 1.0)
        return {
            "depth": known_depth(rows, cols) * seen,
            "depth_sigma": 0.4 * seen,
            "flags": np.where(blank, photic_core.Flag.TURBID, 0),
            "bottom": np.stack([0.25 * seen, 0.75 * seen]),
            "iop_P": np.stack([0.0123 * seen] * len(tile.observations)),
        }


class PlaneMethod(Method):
    name = "plane"

    def __init__(self, hold_out, blank):
        self.hold_out, self.blank = hold_out, blank

    def fit(self, job):
        return Plane(job, self.hold_out, self.blank)

    @hookimpl
    def register_methods(self, register):
        register(self)


def open_water(folder, width=WIDTH, height=HEIGHT, **placement):
    """A simulation with nothing to mask. `placement` gives it another `crs` or `transform`."""
    made = simulate(
        folder, layout="bay", width=width, height=height, glint=0, noise=0.0001, soundings=200
    )
    with rasterio.open(made.scenes[0], "r+") as scene:
        values = scene.read()
        scene.write(np.tile(values[:, height // 2, None, -8:], (1, height, width // 8)))
        for name, value in placement.items():
            setattr(scene, name, value)
    return made


def run_plane(*scenes, out, hold_out=True, blank=BLANK_COLUMNS, **settings):
    registry = Registry([PlaneMethod(hold_out, blank)])
    settings = {"tide": 0, "datum": DATUM, **settings}
    result = photic_core.run(*scenes, out=out, method="plane", registry=registry, **settings)
    assert not [warning for warning in result.summary["warnings"] if "exporter" in warning]
    return result
