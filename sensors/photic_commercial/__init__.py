"""Planet's SuperDove and Maxar's WorldView-2 and -3, from the band edges that they publish."""

from collections.abc import Callable

from photic_core import hookimpl


@hookimpl
def register_sensors(register: Callable[[object], None]) -> None:
    from ._sensors import sensors

    for sensor in sensors():
        register(sensor)
