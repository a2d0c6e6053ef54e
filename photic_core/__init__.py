"""Depth of shallow seas from satellite images.

``__init__.pyi`` is the table of names. Each is imported on first use, so that importing the
package, and every plugin with it, stays quick. The table is also the core's only way to the
packages above it: that keeps `run`, `Result` and the like available from here.
"""

import ast
import importlib
from pathlib import Path
from typing import Any

_HOMES = {
    alias.name: "." * line.level + str(line.module)
    for line in ast.parse(Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(line, ast.ImportFrom)
    for alias in line.names
}
_PRIVATE = {"export_into", "main", "read_reflectance", "read_spectra", "resolve_settings"}
__all__ = sorted(_HOMES.keys() - _PRIVATE)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    found = globals()[name] = getattr(importlib.import_module(_HOMES[name], __name__), name)
    return found


def __dir__() -> list[str]:
    return __all__
