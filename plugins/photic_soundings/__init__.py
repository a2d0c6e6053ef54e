"""Measured depths from tables, vector files, grids, point clouds and ICESat-2."""

from collections.abc import Callable
from typing import Any

from photic_core import hookimpl


@hookimpl
def register_soundings(register: Callable[[Any], None]) -> None:
    from ._sliderule import SlideRuleReader
    from .files._atl24 import Atl24Reader
    from .files._grid import GridReader
    from .files._las import LasReader
    from .files._parquet import ParquetReader
    from .files._table import TableReader
    from .files._vector import VectorReader

    register(SlideRuleReader())
    register(Atl24Reader())
    register(GridReader())
    register(LasReader())
    register(ParquetReader())
    register(VectorReader())
    register(TableReader())
