"""Works out what the page needs and the summary of an earlier release does not hold."""

from typing import Any

import numpy as np

from photic_core import Flag
from photic_io import Result, accuracy, quality

from ._map import LONGEST
from ._validation import held_out


def complete_summary(result: Result) -> dict[str, Any]:
    summary = dict(result.summary)
    if "by_source" not in summary:
        summary["by_source"] = _by_source(result)
    if "quality" not in summary:
        summary["quality"] = quality(result)
    return summary


def _by_source(result: Result) -> dict[str, Any]:
    """The areas are exact. On a large map, the depths and σ come from a sample of its pixels."""
    depth, sigma, flags = (
        result.read(layer, longest=LONGEST) for layer in ("depth", "depth_sigma", "flags")
    )
    counts, points = result.summary["pixels"], held_out(result)
    interpolated = counts["by_flag"].get("interpolated", 0)
    parts = {}
    for source, pixels in (
        ("image", counts["with_depth"] - interpolated),
        ("interpolated", interpolated),
    ):
        kind = source == "interpolated"
        inside = np.isfinite(depth) & ((flags & Flag.INTERPOLATED.value > 0) == kind)
        spread = np.percentile(depth[inside], [0, 50, 100]).tolist() if inside.any() else [None] * 3
        mapped = np.where(points["interpolated"] == kind, points["held_out"], np.nan)
        parts[source] = {
            "pixels": pixels,
            "depth": dict(zip(("min", "median", "max"), spread, strict=True)),
            "median_sigma_m": float(np.median(sigma[inside])) if inside.any() else None,
            "validation": accuracy(points["measured"], mapped, points["held_out_sigma"]),
        }
    return parts
