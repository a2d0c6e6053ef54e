"""Checks that a scene's values can be reflectance, and settles an offset that is in doubt."""

from dataclasses import replace

import numpy as np

from photic_core import Context, InputError

from ..find._scenes import Chosen

DARK_WATER_INFRARED = (-0.04, 0.07)  # reflectance, allowing for poor correction, haze and glint
DARK_PERCENTILE = 2
BRIGHTEST_DARK_RRS = 0.03  # in green, 1/sr: white sand under a few metres of water


def blank_fill(values: np.ndarray) -> None:
    """Blank the pixels that hold one value, zero or less, in every band.

    They are fill that lost its nodata tag. Left in, they would pass for the darkest water, and
    the open sea for a shoal.
    """
    fill = values[0] <= 0
    if fill.any():
        values[:, fill & (values == values[0]).all(0)] = np.nan


def _as_reflectance(chosen: Chosen, values: np.ndarray) -> np.ndarray:
    return values * np.pi if chosen.scene.level == "rrs" else values


def check_scale(chosen: Chosen, values: np.ndarray, green: int) -> None:
    """`values` are a thinned look at each of `chosen.stored`."""
    name, needed = chosen.scene.id, values[: len(chosen.visible) + 1]
    valid = np.isfinite(needed).all(0)
    if not valid.any() or not needed[:, valid].any():
        empty = [b.name for b, v in zip(chosen.stored, needed, strict=False) if np.isnan(v).all()]
        which = f" in {', '.join(empty)}" if 0 < len(empty) < len(needed) else ""
        raise InputError(
            f"{name} has no data{which}: every pixel in the area is nodata. "
            "Check the file's nodata value, and that it covers the area."
        )
    dark, middle, bright = np.percentile(_as_reflectance(chosen, values[green][valid]), [5, 50, 99])
    brightest = np.percentile(_as_reflectance(chosen, needed[:, valid]), 99.5)
    if (dark < 0.3 or bright < 1.3) and middle < 1.5 and brightest > 0.003:
        return
    band = chosen.stored[green]
    stored = np.percentile((values[green][valid] / band.gain - band.offset) / band.scale, [5, 50])
    if brightest <= 0 < stored[1] or bright < 0:
        remedy = "Check --offset: it takes every value below zero."
    elif 7000 < stored[0] < 12000:
        remedy = "Try --scale 2.75e-05 --offset -0.2, the usual pair for such values."
    else:
        tens = 10 ** np.floor(np.log10(0.35 / max(abs(stored[1]), 1e-9)))
        remedy = f"Try --scale {1e-4 if 30 < stored[1] < 7000 else min(1.0, tens):g}."
    raise InputError(
        f"The values of {name} cannot be reflectance at scale {band.scale:g} and offset "
        f"{band.offset:g}: the median of {band.name} would be {middle:.3g}. {remedy}"
    )


def check_dark_water(chosen: Chosen, rrs: np.ndarray, context: Context) -> None:
    """Warn if the Rrs of the darkest water suggests that the bands are not what they are called."""
    blue, green, red = rrs
    if red > max(blue, 0) * 1.2 + 0.001:
        context.warn(
            f"{chosen.scene.id}: the darkest water is more red than blue, as clear sea never is. "
            "Unless it is muddy, the depths are wrong: check the order of --bands, and --level."
        )
    if chosen.scene.level == "rrs" and green > BRIGHTEST_DARK_RRS:
        context.warn(
            f"{chosen.scene.id}: the darkest water has an Rrs of {green:.3f} in green, which is "
            "very bright. If the values are reflectance, the depths are wrong: see --level."
        )


def settle_offset(
    chosen: Chosen, values: np.ndarray, green: int, context: Context
) -> tuple[Chosen, np.ndarray]:
    """Take whichever offset leaves water nearly black in the near infrared, and say which."""
    scene, index = chosen.scene, len(chosen.visible)
    band, infrared = chosen.stored[index], _as_reflectance(chosen, values[index])
    wet = values[index] < values[green] + 0.006
    if not wet.any():
        return chosen, values
    dark = float(np.percentile(infrared[wet], DARK_PERCENTILE))
    offset, (low, high) = band.offset, DARK_WATER_INFRARED
    if scene.other_offsets:
        if not low < dark < high:
            offset = min(
                (band.offset, *scene.other_offsets),
                key=lambda other: abs(dark + (other - band.offset) * band.gain - (low + high) / 2),
            )
        dark += (offset - band.offset) * band.gain
        verdict = f"{scene.id}: offset {offset:g} puts dark water at {dark:.3f} in {band.name}"
        if offset == band.offset:
            context.infer(f"{verdict}, as the metadata implies.")
        else:
            context.warn(f"{verdict}, so the metadata's {band.offset:g} is not used. See --offset.")
    if dark < low or 0.09 < dark < 0.17:  # any brighter is no water at all
        context.warn(
            f"{scene.id}: dark water has a reflectance of {dark:.3f} in {band.name}, where it "
            "should be near zero. Check --offset: one may be missing, or applied twice."
        )
    if offset == band.offset:
        return chosen, values
    shift = offset - band.offset
    stored = tuple(replace(each, offset=each.offset + shift) for each in chosen.stored)
    return replace(chosen, stored=stored), values + np.float32(shift * band.gain)
