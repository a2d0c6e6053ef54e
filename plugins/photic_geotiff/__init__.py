"""Reads plain rasters: one stack of bands, or a file for each band."""

from collections.abc import Callable
from typing import Any

from photic_core import hookimpl


@hookimpl
def register_readers(register: Callable[[Any], None]) -> None:
    from ._reader import GeoTiffReader

    register(GeoTiffReader())
