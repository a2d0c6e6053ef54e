"""Optimisers: a bounded Nelder-Mead simplex, and SciPy's minimisers."""

from collections.abc import Callable
from typing import Any

from photic_core import hookimpl


@hookimpl
def register_optimisers(register: Callable[[Any], None]) -> None:
    from ._scipy import SciPy
    from ._simplex import Simplex

    register(Simplex())
    register(SciPy())
