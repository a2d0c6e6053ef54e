"""The soundings that a method is given."""

from typing import NamedTuple

import numpy as np

from photic_core import Context, Soundings
from photic_io import NoSoundings
from photic_io._soundings import read_soundings, usable_soundings, water_depth

from ._extent import Extent
from ._limits import MAX_FITTED_SOUNDINGS

MANY_DRY = 0.2  # a larger share is checked against the image, for a wrong sign
SIGN_SAMPLE = 200


class Survey(NamedTuple):
    """`unsure` is a sample of wet and dry points alike, if so many are dry as to raise a doubt."""

    to_fit: Soundings | None
    unsure: Soundings | None = None


def find_soundings(extent: Extent, context: Context) -> Survey:
    path, grid = context.settings.soundings, extent.grid
    if path is None:
        return Survey(None)
    try:
        found = read_soundings(path, grid, context)
        usable = usable_soundings(found, path, grid, context)
    except NoSoundings as absent:
        context.warn(f"{absent} The map is made without soundings.", code="no_soundings")
        return Survey(None)
    if usable.group is not None and len(set(usable.group)) == 1:
        context.warn(
            "The soundings lie on one track, so none can be held out. An accuracy measured along "
            "it misses the errors that its points share, and flatters the map.",
            code="one_track",
        )
    sample = _drawn(found, 50 * SIGN_SAMPLE)
    sample = _drawn(sample.take(grid.window.holds(*sample.pixels(grid))), SIGN_SAMPLE)
    many_dry = (water_depth(sample) < 0).sum() > MANY_DRY * len(sample)
    return Survey(_to_fit(usable.per_pixel(grid), extent, context), sample if many_dry else None)


def _to_fit(soundings: Soundings, extent: Extent, context: Context) -> Soundings:
    """Of a dense survey, an even share. A draw that favoured the box would change the map."""
    inside = extent.window.holds(*soundings.pixels(extent.grid))
    if around := int((~inside).sum()):
        context.infer(
            f"{around:,} of the {len(soundings):,} pixels with soundings lie around the area, not "
            "in it. They count in the fit and in its accuracy too."
        )
    if len(soundings) <= MAX_FITTED_SOUNDINGS:
        return soundings
    context.infer(
        f"The soundings cover {len(soundings):,} pixels; {MAX_FITTED_SOUNDINGS:,} are used."
    )
    return _drawn(soundings, MAX_FITTED_SOUNDINGS)


def _drawn(soundings: Soundings, most: int) -> Soundings:
    count, random = len(soundings), np.random.default_rng(0)
    return soundings.take(np.sort(random.choice(count, min(most, count), replace=False)))
