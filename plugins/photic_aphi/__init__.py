"""The `lee` and `bunbury` models of what is in the water."""

from collections.abc import Callable
from typing import Any

from photic_core import hookimpl


@hookimpl
def register_iops(register: Callable[[Any], None]) -> None:
    from ._model import LeeIop

    register(LeeIop("bunbury"))
    register(LeeIop("lee"))
