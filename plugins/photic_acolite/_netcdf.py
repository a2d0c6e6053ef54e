"""ACOLITE's NetCDF files, which are HDF5 underneath."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from threading import Lock
from typing import Any

import h5py
import numpy as np
import rasterio
from affine import Affine
from rasterio.crs import CRS
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

from photic_core import Grid, InputError, Layer
from photic_io import read_onto

from ._product import FLAGS, PACKED_FILL, SPECTRAL, Product, Variable

_opening = Lock()  # warning filters are shared by all threads


@dataclass(frozen=True)
class NetcdfLayer(Layer):
    """A variable in stored order. GDAL's netCDF driver would flip one that has no `y`."""

    path: Path
    variable: str
    source: Grid
    fill: tuple[float, ...] = ()
    categorical: bool = False

    def read(self, grid: Grid) -> np.ndarray:
        try:
            with _opening, warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                dataset = rasterio.open(f'HDF5:"{self.path}"://{self.variable}')
            with dataset:
                return read_onto(
                    dataset,
                    1,
                    grid,
                    fill=self.fill,
                    categorical=self.categorical,
                    source=self.source,
                )
        except RasterioError as error:
            raise _unreadable(self.path, error) from error

    def fingerprint(self) -> str:
        status = self.path.stat()
        return f"{self!r} {status.st_size} {status.st_mtime_ns}"


def from_acolite(path: Path) -> bool:
    """Whether a file, under any name, says that ACOLITE wrote it."""
    try:
        with h5py.File(path) as file:
            return "acolite_file_type" in file.attrs
    except OSError:
        return False


def read_netcdf(path: Path) -> Product:
    try:
        with h5py.File(path) as file:
            return _product(file, path.absolute())
    except (OSError, ValueError) as error:
        raise _unreadable(path, error) from error


def _product(file: h5py.File, path: Path) -> Product:
    spectral = [match for name in file if (match := SPECTRAL.fullmatch(name))]
    if not spectral:
        raise InputError(
            f"{path} has no rhos_, rhow_, Rrs_ or rrs_ bands. Give the scene's L2R file."
        )
    attributes = _attributes(file)
    grid = _grid(file, attributes, file[spectral[0][0]].shape, path)
    variables = []
    for match in spectral:
        dataset = file[match[0]]
        own = _attributes(dataset)
        fill: tuple[float, ...] = PACKED_FILL if dataset.dtype == np.uint16 else ()
        if "_FillValue" in own:
            fill = (*fill, float(own["_FillValue"]))
        variable = Variable(
            match["quantity"],
            float(own.get("wavelength") or match["nm"]),
            NetcdfLayer(path, match[0], grid, fill),
            float(own.get("scale_factor", 1)),
            float(own.get("add_offset", 0)),
        )
        variables.append(variable)
    flags = NetcdfLayer(path, FLAGS, grid, categorical=True) if FLAGS in file else None
    return Product(path.stem, grid, attributes, tuple(variables), flags)


def _attributes(holder: Any) -> dict[str, Any]:
    """Attributes as plain values: netCDF stores a number as an array, and text as bytes."""
    plain = {}
    for key, value in holder.attrs.items():
        if isinstance(value, np.ndarray | np.generic) and value.size == 1:
            value = value.item()
        plain[key] = value.decode(errors="replace") if isinstance(value, bytes) else value
    return plain


def _grid(file: h5py.File, attributes: dict[str, Any], shape: tuple[int, ...], path: Path) -> Grid:
    """From the pixel centres `x` and `y`, or else the subset's edges, never the `scene_` ones."""
    try:
        height, width = shape
        if (key := attributes.get("projection_key")) and min(shape) > 1:
            text = _attributes(file[key]).get("crs_wkt") or attributes["proj4_string"]
            x, y = file["x"][:].astype(float), file["y"][:].astype(float)
            across, down = (x[-1] - x[0]) / (width - 1), (y[-1] - y[0]) / (height - 1)
            left, top = x[0] - across / 2, y[0] - down / 2
        else:
            text = attributes["proj4_string"]
            across, down = map(float, attributes["pixel_size"])
            left, top = attributes["xrange"][0], attributes["yrange"][0]
        crs = CRS.from_user_input(text).to_string()
    except (KeyError, CRSError) as error:
        raise InputError(
            f"{path} is not on a map grid. Run ACOLITE again with output_projection=True."
        ) from error
    return Grid(crs, Affine(across, 0, left, 0, down, top), height, width)


def _unreadable(path: Path, error: Exception) -> InputError:
    return InputError(
        f"Cannot read {path}: it is truncated, damaged, or still being written ({error}). "
        "Copy it again, or run ACOLITE again."
    )
