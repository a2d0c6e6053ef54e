"""Water levels from a gauge's record or a tide model."""

from collections.abc import Callable
from typing import Any

from photic_core import hookimpl


@hookimpl
def register_tides(register: Callable[[Any], None]) -> None:
    from ._gauge import Gauge
    from ._model import TideModel

    register(Gauge())
    register(TideModel())
