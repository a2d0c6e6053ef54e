"""Sorts the bands of some rasters into scenes."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath

from photic_core import Context, InputError

from ._files import Raster
from ._labels import QUANTITIES, Label, label_of, names_a_band, only_count

FEWEST_BANDS = 3


@dataclass(frozen=True)
class Channel:
    """One band of one file. `mask` is a band of that file that is zero where there is no data."""

    raster: Raster
    index: int
    label: Label
    mask: int | None = None


def band_files(rasters: Sequence[Raster]) -> list[Channel]:
    """A channel for each file of one band, or of a band and its mask."""
    channels = []
    for raster in rasters:
        label = label_of(raster.stem, is_file=True)
        is_named = names_a_band(raster.stem) or label.role != "band"
        if raster.count == 1 or (raster.count == 2 and is_named):
            if not is_named and raster.descriptions[0]:
                label = label_of(raster.descriptions[0])._replace(rest="")
            channels.append(Channel(raster, 1, label, 2 if raster.count == 2 else None))
    return channels


def stacked(raster: Raster, context: Context) -> list[Channel]:
    """The channels of a stack, named by --bands or else by their descriptions."""
    given, path = list(context.settings.bands), raster.path
    described = [label_of(text) for text in raster.descriptions]
    if given and len(given) == raster.count - 1 and raster.ends_in_alpha:
        given.append("alpha")
    if given and len(given) != raster.count:
        raise InputError(
            f"--bands names {len(given)} bands, but {path} has {raster.count}. Name each in turn."
        )
    if not given and only_count(raster.descriptions):
        raise InputError(
            f"The {raster.count} bands of {path} have no names beyond their order. Name them in "
            "turn with --bands, as they were exported: B2,B3,B4,B8 or blue,green,red,nir."
        )
    names = [label.name for label in described]
    told, own = ([name.lower().replace("b0", "b") for name in each] for each in (given, names))
    if told != own and sorted(told) == sorted(own):
        context.warn(
            f"{PurePath(path).name} calls its bands {','.join(names)}, but is read as "
            f"{','.join(given)}. Leave --bands out unless the file is wrong.",
            code="bands_overridden",
        )
    labels = [label_of(text) for text in given] or described
    masks = [index for index, label in enumerate(labels, 1) if label.role == "valid"]
    return [
        Channel(
            raster, index, label._replace(level=label.level or own.level), min(masks, default=None)
        )
        for index, (label, own) in enumerate(zip(labels, described, strict=True), 1)
    ]


def by_scene(channels: Sequence[Channel], level: str | None) -> dict[str, list[Channel]]:
    """One scene, unless bands repeat: then the rest of their labels tells dates or tiles apart."""
    bands = [each for each in channels if each.label.role == "band"]
    groups = {"": list(channels)}
    if len({each.label.name for each in bands}) < len(bands):
        groups = {}
        for each in channels:
            groups.setdefault(each.label.rest, []).append(each)
    best = {rest: _best_of_each(group, level) for rest, group in groups.items()}
    return {rest: group for rest, group in best.items() if len(group) >= FEWEST_BANDS} or {
        "": list(channels)
    }


def _best_of_each(channels: Sequence[Channel], level: str | None) -> list[Channel]:
    """Where a band comes as several quantities or resolutions, one quantity at the finest."""
    held = {each.label.level for each in channels if each.label.role == "band"}
    if wanted := next((each for each in (level, *QUANTITIES) if each and each in held), None):
        channels = [
            e for e in channels if e.label.role != "band" or e.label.level in (wanted, None)
        ]
    finest: dict[str, Channel] = {}
    for each in channels:
        kept = finest.setdefault(
            each.label.name if each.label.role == "band" else each.label.role, each
        )
        if each.label.role == "band" and _metres(each) < _metres(kept):
            finest[each.label.name] = each
    return list(finest.values())


def _metres(channel: Channel) -> float:
    return abs(channel.raster.grid.transform.a) if channel.raster.grid else float("inf")
