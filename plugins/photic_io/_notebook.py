"""The summary of a result that a notebook shows."""

from base64 import b64encode
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

MOST_SCENES = 6  # that are named


def summary_html(summary: Mapping[str, Any], folder: Path) -> str:
    """A table of the main facts, the warnings, and the quicklook if the run made one."""
    rows = "".join(
        f'<tr><th style="text-align:left">{name}</th>'
        f'<td style="text-align:left">{escape(text)}</td></tr>'
        for name, text in _facts(summary, folder).items()
    )
    warnings = "".join(f"<li>{escape(text)}</li>" for text in summary["warnings"])
    picture = ""
    if (quicklook := folder / "quicklook.png").is_file():
        data = b64encode(quicklook.read_bytes()).decode()
        picture = f'<img alt="Depth map" style="max-width:32em" src="data:image/png;base64,{data}">'
    return f"<div><table>{rows}</table><ul>{warnings}</ul>{picture}</div>"


def _facts(summary: Mapping[str, Any], folder: Path) -> dict[str, str]:
    grid, pixels, scenes = summary["grid"], summary["pixels"], summary["scenes"]
    facts = {}
    if verdict := summary.get("verdict"):
        facts["Verdict"] = f"{verdict['level'].capitalize()}. {verdict['reason']}"
    area = pixels["with_depth"] * grid["pixel_metres"] ** 2 / 1e6
    facts["Mapped"] = (
        f"{area:.3g} km², {pixels['with_depth'] / pixels['total']:.0%} of {grid['width']} × "
        f"{grid['height']} pixels of {grid['pixel_metres']:.3g} m"
    )
    if pixels["with_depth"]:
        depth, sigma = summary["depth"], summary["uncertainty"]["median_sigma_m"]
        facts["Depth"] = (
            f"{depth['min']:.1f} to {depth['max']:.1f} m, with a median σ of {sigma:.2g} m. "
            "Not for navigation"
        )
    facts["Datum"] = summary["vertical_datum"]
    if (score := (summary["soundings"] or {}).get("validation")) and score.get("rmse") is not None:
        facts["Held-out soundings"] = f"RMSE {score['rmse']:.2f} m at {score['n']} points"
    names = [f"{scene['id']} ({scene['sensor']})" for scene in scenes[:MOST_SCENES]]
    more = f" and {len(scenes) - MOST_SCENES} more" if len(scenes) > MOST_SCENES else ""
    facts["Scenes"] = ", ".join(names) + more
    return facts | {"Layers": ", ".join(summary["layers"]), "Folder": str(folder)}
