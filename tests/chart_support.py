"""Finished results made straight from arrays, and vector files to go with them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pyogrio
import rasterio
import shapely
from affine import Affine

from photic import Flag, Result

RELEASES = Path(__file__).with_name("release")
CRS, NORTH_UP = "EPSG:32756", Affine(10, 0, 500_000, 0, -10, 8_400_000)


def write_raster(path, values, transform=NORTH_UP, crs=CRS, **tags):
    height, width = values.shape
    shape = {"height": height, "width": width, "count": 1, "dtype": values.dtype}
    with rasterio.open(path, "w", "GTiff", crs=crs, transform=transform, **shape) as raster:
        raster.write(values, 1)
        raster.update_tags(**tags)
    return path


def stored_result(folder, version="v0_2"):
    return Result(shutil.copytree(RELEASES / version / "result", folder))


def result_of(folder, depth, sigma=0.4, flags=0, datum="LAT", transform=NORTH_UP):
    """A result with these layers, under the summary of a stored one."""
    folder.mkdir()
    flags = np.where(np.isnan(depth) & (flags == 0), Flag.DEEP.value, flags)
    layers = {
        "depth": depth.astype("float32"),
        "depth_sigma": (sigma + 0 * depth).astype("float32"),
        "flags": flags.astype("uint16"),
    }
    for name, values in layers.items():
        write_raster(folder / f"{name}.tif", values, transform)
    summary = json.loads((RELEASES / "v0_2/result/summary.json").read_bytes())
    summary["layers"] = {name: summary["layers"][name] for name in layers}
    summary["files"] = ["summary.json", *(f"{name}.tif" for name in layers)]
    summary |= {"vertical_datum": datum, "soundings": None}
    (folder / "summary.json").write_text(json.dumps(summary))
    return Result(folder)


def write_shapes(path, **shapes):
    """Named shapely geometries, given as columns and rows of `NORTH_UP`."""
    placed = [shapely.affinity.affine_transform(s, NORTH_UP.to_shapely()) for s in shapes.values()]
    names = np.array(list(shapes), object)
    pyogrio.raw.write(
        str(path), shapely.to_wkb(placed), [names], ["Name"], geometry_type="Unknown", crs=CRS
    )
    return path


def read_layer(result, name):
    """A GeoPackage's geometries in the map's pixels, and its fields by name."""
    about, _, shapes, fields = pyogrio.raw.read(result.path / f"{name}.gpkg")
    to_pixels = (~result.grid.transform).to_shapely()
    shapes = [shapely.affinity.affine_transform(s, to_pixels) for s in shapely.from_wkb(shapes)]
    return np.array(shapes), dict(zip(about["fields"], fields, strict=True))
