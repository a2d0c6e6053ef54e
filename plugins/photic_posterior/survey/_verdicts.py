"""The method's verdicts: on each date, and on the dates together.

A scene is good only if it shows a seabed, and the error that is expected of its depths is small.
"""

from dataclasses import replace

import numpy as np

from photic_core import Verdict

from ..map._uncertainty import SHARED_TERMS, UncertaintyInputs, total_variance
from ..pixels._numerics import TINY
from ..pixels._region import FittedWater
from ._alignment import LEAST_CORRELATION, MOST_SIGMAS
from ._blend import Date
from ._regions import SceneFit

GOOD_ERROR = 0.25  # the greatest shared error of a good map, as a share of depth
LEAST_DEPTH = 2  # metres: the error of shallower water is taken as a share of this
LEAST_SEABED_PIXELS = 16  # of a region's sample
#: The probabilities of sediment from which a scene is doubtful, and is unusable.
SOME_SEDIMENT, ALL_SEDIMENT = 0.1, 0.75
SOME_BANK = 0.25
TIDE_DATES, TIDE_SPREAD = 6, 0.2  # the fewest dates, and metres between their tides, to check those

GOOD = Verdict("good", "no_fault_found", "No fault was found.")
NO_WATER = Verdict("unusable", "no_water", "It shows no clear water in the area.")
NO_SEABED = Verdict("unusable", "no_seabed", "It shows no seabed: the water is deep or murky.")
LITTLE_SEABED = Verdict(
    "doubtful",
    "little_seabed",
    "It shows too little seabed to learn the water from, so any depths rest on assumptions.",
)
NO_DEEP_WATER = Verdict(
    "doubtful",
    "no_deep_water",
    "No deep water is in view in some or all of the area, so its colour had to be estimated and "
    "σ is wider. An area that takes in some open sea would do better.",
)
OVERCORRECTED = Verdict(
    "doubtful",
    "overcorrected",
    "The product's atmospheric correction left the open sea darker than black, so σ is wider. "
    "The top-of-atmosphere product of the same date may do better.",
)


def sediment(fit: SceneFit) -> float:
    """The probability that what looks like a seabed is sediment, over all regions."""
    pixels = [region.seabed_pixels + float(TINY) for region in fit.regions]
    return float(np.average([region.water.sediment for region in fit.regions], weights=pixels))


def shows_seabed(fit: SceneFit) -> bool:
    return any(r.seabed_pixels and r.water.sediment < ALL_SEDIMENT for r in fit.regions)


def expected_error(fit: SceneFit) -> float | None:
    """The shared error over the depth, at the median sampled pixel that shows a seabed."""
    waters = [r.water for r in fit.regions if r.water.sediment < ALL_SEDIMENT]
    errors = [error for water in waters for error in _relative_errors(water)]
    return float(np.median(errors)) if errors else None


def _relative_errors(water: FittedWater) -> np.ndarray:
    posterior, zero = water.posterior(water.likeliest.seabed_sample.excess), np.zeros(())
    bank, overcorrected = np.array([water.deep_water.bank, water.likeliest.mixture.overcorrected])
    inputs = UncertaintyInputs(posterior.depth, posterior, zero, bank, overcorrected, zero)
    errors = np.sqrt(total_variance(SHARED_TERMS, inputs, ()))
    return np.asarray(errors / np.maximum(posterior.depth, LEAST_DEPTH))


def of_scene(fit: SceneFit | None, earlier: Verdict) -> Verdict:
    """The gravest fault of one scene. `earlier` is what was found before the fit."""
    if fit is None:
        hidden = earlier.code in ("strong_glint", "much_cloud")
        return replace(earlier, level="unusable") if hidden else NO_WATER
    if (probability := sediment(fit)) > SOME_SEDIMENT:
        reason = (
            f"Sediment may explain what looks like a seabed ({probability:.0%} likely), so σ is "
            "wider or the water is left blank. A date after calm, dry weather may do better."
        )
        return Verdict("doubtful" if shows_seabed(fit) else "unusable", "turbid_water", reason)
    if any(region.water.deep_water.bank > SOME_BANK for region in fit.regions):
        return NO_DEEP_WATER
    mixtures = [region.water.likeliest.mixture for region in fit.regions]
    if any(mixture.overcorrected and not mixture.floored.any() for mixture in mixtures):
        return OVERCORRECTED
    if fit.main.seabed_pixels < LEAST_SEABED_PIXELS:
        return LITTLE_SEABED
    if (error := expected_error(fit)) and error > GOOD_ERROR:
        return _large_error(f"All of its depths may be off together by {error:.0%}.")
    return GOOD


def of_unused(alone: Verdict) -> Verdict:
    """For a date among several that maps too little to be compared with them."""
    return alone if alone.level == "unusable" else NO_SEABED


def of_disagreeing(ratio: float, correlation: float) -> Verdict:
    if correlation < LEAST_CORRELATION:
        reason = f"Its depths do not follow the other dates' (correlation {correlation:.2f})."
    else:
        reason = f"Its depths are {ratio:.2f} times the other dates', more than its σ allows."
    return Verdict("unusable", "dates_disagree", f"{reason} It is left out.")


def of_stack(dates: list[Date], typical_depth: float, scatter: float) -> Verdict | None:
    """A fault that only the dates together can show, if there is one.

    The water column must rise a metre for each metre of tide, so the images can check the tides.
    `scatter` is the error of the dates' common scale, as a share of depth.
    """
    tides = np.array([date.mapper.tide for date in dates])
    if len(dates) >= TIDE_DATES and tides.std() >= TIDE_SPREAD:
        corrections = [date.offset + (date.factor - 1) * typical_depth / 2 for date in dates]
        (slope, _), covariance = np.polyfit(tides, tides - corrections, 1, cov=True)
        error = np.sqrt(covariance[0, 0])
        if slope < min(1 / 2, 1 - MOST_SIGMAS * error):
            reason = (
                f"The images do not follow the tides: their water rises {slope:.1f} ± "
                f"{error:.1f} m for each metre of tide. The dates are aligned all the same, but "
                "the datum may be off. Check the tides' times, time zone, units and order."
            )
            return Verdict("doubtful", "tides_disagree", reason)
    if scatter > GOOD_ERROR / 2:
        return _large_error(f"The dates leave the scale of depth unsure by {scatter:.0%}.")
    return None


def _large_error(finding: str) -> Verdict:
    return Verdict("doubtful", "large_error", f"{finding} Some soundings would settle that.")
