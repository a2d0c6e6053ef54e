"""Tells the seabeds of a spectral library from the other columns that libraries hold."""

import re

import numpy as np

SEABED = re.compile(
    r"sand|mud|silt|clay|sediment|gravel|rock|rubble|coral|grass|alga|kelp|weed|turf|reef|shell"
    r"|bottom|seabed|substrat",
    re.I,
)
SPREAD = re.compile(r"(?<![a-z])(sd|std|st_?dev|stderr|sigma|error|variance|uncertainty)(?![a-z])")
OTHER = re.compile(
    r"(?<![a-z])(const(ant)?|panel|plaque|spectralon|teflon|ptfe|card|(white.?)?ref(erence)?|fwhm"
    r"|irradiance|dark.?current|count)(?![a-z])"
)
LEVEL = 0.04  # the most that a grey standard varies across the visible, as a share of its mean
WHITE = 0.85  # The whitest sand reflects less than this somewhere in the visible.


def not_seabeds(spectra: dict[str, np.ndarray]) -> dict[str, str]:
    """Why each column is no seabed, from its name and its values in the visible, on any scale."""
    level = {name for name, values in spectra.items() if _is_level(values)}
    reasons = {}
    for name in spectra:
        words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
        if SPREAD.search(words):
            reasons[name] = "is named as a spread of measurements"
        elif SEABED.search(name):
            continue
        elif name in level and len(level) < len(spectra):  # All may be grey, in an experiment.
            reasons[name] = "is constant across the visible"
        elif OTHER.search(words) and len(spectra) > 1:
            reasons[name] = "is named as a standard or an instrument's reading"
    return reasons


def too_white(spectra: dict[str, np.ndarray]) -> dict[str, str]:
    """As `not_seabeds`, for spectra that run from 0 to 1."""
    white = (name for name, values in spectra.items() if np.percentile(values, 5) > WHITE)
    return dict.fromkeys(white, "is as white as a reference panel")


def _is_level(values: np.ndarray) -> bool:
    low, high = np.percentile(values, [10, 90])
    return bool(high > 0 and high - low <= LEVEL * abs(values.mean()))
