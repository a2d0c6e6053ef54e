"""What the fit found, for summary.json and the report."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from photic_core import Job

from .pixels._auxiliary import nearest_states
from .pixels._region import FittedWater
from .pixels._sample import PERCENT
from .pixels._shared_error import CURVE_DEPTHS
from .survey._dates import Dates
from .survey._regions import Region, SceneFit
from .survey._verdicts import expected_error


def _rounded(values: Iterable[float]) -> list[float]:
    """Six figures: more would only record the rounding of one machine."""
    return [float(f"{value:.6g}") for value in values]


def shared_fraction(dates: Dates) -> float | None:
    """The error that the blended map's depths share, as a fraction of depth."""
    errors = [expected_error(fit) if fit else None for fit in dates.fits]
    known = [(e, w) for e, w in zip(errors, dates.weights, strict=True) if e is not None and w]
    if not known:
        return None
    values, weights = zip(*known, strict=True)
    typical = np.average(values, weights=weights) * dates.blend.shared_factor
    return round(float(np.hypot(typical, dates.blend.scatter)), 3)


def describe(job: Job, dates: Dates) -> dict[str, Any]:
    """`water` is each scene's in its main region; `spectra` are the highest-weighted scene's."""
    ids = [scene.source.id for scene in job.scenes]
    fits = {name: fit for name, fit in zip(ids, dates.fits, strict=True) if fit}
    if not fits:
        return {"water": [], "spectra": [], "regions": [], "dates": []}
    first = ids[dates.blend.dates[0].scene]
    return {
        "water": [_water(name, fit.main.water) for name, fit in fits.items()],
        "spectra": _spectra(first, fits[first].main.water),
        "regions": [_region(region, fits) for region in fits[first].regions],
        "dates": [
            {"scene": ids[d.scene], "offset_m": round(d.offset, 4), "factor": round(d.factor, 4)}
            for d in dates.blend.dates
        ],
    }


def _water(scene: str, water: FittedWater) -> dict[str, Any]:
    optics = water.likeliest.mixture.optics
    values = _rounded(optics.iops(water.likeliest.parameters)[0])
    return {"scene": scene, **dict(zip(optics.water.names, values, strict=True))}


def _parameters(water: FittedWater) -> dict[str, float]:
    prior = water.likeliest.mixture.prior
    values = _rounded(water.likeliest.fit.theta * prior.spreads)
    return {prior.names[index]: values[index] for index in np.flatnonzero(prior.used)}


def _region(region: Region, fits: dict[str, SceneFit]) -> dict[str, Any]:
    """One region of the highest-weighted scene. Its lists run over the scenes of `water`."""
    waters = {name: fit.nearest(region.window).water for name, fit in fits.items()}
    shared = _rounded(region.water.likeliest.shared)
    return {
        "window": region.window._asdict(),
        "deep_water_in_view": [water.deep_water.bank < 1 / 2 for water in waters.values()],
        "confirmed": _rounded(1 - water.sediment for water in waters.values()),
        "water": [_water(name, water) for name, water in waters.items()],
        "parameters": [_parameters(water) for water in waters.values()],
        "shared_sigma_m": {"depth": _rounded(CURVE_DEPTHS), "sigma": shared},
    }


def _spectra(scene: str, water: FittedWater) -> list[dict[str, Any]]:
    """Measured against modelled Rrs, for shallow, middling and deep seabed."""
    inversion, deep = water.likeliest, water.deep_water.rrs
    excess = inversion.seabed_sample.excess
    posterior = inversion.posterior(excess)
    modelled = inversion.mean[:, nearest_states(posterior)]
    return [
        {
            "label": f"About {np.median(posterior.depth[third]):.1f} m",
            "scene": scene,
            "wavelengths_nm": _rounded(inversion.mixture.optics.centres),
            "measured": _rounded(deep + excess[:, third].mean(1) / PERCENT),
            "modelled": _rounded(deep + modelled[:, third].mean(1) / PERCENT),
        }
        for third in np.array_split(np.argsort(posterior.depth, kind="stable"), 3)
        if len(third)
    ]
