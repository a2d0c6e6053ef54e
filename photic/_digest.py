"""A run's warnings as a reader should meet them: the most harmful first, and repeats counted."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from photic_core import Context, Verdict

#: Codes from the most harmful to the least. Any that is not listed takes the place of "other".
BY_HARM = (
    # The map is blank.
    *("blank_no_water", "blank_cloud", "blank_glint"),
    *("blank_turbid", "blank_deep", "blank_unresolved", "blank_poor_fit"),
    # Every depth may be wrong, or below another level than the user thinks.
    *(
        "datum_unused",
        "datums_differ",
        "datum_unnamed",
        "doubtful_soundings",
        "no_soundings",
        "no_first_depth",
    ),
    *("bands_suspect", "scale_suspect", "offset_suspect", "level_suspect", "values_suspect"),
    *("red_water", "sun_suspect", "uncorrected", "tides_disagree", "tide_units_assumed"),
    *("switched_off", "maps_disagree", "no_tides", "large_error"),
    # Some depths may be wrong, or less sure than they seem.
    *("turbid_water", "no_deep_water", "overcorrected", "floored_bands", "coarse_values"),
    *("little_seabed", "large_shared_error", "one_track", "not_validated", "interpolated"),
    "other",
    # The map is smaller or coarser than it might be.
    *("ground_left_out", "scene_dropped", "water_masked", "coarse_grid"),
    *("strong_glint", "much_cloud", "scene_repeated"),
    # The depths are not affected.
    *("exporter_failed", "plugin_broken", "plugin_unused", "option_unused", "layer_absent"),
    *("slow_iop", "tiles_discarded"),
)
#: What is to be expected among many dates, as it reads after a count of scenes.
ROUTINE = {
    "much_cloud": "mostly cloud",
    "strong_glint": "with strong glint",
    "all_cloud": "left out for cloud",
    "no_water": "left out with no water in view",
    "outside_map": "left out as outside the map",
    "scene_repeated": "left out as repeated",
}
MOST_ALIKE = 2  # More warnings of one code than this are shown as the first and a count.


def by_harm(warnings: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """Pairs of a code and a message, the most harmful first. Equals keep their order."""
    return sorted(warnings, key=lambda w: BY_HARM.index(w[0] if w[0] in BY_HARM else "other"))


def warnings_of(context: Context) -> list[tuple[str, str]]:
    """The code and the message of each warning so far, the most harmful first."""
    return by_harm((context.warning_codes.get(text, "other"), text) for text in context.warnings)


def digest(context: Context) -> dict[str, Any]:
    """The `warnings` worth reading, each with a `count` of its kind, and one `routine` sentence."""
    warnings = warnings_of(context)
    routine = {text: _routine_cause(code, text, context.verdicts) for code, text in warnings}
    causes = Counter(filter(None, routine.values()))
    if causes.total() < 2 or len(context.verdicts) < 2:  # The weather of a lone scene matters.
        routine, causes = {}, Counter()
    notable = [(code, text) for code, text in warnings if not routine.get(text)]

    counts = Counter(code for code, _ in notable)
    shown: dict[str, dict[str, Any]] = {}
    for code, text in notable:
        if code != "other" and counts[code] > MOST_ALIKE:
            shown.setdefault(code, {"code": code, "message": text, "count": counts[code]})
        else:
            shown[text] = {"code": code, "message": text, "count": 1}
    news = ", ".join(f"{count} {ROUTINE[cause]}" for cause, count in causes.most_common())
    return {"warnings": list(shown.values()), "routine": f"Scenes: {news}." if news else None}


def _routine_cause(code: str, message: str, verdicts: Mapping[str, Verdict]) -> str | None:
    """A scene that is dropped for its weather is routine, and one that cannot be read is not."""
    if code == "scene_dropped":
        causes = (v.code for name, v in verdicts.items() if message.startswith(f"Dropped {name}. "))
        code = next(causes, code)
    return code if code in ROUTINE else None
