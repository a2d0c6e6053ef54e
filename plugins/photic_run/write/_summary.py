"""What summary.json says about a run."""

from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from photic_core import Flag, Job, Model, PreparedScene
from photic_io import Result, accuracy, redact
from photic_io._config import public_settings
from photic_io._result import FORMAT_VERSION

from ..invert._tiles import Totals

LARGE_SHARED_ERROR = 0.1
MUCH_MASKED_WATER = 0.1


def plugins_used(job: Job) -> list[dict[str, str]]:
    settings, registry = job.context.settings, job.context.registry
    used = [("method", settings.method), ("iop", settings.iop), ("cache", settings.cache)]
    used += [("sensor", name) for name in sorted({scene.sensor.name for scene in job.scenes})]
    used += [("optimiser", settings.optimiser)] if settings.optimiser else []
    used += [("bottom", job.bottoms.name)] if job.bottoms in registry.all("bottom").values() else []
    return [registry.describe(kind, registry.get(kind, name).name) for kind, name in used]


def describe_scene(scene: PreparedScene) -> dict[str, Any]:
    source = scene.source
    return {
        "id": source.id,
        "source": redact(source.source),
        "sensor": scene.sensor.name,
        "level": source.level,
        "time": source.time and source.time.isoformat(),
        "sun_zenith": scene.sun_zenith,
        "tide": scene.tide,
        "links": [redact(link) for link in source.links],
        "notes": list(source.notes),
        "bands": [
            {
                "name": band.name,
                "wavelength_nm": round(band.centre, 1),
                "scale": stored.scale,
                "offset": stored.offset,
            }
            for band, stored in zip(scene.bands, source.bands, strict=False)
        ],
        "deep_rrs": scene.deep.tolist(),
        "noise_rrs": np.sqrt(np.diag(scene.noise)).tolist(),
    }


def summarise(
    job: Job, model: Model, totals: Totals, layers: dict[str, Any], datum: str
) -> dict[str, Any]:
    context, grid, counts = job.context, job.grid, dict(totals.tally["counts"])
    if counts.get("cache_lookups"):
        counts["cache_hit_rate"] = counts.get("cache_hits", 0) / counts["cache_lookups"]
        context.infer(f"The cache answered {counts['cache_hit_rate']:.1%} of its look-ups.")
    _warn(job, model, totals)
    return {
        "format_version": FORMAT_VERSION,
        "photic_version": metadata.version("photic"),
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "method": context.registry.get("method", context.settings.method).name,
        "settings": public_settings(context.settings),
        "plugins": plugins_used(job),
        "vertical_datum": datum,
        "grid": {
            "crs": grid.crs,
            "transform": list(grid.transform)[:6],
            "width": grid.width,
            "height": grid.height,
            "pixel_metres": grid.pixel_metres,
            "bbox": list(grid.bbox),
        },
        "layers": layers,
        "flags": {str(flag.name).lower(): flag.value for flag in Flag},
        "scenes": [describe_scene(scene) for scene in job.scenes],
        "dropped_scenes": context.dropped,
        "inferred": context.inferences,
        "warnings": context.warnings,
        "pixels": {
            "total": grid.height * grid.width,
            "with_depth": totals.mapped,
            "by_flag": totals.tally["flags"],
        },
        "depth": {
            name: totals.quantile("depth", share)
            for name, share in (("min", 0), ("median", 0.5), ("max", 1))
        },
        "uncertainty": {
            "median_sigma_m": totals.quantile("depth_sigma", 0.5),
            "shared_fraction": model.shared_error,
        },
        "counts": counts,
        "fit": dict(model.summary),
        "soundings": None,
    }


def _warn(job: Job, model: Model, totals: Totals) -> None:
    context, tally = job.context, totals.tally
    for problem in context.registry.problems:
        if problem not in context.warnings:
            context.warnings.append(problem)
    for scene, kept, masked in zip(job.scenes, tally["water"], tally["masked_water"], strict=True):
        if masked:
            share = masked / (masked + kept)
            say = context.warn if share > MUCH_MASKED_WATER else context.infer
            say(
                f"The cloud mask of {scene.source.id} removed {share:.1%} of what looks like water "
                f"({masked:,} pixels). It can take bright shoals for cloud: "
                "--cloud-mask relaxed keeps them."
            )
    if not totals.mapped:
        water = {name: tally["flags"][name] for name in ("deep", "turbid", "poor_fit", "cloud")}
        why = {
            "deep": "the water is too deep or too murky for light to return from the seabed",
            "turbid": "the water is too turbid. A date after calm, dry weather may do better",
            "poor_fit": "the model does not fit the colours. Check --level, --scale and --bands",
            "cloud": "cloud covers it. Choose another date",
        }[max(water, key=water.__getitem__)]
        context.warn(f"The map is blank: no seabed can be seen, mostly because {why}.")
    elif model.shared_error and model.shared_error > LARGE_SHARED_ERROR:
        more = "More soundings" if job.soundings else "Ten soundings (--soundings)"
        context.warn(
            f"All depths may be off together by about {model.shared_error:.0%} (one σ, included "
            f"in depth_sigma.tif). {more}, spread over the range of depths, would cut that; "
            "ICESat-2 ATL24 is a free source."
        )


def compare_soundings(job: Job, model: Model, result: Result) -> dict[str, Any] | None:
    """Write soundings.csv, and give the accuracy at points that the fit did not see."""
    points = job.soundings
    if points is None:
        return None
    held_out = np.full((2, len(points)), np.nan) if model.held_out is None else model.held_out
    mapped = result.sample("depth", points.lon, points.lat)
    with (result.path / "soundings.csv").open("w") as file:
        file.write("lon,lat,measured,mapped,held_out,held_out_sigma\n")
        for row in zip(points.lon, points.lat, points.depth, mapped, *held_out, strict=True):
            file.write(
                "{:.7f},{:.7f},{:.3f},{:.3f},{:.3f},{:.3f}\n".format(*row).replace("nan", "")
            )
    return {
        "source": Path(job.context.settings.soundings or "").name,
        "used": len(points),
        "validation": None if model.held_out is None else accuracy(points.depth, *held_out),
    }
