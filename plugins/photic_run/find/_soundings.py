"""The soundings that a method is given."""

from pathlib import Path

import numpy as np

from photic_core import Context, Soundings
from photic_io._soundings import load_soundings

from ._extent import Extent
from ._limits import MAX_FITTED_SOUNDINGS


def soundings_to_fit(path: Path, extent: Extent, context: Context) -> Soundings:
    """One depth a pixel, and of a dense survey an even share."""
    grid = extent.grid
    soundings = load_soundings(path, grid, context).per_pixel(grid)
    if around := int((~extent.window.holds(*soundings.pixels(grid))).sum()):
        context.infer(
            f"{around:,} of the {len(soundings):,} pixels with soundings lie around the area, not "
            "in it. They count in the fit and in its accuracy too."
        )
    if len(soundings) <= MAX_FITTED_SOUNDINGS:
        return soundings
    context.infer(
        f"The soundings cover {len(soundings):,} pixels; {MAX_FITTED_SOUNDINGS:,} are used."
    )
    chosen = np.random.default_rng(0).choice(len(soundings), MAX_FITTED_SOUNDINGS, replace=False)
    return soundings.take(np.sort(chosen))
