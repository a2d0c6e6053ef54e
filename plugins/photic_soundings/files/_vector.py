"""Soundings in a GIS file: points, or the vertices of lines such as contours."""

from pathlib import Path

import numpy as np
from pydantic import BaseModel, ConfigDict

from photic_core import Context, Grid, InputError, Soundings, SoundingsReader
from photic_io import VectorLayer, limit_soundings, vector_layers

from ._features import Features, from_features

SUFFIXES = {
    *(".shp", ".shx", ".dbf", ".zip", ".gpkg", ".sqlite", ".gdb", ".fgb", ".tab", ".mif", ".dxf"),
    *(".geojson", ".geojsonl", ".json", ".gml", ".kml", ".kmz", ".gpx", ".ods", ".000"),
}
CHART_SOUNDINGS = "SOUNDG"  # the layer of an S-57 chart


class VectorOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    layer: str | None = None


class VectorReader(SoundingsReader):
    name = "vector"
    options = VectorOptions

    def accepts(self, path: Path) -> bool:
        return path.suffix.lower() in SUFFIXES

    def read(self, path: Path, grid: Grid, context: Context) -> Soundings:
        layer = context.options(self.name, VectorOptions).layer
        return from_features(_read(path, layer, context), grid, context)


def _read(path: Path, name: str | None, context: Context) -> Features:
    with vector_layers(path, "a vector file") as layers:
        chosen = _chosen(path, layers, name, context)
        limit_soundings(path, sum(layer.features() for layer in chosen))
        parts = [layer.read() for layer in chosen]
    (meta, shapes, _), *others = parts
    tables = [dict(zip(map(str, m["fields"]), fields, strict=True)) for m, _, fields in parts]
    shared = [field for field in tables[0] if all(field in table for table in tables)]
    fields = {field: np.concatenate([table[field] for table in tables]) for field in shared}
    if others:
        shapes = np.concatenate([each for _, each, _ in parts])
    return Features(path, fields, shapes, meta["crs"])


def _chosen(
    path: Path, layers: list[VectorLayer], name: str | None, context: Context
) -> list[VectorLayer]:
    """The one layer that holds soundings, or that layer of each of a chart's cells."""
    if name is not None:
        chosen = [each for each in layers if name.lower() in _names(each, layers)]
    elif len(layers) > 1:
        filled = [each for each in layers if each.features()]
        chosen = (
            [each for each in filled if each.name == CHART_SOUNDINGS]
            or [each for each in filled if "Polygon" not in (each.geometry_type or "")]
            or filled
        )
    else:
        chosen = layers
    are_cells = all(each.is_chart for each in chosen)
    if len({each.name for each in chosen}) != 1 or (len(chosen) > 1 and not are_cells):
        listed = ", ".join(dict.fromkeys(_label(each, layers) for each in chosen or layers))
        raise InputError(
            f"{path} has these layers: {listed or 'none'}. Choose one with --set vector.layer=NAME."
        )
    if name is None and len(layers) > 1:
        cells = f" of {len(chosen)} chart cells" if len(chosen) > 1 else ""
        context.infer(f"Soundings in {path.name}: read the layer {chosen[0].name}{cells}.")
    return chosen


def _names(layer: VectorLayer, layers: list[VectorLayer]) -> tuple[str, str]:
    return layer.name.lower(), _label(layer, layers).lower()


def _label(layer: VectorLayer, layers: list[VectorLayer]) -> str:
    """The layer's name, numbered if it is not a chart's and others share it."""
    alike = [each for each in layers if each.name == layer.name]
    if len(alike) == 1 or layer.is_chart:
        return layer.name
    return f"{layer.name}.{alike.index(layer) + 1}"
