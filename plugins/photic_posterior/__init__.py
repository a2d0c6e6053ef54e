"""The default method: a posterior over depth that needs no soundings."""

from collections.abc import Callable
from typing import Any

from photic_core import hookimpl


@hookimpl
def register_methods(register: Callable[[Any], None]) -> None:
    from ._method import Posterior

    register(Posterior())
