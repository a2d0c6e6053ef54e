"""The findings in words, for the console and the page."""

import math
from typing import Any


def volume(row: dict[str, Any], name: str) -> str:
    """A volume and its error, rounded to the error's first two figures."""
    value, error = row[f"{name}_m3"], row[f"{name}_error_m3"]
    if value is None:
        return "not compared"
    places = min(1 - math.floor(math.log10(error or 1)), 0)
    sign = "+" if name == "net" else ""
    return f"{round(value, places):{sign},} ± {round(error, places):,} m³".replace("-", "−")


def findings(summary: dict[str, Any]) -> list[str]:
    whole, *zones = summary["volumes"]
    counts = (
        f"{sum(not date['left_out'] for date in summary[side]['dates'])} of "
        f"{len(summary[side]['dates'])} dates {side}"
        for side in ("before", "after")
    )
    rose, fell = (whole[key] / (whole["compared_m2"] or 1) for key in ("rose_m2", "fell_m2"))
    lines = [
        f"Compared {whole['compared_m2'] / 1e6:,.2f} km², on {' and '.join(counts)}. The median "
        f"detection limit is {summary['median_detection_limit_m']:.2f} m.",
        f"The bed rose significantly over {rose:.1%} of it, by {volume(whole, 'gained')}, and fell "
        f"over {fell:.1%}, by {volume(whole, 'lost')}. Chance alone marks up to 5% in all.",
    ]
    nets = zones if summary["tied_by"] == "whole_area" else summary["volumes"]
    return lines + [f"{row['zone']}: net {volume(row, 'net')}." for row in nets]
