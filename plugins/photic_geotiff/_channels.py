"""Sorts the bands of some rasters into scenes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from photic_core import Context, InputError

from ._files import Raster
from ._labels import QUANTITIES, Label, label_of, names_a_band, only_count
from ._wavelengths import Passband

FEWEST_BANDS = 3


@dataclass(frozen=True)
class Channel:
    """One band of one file. `mask` is a band of that file that is zero where there is no data."""

    raster: Raster
    index: int
    label: Label
    mask: int | None = None
    passband: Passband | None = None


def band_files(rasters: Sequence[Raster]) -> list[Channel]:
    """A channel for each file of one band, or of a band and its mask."""
    channels = []
    for raster in rasters:
        label = label_of(raster.stem, is_file=True)
        is_named = names_a_band(raster.stem) or label.role != "band"
        if raster.count == 1 or (raster.count == 2 and is_named):
            if not is_named and raster.descriptions[0]:
                label = label_of(raster.descriptions[0])._replace(rest="")
            mask = 2 if raster.count == 2 else None
            channels.append(Channel(raster, 1, label, mask, raster.passbands.get(1)))
    return channels


def stacked(raster: Raster, context: Context) -> list[Channel]:
    """The channels of a stack, named by --bands or else by their descriptions."""
    channels = named(described(raster), raster.path, context)
    masks = [each.index for each in channels if each.label.role == "valid"]
    return [replace(each, mask=min(masks, default=None)) for each in channels]


def described(raster: Raster) -> list[Channel]:
    """A channel for each band, as the raster itself describes it."""
    return [
        Channel(raster, index, label_of(text), passband=raster.passbands.get(index))
        for index, text in enumerate(raster.descriptions, 1)
    ]


def named(channels: Sequence[Channel], path: str, context: Context) -> list[Channel]:
    """The channels of a stack or a cube, with --bands and --wavelengths laid over them in turn."""
    given, wavelengths = list(context.settings.bands), context.settings.wavelengths
    if given and len(given) == len(channels) - 1 and channels[-1].raster.ends_in_alpha:
        given.append("alpha")
    if given and len(given) != len(channels):
        raise InputError(
            f"--bands names {len(given)} bands, but {path} has {len(channels)}. Name each in turn."
        )
    if given:
        channels = _renamed(channels, given, path, context)
    if wavelengths:
        channels = _at_wavelengths(channels, wavelengths, path)
    is_unnamed = only_count(tuple(e.raster.descriptions[e.index - 1] for e in channels))
    is_unnamed |= len({e.label.name for e in channels}) < len({e.passband for e in channels})
    if wavelengths or (is_unnamed and not given):
        if not any(each.passband for each in channels):
            raise InputError(
                f"The {len(channels)} bands of {path} have no names beyond their order. Name them "
                "in turn with --bands, as they were exported: B2,B3,B4,B8 or blue,green,red,nir. "
                "For a sensor that photic does not know, give --wavelengths."
            )
        return [_named_by_wavelength(each) for each in channels]
    return list(channels)


def _renamed(
    channels: Sequence[Channel], given: Sequence[str], path: str, context: Context
) -> list[Channel]:
    names = [each.label.name for each in channels]
    told, own = ([name.lower().replace("b0", "b") for name in each] for each in (given, names))
    if told != own and sorted(told) == sorted(own):
        context.warn(
            f"{PurePath(path).name} calls its bands {','.join(names)}, but is read as "
            f"{','.join(given)}. Leave --bands out unless the file is wrong.",
            code="bands_overridden",
        )
    return [
        replace(each, label=label._replace(level=label.level or each.label.level))
        for each, label in zip(channels, map(label_of, given), strict=True)
    ]


def _at_wavelengths(channels: Sequence[Channel], texts: Sequence[str], path: str) -> list[Channel]:
    """Masks and angles take no wavelength."""
    count = sum(each.label.role == "band" for each in channels)
    if len(texts) != count:
        raise InputError(
            f"--wavelengths has {len(texts)} values, but {path} has {count} bands. Give one each."
        )
    passbands = (Passband(*map(float, text.split(":"))) for text in texts)
    return [replace(e, passband=next(passbands)) if e.label.role == "band" else e for e in channels]


def _named_by_wavelength(channel: Channel) -> Channel:
    if channel.passband is None:
        return channel
    return replace(channel, label=channel.label._replace(name=f"{channel.passband.centre:g} nm"))


def by_scene(channels: Sequence[Channel], level: str | None) -> dict[str, list[Channel]]:
    """One scene, unless bands repeat: then the rest of their labels tells dates or tiles apart."""
    bands = [each for each in channels if each.label.role == "band"]
    groups = {"": list(channels)}
    if len({each.label.name for each in bands}) < len(bands):
        groups = {}
        for each in channels:
            groups.setdefault(each.label.rest, []).append(each)
    best = {rest: best_of_each(group, level) for rest, group in groups.items()}
    return {rest: group for rest, group in best.items() if len(group) >= FEWEST_BANDS} or {
        "": list(channels)
    }


def best_of_each(channels: Sequence[Channel], level: str | None) -> list[Channel]:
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
