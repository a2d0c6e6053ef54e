"""Reads rasters with rasterio alone, so that a fault in photic's own readers cannot hide itself."""

from pathlib import Path

import numpy as np
import rasterio
from rasterio import warp
from rasterio.windows import Window

DEGREES = "EPSG:4326"


class Raster:
    """A georeferenced file. Values come as floats, with NaN where there is no data."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with rasterio.open(path) as dataset:
            self.crs, self.transform, self.shape = dataset.crs, dataset.transform, dataset.shape
            self.band_names = dataset.descriptions
            self.scales, self.offsets = dataset.scales, dataset.offsets

    def read(self, band: int = 0) -> np.ndarray:
        with rasterio.open(self.path) as dataset:
            return dataset.read(band + 1, masked=True).astype("float32").filled(np.nan)

    def pixels(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The row and column of each point, which may lie outside the raster."""
        x, y = warp.transform(DEGREES, self.crs, lon, lat)
        rows, cols = rasterio.transform.rowcol(self.transform, x, y)
        return np.asarray(rows), np.asarray(cols)

    def holds(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return self._inside(*self.pixels(lon, lat))

    def at(self, lon: np.ndarray, lat: np.ndarray, band: int = 0) -> np.ndarray:
        rows, cols = self.pixels(lon, lat)
        inside, values = self._inside(rows, cols), np.full(len(lon), np.nan)
        values[inside] = self.read(band)[rows[inside], cols[inside]]
        return values

    def on(self, other: "Raster") -> np.ndarray:
        """The first band on another raster's grid, by the nearest pixel."""
        if (self.crs, self.transform, self.shape) == (other.crs, other.transform, other.shape):
            return self.read()
        values = np.full(other.shape, np.nan, "float32")
        source = {"src_transform": self.transform, "src_crs": self.crs, "src_nodata": np.nan}
        target = {"dst_transform": other.transform, "dst_crs": other.crs, "dst_nodata": np.nan}
        warp.reproject(self.read(), values, **source, **target)
        return values

    def box(self, window: Window) -> tuple[float, float, float, float]:
        """A window's west, south, east and north, in degrees."""
        bounds = rasterio.windows.bounds(window, self.transform)
        return warp.transform_bounds(self.crs, DEGREES, *bounds)

    def pixel_km2(self) -> float:
        """The area of the central pixel, whatever the raster's projection."""
        west, south, _, _ = self.box(Window(self.shape[1] // 2, self.shape[0] // 2, 1, 1))
        equal_area = f"+proj=laea +lon_0={west} +lat_0={south} +datum=WGS84 +units=km"
        rows, cols = np.array([[0, 0, 1], [0, 1, 0]]) + np.array(self.shape)[:, None] // 2
        corners = rasterio.transform.xy(self.transform, rows, cols)
        points = np.array(warp.transform(self.crs, equal_area, *corners))
        return float(abs(np.linalg.det(points[:, 1:] - points[:, :1])))

    def _inside(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        return (rows >= 0) & (rows < self.shape[0]) & (cols >= 0) & (cols < self.shape[1])


def copy_window(source: Path, target: Path, window: Window, noisy: bool = False) -> Path:
    """Saves part of an image as a file of its own. `noisy` changes values by up to one count."""
    with rasterio.open(source) as dataset:
        values, nodata = dataset.read(window=window), dataset.nodata
        profile = dataset.profile | {"transform": dataset.window_transform(window)}
        labels = dataset.descriptions, dataset.scales, dataset.offsets
        tags = dataset.tags()
    if noisy:
        measured = (values > 0) & (values != nodata)
        # A file of reflectances, which are below 1, was once counts of 1/10,000.
        count = 1 if np.median(values[measured]) > 2 else 1e-4
        changed = values + count * np.random.default_rng(0).integers(-1, 2, values.shape)
        values = np.where(measured & (changed > 0), changed, values).astype(values.dtype)
    profile |= {"height": values.shape[1], "width": values.shape[2], "compress": None}
    with rasterio.open(target, "w", **profile) as copy:
        copy.write(values)
        copy.descriptions, copy.scales, copy.offsets = labels
        copy.update_tags(**tags)
    return target
