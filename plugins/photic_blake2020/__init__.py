"""The multi-spatial, multi-temporal inversion of Blake 2020 (arXiv:2002.02298)."""

from collections.abc import Callable
from typing import Any

from photic_core import hookimpl


@hookimpl
def register_methods(register: Callable[[Any], None]) -> None:
    from ._method import Blake2020

    register(Blake2020())
