"""Rows that may each have a geometry, as GIS files and GeoParquet hold them."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from photic_core import Context, Grid, InputError, Soundings
from photic_io import NoSoundings

from ..columns._columns import Columns
from ..columns._meaning import soundings
from ..columns._position import (
    Positions,
    crs_that_fits,
    elsewhere,
    from_columns,
    located,
    parse_crs,
)

GEOMETRY_Z = "geometry_z"


class Features(NamedTuple):
    """`shapes` is well-known binary, if there is a geometry."""

    path: Path
    fields: Mapping[str, np.ndarray]
    shapes: np.ndarray | None
    crs: str | None


def from_features(features: Features, grid: Grid, context: Context) -> Soundings:
    """A sounding for each point, and for each vertex of a line such as a contour."""
    import shapely

    (path, fields, shapes, crs), settings = features, context.settings
    if not len(shapes if shapes is not None else next(iter(fields.values()), ())):
        raise NoSoundings(f"{path} holds no features. Check the file.")
    if shapes is None or settings.x_column or settings.y_column:
        columns = as_columns(path, fields)
        return soundings(columns, from_columns(columns, grid, settings), grid, context)
    try:
        geometry = shapely.from_wkb(shapes, on_invalid="ignore")
    except TypeError:
        raise InputError(f"The geometry of {path} is not WKB. Save it as a GeoPackage.") from None
    if (shapely.get_dimensions(geometry) == 2).any():
        raise InputError(f"{path} holds polygons. Give soundings as points or contour lines.")
    points, owner = shapely.get_coordinates(geometry, include_z=True, return_index=True)
    empty = np.flatnonzero(shapely.get_num_coordinates(geometry) == 0)
    x, y, z = np.r_[points, np.full((len(empty), 3), np.nan)].T
    fields = {name: field[np.r_[owner, empty]] for name, field in fields.items()}
    columns = as_columns(path, fields | ({GEOMETRY_Z: z} if np.nan_to_num(z).any() else {}))
    positions = _positions(x, y, settings.soundings_crs, crs, columns, grid)
    return soundings(columns, positions, grid, context)


def _positions(
    x: np.ndarray, y: np.ndarray, told: str | None, stored: str | None, columns: Columns, grid: Grid
) -> Positions:
    declared = parse_crs(text) if (text := told or stored) else None
    if declared and declared.is_geographic and not told and not (np.abs(x) <= 360).any():
        declared = None  # GeoJSON claims degrees whatever it holds
    crs = crs_that_fits(x, y, grid, declared)
    if crs is None:
        raise elsewhere(columns, {"x": x, "y": y}, grid)
    return located(x, y, crs, declared is not None, grid, "positions from the geometry")


def as_columns(path: Path, named: Mapping[str, np.ndarray]) -> Columns:
    names, fields = list(named), list(named.values())
    values = [_numbers(field) for field in fields]
    numeric = [i for i, column in enumerate(values) if np.isfinite(column).any()]

    def text(column: int) -> list[str]:
        return ["" if cell is None else str(cell) for cell in fields[column]]

    return Columns(path, names, numeric, values.__getitem__, text)


def _numbers(field: np.ndarray) -> np.ndarray:
    """KML and hand-made GeoJSON often keep numbers as text."""
    if field.dtype.kind in "fiub":
        return field.astype(float)
    if field.dtype.kind != "O":
        return np.full(len(field), np.nan)
    cells = [str(cell) for cell in field]
    known = {cell: _number(cell) for cell in set(cells)}
    return np.array([known[cell] for cell in cells])


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return np.nan
