"""ESA's three kinds of cloud mask."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from rasterio import features, warp

from photic_core import Grid, InputError, Layer
from photic_io import CloudLayer, RasterLayer

from ._safe import REMEDY, Safe

OPAQUE_AND_CIRRUS = (1, 2)  # bands of MSK_CLASSI; the third is snow


def cloud_mask(safe: Safe, crs: str) -> Layer | None:
    """The best mask that the product has."""
    if found := safe.find(r"GRANULE/.*_SCL_([26]0)m\.(?:jp2|tiff?)"):
        finest = min(found, key=lambda match: match[1])
        return CloudLayer(RasterLayer(safe.path(finest[0]), categorical=True), "scl")
    if found := safe.find(r"GRANULE/.*/MSK_CLASSI_B00\.(?:jp2|tiff?)"):
        path = safe.path(found[0][0])
        layers = (RasterLayer(path, index, categorical=True) for index in OPAQUE_AND_CIRRUS)
        return AnyMask(tuple(layers))
    if found := safe.find(r"GRANULE/.*/MSK_CLOUDS_B00\.gml"):
        try:
            polygons = safe.xml(found[0][0]).iterfind(".//{*}Polygon")
            return PolygonMask(tuple(map(_polygon, polygons)), crs)
        except ValueError as error:
            raise InputError(f"The cloud mask of {safe.source} is damaged. {REMEDY}") from error
    return None


@dataclass(frozen=True)
class AnyMask(Layer):
    """One where any of `layers` is one."""

    layers: tuple[RasterLayer, ...]

    def read(self, grid: Grid) -> np.ndarray:
        return np.any([layer.read(grid) == 1 for layer in self.layers], 0).astype(np.float32)

    def fingerprint(self) -> str:
        return self.layers[0].fingerprint()


@dataclass(frozen=True)
class PolygonMask(Layer):
    """One inside the cloud outlines of a level 1C product from before baseline 04.00."""

    polygons: tuple[shapely.Polygon, ...]
    crs: str

    def read(self, grid: Grid) -> np.ndarray:
        xs, ys = grid.xy(np.array([0, 0, 1, 1]) * grid.height, np.array([0, 1, 0, 1]) * grid.width)
        bounds = warp.transform_bounds(grid.crs, self.crs, xs.min(), ys.min(), xs.max(), ys.max())
        near = shapely.STRtree(self.polygons).query(shapely.box(*bounds))
        mask = np.zeros(grid.shape, np.float32)
        if len(near):
            shapes = warp.transform_geom(self.crs, grid.crs, [self.polygons[i] for i in near])
            features.rasterize(shapes, out=mask, transform=grid.transform)
        return mask

    def fingerprint(self) -> str:
        return f"{len(self.polygons)} clouds of {shapely.area(self.polygons).sum()} m²"


def _polygon(element: Element) -> shapely.Polygon:
    """A GML polygon, whose first ring is its outside."""
    outside, *holes = (
        np.array((ring.text or "").split(), float).reshape(-1, int(ring.get("srsDimension", 2)))
        for ring in element.iterfind(".//{*}posList")
    )
    return shapely.Polygon(outside[:, :2], [hole[:, :2] for hole in holes])
