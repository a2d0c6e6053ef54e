"""A survey as a grid: GeoTIFF, BAG, NetCDF, ESRI ASCII and the like. Each cell is a sounding."""

import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio
from rasterio import Affine
from rasterio.crs import CRS
from rasterio.errors import RasterioError

from photic_core import Context, Grid, InputError, Soundings, SoundingsReader, Window
from photic_io import without_fills

from ..columns._columns import Columns
from ..columns._depth import DEEPEST_M, named_as_depth
from ..columns._position import image_bounds, likely_systems, parse_crs
from ._netcdf_axes import transform_from_axes
from ._sample import from_points, sampled
from ._vertical import Vertical

SUFFIXES = {".tif", ".tiff", ".bag", ".nc", ".nc4", ".grd", ".img", ".flt", ".bil", ".adf"}
CHUNK_CELLS = 1 << 20
# GDAL would otherwise not place a NetCDF grid whose x and y have no attributes.
GDAL_OPTIONS = {"GDAL_CACHEMAX": 192 << 20, "GDAL_NETCDF_IGNORE_XY_AXIS_NAME_CHECKS": "YES"}
AS_STORED = {"GDAL_NETCDF_BOTTOMUP": "NO"}  # GDAL otherwise turns a grid upside down
CELLS_PER_PIXEL = 4  # along a side: finer cells say no more about an image's pixel
COARSE = 3  # a cell this many pixels wide no longer gives the depth of any one of them
SIGN_NAMES = {"up": "elevation", "down": "depth"}


class Variable(NamedTuple):
    """A band of a file, or of one of its subdatasets."""

    name: str
    source: str
    band: int


class GridReader(SoundingsReader):
    name = "grid"

    def accepts(self, path: Path) -> bool:
        try:
            with path.open("rb") as stream:  # .asc and .txt are used for tables too
                is_ascii_grid = stream.read(64).lower().lstrip().startswith((b"ncols", b"nrows"))
        except OSError:
            return False
        return is_ascii_grid or path.suffix.lower() in SUFFIXES

    def read(self, path: Path, grid: Grid, context: Context) -> Soundings:
        try:
            with rasterio.Env(**GDAL_OPTIONS), warnings.catch_warnings():
                warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
                variable = _choose(path, list(_variables(str(path))), context)
                with rasterio.open(variable.source) as dataset:
                    if dataset.driver != "netCDF" or not dataset.transform.is_identity:
                        return _read(path, dataset, dataset.transform, variable, grid, context)
                with rasterio.Env(**AS_STORED), rasterio.open(variable.source) as dataset:
                    transform = transform_from_axes(str(path), dataset)
                    return _read(path, dataset, transform, variable, grid, context)
        except RasterioError as error:
            raise InputError(
                f"Cannot read {path} as a grid: {error}. Download it again, or save it as GeoTIFF."
            ) from error


def _variables(source: str) -> Iterator[Variable]:
    with rasterio.open(source) as dataset:
        for band, description in zip(dataset.indexes, dataset.descriptions, strict=True):
            name = description or dataset.tags(band).get("NETCDF_VARNAME", "")
            yield Variable(name, source, band)
        for inner in () if dataset.count else dataset.subdatasets:
            yield from _variables(inner)


def _choose(path: Path, variables: list[Variable], context: Context) -> Variable:
    names = Columns(path, [each.name for each in variables], (), np.zeros, lambda _: ())
    if typed := context.settings.depth_column:
        return variables[names.find(typed, "--depth-column")]
    found = [0] if len(variables) == 1 else sorted(named_as_depth(names))
    if len(found) != 1:
        raise InputError(
            f"Which band of {path} is the depth? Give --depth-column a name, or a number from 1: "
            f"{names.labels(range(len(variables)))}."
        )
    return variables[found[0]]


