"""The named lines or polygons of a GIS file, each kept apart."""

from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import shapely

from photic_core import Grid, InputError, fold_name

from ._area import EDGE_STEP_DEGREES, _closed_lines, _in_degrees, _polygons, _single_parts
from ._vectors import vector_layers

NAME_FIELDS = ("name", "label", "title", "profile", "transect", "id")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Feature(NamedTuple):
    """`shape` is a shapely geometry in degrees (WGS 84)."""

    name: str
    shape: Any

    @property
    def cell(self) -> str:
        """The name for a CSV file, where a spreadsheet must not take it for a formula."""
        return "'" + self.name if self.name.startswith(FORMULA_STARTS) else self.name

    def in_pixels(self, grid: Grid) -> Any:
        """The shape as columns and rows of a grid, or None if it is a world away."""
        dense = shapely.segmentize(self.shape, EDGE_STEP_DEGREES)
        rows, cols = grid.locate(*shapely.get_coordinates(dense).T)
        return (
            shapely.set_coordinates(dense, np.c_[cols, rows]) if np.isfinite(rows).all() else None
        )


def read_features(path: Path, kind: Literal["line", "polygon"]) -> list[Feature]:
    """Each line or polygon of a file, under a name of its own: its field's, or else its number."""
    features: dict[str, Feature] = {}
    with vector_layers(path, f"{kind}s") as layers:
        read = [layer.read() for layer in layers]
    for meta, shapes, fields in (layer for layer in read if layer[1] is not None):
        columns = dict(zip(map(fold_name, meta["fields"]), fields, strict=True))
        names = [columns[field] for field in NAME_FIELDS if field in columns]
        for index in (index for index, shape in enumerate(shapes) if shape is not None):
            given = (str(column[index]).strip() for column in names if column[index] is not None)
            label = next(filter(None, given), "")
            for shape in _shapes(_single_parts(shapes[index : index + 1]), kind, meta["crs"], path):
                name = label or str(len(features) + 1)
                while name in features:
                    name = f"{name} ({len(features) + 1})"
                features[name] = Feature(name, shape)
    if not features:
        raise InputError(f"{path} holds no {kind}. Draw one, or give another file.")
    return list(features.values())


def _shapes(parts: np.ndarray, kind: str, crs: str | None, path: Path) -> list[Any]:
    """One feature's lines, joined where they meet, or its polygons as one."""
    if kind == "line":
        parts = parts[shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING]
    else:
        parts = np.r_[_polygons(parts), _closed_lines(parts)]
    if not len(parts):
        return []
    parts = _in_degrees(parts, crs, path)[0]
    lon, lat = shapely.get_coordinates(parts).T
    if np.ptp(lon) > 180:  # It crosses the antimeridian.
        parts = shapely.set_coordinates(parts, np.c_[lon % 360, lat])
    if kind == "polygon":
        return [shapely.union_all(shapely.make_valid(parts))]
    return list(
        shapely.get_parts(shapely.line_merge(shapely.multilinestrings(parts), directed=True))
    )
