"""The `reef` library of seabed spectra."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from photic_core import hookimpl


@hookimpl
def register_bottoms(register: Callable[[Any], None]) -> None:
    from photic_core import BottomLibrary

    table = Path(__file__).parent / "data" / "reef.csv"
    description = "Seven classes of reef seabed, measured by Roelfsema, Phinn and Joyce"
    register(BottomLibrary.from_csv("reef", table, description=description))
