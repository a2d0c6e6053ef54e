"""Reads plain rasters: stacks of bands or a file for each, loose, zipped or saved by SNAP."""

from collections.abc import Callable
from typing import Any

from photic_core import hookimpl


@hookimpl
def register_readers(register: Callable[[Any], None]) -> None:
    from ._reader import GeoTiffReader

    register(GeoTiffReader())
