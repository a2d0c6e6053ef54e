"""The `coast` and `reef` libraries of seabed spectra."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from photic_core import hookimpl

LIBRARIES = {
    "coast": "Eight classes of tropical and temperate seabed, from sand to kelp",
    "reef": "Seven classes of reef seabed, measured by Roelfsema, Phinn and Joyce",
}


@hookimpl
def register_bottoms(register: Callable[[Any], None]) -> None:
    from photic_core import BottomLibrary

    for name, description in LIBRARIES.items():
        table = Path(__file__).parent / "data" / f"{name}.csv"
        register(BottomLibrary.from_csv(name, table, description=description))
