"""What the fit found, for summary.json and the report."""

from typing import Any

import numpy as np

from photic_core import Job

from .pixels import _kernel as k
from .pixels._mixture import STATE_DEPTHS
from .pixels._sample import UNIT
from .pixels._sensitivity import CURVE_DEPTHS
from .survey._dates import Dates
from .survey._regions import RegionFit, SceneFit


def _plain(values: Any) -> Any:
    """Six figures: more would only record the rounding of one machine."""
    return [float(f"{value:.6g}") for value in values]


def shared_fraction(dates: Dates) -> float | None:
    """The shared error over the depth, at the median sampled pixel that is over 2 m deep."""
    ratios, weights = [], []
    for fit, weight in zip(dates.fits, dates.weights, strict=True):
        if fit and weight and fit.shows_seabed:
            each = []
            for region in fit.regions:
                depth = k.moments(region.seabed, region.inversion.plain)[k.FIRST].clip(2, None)
                each += list(np.interp(depth, CURVE_DEPTHS, region.inversion.shared) / depth)
            ratios.append(np.median(each))
            weights.append(weight)
    if not ratios:
        return None
    typical = np.average(ratios, weights=weights) * dates.blend.shared_factor
    return round(float(np.hypot(typical, dates.blend.scatter)), 3)


def describe(job: Job, dates: Dates) -> dict[str, Any]:
    """`water` is each scene's in its main region; `spectra` are those of the weightiest scene."""
    ids = [scene.source.id for scene in job.scenes]
    fits = {name: fit for name, fit in zip(ids, dates.fits, strict=True) if fit}
    if not fits:
        return {"water": [], "spectra": [], "regions": [], "dates": []}
    lead = ids[dates.blend.dates[0].scene]
    return {
        "water": [_water(name, _main(fit)) for name, fit in fits.items()],
        "spectra": _spectra(lead, _main(fits[lead])),
        "regions": [_region(region, fits) for region in fits[lead].regions],
        "dates": [
            {"scene": ids[index], "offset_m": round(offset, 4), "factor": round(factor, 4)}
            for index, _, offset, factor, _ in dates.blend.dates
        ],
    }


def _main(fit: SceneFit) -> RegionFit:
    return max(fit.regions, key=lambda region: len(region.seabed.smoothness))


def _water(scene: str, region: RegionFit) -> dict[str, Any]:
    table = region.table
    names = [each.name for each in table.forward.iop.parameters]
    values = _plain(table.iops(table.parameters(region.fit.theta)).ravel())
    return {"scene": scene, **dict(zip(names, values, strict=True))}


def _region(first: RegionFit, fits: dict[str, SceneFit]) -> dict[str, Any]:
    """One of the lead scene's regions. Its lists run over the scenes, as `water` names them."""
    each = {name: fit.nearest(first.window) for name, fit in fits.items()}
    parameters = []
    for region in each.values():
        table, values = region.table, _plain(region.fit.theta * region.table.spreads)
        parameters.append({table.names[i]: values[i] for i in np.flatnonzero(table.used)})
    return {
        "window": first.window._asdict(),
        "deep_water_in_view": [region.table.baseline.deep for region in each.values()],
        "confirmed": _plain(region.confirmed for region in each.values()),
        "water": [_water(name, region) for name, region in each.items()],
        "parameters": parameters,
        "shared_sigma_m": {"depth": _plain(CURVE_DEPTHS), "sigma": _plain(first.inversion.shared)},
    }


def _spectra(scene: str, region: RegionFit) -> list[dict[str, Any]]:
    """Measured against modelled Rrs, for shallow, middling and deep seabed."""
    seabed, table = region.seabed, region.table
    state = k.moments(seabed, region.inversion.plain)[k.BEST].astype(int)
    modelled = table.gaussians(region.fit.theta).mean[0]
    return [
        {
            "label": f"About {np.median(STATE_DEPTHS[state[group]]):.1f} m",
            "scene": scene,
            "wavelengths_nm": _plain(table.centres),
            "measured": _plain(table.baseline.rrs + seabed.excess[:, group].mean(1) / UNIT),
            "modelled": _plain(table.baseline.rrs + modelled[state[group]].mean(0) / UNIT),
        }
        for group in np.array_split(np.argsort(state, kind="stable"), 3)
        if len(group)
    ]
