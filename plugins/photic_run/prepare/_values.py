"""Checks that a scene's values can be reflectance, and settles an offset that is in doubt."""

from dataclasses import replace

import numpy as np

from photic_core import Context, InputError, Verdict

from ..find._bands import FoundScene

DARK_WATER_INFRARED = (-0.04, 0.07)  # reflectance, allowing for poor correction, haze and glint
DARK_PERCENTILE = 2
BRIGHTEST_DARK_RRS = 0.03  # in green, 1/sr: white sand under a few metres of water
# Reflectances of green that pass for real: a dark twentieth, or else nothing far above white.
BRIGHTEST_DARK, BRIGHTEST_CLOUD, BRIGHTEST_MEDIAN = 0.3, 1.3, 1.5
DIMMEST_SCENE = 0.003  # reflectance that something in any real scene exceeds
LANDSAT_COUNTS = (7000, 12000)  # dark water, stored at a scale of 2.75e-05 and an offset of -0.2
TEN_THOUSANDTHS = (30, 7000)  # a median that is stored at a scale of 1e-4
WET_MARGIN = 0.006  # by which water's near infrared may pass its green, whatever the offset
OFFSET_LEFT_IN = (0.09, 0.17)  # dark water plus an offset of 0.1; any brighter is no water at all
RED_OVER_BLUE, RED_NOISE = 1.2, 0.001  # clear sea's red stays below blue × the one + the other


def blank_fill(values: np.ndarray) -> None:
    """Blank the pixels that hold one value, zero or less, in every band.

    They are fill that lost its nodata tag. Left in, they would pass for the darkest water, and
    the open sea for a shoal.
    """
    fill = values[0] <= 0
    if fill.any():
        values[:, fill & (values == values[0]).all(0)] = np.nan


def _as_reflectance(found: FoundScene, values: np.ndarray) -> np.ndarray:
    return values * np.pi if found.scene.level == "rrs" else values


def check_scale(found: FoundScene, values: np.ndarray) -> None:
    """`values` are a thinned look at each of `found.scene.bands`."""
    name, needed = found.scene.id, values[: len(found.visible) + 1]
    valid = np.isfinite(needed).all(0)
    if not valid.any() or not needed[:, valid].any():
        empty = [
            b.name for b, v in zip(found.scene.bands, needed, strict=False) if np.isnan(v).all()
        ]
        which = f" in {', '.join(empty)}" if 0 < len(empty) < len(needed) else ""
        raise InputError(
            f"{name} has no data{which}: every pixel in the area is nodata. "
            "Check the file's nodata value, and that it covers the area.",
            code="no_data",
        )
    dark, middle, bright = np.percentile(
        _as_reflectance(found, values[found.green][valid]), [5, 50, 99]
    )
    brightest = np.percentile(_as_reflectance(found, needed[:, valid]), 99.5)
    not_too_bright = (
        dark < BRIGHTEST_DARK or bright < BRIGHTEST_CLOUD
    ) and middle < BRIGHTEST_MEDIAN
    if not_too_bright and brightest > DIMMEST_SCENE:
        return
    band = found.scene.bands[found.green]
    stored = np.percentile(
        (values[found.green][valid] / band.gain - band.offset) / band.scale, [5, 50]
    )
    if brightest <= 0 < stored[1] or bright < 0:
        remedy = "Check --offset: it takes every value below zero."
    elif LANDSAT_COUNTS[0] < stored[0] < LANDSAT_COUNTS[1]:
        remedy = "Try --scale 2.75e-05 --offset -0.2, the usual pair for such values."
    else:
        tens = 10 ** np.floor(np.log10(0.35 / max(abs(stored[1]), 1e-9)))
        usual = TEN_THOUSANDTHS[0] < stored[1] < TEN_THOUSANDTHS[1]
        remedy = f"Try --scale {1e-4 if usual else min(1.0, tens):g}."
    raise InputError(
        f"The values of {name} cannot be reflectance at scale {band.scale:g} and offset "
        f"{band.offset:g}: the median of {band.name} would be {middle:.3g}. {remedy}",
        code="not_reflectance",
    )


def check_dark_water(found: FoundScene, rrs: np.ndarray, context: Context) -> None:
    """Warn if the Rrs of the darkest water suggests that the bands are not what they are called."""
    blue, green, red = rrs
    if red > max(blue, 0) * RED_OVER_BLUE + RED_NOISE:
        reason = (
            "The darkest water is more red than blue, as clear sea never is. Either it is too "
            "muddy to map, or the order of --bands or the --level is wrong."
        )
        _doubt(found, Verdict("doubtful", "red_water", reason), context)
    if found.scene.level == "rrs" and green > BRIGHTEST_DARK_RRS:
        reason = (
            f"The darkest water has an Rrs of {green:.3f} in green, which is very bright. "
            "If the values are reflectance, the depths are wrong: see --level."
        )
        _doubt(found, Verdict("doubtful", "bright_water", reason), context)


def _doubt(found: FoundScene, verdict: Verdict, context: Context) -> None:
    context.judge(found.scene.id, verdict)
    context.warn(f"{found.scene.id}: {verdict.reason}", code=verdict.code)


def settle_offset(
    found: FoundScene, values: np.ndarray, context: Context
) -> tuple[FoundScene, np.ndarray]:
    """Take whichever offset leaves water nearly black in the near infrared, and say which."""
    scene, index = found.scene, len(found.visible)
    band, infrared = found.scene.bands[index], _as_reflectance(found, values[index])
    wet = values[index] < values[found.green] + WET_MARGIN
    if not wet.any():
        return found, values
    dark = float(np.percentile(infrared[wet], DARK_PERCENTILE))
    offset, (low, high) = band.offset, DARK_WATER_INFRARED
    if scene.other_offsets:
        if not low < dark < high:
            offset = min(
                (band.offset, *scene.other_offsets),
                key=lambda other: abs(dark + (other - band.offset) * band.gain - (low + high) / 2),
            )
        dark += (offset - band.offset) * band.gain
        finding = f"{scene.id}: offset {offset:g} puts dark water at {dark:.3f} in {band.name}"
        if offset == band.offset:
            context.infer(f"{finding}, as the metadata implies.")
        else:
            context.warn(
                f"{finding}, so the metadata's {band.offset:g} is not used. See --offset.",
                code="offset_corrected",
            )
    if dark < low or OFFSET_LEFT_IN[0] < dark < OFFSET_LEFT_IN[1]:
        reason = (
            f"Dark water has a reflectance of {dark:.3f} in {band.name}, where it should be near "
            "zero. Check --offset: one may be missing, or applied twice."
        )
        _doubt(found, Verdict("doubtful", "offset_suspect", reason), context)
    if offset == band.offset:
        return found, values
    shift = offset - band.offset
    stored = tuple(replace(each, offset=each.offset + shift) for each in found.scene.bands)
    shifted = replace(found, scene=replace(scene, bands=stored))
    return shifted, values + np.float32(shift * band.gain)
