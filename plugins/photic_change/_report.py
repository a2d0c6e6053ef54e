"""report.html: the change as pictures, its volumes, and the dates behind it."""

import base64
import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely

from photic_core import Flag
from photic_io import Result

from ._compare import Zone
from ._words import findings, volume

LONGEST = 900
FELL_TO_ROSE = "#8c1d18", "#e58267", "#faf7f2", "#5ba3cf", "#123f75"
LOW_TO_HIGH = "#fdf3c4", "#ee9b5e", "#b8385e", "#3d1248"
LAND, BLANK, OUTLINE = (176, 168, 150), (214, 220, 226), (20, 20, 20)


def write_report(
    summary: dict[str, Any], before: Result, zones: Sequence[Zone], folder: Path
) -> None:
    import jinja2

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string(Path(__file__).with_name("report.html").read_text("utf-8"))
    page = template.render(
        run=summary,
        findings=findings(summary)[:2],
        volume=volume,
        maps=_maps(before, zones, folder),
        width_km=before.grid.width * before.grid.pixel_metres / 1000,
    )
    (folder / "report.html").write_text(page, "utf-8", errors="replace")


def _maps(before: Result, zones: Sequence[Zone], folder: Path) -> list[dict[str, Any]]:
    land = before.read("flags", longest=LONGEST) == Flag.LAND.value

    def read(name: str) -> np.ndarray:
        with rasterio.open(folder / f"{name}.tif") as raster:
            return np.asarray(raster.read(1, out_shape=land.shape))

    change, limit = read("change"), read("detection_limit")
    known = np.abs(change[np.isfinite(change)])
    end = max(math.ceil(2 * np.percentile(known, 97)) / 2, 1) if len(known) else 1
    significant = np.where(np.abs(change) <= limit, 0, change)
    signed = [f"−{end:g} m: fell", "0", f"+{end:g} m: rose"]
    panels = (
        ("Significant change", (significant / end + 1) / 2, FELL_TO_ROSE, signed),
        ("All change", (change / end + 1) / 2, FELL_TO_ROSE, signed),
        ("Detection limit", limit / (2 * end), LOW_TO_HIGH, ["0", f"{end:g}", f"{2 * end:g}+ m"]),
    )
    return [
        {
            "title": title,
            "picture": _picture(shares, colours, land, before, zones),
            "colours": ", ".join(colours),
            "ticks": ticks,
        }
        for title, shares, colours, ticks in panels
    ]


def _picture(
    shares: np.ndarray, colours: Sequence[str], land: np.ndarray, of: Result, zones: Sequence[Zone]
) -> str:
    """Values from 0 to 1 along a colour scale, with the zones' outlines, as a data URL."""
    from PIL import Image, ImageDraw

    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in colours])
    along = np.linspace(0, 1, len(stops))
    rgb = np.stack([np.interp(shares, along, channel) for channel in stops.T], axis=-1)
    rgb[np.isnan(shares)] = BLANK
    rgb[np.isnan(shares) & land] = LAND
    zoom = max(1, LONGEST // max(land.shape))
    image = Image.fromarray(rgb.astype(np.uint8).repeat(zoom, axis=0).repeat(zoom, axis=1))
    stretch = np.divide(image.size, of.grid.shape[::-1])
    for zone in (zone for zone in zones if zone.outline):
        for ring in shapely.get_rings(shapely.get_parts(zone.outline)):
            corners = shapely.get_coordinates(ring) * stretch
            ImageDraw.Draw(image).line(corners.ravel().tolist(), OUTLINE)
    if of.grid.transform.determinant > 0:  # It is stored from south to north.
        image = image.transpose(Image.Transpose.FLIP_TOP_BOTTOM)
    file = io.BytesIO()
    image.save(file, "PNG")
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
