"""Scores photic on any folder of sites. docs/scoring.md gives the layout and the checks.

A check is a function of one `Site` and a `Mapper`. It yields a `Row` for each thing that it
measures, and nothing for a site that lacks what it needs.
"""

from . import consistency, pixels, surveys

CHECKS = {
    check.__name__: check
    for check in (
        surveys.sites,
        surveys.soundings,
        surveys.dark,
        surveys.singles,
        surveys.stacks,
        surveys.murky,
        pixels.pixels,
        consistency.ocean,
        consistency.year,
        consistency.repeats,
        consistency.steady,
        consistency.crops,
        consistency.banks,
        consistency.reasons,
    )
}
