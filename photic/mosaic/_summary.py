"""What a mosaic's summary.json says, in the form of a run's."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

from photic_core import Context, Verdict
from photic_core.records._verdict import LEVELS, worst
from photic_io import Result
from photic_io._config import public_settings

from ..invert._stage import Inverted
from ..write._sources import describe_sources
from ..write._summary import describe_map, messages, stamp
from ._parts import common_flags

MUCH_CONFLICT = 0.05  # as a share of the overlaps
NO_VERDICT = Verdict("doubtful", "no_verdict", "It was made before photic judged its maps.")


def summarise(
    parts: dict[str, Result],
    joined: Inverted,
    layers: dict[str, Any],
    datum: str,
    folder: Path,
    context: Context,
) -> dict[str, Any]:
    counts = joined.totals.tally["counts"]
    weights = {name: counts[f"from {name}"] / (joined.totals.mapped or 1) for name in parts}
    verdict = _verdict(parts, weights)
    if conflict := _conflict(counts["overlapping"], counts["conflicting"]):
        context.warn(conflict.reason, code=conflict.code)
        verdict = worst(verdict, conflict)
    _pass_on_warnings(parts, context)
    methods = dict.fromkeys(part.summary["method"] for part in parts.values())
    fitted = [part.summary["soundings"] for part in parts.values() if part.summary.get("soundings")]
    own = public_settings(context.settings)
    settings = {key: own[key] for key in ("out", "layers", "export", "options")}
    first = next(iter(parts.values())).summary["settings"]
    settings |= {key: first.get(key, own[key]) for key in ("iop", "bottoms")}  # for exporters
    return {
        **stamp(),
        "verdict": asdict(verdict),
        "method": ", ".join(methods),
        "settings": settings,
        "mosaic_of": [
            {
                "name": name,
                "path": str(part.path.resolve()),
                "weight": round(weights[name], 4),
                "verdict": part.summary.get("verdict"),
            }
            for name, part in parts.items()
        ],
        "plugins": list({str(e): e for p in parts.values() for e in p.summary["plugins"]}.values()),
        "vertical_datum": datum,
        "surroundings": None,
        "layers": layers,
        "flags": common_flags(parts),
        "scenes": _scenes(parts, weights),
        "dropped_scenes": [],
        **messages(context),
        **describe_map(joined, shared_error=None),
        "by_source": describe_sources(folder, joined, None, None),
        "counts": {key: counts[key] for key in ("overlapping", "conflicting")},
        "fit": {},
        "soundings": _soundings(fitted) if fitted else None,
    }


def _conflict(overlapping: int, conflicting: int) -> Verdict | None:
    """From the number of pixels that results share, and of those where they disagree."""
    if conflicting <= MUCH_CONFLICT * overlapping:
        return None
    reason = (
        f"The results contradict each other at {conflicting / overlapping:.0%} of the pixels that "
        "they share, so σ is raised there. Check their tides and datums."
    )
    return Verdict("doubtful", "maps_disagree", reason)


def _pass_on_warnings(parts: dict[str, Result], context: Context) -> None:
    """The results' own warnings still hold for their ground."""
    for name, part in parts.items():
        summary = part.summary
        if not summary["pixels"]["with_depth"]:
            continue
        codes = summary.get("warning_codes") or ["other"] * len(summary["warnings"])
        every = [{"message": m, "code": c} for m, c in zip(summary["warnings"], codes, strict=True)]
        for each in summary["digest"]["warnings"] if "digest" in summary else every:
            context.warn(f"{name}: {each['message']}", code=each["code"])


def _verdict(parts: dict[str, Result], weights: dict[str, float]) -> Verdict:
    """Good only if every result that gives depths is, since nothing else shows where each lies."""
    verdicts = {name: part.verdict or NO_VERDICT for name, part in parts.items()}
    used = [name for name in parts if weights[name]]
    if not used:
        first = next(iter(verdicts.values()))
        return Verdict("unusable", first.code, "Every result is blank.")
    poor = [name for name in used if verdicts[name].level != "good"]
    if not poor:
        return Verdict("good", "no_fault_found", "Every result that gives depths is good.")
    name = max(poor, key=lambda each: (LEVELS.index(verdicts[each].level), weights[each]))
    unusable = sum(weights[name] for name in poor if verdicts[name].level == "unusable")
    reason = (
        f"{max(sum(weights[name] for name in poor), 0.01):.0%} of the map comes from results that "
        f"are not good. The worst is {name}: {verdicts[name].reason}"
    )
    return Verdict("unusable" if unusable > 0.5 else "doubtful", verdicts[name].code, reason)


def _scenes(parts: dict[str, Result], weights: dict[str, float]) -> list[dict[str, Any]]:
    """Each scene once, as the first result to use it describes it, with its share of the whole."""
    scenes: dict[tuple[str, str], dict[str, Any]] = {}
    shares = Counter[tuple[str, str]]()
    for name, part in parts.items():
        own = part.summary["scenes"]
        for scene in own:
            scenes.setdefault(key := (scene["id"], scene["source"]), scene)
            shares[key] += weights[name] * scene.get("weight", 1 / len(own))
    return [scene | {"weight": round(shares[key], 4)} for key, scene in scenes.items()]


def _soundings(fitted: list[dict[str, Any]]) -> dict[str, Any]:
    """Neighbours fit the same soundings, so neither their counts nor their scores add up."""
    sources = ", ".join(dict.fromkeys(each["source"] for each in fitted))
    return {"source": sources, "used": None, "tracks": None, "validation": None}
