"""Picks a scene's bands from among a cube's variables, and tells whether they are still counts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from photic_core import Context, Window

from .._channels import FEWEST_BANDS, Channel, best_of_each, described, named
from .._labels import QUANTITIES, names_a_band
from ._variables import CubeRaster

PEEK_PIXELS = 32
PEEKED_TIMES = 4


def scene_channels(rasters: Sequence[CubeRaster], name: str, context: Context) -> list[Channel]:
    """One channel for each band and mask, with the bands that are surely bands first.

    A processor saves many things for each band, such as rhow_B2, rtoa_B2 and tdown_B2. Only those
    of one quantity are kept.
    """
    channels = [_labelled(each, raster) for raster in rasters for each in described(raster)]
    counts = Counter(each.label.level for each in channels if each.label.role == "band")
    held = {level for level, count in counts.items() if count >= FEWEST_BANDS}
    if level := next((e for e in (context.settings.level, *QUANTITIES) if e and e in held), None):
        channels = [e for e in channels if e.label.role != "band" or e.label.level == level]
    channels = named(channels, name, context)
    # The rest of a label tells a band, B02, from what is derived from it, B02_count.
    channels.sort(key=lambda e: (not (e.passband or names_a_band(e.label.name)), len(e.label.rest)))
    return best_of_each(channels, None)


def _labelled(channel: Channel, raster: CubeRaster) -> Channel:
    """A variable's name gives the quantity of all its bands, as for Rrs(wavelength, y, x)."""
    level = next((key for key, word in QUANTITIES.items() if word.search(raster.variable)), None)
    return replace(channel, label=channel.label._replace(level=channel.label.level or level))


def holds_counts(by_time: Sequence[Sequence[Channel]]) -> bool:
    """Whether floats are an agency's integers, as xarray makes of those that it masks.

    Reflectance is never whole and above one, so a few pixels tell.
    """
    for band, *_ in by_time[:PEEKED_TIMES]:
        raster, grid = band.raster, band.raster.placed()
        if "float" not in raster.dtype or raster.scales[band.index - 1] != 1:
            return False
        middle = Window(grid.height // 2, grid.width // 2, 1, 1).grow(PEEK_PIXELS)
        values = raster.layer(band.index).read(grid.crop(middle))
        if len(values := values[values > 0]):
            return bool(np.median(values) > 1 and (values == values.round()).all())
    return False
