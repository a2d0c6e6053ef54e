"""Flags, numbers and places as a reader would say them."""

import math
from datetime import UTC, datetime
from typing import Any

BLANK = "–"
#: Label, colour (mostly Okabe & Ito's) and meaning. The map shows the first that is set.
FLAGS = {
    "interpolated": (
        "From soundings",
        "#009e73",
        "The seabed cannot be seen; the depth is interpolated between nearby soundings.",
    ),
    "no_data": ("No data", "#ffffff", "Outside the image or the chosen area."),
    "land": ("Land", "#b0a896", "Dry when the image was taken."),
    "cloud": ("Cloud or shadow", "#cc79a7", "The sea is hidden or shaded."),
    "surface": ("Boat or surf", "#f0e442", "Something bright lies on the water."),
    "glint": ("Sun glint", "#56b4e9", "Too much sunlight is mirrored by the surface."),
    "turbid": ("Turbid", "#e69f00", "Murky water explains the colour as well as a seabed does."),
    "deep": (
        "Optically deep",
        "#17456b",
        "No light returns from the seabed. It may be shallow but dark.",
    ),
    "unresolved": (
        "Depth unresolved",
        "#6a4c93",
        "A seabed is there, or may be, but it is too dark to tell its depth.",
    ),
    "poor_fit": ("Poor fit", "#d55e00", "No depth and seabed explain the colour."),
}
PARAMETERS = {
    "P": "absorption by phytoplankton",
    "G": "absorption by dissolved and detrital matter",
    "X": "backscatter by particles",
}
LEVELS = {"toa": "top of atmosphere", "surface": "surface reflectance", "rrs": "Rrs"}


def flag_rows(summary: dict[str, Any]) -> list[dict[str, Any]]:
    """Every flag of the run, with its bit, words and number of pixels."""
    bits = {name.lower(): bit for name, bit in summary["flags"].items()}
    counts = {name.lower(): count for name, count in summary["pixels"]["by_flag"].items()}
    rows = []
    for name in [name for name in FLAGS | bits if name in bits]:
        label, colour, meaning = FLAGS.get(name, (name.replace("_", " "), "#555555", ""))
        words = {"name": name, "label": label, "colour": colour, "meaning": meaning}
        rows.append({**words, "bit": bits[name], "count": counts.get(name, 0)})
    return rows


def _missing(value: Any) -> bool:
    return not isinstance(value, int | float) or not math.isfinite(value)


def number(value: Any, form: str = ".2f", units: str = "") -> str:
    return BLANK if _missing(value) else format(value, form).replace("-", "−") + units


def percent(share: Any) -> str:
    """Rounded, but never to all or nothing."""
    if _missing(share):
        return BLANK
    return "< 1%" if 0 < share < 0.01 else "> 99%" if 0.99 < share < 1 else f"{share:.0%}"


def plain(value: Any) -> str:
    """Any JSON value, briefly."""
    if isinstance(value, dict):
        return "; ".join(f"{key}: {plain(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(plain, value))
    if isinstance(value, float):
        return number(value, ".3g" if abs(value) < 1000 else ",.0f")
    return BLANK if value is None else str(value)


def area(square_metres: float) -> str:
    km2 = square_metres / 1e6
    return (
        "< 0.01 km²"
        if 0 < km2 < 0.01
        else f"{km2:,.{0 if km2 >= 100 else 1 if km2 >= 1 else 2}f} km²"
    )


def when(time: str) -> str:
    moment = datetime.fromisoformat(time)
    return f"{moment.astimezone(UTC) if moment.tzinfo else moment:%Y-%m-%d %H:%M} UTC"


def place(lon: float, lat: float) -> str:
    lon = (lon + 180) % 360 - 180
    return f"{abs(lat):.3f}°\xa0{'NS'[lat < 0]}, {abs(lon):.3f}°\xa0{'EW'[lon < 0]}"
