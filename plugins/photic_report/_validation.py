"""How the map compares with soundings that its fit did not see."""

import csv
from itertools import pairwise
from typing import Any

import numpy as np

from photic_core import Flag
from photic_io import TOLERANCES, Result

from ._map import page_fractions

FILE = "soundings.csv"
MOST_POINTS = 3000
DEPTH_EDGES = -np.inf, 2, 5, 10, 15, 20, 30, np.inf


def held_out(result: Result) -> dict[str, np.ndarray]:
    """The columns of soundings.csv, which are empty if there is none.

    `interpolated` is 1 or 0, and NaN beyond the map. It is read from the flags, since earlier
    releases did not write that column.
    """
    names, path = ("lon", "lat", "measured", "held_out", "held_out_sigma"), result.path / FILE
    if not path.exists():
        return dict.fromkeys((*names, "interpolated"), np.empty(0))
    with path.open(encoding="utf-8", newline="") as file:
        rows = csv.DictReader(line for line in file if not line.startswith("#"))
        table = np.fromiter((float(row[name] or "nan") for row in rows for name in names), float)
    columns = dict(zip(names, table.reshape(-1, len(names)).T, strict=True))
    sampled = result.sample("flags", columns["lon"], columns["lat"])
    flags = np.nan_to_num(sampled, nan=Flag.NO_DATA.value).astype(int)
    kinds = np.where(flags & Flag.NO_DATA.value, np.nan, flags & Flag.INTERPOLATED.value > 0)
    return columns | {"interpolated": kinds}


def validation(result: Result) -> dict[str, Any] | None:
    """Tables and chart points from the held-out depths, if there are any.

    The tables are of depths from the image. Interpolated ones have their own counts.
    """
    if not (result.summary.get("soundings") or {}).get("validation"):
        return None
    columns, names = held_out(result), ("lon", "lat", "measured", "held_out", "interpolated")
    table = np.column_stack([columns[name] for name in names])
    if result.summary["pixels"]["by_flag"].get("interpolated"):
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
