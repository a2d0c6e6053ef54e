"""change.json and volumes.csv."""

import csv
import json
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from photic_core import Context
from photic_io import redact

from ._compare import SIDES, Comparison, Zone
from ._dates import DateMaps
from ._folder import SUMMARY
from ._period import Period

FORMAT_VERSION = 1


def summarise(
    comparison: Comparison,
    given: Sequence[str],
    zones: Sequence[Zone],
    basis: str,
    detection_limit: float,
    context: Context,
) -> dict[str, Any]:
    pixel_area, tie = comparison.grid.pixel_metres**2, comparison.ties.best
    periods = {
        side: {
            "given": redact(name),
            "offset_m": round(line.offset, 3),
            "scale": round(line.scale, 4),
            "dates": _dates(maps, period),
            "warnings": maps.result.summary["warnings"],
            "warning_codes": maps.result.summary["warning_codes"],
        }
        for side, name, line, maps, period in zip(
            SIDES, given, tie, comparison.maps, comparison.periods, strict=True
        )
    }
    return {
        "format_version": FORMAT_VERSION,
        "photic_version": comparison.maps[0].result.summary["photic_version"],
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "method": context.settings.method,
        "tied_by": basis,
        "median_detection_limit_m": detection_limit,
        "scale_error": round(comparison.scale_error, 3),
        "removed_m3": round(zones[0].net.removed(pixel_area)),
        "volumes": [zone.describe(pixel_area, comparison.scale_error) for zone in zones],
        **periods,
        "warnings": context.warnings,
        "warning_codes": [context.warning_codes[text] for text in context.warnings],
    }


def _dates(maps: DateMaps, period: Period) -> list[dict[str, Any]]:
    """Every scene of a period: how it was put on the period's scale, or why it was left out."""
    summary = maps.result.summary
    dates = [
        {"id": scene["id"], "time": scene["time"], "left_out": scene["verdict"]["reason"]}
        for scene in summary["scenes"]
    ]
    for place, reason in period.left_out.items():
        dates[maps.indices[place]]["left_out"] = reason
    for place, line, spread in zip(period.used, period.lines, period.spreads, strict=True):
        dates[maps.indices[place]] |= {
            "left_out": None,
            "offset_m": round(line.offset, 3),
            "scale": round(line.scale, 4),
            "scatter_m": round(float(spread), 3),
        }
    dropped = summary["dropped_scenes"]
    return dates + [
        {"id": each["id"], "time": None, "left_out": each["reason"]} for each in dropped
    ]


def write_tables(summary: dict[str, Any], zones: Sequence[Zone], folder: Path) -> dict[str, Any]:
    """Gives the summary as it was written, with the list of files."""
    with (folder / "volumes.csv").open("w", encoding="utf-8", newline="") as file:
        table = csv.DictWriter(file, list(summary["volumes"][0]), lineterminator="\n")
        table.writeheader()
        for row, zone in zip(summary["volumes"], zones, strict=True):
            table.writerow(row | {"zone": zone.feature.cell})
    summary = summary | {"files": sorted([SUMMARY, *(path.name for path in folder.iterdir())])}
    (folder / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n", "utf-8")
    return summary
