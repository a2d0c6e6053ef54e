"""Measured depths from tables, vector files and ICESat-2 ATL24."""

from collections.abc import Callable
from typing import Any

from photic_core import hookimpl


@hookimpl
def register_soundings(register: Callable[[Any], None]) -> None:
    from ._atl24 import Atl24Reader
    from ._table import TableReader
    from ._vector import VectorReader

    register(Atl24Reader())
    register(VectorReader())
    register(TableReader())
