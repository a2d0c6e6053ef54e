"""Try the public catalogues and SlideRule on a small reef: `make live`.

It needs the internet, so it is for users alone and no test runs it. It never agrees to be billed.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from photic_stac.search._presets import PRESETS

# Lizard Island, in the dry season.
PLACE = "--bbox=145.43,-14.71,145.48,-14.66", "--dates=2024-07-01/2024-10-31", "--max-scenes=1"


def photic(*arguments: str) -> dict:
    command = [sys.executable, "-m", "photic", *arguments, *PLACE, "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    try:
        return json.loads(done.stdout)
    except ValueError:
        return {"error": done.stderr.strip()[-500:]}


def mapped(*flags: str) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        return photic("run", *flags, f"--out={Path(folder) / 'out'}")


def try_catalogue(*flags: str) -> tuple[str, str]:
    found = photic("search", *flags)
    dropped = found.get("dropped_scenes", [])
    locked = [scene["reason"] for scene in dropped if scene["filter"] == "unusable"]
    if "error" in found and locked and any(word in locked[0] for word in ("pay", "account")):
        return "search only", locked[0]
    summary = found if "error" in found else mapped(*flags)
    if "error" in summary:
        return "FAILED", summary["error"]
    return "ok", f"{summary['pixels']['with_depth']:,} depths from {summary['scenes'][0]['id']}"


def try_sliderule() -> tuple[str, str]:
    summary = mapped("--soundings=icesat2")
    if not summary.get("soundings"):
        return "FAILED", summary.get("error") or " ".join(summary["warnings"])
    return "ok", f"photons in {summary['soundings']['used']:,} pixels"


def main() -> None:
    outcomes = []

    def show(name: str, outcome: tuple[str, str]) -> None:
        print(f"{name:30} {outcome[0]:12} {outcome[1]}", flush=True)
        outcomes.append(outcome[0])

    for name, preset in PRESETS.items():
        for mission in preset.collections:
            sensor = "landsat8" if mission == "landsat" else mission
            show(f"{name} {sensor}", try_catalogue(f"--catalog={name}", f"--sensor={sensor}"))
    show("icesat2", try_sliderule())
    sys.exit("FAILED" in outcomes)


if __name__ == "__main__":
    main()
