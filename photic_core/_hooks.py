"""The hooks a plugin may implement. Each passes a callback that takes one named object."""

from collections.abc import Callable
from typing import Any

import pluggy

hookspec = pluggy.HookspecMarker("photic")
hookimpl = pluggy.HookimplMarker("photic")
Register = Callable[[Any], None]


@hookspec
def register_sensors(register: Register) -> None:
    """Register each `Sensor`."""


@hookspec
def register_bottoms(register: Register) -> None:
    """Register each `BottomLibrary`."""


@hookspec
def register_iops(register: Register) -> None:
    """Register each `Iop` parameterisation."""


@hookspec
def register_optimisers(register: Register) -> None:
    """Register each `Optimiser`."""


@hookspec
def register_caches(register: Register) -> None:
    """Register each `Cache`."""


@hookspec
def register_readers(register: Register) -> None:
    """Register each `Reader`."""


@hookspec
def register_catalogs(register: Register) -> None:
    """Register each `Catalog`."""


@hookspec
def register_methods(register: Register) -> None:
    """Register each `Method`."""


@hookspec
def register_soundings(register: Register) -> None:
    """Register each `SoundingsReader`."""


@hookspec
def register_tides(register: Register) -> None:
    """Register each `TideSource`."""


@hookspec
def register_exporters(register: Register) -> None:
    """Register each `Exporter`."""


@hookspec
def register_commands(register: Register) -> None:
    """Register each command: a function that typer can wrap, named as the command is."""
