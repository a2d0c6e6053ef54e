"""Caches: the dynamic lookup table of Blake 2020, and none at all."""

from collections.abc import Callable
from typing import Any

from photic_core import hookimpl


@hookimpl
def register_caches(register: Callable[[Any], None]) -> None:
    from ._lut import Lut
    from ._none import NoCache

    register(Lut())
    register(NoCache())
