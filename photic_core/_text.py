"""Names and lists as people type them."""

import re
from typing import Any


def fold_name(name: str) -> str:
    """A name without case, spaces, hyphens or underscores: `Landsat-8` equals `landsat8`."""
    return re.sub(r"[\s_-]", "", name.lower())


def comma_list(value: Any) -> Any:
    """`"a, b"` as `["a", "b"]`, and a number as a list of one. Anything else is unchanged.

    It suits pydantic's `BeforeValidator`, for an option that takes several values.
    """
    if isinstance(value, str):
        return [item.strip() for item in value.split(",") if item.strip()]
    return [value] if isinstance(value, int | float) else value
