"""The `fit` entry of summary.json."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from photic_core import Job

from ._combine.estimator import Estimator
from ._combine.uncertainty import ModelError, NoiseCurve
from ._first_depth.guides import Guide
from ._first_depth.lyzenga import Attenuation
from ._physics.inversion import band_slices
from ._physics.regions import Regions

EXAMPLES = {"shallow": 0.1, "middling": 0.5, "deep": 0.9}  # quantiles of depth
EXAMPLE_POOL = 32  # regions searched, to pick those from


def describe(
    job: Job,
    guide: Guide,
    estimator: Estimator,
    noise: NoiseCurve,
    error: ModelError,
    attenuations: Sequence[Attenuation],
    sample: Regions,
) -> dict[str, Any]:
    ids = [scene.source.id for scene in job.scenes]
    names = [parameter.name for parameter in job.iop.parameters]
    scenes, water = [], []
    for index, scene in enumerate(estimator.searcher.scenes):
        ratio, water_type, k = attenuations[index]
        entry = {"scene": ids[index], "attenuation_ratio": ratio, "jerlov_type": water_type}
        scenes.append({**entry, "two_way_attenuation": k.tolist()})
        if scene.water is not None:
            values = dict(zip(names, scene.water.tolist(), strict=True))
            water.append({"scene": ids[index], **values, "Y": scene.slope})
            scenes[-1]["residual_rrs"] = np.asarray(scene.residual).tolist()
        if estimator.lyzenga and (fit := estimator.lyzenga.fits.get(index)):
            scenes[-1]["lyzenga"] = {"h0": fit.h0, "h": fit.h.tolist(), "error": 100 * fit.error}
    alignment = estimator.alignment
    return {
        "preset": estimator.searcher.options.preset,
        "first_depth": guide.source,
        "first_depth_fit": guide.summary,
        "optimiser": estimator.searcher.optimiser.name,
        "combinations": [list(chosen) for chosen in estimator.combinations],
        "scenes": scenes,
        "water": water,
        "alignment": alignment and {k: v.tolist() for k, v in alignment._asdict().items()},
        "search_share": estimator.search_share,
        "noise_sigma_m": {
            "contrast": np.expm1(noise.levels).tolist(),
            "sigma": noise.sigmas.tolist(),
        },
        "model_error": {"metres": error.metres, "fraction": error.fraction},
        "spectra": _spectra(estimator.uncached(), sample, guide.level, ids),
    }


def _spectra(
    estimator: Estimator, sample: Regions, level: float, ids: Sequence[str]
) -> list[dict[str, Any]]:
    """Measured and modelled Rrs of the first scene in use, at a few depths."""
    searcher, first = estimator.searcher, estimator.combinations[0][0]
    picked = np.arange(len(sample))[:: len(sample) // EXAMPLE_POOL + 1]
    regions = estimator.guided(sample.take(picked))
    which, found = searcher.search(regions, (first,))
    measured = regions.pixels.rrs[regions.centres[which], band_slices(searcher.scenes)[first]]
    scene, order = searcher.scenes[first], np.argsort(found.depth)
    return [
        {
            "label": f"{label}, {found.depth[index] - level:.1f} m",
            "scene": ids[first],
            "wavelengths_nm": scene.centres.tolist(),
            "measured": measured[index].tolist(),
            "modelled": (found.modelled[index] + scene.residual).tolist(),
        }
        for label, quantile in EXAMPLES.items()
        for index in order[int(quantile * len(order)) :][:1]
    ]
