"""The `fit` entry of summary.json."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from photic_core import Job

from ._first_depth.lyzenga import Attenuation
from ._model import Blake2020Model
from ._physics.inversion import band_slices
from ._physics.regions import Regions

EXAMPLES = {"shallow": 0.1, "middling": 0.5, "deep": 0.9}  # quantiles of depth
EXAMPLE_POOL = 32


def describe(
    job: Job, model: Blake2020Model, attenuations: Sequence[Attenuation], sample: Regions
) -> dict[str, Any]:
    estimator, ids = model.estimator, [scene.source.id for scene in job.scenes]
    names = [parameter.name for parameter in job.iop.parameters]
    scenes, water = [], []
    for index, scene in enumerate(model.scenes):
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
        "first_depth_fit": model.guide.summary,
        "optimiser": estimator.searcher.optimiser.name,
        "combinations": [list(chosen) for chosen in estimator.combinations],
        "scenes": scenes,
        "water": water,
        "alignment": alignment and {k: v.tolist() for k, v in alignment._asdict().items()},
        "noise_sigma_m": {
            "contrast": np.expm1(model.noise.levels).tolist(),
            "sigma": model.noise.sigmas.tolist(),
        },
        "model_error": {"metres": model.model_error.metres, "fraction": model.model_error.fraction},
        "spectra": _spectra(model, sample, ids[0]),
    }


def _spectra(model: Blake2020Model, sample: Regions, scene_id: str) -> list[dict[str, Any]]:
    """Measured and modelled Rrs of the first scene at a few depths."""
    estimator = model.estimator.uncached()
    picked = np.arange(len(sample))[:: len(sample) // EXAMPLE_POOL + 1]
    regions = estimator.guided(sample.take(picked))
    which, found = estimator.searcher.search(regions, (0,))
    measured = regions.pixels.rrs[regions.centres[which], band_slices(model.scenes)[0]]
    scene, order = model.scenes[0], np.argsort(found.depth)
    return [
        {
            "label": f"{label}, {found.depth[index] - model.guide.level:.1f} m",
            "scene": scene_id,
            "wavelengths_nm": scene.centres.tolist(),
            "measured": measured[index].tolist(),
            "modelled": (found.modelled[index] + scene.residual).tolist(),
        }
        for label, quantile in EXAMPLES.items()
        for index in order[int(quantile * len(order)) :][:1]
    ]
