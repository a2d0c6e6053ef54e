"""Opens NetCDF and Zarr with xarray's own back ends, lazily and with values as they are stored."""

import warnings
import zipfile
from importlib.util import find_spec
from pathlib import Path, PurePosixPath
from typing import Any

import rasterio
from rasterio.errors import RasterioError

from photic_core import InputError
from photic_io import import_extra

NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")
CLASSIC_NETCDF = (b"CDF\x01", b"CDF\x02")
ZARR_MARKS = (".zgroup", ".zmetadata", "zarr.json")
# The scale stays apart from the values, so that --scale can replace it as it does a raster's.
AS_STORED = {"mask_and_scale": False, "decode_timedelta": False, "cache": False}


def is_store(path: Path) -> bool:
    if path.is_dir():
        return any((path / mark).is_file() for mark in ZARR_MARKS)
    if not path.is_file():
        return False
    if path.name.lower().endswith(".zarr.zip"):
        return True
    is_netcdf = path.suffix.lower() in NETCDF_SUFFIXES or _start(path) in CLASSIC_NETCDF
    return is_netcdf and (find_spec("xarray") is not None or not _is_a_stack(path))


def open_groups(path: Path) -> dict[str, Any]:
    """Each group of a store as an `xarray.Dataset`, by its path from the root, which is "/"."""
    is_zarr = path.is_dir() or path.suffix.lower() == ".zip"
    xarray = import_extra("xarray", "zarr" if is_zarr else "netcdf", InputError)
    try:
        store, options = _zarr(path) if is_zarr else (path, {"engine": _netcdf_engine(path)})
        root = xarray.open_dataset(store, **options, **AS_STORED)
        if options["engine"] == "scipy" or any(each.ndim > 1 for each in root.data_vars.values()):
            return {"/": root}
        groups = xarray.open_groups(store, **options, **AS_STORED)
    except InputError:
        raise
    except Exception as error:  # each back end has errors of its own
        raise InputError(
            f"Cannot open {path}: it is truncated, damaged, or in a form that xarray does not "
            f"read ({error!r}). Download or save it again."
        ) from error
    return {str(PurePosixPath("/", name)): group for name, group in groups.items()}


def _zarr(path: Path) -> tuple[Any, dict[str, Any]]:
    zarr = import_extra("zarr", "zarr", InputError)
    if path.is_dir():
        # Saying which it is spares a warning. Format 3 keeps either kind in its zarr.json.
        has_index = (path / ".zmetadata").is_file() or _lists_its_members(path / "zarr.json")
        return path, {"engine": "zarr", "consolidated": has_index}
    with zipfile.ZipFile(path) as archive:
        marks = [
            PurePosixPath(n) for n in archive.namelist() if PurePosixPath(n).name in ZARR_MARKS
        ]
    if all(len(mark.parts) > 1 for mark in marks):
        raise InputError(f"The store in {path} lies in a folder. Unzip it, and give that folder.")
    return zarr.storage.ZipStore(path, mode="r"), {"engine": "zarr", "consolidated": False}


def _lists_its_members(metadata: Path) -> bool:
    return metadata.is_file() and b'"consolidated_metadata":{' in b"".join(
        metadata.read_bytes().split()
    )


def _netcdf_engine(path: Path) -> str:
    if _start(path) in CLASSIC_NETCDF:
        return "scipy"
    if find_spec("h5netcdf") is None and find_spec("netCDF4"):
        return "netcdf4"
    import_extra("h5netcdf", "netcdf", InputError)
    return "h5netcdf"


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4)


def _is_a_stack(path: Path) -> bool:
    """Whether GDAL finds bands in it, as it does in a file of one variable, and needs no extra."""
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(path) as dataset:
            return bool(dataset.count > 1)
    except RasterioError:
        return False
