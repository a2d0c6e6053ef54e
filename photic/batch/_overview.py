"""index.html: one offline page with a map of a batch's sites, which links to each report."""

import base64
import hashlib
import io
import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import numpy as np
import shapely
from PIL import Image, ImageColor

from photic_core import Flag
from photic_core.records._grid import METRES_PER_DEGREE
from photic_io import Result

from ._collection import unbroken_bounds
from ._folder import save
from ._outcomes import Outcome
from ._sites import Site

PAGE = Path(__file__).with_name("page")
#: ColorBrewer's YlGnBu (Brewer and Harrower, Apache licence), from the surface to `DEEPEST`.
COLOURS = ("#ffffd9", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#253494", "#081d58")
DEEPEST, SHADES = 20, 64
LAND, BLANK = "#b5a58c", "#d3d9de"
ALL_PICTURES_SIDE = 3000  # The pictures together hold about this many pixels squared.
WIDTH, HEIGHT, PADDING = 1100, 620, 0.08  # of the map, in its own units
ORDER = ("failed", "unusable", "doubtful", "waiting", "good")  # What needs attention comes first.


class Overview:
    """The page, with a small picture of each site that has been added so far."""

    def __init__(self, out: Path, sites: Sequence[Site]) -> None:
        self._out, self._sites = out, sites
        bounds = unbroken_bounds(sites)
        self._wests = {site.folder: west for site, west in zip(sites, bounds[:, 0], strict=True)}
        low, high = bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)
        self._centre = (low + high) / 2
        # The projection is equirectangular, and true to scale at the middle latitude.
        squeeze = np.array([math.cos(math.radians(self._centre[1])), -1])
        self._scale = squeeze * (1 - PADDING) * min([WIDTH, HEIGHT] / abs((high - low) * squeeze))
        self._shapes = {site.folder: self._shape(site) for site in sites}
        self._pictures: dict[str, dict[str, Any]] = {}
        self._script = (PAGE / "overview.js").read_text("utf-8")
        environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
        self._template = environment.from_string((PAGE / "overview.html").read_text("utf-8"))

    def add(self, site: Site, result: Result) -> None:
        longest = min(800, round(ALL_PICTURES_SIDE / math.sqrt(len(self._sites))))
        grid = result.grid
        corners = grid.lon_lat(np.array([0, 0, grid.height]), np.array([0, grid.width, 0]))
        origin, right, below = self._on_page(site, np.transpose(corners))
        self._pictures[site.folder] = {
            "data": _picture(*(result.read(name, longest=longest) for name in ("depth", "flags"))),
            "matrix": " ".join(f"{n:.4f}" for n in (*(right - origin), *(below - origin), *origin)),
            "report": f"./{quote(site.folder)}/report.html",
        }

    def save(self, outcomes: Sequence[Outcome]) -> None:
        rows = [
            {
                **outcome._asdict(),
                "number": number,
                "level": outcome.verdict or outcome.status,
                "shape": self._shapes[outcome.folder],
                "picture": self._pictures.get(outcome.folder),
            }
            for number, outcome in enumerate(outcomes, 1)
        ]
        counts = Counter(row["level"] for row in rows)
        lon, lat = (self._centre[0] + 180) % 360 - 180, self._centre[1]
        page = self._template.render(
            title=self._out.resolve().name,
            place=f"{abs(lat):.2f}° {'NS'[bool(lat < 0)]}, {abs(lon):.2f}° {'EW'[bool(lon < 0)]}",
            rows=sorted(rows, key=lambda row: ORDER.index(row["level"])),
            counts={level: counts[level] for level in reversed(ORDER) if counts[level]},
            datums=sorted({each.vertical_datum or "" for each in outcomes if each.area_km2}),
            size=(WIDTH, HEIGHT),
            unit_metres=METRES_PER_DEGREE / abs(self._scale[1]),
            legend={"colours": COLOURS, "deepest": DEEPEST, "land": LAND, "blank": BLANK},
            script=self._script,
            script_hash=base64.b64encode(hashlib.sha256(self._script.encode()).digest()).decode(),
        )
        save(self._out / "index.html", page)

    def _on_page(self, site: Site, points: np.ndarray) -> np.ndarray:
        turns = np.round((self._wests[site.folder] - points[:, 0]) / 360)
        placed = np.c_[points[:, 0] + 360 * turns, points[:, 1]]
        return np.asarray((placed - self._centre) * self._scale + (WIDTH / 2, HEIGHT / 2))

    def _shape(self, site: Site) -> dict[str, Any]:
        """The outline as an SVG path, with its middle and its size."""
        outline = shapely.transform(site.outline, lambda points: self._on_page(site, points))
        left, top, right, bottom = outline.bounds
        size = max(right - left, bottom - top)
        rings = shapely.get_rings(shapely.get_parts(outline.simplify(size / 500)))
        path = "".join("M" + " ".join(f"{x:.3f},{y:.3f}" for x, y in r.coords) + "Z" for r in rings)
        return {"path": path, "x": (left + right) / 2, "y": (top + bottom) / 2, "size": size}


def _picture(depth: np.ndarray, flags: np.ndarray) -> str:
    """Depths, land and other blanks as a PNG's data URL. All sites share one scale."""
    stops = np.array([ImageColor.getrgb(colour) for colour in COLOURS])
    places = np.linspace(0, len(stops) - 1, SHADES)
    ramp = np.transpose([np.interp(places, np.arange(len(stops)), part) for part in stops.T])
    palette = np.vstack([ramp, ImageColor.getrgb(LAND), ImageColor.getrgb(BLANK), (0, 0, 0)])
    land, blank, outside = range(SHADES, SHADES + 3)
    shades = np.select(
        [np.isfinite(depth), flags & Flag.LAND.value > 0, flags == Flag.NO_DATA.value],
        [np.rint(np.clip(depth / DEEPEST, 0, 1) * (SHADES - 1)), land, outside],
        blank,
    )
    image, file = Image.fromarray(shades.astype(np.uint8)), io.BytesIO()
    image.putpalette(palette.astype(np.uint8).tobytes())
    image.save(file, "PNG", transparency=outside)
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