def _read(
    path: Path, dataset: Any, t: Affine | None, variable: Variable, grid: Grid, context: Context
) -> Soundings:
    if t is None or t.is_identity:
        raise InputError(
            f"{path} is not a regular grid with a place on Earth. Save it as a GeoTIFF with a CRS, "
            "or as a table of longitude, latitude and depth."
        )
    told = context.settings.soundings_crs
    stated = parse_crs(told) if told else dataset.crs
    systems = [stated] if stated else list(likely_systems(grid))
    # GDAL takes a NetCDF variable's last dimension for x, also where it is the latitude.
    layouts = [t, Affine(t.d, t.e, t.f, t.a, t.b, t.c)] if dataset.driver == "netCDF" else [t]
    placings = [
        (crs, Grid(crs.to_wkt(), layout, *dataset.shape))
        for layout, crs in product(layouts, systems)
    ]
    crs, cell = next((each for each in placings if _windows(*each, grid)), placings[0])
    windows = _windows(crs, cell, grid)
    metres = cell.crop(windows[0]).pixel_metres if windows else grid.pixel_metres
    if metres > COARSE * grid.pixel_metres:
        context.warn(
            f"The cells of {path.name} are {metres:.0f} m wide and the image's pixels "
            f"{grid.pixel_metres:.0f} m, so they disagree wherever the seabed is not level.",
            code="coarse_soundings",
        )
    step = max(1, int(grid.pixel_metres / metres / CELLS_PER_PIXEL))
    chunks = (c for window in windows for c in _cells(dataset, variable.band, cell, window, step))
    tags = dataset.tags(variable.band)
    name = SIGN_NAMES.get(tags.get("positive", "").lower()) or variable.name or None
    own = Vertical(dataset.units[variable.band - 1] or tags.get("units"), name)
    vertical = own.over(Vertical.of(stated)).over(Vertical.of(dataset.crs))
    vertical = vertical.over(Vertical(quantity="z"))
    if name and "(" in name:  # the band's name gives its own unit
        vertical = vertical._replace(unit=own.unit)
    points = sampled(chunks, path, context)
    return from_points(path, points, vertical, crs, bool(stated), grid, context)


def _windows(crs: CRS, cells: Grid, grid: Grid) -> list[Window]:
    """The parts of a survey under the image. Its longitudes may run from 0 or from -180."""
    west, south, east, north = image_bounds(crs.to_wkt(), grid)
    east += 360 * (crs.is_geographic and east < west)
    whole, t, windows = cells.window, ~cells.transform, []
    for turn in (0, 360, -360) if crs.is_geographic else (0,):
        x, y = np.meshgrid([west + turn, east + turn], [south, north])
        rows, cols = np.floor([t.d * x + t.e * y + t.f, t.a * x + t.b * y + t.c]).astype(int)
        reach = Window(*map(int, (rows.min(), cols.min(), np.ptp(rows) + 1, np.ptp(cols) + 1)))
        windows += [part] if (part := reach.overlap(whole)) else []
    return windows


def _cells(dataset: Any, band: int, cells: Grid, window: Window, step: int) -> Iterator[np.ndarray]:
    """x, y and value of every `step`th cell each way that holds one, in strips."""
    height = max(1, CHUNK_CELLS // window.width // step) * step
    across, bottom = (window.col, window.col + window.width), window.row + window.height
    for top in range(window.row, bottom, height):
        strip = dataset.read(band, window=((top, min(top + height, bottom)), across), masked=True)
        stored = without_fills(strip[::step, ::step].astype(float).filled(np.nan), outliers=False)
        values = stored * dataset.scales[band - 1] + dataset.offsets[band - 1]
        # Zero and the usual fill values mean no data, also where the file does not say so.
        held = (np.abs(stored) < 1000 * DEEPEST_M) & (values != 0)
        rows, cols = np.nonzero(held)
        x, y = cells.xy(top + rows * step + 0.5, window.col + cols * step + 0.5)
        yield np.array([x, y, values[rows, cols]])
