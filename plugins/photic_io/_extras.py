"""Imports what only one of photic's extras installs."""

import importlib
from typing import Any

from photic_core import PhoticError


def import_extra(module: str, extra: str, error: type[PhoticError] = PhoticError) -> Any:
    """The module, or an error of the given kind that names the extra to install."""
    try:
        return importlib.import_module(module)
    except ImportError as cause:
        raise error(
            f"This needs {module.partition('.')[0]}. Install photic with its `{extra}` extra: "
            f"pip install 'photic[{extra}]'.",
            code="missing_extra",
        ) from cause
