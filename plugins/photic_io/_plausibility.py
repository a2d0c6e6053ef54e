"""Weighs soundings against the depths that the image gives by itself.

Read rightly, soundings are the image's depths times a scale near 1, plus a datum near 0. Each rival
reading expects another scale or datum. They are compared by how likely each makes two robust
figures: the soundings' median, and their spread over the image's.
"""

from typing import Literal, NamedTuple

import numpy as np

from photic_core import Context, InputError, Soundings

METRES = {"m": 1.0, "ft": 0.3048, "fathom": 1.8288, "cm": 0.01}
UNIT_NAMES = {"m": "metres", "ft": "feet", "fathom": "fathoms", "cm": "centimetres"}
LEAST_SCALE_ERROR = 0.19  # of the image, in log depth: a good one may be 40% off at two σ
ANY_SCALE_ERROR = 1.5
# A datum's distance from the water, as (chance, σ in metres): most tides are small, and a few huge.
TIDAL_DATUM = ((0.85, 0.8), (0.15, 2.5))
ELLIPSOID = ((1.0, 30.0),)  # the geoid's height over it, worldwide
UNLISTED_CHANCE = 0.1  # of a scale that is no unit's, against that of any listed mistake
MOST_INDEPENDENT = 30  # soundings: the image's errors at neighbouring ones are alike
BLUNDER = 6.0  # times the usual miss
STOP_ODDS, WARN_ODDS = 50.0, 5.0
LEAST_AGREEMENT = 0.2  # rank correlation, below which a fit has no skill
USUAL_AGREEMENT = 0.45  # that soundings must fall short of by two σ
TELLING_COUNT = 15
TELLING_RANGE_M = 1.0  # standard deviation of depth: a level seabed correlates with nothing


class Rival(NamedTuple):
    """A reading that fits better than the given one. `odds` is by how much."""

    cause: Literal["m", "ft", "fathom", "cm", "scale", "ellipsoid", "sign", "unrelated"]
    odds: float


def rival_reading(
    measured: np.ndarray, depth: np.ndarray, sigma: np.ndarray, unit: str | None = "m"
) -> Rival | None:
    """The likeliest other reading of some soundings, if it is likelier than the given one.

    `measured` is the soundings, and `depth` and `sigma` the image's own depth and whole σ at each,
    all in metres, with NaN where it has none. `unit` is what the soundings were read as, or None if
    their scale and datum are beyond doubt.
    """
    seen = np.isfinite(depth + sigma)
    measured, depth, sigma = measured[seen], depth[seen], sigma[seen]
    if not (count := len(depth)):
        return None
    agreement = _rank_correlation(measured, depth)
    varied = measured.std() > TELLING_RANGE_M or depth.std() > TELLING_RANGE_M + np.median(sigma)
    if unit and agreement + 3 / np.sqrt(count) < -LEAST_AGREEMENT:
        return Rival("sign", np.inf)
    least = min(LEAST_AGREEMENT, USUAL_AGREEMENT - 2 / np.sqrt(count))
    if varied and count >= TELLING_COUNT and agreement < least:
        return Rival("unrelated", np.inf)
    if unit is None:
        return None

    usual = _without_blunders(measured, depth, sigma)
    return _other_scale_or_datum(measured[usual], depth[usual], sigma[usual], unit)


