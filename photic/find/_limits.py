"""The largest job that one run takes. docs/scaling.md gives the reasons."""

MAX_PIXELS = 2_000_000_000
MAX_PIXEL_METRES = 300
MAX_FITTED_SOUNDINGS = 5_000
