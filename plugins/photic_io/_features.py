"""The named lines or polygons of a GIS file, each kept apart."""

from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import shapely

from photic_core import Grid, InputError, fold_name

from ._area import EDGE_STEP_DEGREES, _closed_lines, _in_degrees, _polygons, _single_parts
from ._vectors import vector_layers

NAME_FIELDS = ("name", "label", "title", "profile", "transect", "site", "sitename", "id")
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


class Drawing(NamedTuple):
    """A feature as drawn: shapely points, lines and polygons in degrees, and its name if any."""

    name: str | None
    parts: np.ndarray


def read_features(path: Path, kind: Literal["line", "polygon"]) -> list[Feature]:
    """Each line or polygon of a file, under a name of its own: its field's, or else its number."""
    features: dict[str, Feature] = {}
    for label, parts in read_drawings(path, f"{kind}s")[0]:
        for shape in _shapes(parts, kind):
            name = label or str(len(features) + 1)
            while name in features:
                name = f"{name} ({len(features) + 1})"
            features[name] = Feature(name, shape)
    if not features:
        raise InputError(f"{path} holds no {kind}. Draw one, or give another file.")
    return list(features.values())


def read_drawings(path: Path, what: str) -> tuple[list[Drawing], list[str]]:
    """The features of every layer, and what was inferred. `what` is as in `vector_layers`."""
    with vector_layers(path, what) as layers:
        read = [layer.read() for layer in layers]
    drawings, notes = [], []
    for meta, shapes, fields in (layer for layer in read if layer[1] is not None):
        groups = [_single_parts(shapes[[index]]) for index in range(len(shapes))]
        groups = [group[~shapely.is_missing(group)] for group in groups]
        if not sum(map(len, groups)):
            continue
        # The whole layer shows the order of its coordinates better than one feature does.
        parts, swapped = _in_degrees(np.concatenate(groups), meta["crs"], path)
        notes += [f"{path.name} has latitude first, and is read so."] * swapped
        columns = dict(zip(map(fold_name, meta["fields"]), fields, strict=True))
        for index, group in enumerate(np.split(parts, np.cumsum(list(map(len, groups)))[:-1])):
            names = (_text(columns[field][index]) for field in NAME_FIELDS if field in columns)
            drawings.append(Drawing(next(filter(None, names), None), _unbroken(group)))
    return drawings, notes


def _text(value: Any) -> str:
    if isinstance(value, float | np.floating):  # A column of whole numbers with gaps comes so.
        return "" if np.isnan(value) else f"{value:.15g}"
    return "" if value is None else str(value).strip()


def _unbroken(parts: np.ndarray) -> np.ndarray:
    """Across the antimeridian, longitudes run on past 180."""
    lon, lat = shapely.get_coordinates(parts).T
    if len(lon) and np.ptp(lon) > 180:
        return np.asarray(shapely.set_coordinates(parts.copy(), np.c_[lon % 360, lat]))
    return parts


def _shapes(parts: np.ndarray, kind: str) -> list[Any]:
    """One feature's lines, joined where they meet, or its polygons as one."""
    if kind == "line":
        parts = parts[shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING]
    else:
        parts = np.r_[_polygons(parts), _closed_lines(parts)]
    if not len(parts):
        return []
    if kind == "polygon":
        return [shapely.union_all(shapely.make_valid(parts))]
    return list(
        shapely.get_parts(shapely.line_merge(shapely.multilinestrings(parts), directed=True))
    )
