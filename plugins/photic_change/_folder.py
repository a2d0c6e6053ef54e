"""The folder that a comparison is written to."""

import json
from pathlib import Path

from photic_core import InputError

SUMMARY = "change.json"


def check_target(out: Path, overwrite: bool) -> list[str]:
    """Refuse a folder where writing could lose something. Gives an earlier comparison's files."""
    if not out.exists():
        return []
    if not out.is_dir():
        raise InputError(f"--out {out} is a file. Give a new or empty folder.")
    try:
        earlier = list(json.loads((out / SUMMARY).read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        if any(not path.name.startswith(".") for path in out.iterdir()):
            raise InputError(
                f"{out} holds files that are not a map of change. Give a new or empty folder."
            ) from None
        return []
    if not overwrite:
        raise InputError(f"{out} already holds a result. Add --overwrite, or give another --out.")
    return earlier


def publish(staged: Path, out: Path, overwrite: bool) -> None:
    """Move the finished files into place. The user's own files there stay."""
    earlier = check_target(out, overwrite)
    if not out.exists():
        staged.rename(out)
        return
    names = sorted((path.name for path in staged.iterdir()), key=lambda name: name == SUMMARY)
    if clash := [name for name in names if name not in earlier and (out / name).exists()]:
        raise InputError(f"{out / clash[0]} is not photic's own. Move it and run again.")
    for name in names:
        (staged / name).replace(out / name)
