"""What the benchmarks share: the reference data, and a table to print."""

import json
import os
import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SHARED = Path(os.environ.get("PHOTIC_TEST_DATA", ROOT.parent / "shared")).resolve()


def use_reference_data() -> None:
    """Stop if the reference data are missing, and make their numpy baseline importable."""
    if not (SHARED / "sites").is_dir():
        sys.exit(f"No reference data at {SHARED}: set PHOTIC_TEST_DATA.")
    sys.dont_write_bytecode = True
    sys.path += [str(SHARED / "sketch")]


def site_settings() -> dict[str, dict[str, object]]:
    return json.loads((SHARED / "sites" / "sites.json").read_text())


def scene_settings() -> dict[str, dict[str, object]]:
    return json.loads((SHARED / "scenes" / "scenes.json").read_text())


def image(site: str) -> Path:
    return SHARED / "sites" / site / "image.tif"


def table(header: list[str], rows: list[list[str]] | list[tuple[str, ...]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def rewrite(page: Path, name: str, text: str) -> None:
    """Replace what stands between `<!-- name -->` and `<!-- end -->` on a page."""
    block = re.compile(rf"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    changed, count = block.subn(lambda _: f"\n{text}\n\n", page.read_text("utf-8"))
    if count != 1:
        raise LookupError(f"{page} needs one block marked <!-- {name} -->, and has {count}.")
    page.write_text(changed, "utf-8")
