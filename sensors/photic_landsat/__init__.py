"""Landsat 4 to 9: their band responses, and Collection 2 products."""

from collections.abc import Callable

from photic_core import hookimpl


@hookimpl
def register_sensors(register: Callable[[object], None]) -> None:
    from ._sensors import sensors

    for sensor in sensors():
        register(sensor)


@hookimpl
def register_readers(register: Callable[[object], None]) -> None:
    from ._reader import LandsatReader

    register(LandsatReader())
