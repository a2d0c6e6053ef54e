"""Reads the output of the ACOLITE atmospheric correction."""

from collections.abc import Callable

from photic_core import hookimpl


@hookimpl
def register_readers(register: Callable[[object], None]) -> None:
    from ._reader import AcoliteReader

    register(AcoliteReader())
