"""The default method: a posterior over depth that needs no soundings.

It has three layers. `pixels` knows only spectra, `map` adds one image's geometry, and `survey`
combines regions, dates and soundings. docs/posterior.md leads through them.
"""

from collections.abc import Callable
from typing import Any

from photic_core import hookimpl


@hookimpl
def register_methods(register: Callable[[Any], None]) -> None:
    from ._method import Posterior

    register(Posterior())


def __getattr__(name: str) -> Any:
    """`SWITCHES` is imported on first use, since listing plugins must not load numba."""
    if name == "SWITCHES":
        from ._switches import SWITCHES

        return SWITCHES
    raise AttributeError(name)
