"""What the fit found, for summary.json and the report."""

from typing import Any

import numpy as np

from photic_core import Job

from .fit._sensitivity import CURVE_DEPTHS
from .invert import _kernel as k
from .look._view import UNIT
from .regions._region_fit import RegionFit
from .states._table import DEEP, STATE_DEPTHS


def _plain(values: Any) -> Any:
    """Six figures: more would only record the rounding of one machine."""
    return [float(f"{value:.6g}") for value in values]


def shared_fraction(regions: list[RegionFit]) -> float | None:
    """The shared error over the depth, at the median sampled pixel that is over 2 m deep."""
    ratios = []
    for region in regions:
        depth = region.inversion.moments(region.seabed)[k.FIRST].clip(2, None)
        ratios += list(region.inversion.shared_at(depth) / depth)
    return round(float(np.median(ratios)), 3) if ratios else None


def describe(job: Job, regions: list[RegionFit]) -> dict[str, Any]:
    """`water` and `spectra` are those of the region with the most seabed in its sample."""
    described = [_region(job, region) for region in regions]
    main = max(range(len(regions)), key=lambda index: len(regions[index].seabed))
    return {
        "water": described[main]["water"],
        "spectra": _spectra(job, regions[main]),
        "regions": described,
    }


def _region(job: Job, region: RegionFit) -> dict[str, Any]:
    scenes, names = region.scenes, [each.name for each in job.iop.parameters]
    values = _plain(region.fit.theta * scenes.spreads)
    water = []
    for index, (scene, table) in enumerate(zip(job.scenes, scenes.tables, strict=True)):
        iops = _plain(table.iops(scenes.parameters(region.fit.theta, index)).ravel())
        water.append({"scene": scene.source.id, **dict(zip(names, iops, strict=True))})
    return {
        "window": region.window._asdict(),
        "deep_water_in_view": [table.anchor.deep for table in scenes.tables],
        "water": water,
        "parameters": [{scenes.names[i]: values[i] for i in own} for own in scenes.columns],
        "shared_sigma_m": {
            "depth": _plain(CURVE_DEPTHS),
            "sigma": _plain(region.inversion.shared),
        },
    }


def _spectra(job: Job, region: RegionFit) -> list[dict[str, Any]]:
    """Measured against modelled Rrs of the first scene, for shallow, middling and deep seabed."""
    seabed, table = region.seabed, region.scenes.tables[0]
    state = region.inversion.moments(seabed)[k.BEST].astype(int)
    usable = np.flatnonzero(seabed.seen[0] & (state < DEEP))
    modelled = region.scenes.gaussians(region.fit.theta)[0].mean[0]
    groups = np.array_split(usable[np.argsort(state[usable], kind="stable")], 3)
    return [
        {
            "label": f"About {np.median(STATE_DEPTHS[state[group]]):.1f} m",
            "scene": job.scenes[0].source.id,
            "wavelengths_nm": _plain(table.centres),
            "measured": _plain(table.anchor.rrs + seabed.excess[0][:, group].mean(1) / UNIT),
            "modelled": _plain(table.anchor.rrs + modelled[state[group]].mean(0) / UNIT),
        }
        for group in groups
        if len(group)
    ]
