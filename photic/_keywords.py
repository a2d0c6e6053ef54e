"""What differs when a run is called from Python: its inputs, its values and its messages."""

import atexit
import contextlib
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from photic_core import PhoticError, Settings

# A command in backticks is matched too, so that its own flags are left alone.
FLAG = re.compile(
    r"`[^`]*`|(?<![^\s(])--(?P<name>[a-z][a-z-]*)(?: (?P<word>-?\w(?:[\w.,:+/-]*\w)?))?"
)
ASSIGNMENT = re.compile(r"(?<!\S)--set (\w+)\.(\w+)=([\w./-]*\w)")


def split_inputs(inputs: Iterable[Any]) -> tuple[list[str], dict[str, Any]]:
    """A name for each input, and by those names, the inputs that are objects and not paths."""
    names: list[str] = []
    objects: dict[str, Any] = {}
    for each in _flattened(inputs):
        if isinstance(each, str | os.PathLike):
            names.append(os.fspath(each))
        else:
            names.append(f"memory://cube{len(objects) + 1 if objects else ''}")
            objects[names[-1]] = each
    return names, objects


def _flattened(inputs: Iterable[Any]) -> Iterator[Any]:
    """Lists are unpacked, and so are the generator of `Path.glob` and a table's column of paths."""
    for each in inputs:
        is_column = getattr(each, "ndim", None) == 1 and not hasattr(each, "dims")
        if is_column or isinstance(each, list | tuple | Iterator):
            yield from _flattened(each)
        else:
            yield each


def plain_values(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings, with the numbers, times and arrays of numpy, pandas and xarray as Python's."""
    return {name: _plain(value) for name, value in settings.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if not hasattr(value, "__array__"):
        return value
    values = np.asarray(value)
    return (np.datetime_as_string(values) if values.dtype.kind == "M" else values).tolist()


def temporary_folder() -> Path:
    """A place for a result, which lasts until Python exits."""
    parent = tempfile.mkdtemp(prefix="photic-")
    atexit.register(shutil.rmtree, parent, ignore_errors=True)
    return Path(parent) / "result"


@contextlib.contextmanager
def speaking_of_keywords() -> Iterator[None]:
    """Reword the errors of a block, which are written for the command line."""
    try:
        yield
    except PhoticError as error:
        error.args = (in_keywords(str(error)),)
        raise


def in_keywords(message: str) -> str:
    """`--sun-zenith` as `sun_zenith`, and `--level toa` as `level="toa"`."""
    message = ASSIGNMENT.sub(r'`options={"\1": {"\2": "\3"}}`', message)
    return re.sub(r"\bINPUT\b", "input", FLAG.sub(_keyword, message))


def _keyword(match: re.Match[str]) -> str:
    """The word after a flag is its value if it has a digit, or is one of the flag's choices."""
    name, word = (match["name"] or "").replace("-", "_"), match["word"] or ""
    if (field := Settings.model_fields.get(name)) is None:
        return match[0]
    if field.annotation is bool:
        return f"`{name}=True` {word}".rstrip()
    if re.fullmatch(r"-?[\d.]+(e-?\d+)?", word):
        return f"`{name}={word}`"
    extra = field.json_schema_extra
    choices = str(extra.get("metavar")).split("|") if isinstance(extra, dict) else []
    if word in choices or re.search(r"\d", word):
        return f'`{name}="{word}"`'
    return f"`{name}` {word}".rstrip()
