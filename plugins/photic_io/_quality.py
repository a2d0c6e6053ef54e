"""A map's statement of quality, in the terms that hydrographers use."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from photic_core import Flag

from ._result import Result

SIGMAS_AT_95 = 1.96
LONGEST = 1500  # A larger map is sampled, so that time and memory stay bounded.
FEWEST_SOUNDINGS = 20  # Fewer cannot show what 95% of errors do.
CAUTION = (
    "A depth tolerance alone does not confer an order or a category: those also set position "
    "accuracy, seabed coverage and feature detection, which are not assessed. Not for navigation."
)


class Tolerance(NamedTuple):
    """The error allowed at depth d, in metres, at 95% confidence."""

    name: str
    formula: str
    allowed: Callable[[np.ndarray], np.ndarray]


def _s44(order: str, a: float, b: float) -> Tolerance:
    return Tolerance(f"IHO S-44 {order}", f"√({a:g}² + ({b:g} d)²)", lambda d: np.hypot(a, b * d))


def _catzoc(category: str, a: float, b: float) -> Tolerance:
    return Tolerance(f"CATZOC {category}", f"{a:g} + {b:g} d", lambda d: a + b * np.abs(d))


#: The depth tolerances of IHO S-44 and of the zones of confidence. The loosest is last.
TOLERANCES = (
    _s44("Exclusive Order", 0.15, 0.0075),
    _s44("Special Order", 0.25, 0.0075),
    _s44("Orders 1a and 1b", 0.5, 0.013),
    _s44("Order 2", 1.0, 0.023),
    _catzoc("A1", 0.5, 0.01),
    _catzoc("A2 and B", 1.0, 0.02),
    _catzoc("C", 2.0, 0.05),
)


def quality(result: Result, checks: tuple[np.ndarray, np.ndarray] | None = None) -> dict[str, Any]:
    """The statement of quality of a map's depths from the image, as in summary.json.

    `checks` are measured and mapped depths in metres, at points where the image gives the depth.
    By default they are the result's own soundings, each with its held-out depth.
    """
    from_sigma = _from_sigma(result)
    measured = _measured(*(checks or _held_out(result)))
    basis = measured or from_sigma
    return {
        "basis": "soundings" if measured else "sigma",
        "uncertainty_95_m": basis and basis["uncertainty_95_m"],
        "depth_limit_m": basis and basis["depth_limit_m"],
        "from_sigma": from_sigma,
        "measured": measured,
        "caution": CAUTION,
    }


def _from_sigma(result: Result) -> dict[str, Any] | None:
    """Shares of the mapped area whose 1.96 σ lies within each tolerance."""
    longest = max(result.grid.shape)
    while longest > LONGEST:  # Halving reads one of the rasters' overviews as it is.
        longest = -(-longest // 2)
    depth, sigma, flags = (
        result.read(layer, longest=longest) for layer in ("depth", "depth_sigma", "flags")
    )
    from_image = np.isfinite(depth) & (flags & Flag.INTERPOLATED.value == 0)
    if not from_image.any():
        return None
    depth, uncertainty = depth[from_image], SIGMAS_AT_95 * sigma[from_image]
    return {
        "uncertainty_95_m": round(float(np.median(uncertainty)), 2),
        "depth_limit_m": _depth_limit(depth, uncertainty <= TOLERANCES[-1].allowed(depth), 0.5),
        "within": _shares_within(uncertainty, depth),
    }


def _measured(measured: np.ndarray, mapped: np.ndarray) -> dict[str, Any] | None:
    """Shares of the soundings whose error lies within each tolerance."""
    answered = np.isfinite(mapped)
    if answered.sum() < FEWEST_SOUNDINGS:
        return None
    measured, mapped = measured[answered], mapped[answered]
    error = np.abs(mapped - measured)
    return {
        "soundings": len(error),
        "uncertainty_95_m": round(float(np.percentile(error, 95)), 2),
        # The limit is in mapped depth, because that is all that a reader of the map can see.
        "depth_limit_m": _depth_limit(mapped, error <= TOLERANCES[-1].allowed(measured), 0.95),
        "within": _shares_within(error, measured),
    }


def _shares_within(error: np.ndarray, depth: np.ndarray) -> dict[str, float]:
    return {
        each.name: round(float(np.mean(error <= each.allowed(depth))), 4) for each in TOLERANCES
    }


def _depth_limit(depth: np.ndarray, passes: np.ndarray, required: float) -> float:
    """The depth, in steps of 0.5 m, at which the share that passes falls below `required`.

    It is the peak of the cumulative sum of (pass − required) down the depths. Unlike the first
    band of depth to fail, that does not move with one stray point. Zero means that none passes.
    """
    band = np.clip(depth // 0.5, 0, None).astype(int)
    surplus = np.cumsum(np.bincount(band, passes - required))
    return 0.5 * int(np.argmax(np.r_[0, surplus]))


def _held_out(result: Result) -> tuple[np.ndarray, np.ndarray]:
    lon, lat, measured, held_out = result._soundings("lon", "lat", "measured", "held_out")
    if not len(measured):
        return measured, held_out
    flags = np.nan_to_num(result.sample("flags", lon, lat), nan=Flag.NO_DATA.value).astype(int)
    from_image = flags & (Flag.NO_DATA | Flag.INTERPOLATED).value == 0
    return measured[from_image], held_out[from_image]
