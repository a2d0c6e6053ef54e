"""The worked example of Blake 2020 (section 4.7), small inversions, and whole runs."""

from functools import cache

import numpy as np
import rasterio

from photic._pipeline import prepare
from photic_blake2020._options import Options
from photic_blake2020._physics.optics import Optics
from photic_blake2020._physics.regions import PixelTable, Regions
from photic_blake2020._search.searcher import Searcher
from photic_core import Context, ForwardModel, Iop, Parameter, Registry, Settings, accuracy

# Landsat 8 Rrs: nine pixels by four bands of two scenes.
EXAMPLE_RRS = 1e-3 * np.array(
    [
        [7.9768, 9.6534, 6.8729, 1.7796, 8.5987, 9.9610, 6.3355, 1.6588],
        [8.0830, 9.8336, 6.9159, 1.9415, 8.7791, 9.9258, 6.3835, 1.6932],
        [8.3104, 9.9590, 7.2173, 2.1246, 8.7831, 9.9830, 6.4267, 1.6760],
        [7.9996, 9.7127, 6.8662, 1.7158, 8.5305, 10.0314, 6.3499, 1.7493],
        [8.2061, 9.8861, 6.9027, 1.8989, 8.7230, 9.9698, 6.3835, 1.7407],
        [8.4108, 10.0069, 7.2339, 2.0778, 8.8393, 10.0094, 6.4747, 1.6976],
        [8.2990, 9.9567, 7.1643, 1.9415, 8.7070, 10.0666, 6.5420, 1.8614],
        [8.4620, 10.1141, 7.1974, 2.1246, 8.6949, 10.0314, 6.5612, 1.8010],
        [8.4260, 10.0639, 7.2140, 2.0906, 8.7992, 10.0182, 6.5660, 1.7407],
    ]
)
EXAMPLE_SUN_ZENITHS = (90 - 55.22, 90 - 50.68)
EXAMPLE_STARTS = np.array([10, 14.9, 20])  # m; the second is the sounded depth
CONVERGED = {"max_evaluations": 20_000, "tolerance": 1e-4}
# P, G, X and Δ of each scene; then B and H of each pixel.
EXAMPLE_WATER = np.array(
    [
        [0.05226967, 0.06326824, 0.01420787, 0.00079306],
        [0.03944374, 0.04656528, 0.01148168, 0.00076364],
    ]
)
EXAMPLE_ALBEDO = np.array([0.0248, 0.0295, 0.0287, 0.0299, 0.0296, 0.0293, 0.0264, 0.0264, 0.0290])
EXAMPLE_DEPTH = np.array([16.12, 18.52, 17.37, 15.20, 16.47, 18.37, 18.49, 17.74, 18.32])

QUICK = {"max_evaluations": 300, "trials": 2, "lyzenga_starts": 2}
PRESETS = ("default", "paper")
registry = cache(Registry)


class TwoParameters(Iop):
    """A third party's water, in plain numpy."""

    name = "two"
    parameters = (Parameter("stain", 0.001, 2, 0.05), Parameter("silt", 1e-4, 0.5, 0.004))

    def coefficients(self, values, wavelengths, slope=1.0):
        absorption = values[..., :1] * np.exp(-0.012 * (wavelengths - 440))
        return absorption, values[..., 1:] * (440 / wavelengths) ** slope


class Coupled(TwoParameters):
    """Water whose parameters multiply, so that their shares cannot be tabulated."""

    name = "coupled"

    def coefficients(self, values, wavelengths, slope=1.0):
        absorption, backscatter = super().coefficients(values, wavelengths, slope)
        return absorption * (1 + 20 * values[..., 1:]), backscatter


def optics(options=None, sensor="landsat8", sun_zenith=30.0, tide=0.0, iop=None, bands=slice(4)):
    """A scene with clear deep water and little noise."""
    plugins = registry()
    visible = plugins.get("sensor", sensor).visible
    visible = [visible[index] for index in np.arange(len(visible))[bands]]
    options, iop = options or Options(), iop or plugins.get("iop", "bunbury")
    forward = ForwardModel(visible, iop, sun_zenith, nodes=options.band_samples)
    typical = np.array([parameter.typical for parameter in forward.iop.parameters])
    deep = forward.rrs(typical, np.inf, np.zeros(len(forward.wavelengths)))
    reef = plugins.get("bottom", "reef")
    return Optics.of(forward, reef, options, tide, deep, np.full(len(deep), 5e-5))


def example_scenes(options=None):
    return tuple(optics(options, sun_zenith=zenith) for zenith in EXAMPLE_SUN_ZENITHS)


def regions_of(rrs, first, scenes):
    """Separate regions from Rrs (regions, pixels, channels), with first depths or NaN."""
    flat = rrs.reshape(-1, rrs.shape[-1]).astype(np.float32)
    count = len(flat)
    pixels = PixelTable(
        rrs=flat,
        smooth=flat,
        clear=np.ones((count, scenes), bool),
        depth=np.full(rrs.shape[:2], first, float).ravel(),
        sigma=np.zeros(count),
        flags=np.zeros(count, np.uint16),
        suspect=np.zeros(count, np.uint16),
    )
    return Regions(pixels, np.arange(count).reshape(rrs.shape[:2]))


def inverted_example(**options):
    """The worked example's solution from each of `EXAMPLE_STARTS`, searched separately."""
    options = Options(hot_start_angle=0, **options)
    simplex, scenes = registry().get("optimiser", "simplex"), example_scenes(options)
    regions = regions_of(np.tile(EXAMPLE_RRS, (3, 1, 1)), EXAMPLE_STARTS[:, None], scenes=2)
    return Searcher(scenes, (0, 1, 2), options, simplex, None).search(regions, (0, 1))[1]


def job_for(made, dates=1, plugins=(), settings=None, tables=None, **options):
    chosen = Settings(
        inputs=made.scenes[:dates],
        tide=made.tides[:dates],
        options={"blake2020": {**QUICK, **options}, **(tables or {})},
        **{"workers": 1, **(settings or {})},
    )
    return prepare(Context(chosen, Registry(plugins) if plugins else registry()))[0]


def fitted(job):
    return job.context.registry.get("method", "blake2020").fit(job)


def inverted(job, model, window=None):
    window = window or job.grid.window
    tile = job.read(window, model.halo)
    return {name: a[..., *window.within(tile.window)] for name, a in model.invert(tile).items()}


def score(truth, layers):
    shallow = truth < 15
    return accuracy(truth[shallow], layers["depth"][shallow], layers["depth_sigma"][shallow])


def true_depth(made):
    with rasterio.open(made.truth_depth) as raster:
        return raster.read(1)
