"""What the benchmarks share: the reference data, and a table to print."""

import json
import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SHARED = Path(os.environ.get("PHOTIC_TEST_DATA", ROOT.parent / "shared")).resolve()
SURVEYED = ("seribu", "lizard", "ponce", "mahahual")


def use_reference_tools() -> None:
    """Make the scorer, the peers and the numpy baseline importable where they lie."""
    if not (SHARED / "sites").is_dir():
        sys.exit(f"No reference data at {SHARED}: set PHOTIC_TEST_DATA.")
    sys.dont_write_bytecode = True
    sys.path += [str(SHARED / "tools"), str(SHARED / "sketch")]


def site_settings() -> dict[str, dict[str, object]]:
    return json.loads((SHARED / "sites" / "sites.json").read_text())


def scene_settings() -> dict[str, dict[str, object]]:
    return json.loads((SHARED / "scenes" / "scenes.json").read_text())


def image(site: str) -> Path:
    return SHARED / "sites" / site / "image.tif"


def table(header: list[str], rows: list[list[str]] | list[tuple[str, ...]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)
