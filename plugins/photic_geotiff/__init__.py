"""Reads plain rasters: stacks of bands or a file for each, loose, zipped or saved by SNAP.

Cubes, of xarray, NetCDF or Zarr, are read as stacks of such rasters.
"""

from collections.abc import Callable
from typing import Any

from photic_core import hookimpl


@hookimpl
def register_readers(register: Callable[[Any], None]) -> None:
    from ._reader import GeoTiffReader
    from .cubes._reader import CubeReader

    register(CubeReader())  # first, since the other accepts any file
    register(GeoTiffReader())
