"""Simulated scenes with known truth: `photic simulate`, `photic demo` and `simulate()`."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from photic_core import hookimpl

if TYPE_CHECKING:
    from ._files import Simulation

__all__ = ["simulate"]


def simulate(out: str | os.PathLike[str], **options: Any) -> "Simulation":
    """Write simulated scenes and their truth into a folder, and return where they are.

    The options are the flags of `photic simulate`, such as `dates=3` or `pixel_size=30`.
    """
    from ._files import write
    from ._recipe import Recipe

    return write(out, Recipe.checked(options))


@hookimpl
def register_commands(register: Callable[[Any], None]) -> None:
    from . import _commands

    register(_commands.simulate)
    register(_commands.demo)
