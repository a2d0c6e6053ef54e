"""How the map compares with soundings that its fit did not see."""

import csv
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from photic_io import Result

from ._map import page_fractions

MOST_POINTS = 3000
DEPTH_EDGES = -np.inf, 2, 5, 10, 15, 20, 30, np.inf


class Tolerance(NamedTuple):
    """The error allowed at depth d, in metres, at 95% confidence."""

    name: str
    formula: str
    allowed: Callable[[np.ndarray], np.ndarray]


def _s44(order: str, a: float, b: float) -> Tolerance:
    return Tolerance(f"IHO S-44 {order}", f"√({a:g}² + ({b:g} d)²)", lambda d: np.hypot(a, b * d))


def _catzoc(category: str, a: float, b: float) -> Tolerance:
    return Tolerance(f"CATZOC {category}", f"{a:g} + {b:g} d", lambda d: a + b * np.abs(d))


TOLERANCES = (
    _s44("Exclusive Order", 0.15, 0.0075),
    _s44("Special Order", 0.25, 0.0075),
    _s44("Orders 1a and 1b", 0.5, 0.013),
    _s44("Order 2", 1.0, 0.023),
    _catzoc("A1", 0.5, 0.01),
    _catzoc("A2 and B", 1.0, 0.02),
    _catzoc("C", 2.0, 0.05),
)


def validation(result: Result) -> dict[str, Any] | None:
    """Tables and chart points from the held-out depths, if there are any.

    The tables are of depths from the image. Interpolated ones have their own counts.
    """
    path = result.path / "soundings.csv"
    if not (result.summary.get("soundings") or {}).get("validation") or not path.exists():
        return None
    with path.open(encoding="utf-8", newline="") as file:
        rows = csv.DictReader(line for line in file if not line.startswith("#"))
        names = "lon", "lat", "measured", "held_out", "interpolated"
        table = np.fromiter((float(row[name] or "nan") for row in rows for name in names), float)
    table = table.reshape(-1, len(names))
    if result.summary["by_source"]["interpolated"]["pixels"]:
        table = table[np.isfinite(table[:, 4])]  # Beyond the map, the kind of depth is unknown.
    measured, error, interpolated = table[:, 2], table[:, 3] - table[:, 2], table[:, 4] == 1
    answered = np.isfinite(error)
    if not answered.any():
        return None
    drawn = np.random.default_rng(0).permutation(np.flatnonzero(answered))[:MOST_POINTS]
    shown = table[drawn]
    places = page_fractions(result.grid, shown[:, 0], shown[:, 1])
    tolerances = []
    for name, formula, allowed in TOLERANCES:
        within = np.abs(error) <= allowed(measured)
        counts = {
            "count": int((within & ~interpolated).sum()),
            "interpolated": int((within & interpolated).sum()),
        }
        tolerances.append({"name": name, "formula": formula, **counts})
    return {
        "total": len(table),
        "answered": int((answered & ~interpolated).sum()),
        "interpolated": int((answered & interpolated).sum()),
        "tolerances": tolerances,
        "by_depth": _by_depth(measured, np.where(interpolated, np.nan, error)),
        "points": np.c_[shown[:, 2:4].round(2), places.round(6), interpolated[drawn]].tolist(),
    }


def _by_depth(measured: np.ndarray, errors: np.ndarray) -> list[dict[str, Any]]:
    rows = []
    for low, high in pairwise(DEPTH_EDGES):
        inside = errors[(measured >= low) & (measured < high)]
        if not len(inside):
            continue
        label = f"< {high}" if low < 0 else f"≥ {low}" if high == np.inf else f"{low}–{high}"
        error = inside[np.isfinite(inside)]
        row: dict[str, Any] = {"label": label, "total": len(inside), "answered": len(error)}
        if len(error):
            row["bias"] = float(error.mean())
            row["rmse"] = float(np.sqrt(np.mean(error**2)))
            row["p95"] = float(np.percentile(np.abs(error), 95))
            row["spread"] = np.percentile(error, [5, 25, 50, 75, 95]).round(3).tolist()
        rows.append(row)
    return rows
