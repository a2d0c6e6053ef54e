"""Every verdict that the engine gives: on a scene's values and conditions, and on the run.

A method adds its own through `Model.verdicts`. The gravest verdict on a scene stands.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from photic_core import Context, Flag, Model, Verdict
from photic_core.records._verdict import worst

MUCH_CLOUD, MUCH_GLINT = 0.6, 0.15  # Shares of the sea that make a scene doubtful.
#: The code for values that make no sense, by the first setting that would mend them.
SUSPECT_SETTINGS = {
    "bands": "bands_suspect",
    "scale": "scale_suspect",
    "offset": "offset_suspect",
    "level": "level_suspect",
}
ENOUGH_SHARE = 0.5  # of the map's information: scenes that carry more set the run's verdict
NO_FAULT = Verdict("good", "no_fault_found", "No fault was found.")
NO_WATER = Verdict("unusable", "no_water", "It shows no clear water in the area.")
#: Why a map is blank, by the commonest flag over what may be water.
BLANK = {
    Flag.DEEP: Verdict(
        "unusable",
        "blank_deep",
        "The water is too deep or too murky for light to return from the seabed.",
    ),
    Flag.TURBID: Verdict(
        "unusable",
        "blank_turbid",
        "The water is too turbid. A date after calm, dry weather may do better.",
    ),
    Flag.POOR_FIT: Verdict(
        "unusable",
        "blank_poor_fit",
        "The model does not fit the colours. Check --level, --scale and --bands.",
    ),
    Flag.UNRESOLVED: Verdict(
        "unusable",
        "blank_unresolved",
        "The seabed is too dark to tell its depth. An area with sand and open sea may do better.",
    ),
    Flag.CLOUD: Verdict("unusable", "blank_cloud", "Cloud covers the water. Choose another date."),
    Flag.GLINT: Verdict("unusable", "blank_glint", "Glint hides the water. Choose another date."),
}
BLANK_DRY = Verdict("unusable", "blank_no_water", "The area holds no water that the imagery shows.")


@dataclass(frozen=True)
class Verdicts:
    """`scenes` and `weights`, each scene's share of the map's information, are by scene id."""

    run: Verdict
    scenes: Mapping[str, Verdict]
    weights: Mapping[str, float]


def record(scene: str, verdict: Verdict, context: Context) -> None:
    """Keep a verdict that was reached before the fit, and warn of it."""
    context.judge(scene, verdict)
    context.warn(f"{scene}: {verdict.reason}", code=verdict.code)


def of_values(fault: str, remedy: str, settings: Collection[str], is_red_water: bool) -> Verdict:
    """The verdict on a scene whose values are physically unlikely.

    Parameters
    ----------
    fault, remedy
        What is wrong, as a clause, and what to try, as a sentence.
    settings
        The names of the settings whose change would mend the fault, if any would.
    is_red_water
        Whether the only fault is red water, which mud can explain.
    """
    codes = [code for setting, code in SUSPECT_SETTINGS.items() if setting in settings]
    code = "red_water" if is_red_water else next(iter(codes), "values_suspect")
    return Verdict("doubtful", code, f"As it is read, {fault}. {remedy}")


def of_conditions(flags: np.ndarray, floored: Sequence[str]) -> list[Verdict]:
    """The doubts that a scene's flags raise, and those for its bands named in `floored`."""
    sea = np.count_nonzero((flags != Flag.LAND) & (flags != Flag.NO_DATA)) or 1
    cloud, glint = (np.count_nonzero(flags == flag) / sea for flag in (Flag.CLOUD, Flag.GLINT))
    doubts = {}
    if cloud > MUCH_CLOUD:
        doubts["much_cloud"] = f"Cloud or thick haze covers {cloud:.0%} of the sea."
    if glint > MUCH_GLINT:
        doubts["strong_glint"] = (
            f"Sun glint hides {glint:.0%} of the sea. A date with a lower sun would do better."
        )
    if floored:
        doubts["floored_bands"] = (
            f"Negative values of {', '.join(floored)} were stored as zero over water, so depths "
            "are less sure. The top-of-atmosphere product of the same date has no such floor."
        )
    return [Verdict("doubtful", code, reason) for code, reason in doubts.items()]


