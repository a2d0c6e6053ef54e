"""Describes a result as a STAC item."""

import contextlib
import json
import mimetypes
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
import rasterio
import shapely
from rasterio.crs import CRS

from photic_core import Exporter, Grid, Job, Result
from photic_io.web import is_web, public

from ._options import NAME, Options
from .items._footprints import outline_of
from .items._item import moment

FILE = "item.json"
COG = "image/tiff; application=geotiff; profile=cloud-optimized"
PROJECTION = "https://stac-extensions.github.io/projection/v2.0.0/schema.json"
TYPES = {".toml": "application/toml", ".gpkg": "application/geopackage+sqlite3"}
ROLES = {
    ".json": "metadata",
    ".toml": "metadata",
    ".html": "coarse_grid",
    ".png": "thumbnail",
    ".qml": "style",
}


class StacExporter(Exporter):
    """item.json: the result as a STAC item, linked to its sources."""

    name = NAME
    options = Options
    default = True
    lists_files = True

    def write(self, result: Result, job: Job) -> None:
        out = job.context.settings.out
        name = re.sub(r"[^\w.-]+", "-", out.resolve().name if out else "") or "depth"
        item = describe(result, name)
        # In a finished result only the files change. Its sources were found from another folder.
        with contextlib.suppress(OSError, ValueError, TypeError):
            item = json.loads((result.path / FILE).read_bytes()) | {"assets": item["assets"]}
        text = json.dumps(item, indent=2, ensure_ascii=False, allow_nan=False)
        (result.path / FILE).write_text(text + "\n", "utf-8")


def describe(result: Result, name: str) -> dict[str, Any]:
    summary, grid = result.summary, result.grid
    geometry, bbox = _outline(grid)
    epsg = CRS.from_user_input(grid.crs).to_epsg()
    sources = dict.fromkeys(
        (public(link), "application/geo+json" if scene["links"] else None)
        for scene in summary["scenes"]
        for link in scene["links"] or [_address(scene["source"])]
    )
    return {
        "type": "Feature",
        "stac_version": "1.1.0",
        "stac_extensions": [PROJECTION],
        "id": name,
        "geometry": geometry,
        "bbox": bbox,
        "properties": {
            "title": "Satellite-derived depth",
            "description": (
                f"Depth in metres, positive down, below: {summary['vertical_datum']}. "
                "Not for navigation."
            ),
            **_times(summary),
            "gsd": round(grid.pixel_metres, 3),
            "proj:code": f"EPSG:{epsg}" if epsg else None,
            **({} if epsg else {"proj:wkt2": CRS.from_user_input(grid.crs).to_wkt()}),
            "proj:shape": list(grid.shape),
            "proj:transform": list(grid.transform)[:6],
            "photic:version": summary["photic_version"],
            "photic:method": summary["method"],
            "photic:vertical_datum": summary["vertical_datum"],
            "photic:scenes": [scene["id"] for scene in summary["scenes"]],
            **_verdicts(result),
        },
        "links": [
            {"rel": "derived_from", "href": href, **({"type": kind} if kind else {})}
            for href, kind in sources
        ],
        "assets": _assets(result),
    }


def _verdicts(result: Result) -> dict[str, Any]:
    """The run's as plain properties, so that a STAC API can filter on them."""
    if (verdict := result.verdict) is None:
        return {}
    return {
        "photic:verdict": verdict.level,
        "photic:verdict_code": verdict.code,
        "photic:verdict_reason": verdict.reason,
        "photic:scene_verdicts": [{"id": n, **asdict(v)} for n, v in result.verdicts.items()],
        "photic:warning_codes": list(dict.fromkeys(result.summary["warning_codes"])),
    }


def _address(source: str) -> str:
    return source if is_web(source) or "://" in source else Path(source).absolute().as_uri()


def _times(summary: dict[str, Any]) -> dict[str, Any]:
    """STAC demands a time. Where no scene has one, the run's stands in, and the item says so."""

    def text(time: Any) -> str:
        return str(time.isoformat().replace("+00:00", "Z"))

    created = text(moment(summary["created"]))
    times = sorted(filter(None, (moment(scene["time"]) for scene in summary["scenes"])))
    if not times:
        return {"created": created, "datetime": created, "photic:time_known": False}
    span = {"start_datetime": text(times[0]), "end_datetime": text(times[-1])}
    return {"created": created, "datetime": text(times[len(times) // 2]), **span}


def _outline(grid: Grid) -> tuple[dict[str, Any], list[float]]:
    """GeoJSON and its box, cut at the antimeridian as RFC 7946 asks."""
    whole = outline_of(grid)
    pieces = (
        shapely.transform(whole, lambda xy, turn=turn: np.round(xy + np.array([turn, 0]), 7))
        & shapely.box(-180, -90, 180, 90)
        for turn in (360, 0, -360)
    )
    parts = [shapely.geometry.polygon.orient(piece) for piece in pieces if piece.area > 0]
    _, south, _, north = shapely.total_bounds(parts).tolist()
    geometry = parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
    bbox = [parts[0].bounds[0], south, parts[-1].bounds[2], north]
    return json.loads(shapely.to_geojson(geometry)), bbox


def _assets(result: Result) -> dict[str, Any]:
    assets: dict[str, Any] = {}
    for name, layer in result.summary["layers"].items():
        with rasterio.open(result.path / f"{name}.tif") as dataset:
            data_type, nodata = dataset.dtypes[0], dataset.nodata
        assets[name] = {
            "href": f"./{quote(name)}.tif",
            "type": COG,
            "title": layer["description"],
            "roles": ["data"],
            "data_type": data_type,
            **({} if nodata is None else {"nodata": "nan" if np.isnan(nodata) else nodata}),
            **({"unit": layer["units"]} if layer.get("units") else {}),
            **({"bands": [{"name": band} for band in layer["bands"]]} if "bands" in layer else {}),
        }
    rasters = {f"{name}.tif" for name in assets}
    for path in sorted(result.path.iterdir()):
        if path.is_file() and path.name not in (FILE, *rasters) and path.name[0] != ".":
            kind = TYPES.get(path.suffix) or mimetypes.guess_type(path.name)[0]
            assets[path.name] = {
                "href": f"./{quote(path.name)}",
                **({"type": kind} if kind else {}),
                "roles": [ROLES.get(path.suffix, "data")],
            }
    return assets
