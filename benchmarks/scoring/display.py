"""Sets out the checks' rows as Markdown tables."""

import math
from collections.abc import Sequence

from common import table

from .figures import Row

COUNT, SHARE, METRES = "{:,.0f}", "{:.2f}", "{:.2f} m"
#: Each figure's heading and format, in the order of the columns.
COLUMNS = {
    "soundings": ("Soundings", COUNT),
    "pixels": ("Pixels", COUNT),
    "maps": ("Maps", COUNT),
    "mapped": ("Mapped", COUNT),
    "useful": ("Useful", COUNT),
    "within_25_percent": ("Within 25%", COUNT),
    "off_by_half": ("Off by half", COUNT),
    "least_ratio": ("Least ratio", SHARE),
    "most_ratio": ("Greatest ratio", SHARE),
    "moved": ("Moved", COUNT),
    "verdict_changed": ("Verdict changed", COUNT),
    "good_and_unusable": ("Both good and unusable", COUNT),
    "called_good": ("Called good", COUNT),
    "confidently_wrong": ("Confidently wrong", COUNT),
    "wrong_and_good": ("Wrong, yet good", COUNT),
    "false_shoals": ("False shoals", COUNT),
    "turbid": ("Flagged turbid", SHARE),
    "answered": ("Answered", SHARE),
    "called_deep": ("Flagged deep", SHARE),
    "ratio": ("Ratio", SHARE),
    "hits": ("Hits", "{:.3f}"),
    "hits_of_ten_best": ("Hits, ten best", SHARE),
    "rmse": ("RMSE", METRES),
    "bias": ("Bias", "{:+.2f} m"),
    "pairs_agree": ("Pairs agree", SHARE),
    "within_1_sigma": ("In 1σ", SHARE),
    "within_2_sigma": ("In 2σ", SHARE),
    "beyond_2_sigma": ("Wrong by over 2σ", "{:.3f}"),
    "sigma_over_depth": ("σ / depth", SHARE),
    "deep_left_blank": ("Blank beyond 35 m", SHARE),
    "stumpf_hits": ("Stumpf hits", SHARE),
    "stumpf_rmse": ("Stumpf RMSE", METRES),
    "lyzenga_hits": ("Lyzenga hits", SHARE),
    "lyzenga_rmse": ("Lyzenga RMSE", METRES),
    "forest_hits": ("Forest hits", SHARE),
    "forest_rmse": ("Forest RMSE", METRES),
    "dark_over_bright": ("Dark over bright", SHARE),
    "km2_in_open_water": ("km² mapped in open water", SHARE),
    "km2_elsewhere": ("km² mapped elsewhere", COUNT),
    "given_again": ("Given again", SHARE),
    "flagged": ("Flagged", "{:.2%}"),
    "km2_flagged": ("km²", "{:,.1f}"),
}
#: These would make a check's table too wide to read. --json still gives them.
OMITTED = {
    "soundings": {"bias", "within_1_sigma", "sigma_over_depth", "deep_left_blank"},
    "singles": {"answered", "bias", "within_1_sigma"},
}


def cell(figures: dict[str, float], key: str) -> str:
    value = figures.get(key, math.nan)
    return "–" if math.isnan(value) else COLUMNS[key][1].format(value)


def label(row: Row) -> str:
    name = row.label.replace("|", "\\|")
    return f"{name} **(held out)**" if row.held_out else name


def columns(check: str, rows: Sequence[Row]) -> list[str]:
    """The figures to show: those that some row has a value for."""
    known = {key for row in rows for key, value in row.figures.items() if not math.isnan(value)}
    return [key for key in COLUMNS if key in known - OMITTED.get(check, set())]


def as_table(check: str, rows: Sequence[Row]) -> str:
    """A check's rows, with the held-out ones last."""
    keys = columns(check, rows)
    ordered = sorted(rows, key=lambda row: row.held_out)
    lines = [[label(row), *(cell(row.figures, key) for key in keys)] for row in ordered]
    return table(["Site", *(COLUMNS[key][0] for key in keys)], lines)


def headline(alone: Sequence[Row], sounded: Sequence[Row]) -> str:
    """The README's table, from the rows of the checks `sites` and `soundings`."""
    fewest = {row.label: row.figures for row in reversed(sounded)}
    lines = []
    for row in sorted(alone, key=lambda row: row.held_out):
        given, peers = fewest[row.label], ("stumpf", "lyzenga", "forest")
        best = {
            "hits": max(given[f"{peer}_hits"] for peer in peers),
            "rmse": min(given[f"{peer}_rmse"] for peer in peers),
        }
        pairs = (f"{each['hits']:.2f}, {each['rmse']:.2f} m" for each in (row.figures, given, best))
        lines.append([label(row), *pairs])
    peers_heading = "Best of Stumpf, Lyzenga and a forest, with 10"
    return table(["Site", "No soundings: hits, RMSE", "10 soundings", peers_heading], lines)
