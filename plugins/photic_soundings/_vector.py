"""Soundings in a GIS file: points, or the vertices of lines such as contours."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict

from photic_core import Context, Grid, InputError, Soundings, SoundingsReader

from ._columns import Columns
from ._depth import soundings
from ._position import Positions, crs_that_fits, elsewhere, from_columns, located, parse_crs

SUFFIXES = {
    *(".shp", ".shx", ".dbf", ".zip", ".gpkg", ".sqlite", ".gdb", ".fgb", ".tab", ".mif", ".dxf"),
    *(".geojson", ".geojsonl", ".json", ".gml", ".kml", ".kmz", ".gpx", ".ods", ".000"),
}
CHART_SOUNDINGS = "SOUNDG"  # the layer of an S-57 chart
GEOMETRY_Z = "geometry_z"


class VectorOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    layer: str | None = None


class VectorReader(SoundingsReader):
    name = "vector"
    options = VectorOptions

    def accepts(self, path: Path) -> bool:
        return path.suffix.lower() in SUFFIXES

    def read(self, path: Path, grid: Grid, context: Context) -> Soundings:
        import shapely

        settings = context.settings
        meta, shapes, fields = _read(path, context.options(self.name, VectorOptions).layer, context)
        names = [str(name) for name in meta["fields"]]
        if shapes is None or settings.x_column or settings.y_column:
            columns = _columns(path, names, fields)
            return soundings(columns, from_columns(columns, grid, settings), grid, context)
        geometry = shapely.from_wkb(shapes, on_invalid="ignore")
        if (shapely.get_dimensions(geometry) == 2).any():
            raise InputError(f"{path} holds polygons. Give soundings as points or contour lines.")
        points, owner = shapely.get_coordinates(geometry, include_z=True, return_index=True)
        empty = np.flatnonzero(shapely.get_num_coordinates(geometry) == 0)
        x, y, z = np.r_[points, np.full((len(empty), 3), np.nan)].T
        fields = [field[np.r_[owner, empty]] for field in fields]
        if np.nan_to_num(z).any():
            names, fields = [*names, GEOMETRY_Z], [*fields, z]
        columns = _columns(path, names, fields)
        positions = _positions(x, y, settings.soundings_crs, meta["crs"], columns, grid)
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


def _read(path: Path, layer: str | None, context: Context) -> tuple[Any, Any, list[np.ndarray]]:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings(action="ignore"):  # GDAL's remarks on field types
            layers = [str(name) for name, _ in pyogrio.list_layers(path)]
            if layer is None and len(layers) > 1:
                counts = (
                    pyogrio.read_info(path, layer=n, force_feature_count=True) for n in layers
                )
                filled = [n for n, info in zip(layers, counts, strict=True) if info["features"]]
                layers = [CHART_SOUNDINGS] if CHART_SOUNDINGS in filled else filled
                if len(layers) == 1:
                    context.infer(f"Soundings in {path.name}: read the layer {layers[0]}.")
            chosen = [name for name in layers if layer is None or name.lower() == layer.lower()]
            if len(chosen) != 1:
                raise InputError(
                    f"{path} has these layers: {', '.join(layers) or 'none'}. Choose one with "
                    "--set vector.layer=NAME."
                )
            meta, _, shapes, fields = pyogrio.raw.read(path, layer=chosen[0])
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        raise InputError(
            f"Cannot read {path} as a vector file: {str(error).split(';')[0].rstrip('.')}. A "
            "shapefile needs its .shx and .dbf beside it; a zipped table must be unpacked."
        ) from error
    if not len(shapes if shapes is not None else next(iter(fields), ())):
        raise InputError(f"{path} holds no features. Check the file.")
    return meta, shapes, list(fields)


def _columns(path: Path, names: list[str], fields: list[np.ndarray]) -> Columns:
    values = [_numbers(field) for field in fields]
    numeric = [i for i, column in enumerate(values) if np.isfinite(column).any()]

    def text(column: int) -> list[str]:
        return ["" if cell is None else str(cell) for cell in fields[column]]

    return Columns(path, names, numeric, values.__getitem__, text)


def _numbers(field: np.ndarray) -> np.ndarray:
    """KML and hand-made GeoJSON often keep numbers as text."""
    if field.dtype.kind in "fiu":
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
