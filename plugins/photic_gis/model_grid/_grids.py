"""Opens a user's elevation grid, and brings it to the map's datum."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.crs import CRS

from photic_core import Context, Grid, InputError, fold_name
from photic_io import Result, read_onto

#: What photic calls a datum that has no name. Two such datums need not be the same.
UNNAMED_DATUM = re.compile(r"water surface|datum of the", re.I)
ABBREVIATIONS = {
    "msl": "meansealevel",
    "lat": "lowestastronomicaltide",
    "mllw": "meanlowerlowwater",
    "ahd": "australianheightdatum",
    "navd88": "northamericanverticaldatum1988",
    "odn": "ordnancedatumnewlyn",
}
METRES_PER_UNIT = {r".*\b(ft|feet|foot|ftus)\b.*": 0.3048, r"cm|centimet.*": 0.01}
SAMPLE_SIDE = 512


@dataclass(frozen=True)
class UserGrid:
    """An open raster whose stored values, times `factor` plus `shift`, are on the map's datum."""

    dataset: Any
    place: Grid
    factor: float
    shift: float
    offset: float  #: the part of `shift` that is due to the datum

    def read(self, grid: Grid) -> np.ndarray:
        """Elevation in metres, positive up, with NaN where there is none."""
        return self.factor * read_onto(self.dataset, 1, grid, source=self.place) + self.shift


def open_raster(path: Path) -> Any:
    """A raster file. Of a NetCDF file with several variables, its elevation."""
    try:
        dataset = rasterio.open(path)
        if dataset.count:
            return dataset
        with dataset:
            names = dataset.subdatasets
        for name in names:
            if re.search(r":/*(elev\w*|z|height|topo\w*|bathy\w*|depth|band1)$", name, re.I):
                return rasterio.open(name)
    except rasterio.RasterioIOError as error:
        raise InputError(f"Cannot read {path} as a grid ({error}). Save it as GeoTIFF.") from None
    raise InputError(f"{path} has no variable named elevation or z. Save that one as GeoTIFF.")


def on_map_datum(
    dataset: Any, role: str, offset: float | None, sign: int, result: Result, grid: Grid
) -> UserGrid:
    """Check a grid's place and datum. `role` is land or offshore, and `sign` is 1 for heights."""
    name, ours = Path(dataset.name).name, result.summary["vertical_datum"]
    place = _place(dataset, name)
    theirs = _vertical_datum(dataset)
    if offset is None and not _same_datum(theirs, ours):
        found = f"has the vertical datum {theirs!r}" if theirs else "names no vertical datum"
        raise InputError(
            f"{name} {found}, and the map's is {ours!r}. Give --set model_grid.{role}_offset=M: "
            "the height of the grid's zero above the map's in metres, or 0 if they are the same.",
            code="datums_differ",
        )
    units = dataset.units[0] or ""
    sizes = (size for unit, size in METRES_PER_UNIT.items() if re.fullmatch(unit, units, re.I))
    metres, offset = sign * next(sizes, 1.0), offset or 0.0
    opened = UserGrid(
        dataset, place, metres * dataset.scales[0], metres * dataset.offsets[0] + offset, offset
    )
    if np.isnan(opened.read(grid.shrink(SAMPLE_SIDE))).all():
        raise InputError(f"{name} has no value within the model grid. Check its CRS and extent.")
    return opened


def check_against_map(offshore: UserGrid, result: Result, context: Context) -> None:
    """Refuse an offshore grid that is upside down, and say how far it lies from the map."""
    depth = result.read("depth", longest=SAMPLE_SIDE)
    flags = result.read("flags", longest=SAMPLE_SIDE)
    elevation = offshore.read(result.grid.shrink(SAMPLE_SIDE))
    at_sea = np.isfinite(elevation) & ((depth > 2) | (flags == result.summary["flags"]["deep"]))
    if at_sea.any() and np.median(elevation[at_sea] - offshore.offset) > 0:
        raise InputError(
            "The offshore grid puts most of the sea above its datum. If it holds depths, give "
            "--set model_grid.offshore_positive=down; if heights, up."
        )
    if (both := np.isfinite(elevation + depth)).any():
        context.infer(
            "Where both have a value, the offshore grid less the map is a median "
            f"{np.median((elevation + depth)[both]):+.1f} m in elevation."
        )


def _place(dataset: Any, name: str) -> Grid:
    crs, (west, south, east, north) = dataset.crs, dataset.bounds
    in_degrees = max(abs(west), abs(east)) <= 361 and max(abs(south), abs(north)) <= 91
    if not crs and dataset.driver == "netCDF" and in_degrees:  # as GEBCO's files are
        crs = CRS.from_epsg(4326)
    if not crs or dataset.transform.is_identity:
        raise InputError(f"{name} does not say where it lies. Save it with its CRS.")
    if parts := crs.to_dict(projjson=True).get("components"):
        crs = CRS.from_user_input(parts[0])  # Heights are converted only by the stated offset.
    return Grid(crs.to_string(), dataset.transform, dataset.height, dataset.width)


def _vertical_datum(dataset: Any) -> str | None:
    named = re.search(
        r'(?:VERT_DATUM|VDATUM)\["([^"]+)"', dataset.crs.to_wkt() if dataset.crs else ""
    )
    return dataset.tags().get("VERTICAL_DATUM") or (named and named[1])


def _same_datum(theirs: str | None, ours: str) -> bool:
    if not theirs or UNNAMED_DATUM.search(ours):
        return False
    first, second = (ABBREVIATIONS.get(fold_name(name), fold_name(name)) for name in (theirs, ours))
    return first == second
