"""The soundings that a method is given."""

import numpy as np

from photic_core import Context, Grid, Soundings

from ._limits import MAX_FITTED_SOUNDINGS


def for_fitting(soundings: Soundings, grid: Grid, context: Context) -> Soundings:
    """One depth a pixel, and of a dense survey an even share."""
    soundings = soundings.per_pixel(grid)
    if len(soundings) <= MAX_FITTED_SOUNDINGS:
        return soundings
    context.infer(
        f"The soundings cover {len(soundings):,} pixels; {MAX_FITTED_SOUNDINGS:,} are used."
    )
    chosen = np.random.default_rng(0).choice(len(soundings), MAX_FITTED_SOUNDINGS, replace=False)
    return soundings.take(np.sort(chosen))
