"""Faults of a whole scene that its thinned look shows: cloud, glint and floored bands."""

import numpy as np

from photic_core import Context, Flag, Verdict

from ..find._bands import FoundScene
from ._masks import FLOOR, looks_wet

FLOORED_SHARE = 0.05  # of water at one least value: noise never piles up so
GLINT_GRAIN = (6e-4, 0.06)  # steps between pixels that mark glint: in 1/sr, and over their level
THICK_CLOUD, MOST_THICK = 0.065, 0.2  # near-infrared Rrs, and its share of what is white
MUCH_CLOUD, MUCH_GLINT = 0.6, 0.15  # of the sea


def floored_bands(rrs: np.ndarray, water: np.ndarray) -> tuple[int, ...]:
    """Indices of the bands, (bands, rows, columns), whose negative values were stored as zero."""
    return tuple(
        index
        for index, values in enumerate(rrs[:, water])
        if -FLOOR < values.min() <= FLOOR and (values == values.min()).mean() >= FLOORED_SHARE
    )


def is_glinty(green: np.ndarray, infrared: np.ndarray, flags: np.ndarray) -> bool:
    """Whether what `flags` takes for cloud is glint.

    Glint sparkles from one pixel to the next, where haze is smooth, and it has no thick core.
    """
    veiled = infrared[(flags == Flag.CLOUD) | (flags == Flag.SURFACE)]
    if (veiled > THICK_CLOUD).sum() > MOST_THICK * len(veiled):
        return False
    wet = looks_wet(green, infrared)
    pairs = wet[:, 1:] & wet[:, :-1]
    if not pairs.any():
        return False
    level, steps = (infrared[:, 1:] + infrared[:, :-1])[pairs] / 2, np.diff(infrared)[pairs]
    bright, (least, share) = level >= np.median(level), GLINT_GRAIN
    return bool(np.median(np.abs(steps[bright])) > max(least, share * np.median(level[bright])))


def judge_quality(
    found: FoundScene, flags: np.ndarray, floored: tuple[int, ...], context: Context
) -> None:
    sea = int(np.count_nonzero((flags != Flag.LAND) & (flags != Flag.NO_DATA))) or 1
    cloud, glint = (np.count_nonzero(flags == flag) / sea for flag in (Flag.CLOUD, Flag.GLINT))
    doubts = {}
    if cloud > MUCH_CLOUD:
        doubts["much_cloud"] = f"Cloud or thick haze covers {cloud:.0%} of the sea."
    if glint > MUCH_GLINT:
        doubts["strong_glint"] = (
            f"Sun glint hides {glint:.0%} of the sea. A date with a lower sun would do better."
        )
    if floored:
        names = ", ".join(found.visible[index].name for index in floored)
        doubts["floored_bands"] = (
            f"Negative values of {names} were stored as zero over water, so depths are less sure. "
            "The top-of-atmosphere product of the same date has no such floor."
        )
    for code, reason in doubts.items():
        context.judge(found.scene.id, Verdict("doubtful", code, reason))
        context.warn(f"{found.scene.id}: {reason}", code=code)
