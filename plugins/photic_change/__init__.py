"""Change of the seabed between two periods, with its errors: `photic change` and `change()`."""

import os
from collections.abc import Callable
from typing import Any

from photic_core import hookimpl

__all__ = ["change"]


def change(before: str | os.PathLike[str], after: str | os.PathLike[str], **settings: Any) -> Any:
    """Map the change between two periods, as `photic change` does, and return its change.json.

    Each period is a table of scenes, or a range of dates to search. Keywords are those of
    `photic.run`, and `zones`, `stable` and `soundings_after`, each a file.
    """
    from ._pipeline import map_change

    return map_change(os.fspath(before), os.fspath(after), **settings)


@hookimpl
def register_commands(register: Callable[[Any], None]) -> None:
    from . import _command

    register(_command.change)
