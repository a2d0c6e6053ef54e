"""What is said of each date, and of the tides that came with them."""

from dataclasses import replace

import numpy as np

from photic_core import Job, Verdict

from .. import _constants as c
from ._alignment import LEAST_CORRELATION, MOST_SIGMAS
from ._blend import Date
from ._regions import SceneFit

TIDE_DATES, TIDE_SPREAD = 6, 0.2  # the fewest dates, and metres between their tides, to check those
GOOD = Verdict("good", "no_fault_found", "No fault was found.")
NO_WATER = Verdict("unusable", "no_water", "It shows no clear water in the area.")
NO_SEABED = Verdict("unusable", "no_seabed", "It shows no seabed: the water is deep or murky.")


def verdict_alone(fit: SceneFit | None, earlier: Verdict) -> Verdict:
    """`earlier` is what was found before the fit."""
    if fit is None:
        hidden = earlier.code in ("strong_glint", "much_cloud")
        return replace(earlier, level="unusable") if hidden else NO_WATER
    if fit.confirmed is not None and fit.confirmed < c.CONFIRMED[1]:
        reason = (
            f"Sediment or haze explains {1 - fit.confirmed:.0%} of what looks like a seabed, and "
            "that is left blank. A date after calm, dry weather may do better."
        )
        return Verdict("doubtful" if fit.shows_seabed else "unusable", "turbid_water", reason)
    if not all(region.table.baseline.deep for region in fit.regions):
        reason = (
            "No deep water is in view in some or all of the area, so its colour had to be "
            "estimated and σ is wider. An area that takes in some open sea would do better."
        )
        return Verdict("doubtful", "no_deep_water", reason)
    if any(region.table.overcorrected and not region.table.floored for region in fit.regions):
        reason = (
            "The product's atmospheric correction left the open sea darker than black, so σ is "
            "wider. The top-of-atmosphere product of the same date may do better."
        )
        return Verdict("doubtful", "overcorrected", reason)
    return GOOD


def disagreement(ratio: float, correlation: float) -> Verdict:
    if correlation < LEAST_CORRELATION:
        reason = f"Its depths do not follow the other dates' (correlation {correlation:.2f})."
    else:
        reason = f"Its depths are {ratio:.2f} times the other dates', more than its σ allows."
    return Verdict("unusable", "dates_disagree", f"{reason} It is left out.")


def check_tides(job: Job, dates: list[Date], typical: float) -> None:
    """The water column must rise a metre for each metre of tide, so the images can check these."""
    tides = np.array([date.mapper.tide for date in dates])
    if len(dates) < TIDE_DATES or tides.std() < TIDE_SPREAD:
        return
    shown = tides - [date.offset + (date.factor - 1) * typical / 2 for date in dates]
    (slope, _), covariance = np.polyfit(tides, shown, 1, cov=True)
    if slope < min(0.5, 1 - MOST_SIGMAS * (error := covariance[0, 0] ** 0.5)):
        job.context.warn(
            f"The images do not follow the tides: their water rises {slope:.1f} ± "
            f"{error:.1f} m for each metre of tide. The dates are aligned all the same, but "
            "the datum may be off. Check the tides' times, time zone, units and order.",
            code="tides_disagree",
        )