def judge(
    names: Sequence[str],
    model: Model,
    tally: Mapping[str, Any],
    has_depths: bool,
    earlier: Mapping[str, Verdict],
) -> Verdicts:
    """The final verdicts on the scenes and on the run.

    Parameters
    ----------
    names
        The scenes' ids, in the job's order.
    model
        The fitted method, which may judge and weigh the scenes.
    tally
        Counts of pixels: of each scene's water under "water", and of each flag under "flags".
    has_depths
        Whether any pixel has a depth.
    earlier
        What was found before the fit, by scene id.
    """
    water = dict(zip(names, tally["water"], strict=True))
    stated = _by_scene(model.verdicts, names, Verdict)
    scenes = {}
    for name in names:
        found = stated.get(name), earlier.get(name), NO_FAULT if water[name] else NO_WATER
        scenes[name] = worst(*filter(None, found))

    # Where the method does not weigh the scenes, each counts for the water that it shows.
    given = _by_scene(model.weights, names, Real) or {
        name: water[name] for name in names if scenes[name].level != "unusable"
    }
    counted = {name: float(given.get(name, 0)) if water[name] else 0.0 for name in names}
    if not sum(counted.values()) > 0:
        counted = {name: float(water[name]) for name in names}
    weights = {name: count / (sum(counted.values()) or 1) for name, count in counted.items()}
    run = _of_map(scenes, weights) if has_depths else _of_blank(scenes, tally["flags"])
    return Verdicts(run, scenes, weights)


def _by_scene(values: object, names: Sequence[str], kind: type) -> dict[str, Any]:
    """A model's entries for the scenes. One that predates them may mean something else."""
    entries = values if isinstance(values, Mapping) else {}
    return {name: entries[name] for name in names if isinstance(entries.get(name), kind)}


def _of_map(scenes: Mapping[str, Verdict], weights: Mapping[str, float]) -> Verdict:
    """Good or unusable if most of the map comes from such scenes, and otherwise doubtful."""
    if len(scenes) == 1:
        return next(iter(scenes.values()))

    def share(*levels: str) -> float:
        return sum(weights[name] for name in scenes if scenes[name].level in levels)

    def heaviest(*levels: str) -> str:
        return max((n for n in scenes if scenes[n].level in levels), key=weights.__getitem__)

    if share("good") > ENOUGH_SHARE:
        reason = f"{share('good'):.0%} of the map comes from good scenes."
        return Verdict("good", scenes[heaviest("good")].code, reason)
    is_unusable = share("unusable") > ENOUGH_SHARE
    name = heaviest("unusable") if is_unusable else heaviest("doubtful", "unusable")
    reason = (
        f"{share('doubtful', 'unusable'):.0%} of the map comes from scenes that are not good, "
        f"chiefly {name}. {scenes[name].reason}"
    )
    return Verdict("unusable" if is_unusable else "doubtful", scenes[name].code, reason)


def _of_blank(scenes: Mapping[str, Verdict], flag_counts: Mapping[str, int]) -> Verdict:
    """The scenes' own fault if none could serve, and otherwise what the flags say."""
    counts = {flag: flag_counts[str(flag.name).lower()] for flag in BLANK}
    commonest = max(counts, key=counts.__getitem__)
    cause = BLANK[commonest] if counts[commonest] else BLANK_DRY
    if all(verdict.level == "unusable" for verdict in scenes.values()):
        cause = next((verdict for verdict in scenes.values() if verdict != NO_WATER), cause)
    return replace(cause, reason=f"The map is blank: no seabed can be seen. {cause.reason}")
