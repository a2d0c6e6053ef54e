"""Refuses an earlier result that is given as imagery."""

import glob
from pathlib import Path

from photic_core import InputError
from photic_io import Result


def refuse_result(source: str) -> None:
    """Its depths and flags would be read as bands. A user's own image in its folder may be used."""
    if "://" in source:
        return
    paths = [Path(source)] if Path(source).exists() else map(Path, glob.glob(source))  # noqa: PTH207
    for path in paths:
        folder = path if path.is_dir() else path.parent
        try:
            files = Result(folder).summary.get("files", ())
        except InputError:
            continue
        if path.is_dir() or path.name in (*files, "summary.json"):
            raise InputError(
                f"{path} is {'a' if path.is_dir() else 'part of a'} result of photic, not imagery. "
                "To add a date, give the earlier scenes again with the new one: photic run OLD "
                f"NEW --out DIR. {folder / 'config.toml'} lists them, and --config repeats its "
                "settings."
            )