def _without_blunders(measured: np.ndarray, depth: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """Which soundings lie near the line that most of them follow, whatever its slope."""
    order, half = np.argsort(depth), len(depth) // 2
    if half < 3:
        return np.ones(len(depth), bool)
    shallow, deep = order[:half], order[-half:]
    slopes = (measured[deep] - measured[shallow]) / (depth[deep] - depth[shallow] + 1e-3)
    misses = measured - np.median(slopes) * depth
    misses = np.abs(misses - np.median(misses)) / (sigma + 0.1)
    return np.asarray(misses <= BLUNDER * np.median(misses))


def _other_scale_or_datum(
    measured: np.ndarray, depth: np.ndarray, sigma: np.ndarray, unit: str
) -> Rival | None:
    count, agreement = len(depth), _rank_correlation(measured, depth)
    independent, middle = min(count, MOST_INDEPENDENT), np.median(depth)
    scale_error = max(LEAST_SCALE_ERROR, float(np.median(sigma / np.maximum(depth, 3))))
    level_error = 2 * np.median(sigma) / np.sqrt(independent)
    # The ratio of the spreads is the scale only as far as the two vary together.
    looseness = np.sqrt(1 - agreement**2) / max(agreement, 0.01)
    spread_error = np.hypot(0.25 * looseness, 2 / count)
    spreads = np.log((_spread(measured) + 1e-3) / (_spread(depth) + 1e-3))
    scales = np.linspace(-7, 7, 1401)

    def evidence(
        factor: float = 1.0, error: float = scale_error, datum: tuple = TIDAL_DATUM
    ) -> float:
        gap = factor * np.median(measured) - np.exp(scales) * middle
        level = [
            np.log(chance) + _log_normal(gap, np.hypot(size, np.exp(scales) * level_error))
            for chance, size in datum
        ]
        fit = _log_normal(scales, error) + np.logaddexp.reduce(level) + np.log(factor)
        fit += _log_normal(spreads + np.log(factor) - scales, max(spread_error, 0.05))
        return float(np.logaddexp.reduce(fit))

    rivals = {name: evidence(size / METRES[unit]) for name, size in METRES.items() if name != unit}
    rivals["ellipsoid"] = evidence(datum=ELLIPSOID)
    rivals["scale"] = evidence(error=ANY_SCALE_ERROR) + np.log(UNLISTED_CHANCE)
    cause = max(rivals, key=rivals.__getitem__)
    odds = float(np.exp(min(rivals[cause] - evidence(), 700)))
    return Rival(cause, odds) if odds > 1 else None  # type: ignore[arg-type]


def _log_normal(value: np.ndarray, sigma: np.ndarray | float) -> np.ndarray:
    return np.asarray(-0.5 * (value / sigma) ** 2 - np.log(sigma))


def _spread(values: np.ndarray) -> float:
    return float(np.clip(values, *np.percentile(values, [5, 95])).std())


def _rank_correlation(first: np.ndarray, second: np.ndarray) -> float:
    if not (np.ptp(first) and np.ptp(second)):
        return 0.0
    # Equal values share a rank, or a file's order would pass for agreement.
    ranks = [
        np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")
        for values in (first, second)
        for ordered in [np.sort(values)]
    ]
    return float(np.clip(np.corrcoef(ranks)[0, 1], -1, 1))


def doubt(
    soundings: Soundings, depth: np.ndarray, sigma: np.ndarray, context: Context
) -> tuple[str, float]:
    """What seems wrong with the soundings and what to do, and the odds on it; 0 if nothing does."""
    unit = None if soundings.optical else context.settings.depth_units or "m"
    rival = rival_reading(soundings.depth, depth, sigma, unit)
    if rival is None or rival.odds < WARN_ODDS:
        return "", 0.0
    seen = np.isfinite(depth + sigma)
    spans = [
        "{:z.1f} to {:z.1f} m".format(*np.percentile(values[seen], [5, 95]))
        for values in (soundings.depth, depth)
    ]
    on_ellipsoid = "reduce them to a tidal datum or the geoid"
    cause = {
        "sign": "They are deepest where it is shallowest, so their sign seems wrong: see "
        f"--depth-positive. If they are heights on the ellipsoid, also {on_ellipsoid}.",
        "unrelated": "They do not follow the depths that the image shows, so a fit to them has no "
        "skill. Check --depth-column and --soundings-crs, or leave --soundings out.",
        "ellipsoid": f"Their datum seems far from the water, as the ellipsoid is: {on_ellipsoid}, "
        "or give the water's level above it with --tide.",
        "scale": "No usual unit explains that. Check --depth-column and --depth-units.",
    }.get(rival.cause) or (
        f"They seem to be in {UNIT_NAMES[rival.cause]}: if so, give --depth-units {rival.cause}."
    )
    if rival.cause == "unrelated" and not np.ptp(np.percentile(soundings.depth[seen], [5, 95])):
        cause = (
            "They all have the same depth, as from a stuck sounder or a column of something "
            "else. Check the file and --depth-column, or leave --soundings out."
        )
    return f"Most soundings lie at {spans[0]} where the image shows {spans[1]}. {cause}", rival.odds


def require_plausible(
    soundings: Soundings, depth: np.ndarray, sigma: np.ndarray, context: Context
) -> None:
    """Stop if soundings contradict the image beyond its uncertainty, and warn if they nearly do.

    A method calls this before it fits to them. `depth` and `sigma` are what it finds without them
    at each, in metres, with the shared error in σ, and NaN where it sees no seabed.
    """
    message, odds = doubt(soundings, depth, sigma, context)
    if odds >= STOP_ODDS:
        _stop_unless_trusted(message, context)
    elif message:
        context.warn(message, code="doubtful_soundings")


def require_wet(measured: np.ndarray, brightness: np.ndarray, context: Context) -> None:
    """Stop if a wrong sign leaves most soundings dry, before a method fits to the few that are not.

    `brightness` is the image's green at each, and NaN where it shows no water.
    """
    on_water = np.isfinite(brightness)
    if not on_water.any() or (dry := (measured[on_water] < 0).mean()) <= 0.5:
        return
    message = f"{dry:.0%} of the soundings on the image's water are dry, above their datum"
    if _rank_correlation(measured[on_water], brightness[on_water]) < -LEAST_AGREEMENT:
        # Deeper is darker, so the sign is right: they are drying heights, or the datum is far off.
        context.warn(f"{message}, and are not used. Check the datum.", code="doubtful_soundings")
    else:
        _stop_unless_trusted(f"{message}. Their sign seems wrong: see --depth-positive.", context)


def _stop_unless_trusted(message: str, context: Context) -> None:
    if not context.settings.trust_soundings:
        raise InputError(
            f"{message} If they are right as they are, give --trust-soundings.",
            code="doubtful_soundings",
        )
    context.warn(f"{message} They are used, as --trust-soundings says.", code="doubtful_soundings")
