"""Soundings in a GIS file: points, or the vertices of lines such as contours."""

import warnings
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from photic_core import Context, Grid, InputError, Soundings, SoundingsReader
from photic_io import limit_soundings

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


def _read(path: Path, layer: str | None, context: Context) -> Features:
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
            limit_soundings(path, pyogrio.read_info(path, layer=chosen[0])["features"])
            meta, _, shapes, fields = pyogrio.raw.read(path, layer=chosen[0])
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        raise InputError(
            f"Cannot read {path} as a vector file: {str(error).split(';')[0].rstrip('.')}. A "
            "shapefile needs its .shx and .dbf beside it; a zipped table must be unpacked."
        ) from error
    return Features(
        path, dict(zip(map(str, meta["fields"]), fields, strict=True)), shapes, meta["crs"]
    )
