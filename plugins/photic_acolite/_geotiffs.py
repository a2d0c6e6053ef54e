"""ACOLITE's GeoTIFF export: one file for each variable, named after the NetCDF file."""

from pathlib import Path

import rasterio
from rasterio.errors import RasterioError

from photic_core import Grid, InputError
from photic_io import RasterLayer

from ._product import FLAGS, GEOTIFF_NAME, PACKED_FILL, SPECTRAL, Product, Variable

GLOBAL = "NC_GLOBAL#"  # how GDAL carries NetCDF attributes over


def read_geotiffs(folder: Path, stem: str) -> Product:
    """The product made of a folder's files that start with `stem`."""
    variables, unlabelled, flags = [], set(), None
    for path in sorted(folder.absolute().iterdir()):
        name = GEOTIFF_NAME.fullmatch(path.name)
        if not name or name["stem"] != stem:
            continue
        if name["variable"] == FLAGS:
            flags = RasterLayer(str(path), categorical=True)
            continue
        with _open(path) as dataset:
            # On a case-blind disk rrs_ overwrites Rrs_ and keeps its name: trust the label inside.
            label = SPECTRAL.fullmatch(dataset.tags(1).get("NETCDF_VARNAME", ""))
            if not label:
                unlabelled.add(name["quantity"])
            layer = RasterLayer(str(path), fill=PACKED_FILL if "uint16" in dataset.dtypes else ())
            quantity = (label or name)["quantity"]
            scale, offset = dataset.scales[0], dataset.offsets[0]
            variables.append(Variable(quantity, float(name["nm"]), layer, scale, offset))
            grid, tags = Grid.of(dataset), dataset.tags()
    if not variables:
        raise InputError(
            f"{folder} has no rhos_, rhow_, Rrs_ or rrs_ GeoTIFFs of {stem}. "
            "Run ACOLITE with l2r_export_geotiff=True, or give its L2R NetCDF file."
        )
    attributes = {key.removeprefix(GLOBAL): value for key, value in tags.items()}
    # If both spellings are there, the disk tells them apart.
    doubtful = (
        frozenset() if {"Rrs", "rrs"} <= unlabelled else frozenset(unlabelled & {"Rrs", "rrs"})
    )
    return Product(stem, grid, attributes, tuple(variables), flags, doubtful)


def _open(path: Path) -> rasterio.DatasetReader:
    try:
        dataset = rasterio.open(path, driver="GTiff")
        if dataset.crs and dataset.count == 1:
            return dataset
        dataset.close()
    except RasterioError:
        pass
    raise InputError(f"{path} is damaged, or is not a GeoTIFF of one band. Export it again.")
