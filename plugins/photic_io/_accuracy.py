"""How well mapped depths agree with measured ones."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from photic_core import Context, Flag, InputError, Settings, Soundings
from photic_core._settings import checked

from ._plausibility import doubt
from ._quality import quality
from ._result import Result
from ._soundings import load_soundings

TOLERANCES_M = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0)
TOLERANCES_PERCENT = (2, 5, 10, 15, 20, 25)
CROSSING_SHARE = 0.05  # of pixels, which two separate surveys may share where their lines cross


def accuracy(
    measured: ArrayLike, depth: ArrayLike, sigma: ArrayLike | None = None
) -> dict[str, Any]:
    """The statistics of Blake 2020 and a few more, as JSON values; None where undefined.

    `measured`, `depth` and `sigma` are in metres, as arrays or lists of one shape.

    A hit lies within 0.5 m + 10% of the measured depth, and a blank is a miss. Every other
    figure is over the points that have a depth. Errors are mapped minus measured, in metres;
    relative errors and shares are fractions.
    """
    measured, depth, spread = _points(measured, depth, np.nan if sigma is None else sigma)
    answered = np.isfinite(depth)
    truth, error = measured[answered], (depth - measured)[answered]
    relative = np.abs(error) / np.maximum(truth, 1e-3)
    varied = len(truth) > 2 and np.ptp(truth) > 0 and np.ptp(depth[answered]) > 0
    slope, intercept = np.polyfit(truth, depth[answered], 1) if varied else (None, None)

    def mean(values: np.ndarray) -> float | None:
        return float(values.mean()) if len(values) else None

    figures = {
        "n": len(measured),
        "answered": mean(answered),
        "hits": mean(np.abs(depth - measured) <= 0.5 + 0.1 * measured),
        "rmse": float(np.sqrt(np.mean(error**2))) if len(error) else None,
        "bias": mean(error),
        "mean_absolute_error": mean(np.abs(error)),
        "mean_relative_error": mean(relative),
        "r2": float(np.corrcoef(truth, depth[answered])[0, 1] ** 2) if varied else None,
        "slope": None if slope is None else float(slope),
        "intercept": None if intercept is None else float(intercept),
        "within_m": {f"{m:g}": mean(np.abs(error) <= m) for m in TOLERANCES_M},
        "within_percent": {f"{p:g}": mean(relative <= p / 100) for p in TOLERANCES_PERCENT},
    }
    for times in (1, 2):
        inside = np.empty(0) if sigma is None else np.abs(error) <= times * spread[answered]
        figures[f"within_{times}_sigma"] = mean(inside)
    return figures


def accuracy_by_source(
    measured: np.ndarray, depth: np.ndarray, sigma: np.ndarray, interpolated: np.ndarray
) -> dict[str, dict[str, Any]]:
    """`accuracy` of the depths from the image, and of those interpolated between soundings.

    `interpolated` says which each point is. To each kind, a depth of the other kind is a blank.
    """
    return {
        "image": accuracy(measured, np.where(interpolated, np.nan, depth), sigma),
        "interpolated": accuracy(measured, np.where(interpolated, depth, np.nan), sigma),
    }


def _points(
    measured: ArrayLike, depth: ArrayLike, sigma: ArrayLike
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The three as flat arrays, without points that have no measurement."""
    try:
        truth, mapped, spread = (np.asarray(each, float) for each in (measured, depth, sigma))
    except (TypeError, ValueError) as error:
        raise InputError(f"Depths must be numbers: {error}.") from None
    if truth.shape != mapped.shape or spread.shape not in ((), truth.shape):
        raise InputError("Give one mapped depth, and one σ if any, for each measured depth.")
    known = np.isfinite(truth)
    return truth[known], mapped[known], np.broadcast_to(spread, truth.shape)[known]


def validate(
    result: Result | str | os.PathLike[str], soundings: str | os.PathLike[str], **settings: Any
) -> dict[str, Any]:
    """`accuracy` of a result at the soundings in a file. Keywords say how to read the file."""
    result = result if isinstance(result, Result) else Result(result)
    context = Context(checked(Settings, {k: v for k, v in settings.items() if v is not None}))
    points = load_soundings(Path(soundings), result.grid, context)
    depth, sigma, flags = (
        result.sample(layer, points.lon, points.lat) for layer in ("depth", "depth_sigma", "flags")
    )
    if not np.isfinite(depth).any():
        raise InputError(
            f"The map is blank at all {len(points):,} soundings. flags.tif says why at each."
        )
    fitted = bool(result.summary.get("soundings")) and _warn_if_fitted(points, result, context)
    if not context.settings.trust_soundings and (
        message := doubt(points, depth, sigma, context)[0]
    ):
        context.warn(message, code="doubtful_soundings")
    interpolated = np.nan_to_num(flags).astype(int) & Flag.INTERPOLATED.value > 0
    by_source = accuracy_by_source(points.depth, depth, sigma, interpolated)
    # Soundings that the map was fitted to cannot vouch for it, so its held-out ones do.
    checks = None if fitted else (points.depth[~interpolated], depth[~interpolated])
    statement = quality(result, checks)
    return accuracy(points.depth, depth, sigma) | {"by_source": by_source, "quality": statement}


def _warn_if_fitted(points: Soundings, result: Result, context: Context) -> bool:
    """Warn if the points lie in the pixels whose soundings the map was fitted to, and say so."""
    flatter = "the figures flatter it: summary.json has the cross-validated ones."
    if (fitted := _fitted_soundings(result)) is None:
        message = f"This map was fitted to soundings. If these are the same ones, {flatter}"
        context.warn(message, code="validated_on_fitted_soundings")
        return True
    own, used = _pixel_numbers(points, result), _pixel_numbers(fitted, result)
    shared = np.isin(own, used)
    if not shared.any():
        return False
    message = (
        f"{shared.sum():,} of these {len(points):,} soundings lie in pixels whose soundings the "
        "map was fitted to"
    )
    # A dense survey is thinned for the fit, so it holds all the fitted pixels but mostly others.
    if shared.mean() > CROSSING_SHARE or np.isin(used, own).mean() > 0.5:
        context.warn(f"{message}, so {flatter}", code="validated_on_fitted_soundings")
        return True
    context.infer(f"{message}.")
    return False


def _fitted_soundings(result: Result) -> Soundings | None:
    """Those that the result lists in soundings.csv, or None if that is lost or altered."""
    lon, lat, depth = result._soundings("lon", "lat", "measured")
    return Soundings(lon, lat, depth) if len(depth) else None


def _pixel_numbers(points: Soundings, result: Result) -> np.ndarray:
    """The place of each point's pixel among the map's, without points beyond the map."""
    rows, cols = points.pixels(result.grid)
    return np.asarray((rows * result.grid.width + cols)[result.grid.window.holds(rows, cols)])
