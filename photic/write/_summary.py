"""What summary.json says about a run."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from photic_core import Context, Flag, Job, PreparedScene, Verdict
from photic_io import accuracy, redact
from photic_io._config import public_settings
from photic_io._result import FORMAT_VERSION, SUMMARY

from .._digest import digest, warnings_of
from .._verdicts import Verdicts
from ..fit._stage import Fitted
from ..invert._stage import Inverted
from ._sources import describe_sources


def summarise(
    job: Job,
    fitted: Fitted,
    inverted: Inverted,
    verdicts: Verdicts,
    layers: dict[str, Any],
    datum: str,
    folder: Path,
) -> dict[str, Any]:
    context, model, grid, totals = job.context, fitted.model, inverted.grid, inverted.totals
    counts = dict(totals.tally["counts"])
    if counts.get("cache_lookups"):
        counts["cache_hit_rate"] = counts.get("cache_hits", 0) / counts["cache_lookups"]
        context.infer(f"The cache answered {counts['cache_hit_rate']:.1%} of its look-ups.")
    return {
        **stamp(),
        "verdict": asdict(verdicts.run),
        "method": fitted.method,
        "settings": public_settings(context.settings),
        "plugins": fitted.plugins,
        "vertical_datum": datum,
        "surroundings": None if job.grid.shape == grid.shape else list(job.grid.bbox),
        "layers": layers,
        "flags": {str(flag.name).lower(): flag.value for flag in Flag},
        "scenes": [_scene(scene, verdicts) for scene in job.scenes],
        "dropped_scenes": [_dropped(scene, context.verdicts) for scene in context.dropped],
        **messages(context),
        **describe_map(inverted, model.shared_error),
        "by_source": describe_sources(folder, inverted, job.soundings, model.held_out),
        "counts": counts,
        "fit": dict(model.summary),
        "soundings": _soundings(job, model.held_out),
    }


def stamp() -> dict[str, Any]:
    """The format, and what wrote it when."""
    return {
        "format_version": FORMAT_VERSION,
        "photic_version": metadata.version("photic"),
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
    }


def describe_map(inverted: Inverted, shared_error: float | None) -> dict[str, Any]:
    """The grid, and what its pixels add up to."""
    grid, totals = inverted.grid, inverted.totals
    return {
        "grid": {
            "crs": grid.crs,
            "transform": list(grid.transform)[:6],
            "width": grid.width,
            "height": grid.height,
            "pixel_metres": grid.pixel_metres,
            "bbox": list(grid.bbox),
        },
        "pixels": {
            "total": grid.height * grid.width,
            "with_depth": totals.mapped,
            "by_flag": totals.tally["flags"],
        },
        "depth": totals.depth_range(),
        "uncertainty": {
            "median_sigma_m": totals.quantile("depth_sigma", 0.5),
            "shared_fraction": shared_error,
        },
    }


def messages(context: Context) -> dict[str, Any]:
    """What has been said so far. `warning_codes` has one entry for each of `warnings`."""
    warnings = warnings_of(context)
    return {
        "inferred": list(context.inferences),
        "warnings": [message for _, message in warnings],
        "warning_codes": [code for code, _ in warnings],
        "digest": digest(context),
    }


def save_summary(summary: dict[str, Any], folder: Path) -> None:
    # Strict JSON has no NaN, so those become null.
    plain = json.loads(json.dumps(summary), parse_constant=lambda _: None)
    (folder / SUMMARY).write_text(json.dumps(plain, indent=2, ensure_ascii=False) + "\n", "utf-8")


def _scene(scene: PreparedScene, verdicts: Verdicts) -> dict[str, Any]:
    source = scene.source
    return {
        "id": source.id,
        "verdict": asdict(verdicts.scenes[source.id]),
        "weight": round(verdicts.weights[source.id], 4),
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


def _dropped(scene: dict[str, str], verdicts: Mapping[str, Verdict]) -> dict[str, Any]:
    """One that was only outranked or repeated has no verdict."""
    verdict = verdicts.get(scene["id"])
    return {**scene, "verdict": asdict(verdict)} if verdict else scene


def _soundings(job: Job, held_out: np.ndarray | None) -> dict[str, Any] | None:
    if job.soundings is None:
        return None
    return {
        "source": Path(job.context.settings.soundings or "").name,
        "used": len(job.soundings),
        "tracks": None if job.soundings.group is None else len(set(job.soundings.group)),
        "validation": None if held_out is None else accuracy(job.soundings.depth, *held_out),
    }
