"""Real scenes as they come, by the reference data's own checks for confident wrong depths."""

import os
import sys
from pathlib import Path

import numpy as np
from common import table, use_reference_tools

use_reference_tools()
import trust  # noqa: E402

DATES_HEADER = ["Maps", "Useful", "Within 25%", "Off by half", "Ratios", "In 2σ", "σ over depth"]


def tables(each=map) -> dict[str, str]:
    os.environ.setdefault("PHOTIC", str(Path(sys.executable).with_name("photic")))
    ocean, murky, repeats, crops = trust.ocean(), trust.murky(), trust.repeats(), trust.crops()
    rows = [
        ["lau: km² given a depth on open ocean", f"{ocean['km2_on_open_ocean']:.2f}"],
        ["lau: km² given a depth near reefs", f"{ocean['km2_near_reefs']:.0f}"],
        ["bubal: soundings mapped wrongly by over 2σ", f"{murky['wrong_beyond_2_sigma']:.2f}"],
    ]
    for name in ("sawtell", "lian"):
        shares = repeats[f"{name}_pairs_agree"], repeats[f"{name}_within_2_sigma"]
        check = f"{name}: pairs of dates that agree as a hit would, and within 2σ"
        rows.append([check, "{:.2f}, {:.2f}".format(*shares)])
    rows.append(["Share of a map that a box gives again, worst site", f"{min(crops.values()):.2f}"])

    everything = trust.dates(trust.SCENES / "narrabeen")
    runs = {
        "Each date alone": trust.year(),
        "Stacks of 10 or 11": trust.stacks(),
        "All dates": trust.against_clear_dates([everything]),
    }
    dated = [[name, *_dates_row(found)] for name, found in runs.items()]
    return {
        "scenes": table(["Check", "Found"], rows),
        "year": table(["", *DATES_HEADER, "With false shoals"], dated),
    }


def _dates_row(found: dict[str, float]) -> list[str]:
    counts = ("runs", "useful", "useful_within_25_percent", "useful_off_by_half")
    ratios = np.unique([f"{found[key]:.2f}" for key in ("least_ratio", "most_ratio")])
    return [
        *(str(found[key]) for key in counts),
        " to ".join(ratios),
        *(f"{found[key]:.2f}" for key in ("within_2_sigma", "sigma_over_depth")),
        str(found["with_false_shoals"]),
    ]
