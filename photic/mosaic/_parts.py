"""The results that a mosaic is made of, and whether they can be joined."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from photic_core import Context, InputError
from photic_core._settings import is_wanted
from photic_io import Result

from ..batch._folder import finished_sites, is_batch
from ..find._tides import WATER_SURFACE
from ..invert._blocks import INTEGER_NODATA

ESSENTIAL = ("depth", "depth_sigma", "flags")
#: The names that a run gives a datum when it knows no better, and the settings that defined it.
UNNAMED_DATUMS = {
    "datum of the soundings": ("soundings",),
    "datum of the given tides": ("tide", "tide_gauge", "inputs"),
    "datum of the tide gauge": ("tide_gauge",),
}


def open_parts(folders: Sequence[Path], context: Context) -> dict[str, Result]:
    """Each result once, by a name that no other has. A batch stands for its finished sites."""
    paths: dict[Path, Path] = {}
    for folder in folders:
        members = [folder]
        if is_batch(folder):
            members, unfinished = finished_sites(folder)
            if unfinished:
                context.warn(
                    f"The mosaic lacks {unfinished} of the sites of {folder}, as unfinished.",
                    code="ground_left_out",
                )
        elif is_batch(folder.parent) and folder.is_file():
            continue  # A shell's `coast/*` brings the batch's own table and page too.
        paths |= {member.resolve(): member for member in members}
    if not paths:
        raise InputError("There is no finished result to join. Give the folders of some.")
    distinct = len({path.name for path in paths}) == len(paths)
    return {path.name if distinct else str(given): Result(given) for path, given in paths.items()}


def common_datum(parts: dict[str, Result], context: Context) -> str:
    """The vertical datum of all the results that hold depths. Raises `InputError` if none is."""
    mapped = {name: part for name, part in parts.items() if part.summary["pixels"]["with_depth"]}
    datums = {name: str(part.summary["vertical_datum"]) for name, part in (mapped or parts).items()}
    first, datum = next(iter(datums.items()))
    for name, other in datums.items():
        if other.casefold().split() != datum.casefold().split():
            raise InputError(
                f"The vertical datums differ: {first} has {datum!r}, and {name} has {other!r}. "
                "Map them again with tides or soundings on one datum, and name it with --datum.",
                code="datums_differ",
            )

    def varies(facts: Any) -> bool:
        return len({str(facts(part.summary)) for part in mapped.values()}) > 1

    def passes(summary: dict[str, Any]) -> list[str]:
        # The tiles of one pass are taken seconds apart.
        return sorted((scene["time"] or "")[:13] or scene["id"] for scene in summary["scenes"])

    if datum == WATER_SURFACE and varies(passes):
        context.warn(
            "Each result's depths are below the water surface of its own dates, so the tide may "
            "set them apart. Map them again with --tide-model, --tide-gauge or --soundings.",
            code="datum_unnamed",
        )
    sources = UNNAMED_DATUMS.get(datum, ())
    if varies(lambda summary: [summary["settings"].get(key) for key in sources]):
        context.warn(
            f"Each result is below the {datum} that it was made with, and those may differ. "
            "If they are one datum, name it with --datum in each run.",
            code="datum_unnamed",
        )
    return datum


def common_layers(parts: dict[str, Result], context: Context) -> dict[str, dict[str, Any]]:
    """The description of each wanted layer that means the same in every result that has it."""
    layers: dict[str, dict[str, Any]] = {}
    unlike = set()
    for part in parts.values():
        for name, about in part.summary["layers"].items():
            if is_wanted(name, context.settings.layers or ("all",)):
                first = layers.setdefault(name, about)
                # The description of an integer layer may say what each number stands for.
                keys = "units", "bands", *(["description"] if name in INTEGER_NODATA else [])
                if name not in ESSENTIAL and any(about.get(key) != first.get(key) for key in keys):
                    unlike.add(name)
    if unlike:
        names = ", ".join(sorted(unlike))
        context.infer(f"Left out {names}: their bands differ from one result to another.")
    layers = {name: about for name, about in layers.items() if name not in unlike}
    bits = ", ".join(f"{bit} {name}" for name, bit in common_flags(parts).items())
    return layers | {"flags": layers["flags"] | {"description": f"Bits: {bits}"}}


def common_flags(parts: dict[str, Result]) -> dict[str, int]:
    """Every flag that any result knows. A release may add flags, but never renumbers them."""
    return {name: bit for part in parts.values() for name, bit in part.summary["flags"].items()}
