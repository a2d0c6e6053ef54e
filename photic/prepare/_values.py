"""Checks that a scene's values make physical sense, and names the reading that does if not."""

from dataclasses import replace

import numpy as np

from photic_core import Context, Grid, InputError, Verdict
from photic_io._many_bands import read_bands

from .._verdicts import of_values, record
from ..find._bands import FoundScene
from ._reader import blank_fill
from ._readings import ENCODINGS, Reading, Sample
from ._sense import HAZIEST_CLEAR_WATER, LOWEST_OVERCORRECTED, RED_WATER, Fault

DARK_PERCENTILE = 2
WET_MARGIN = 0.006  # by which water's near infrared may pass its green, whatever the offset
RAW_COUNTS = "If they are raw counts or radiance, no scale will do: calibrate them first."


def check_values(found: FoundScene, grid: Grid, context: Context) -> tuple[FoundScene, np.ndarray]:
    """The scene with its offset settled, and the values of its bands on a coarse `grid`.

    Raises `InputError` if they cannot be reflectance. If they are only unlikely, the scene is
    judged doubtful and read as it was given: the user may know better.
    """
    values = read_bands(found.scene.bands, grid, remote=bool(found.scene.links))
    blank_fill(values[: len(found.visible) + 1])
    _require_data(found, values[: len(found.visible) + 1])
    if found.scene.other_offsets:
        found, values = _settle_offset(found, values, context)
    sample = Sample(found, values, grid)
    colours = sample.colours(sample.given)
    if not colours or not colours.faults:
        return found, values
    faults, fitting = colours.faults, sample.fitting(colours)
    if faults[0].weight == "impossible":
        band = found.scene.bands[found.green]
        counts = f" {RAW_COUNTS}" if np.nanmedian(values[found.green]) > 1 else ""
        raise InputError(
            f"The values of {found.scene.id} cannot be reflectance at scale {band.scale:g} and "
            f"offset {band.offset:g}: {faults[0].text}. {_remedy(sample, fitting, faults[0])}"
            f"{counts}",
            code="not_reflectance",
        )
    if faults := faults if fitting else [fault for fault in faults if fault.weight != "odd"]:
        record(found.scene.id, _verdict(sample, fitting, faults), context)
    return found, values


def _require_data(found: FoundScene, needed: np.ndarray) -> None:
    if (np.isfinite(needed).all(0) & needed.any(0)).any():
        return
    empty = [b.name for b, v in zip(found.scene.bands, needed, strict=False) if np.isnan(v).all()]
    which = f" in {', '.join(empty)}" if 0 < len(empty) < len(needed) else ""
    raise InputError(
        f"{found.scene.id} has no data{which}: every pixel in the area is nodata. "
        "Check the file's nodata value, and that it covers the area.",
        code="no_data",
    )


def _verdict(sample: Sample, fitting: Reading | None, faults: list[Fault]) -> Verdict:
    flags = sample.flags(fitting) if fitting else {}
    # The first fault of the kind that the reading mends: the others follow from it.
    fault = min(faults, key=lambda fault: (fault.of == "colour") != ("bands" in flags))
    return of_values(fault.text, _remedy(sample, fitting, fault), flags, faults == [RED_WATER])


def _remedy(sample: Sample, fitting: Reading | None, fault: Fault) -> str:
    if fitting is None:
        doubted = "--bands" if fault.of == "colour" else "--scale, --offset and --level"
        return f"No usual reading makes better sense. Check {doubted} against the file's source."
    flags = sample.flags(fitting)
    if "bands" in flags:
        return (
            f"The bands make sense in the order {flags['bands']}. If the file's source agrees, "
            "name them so with --bands."
        )
    origin = ENCODINGS.get(fitting.encoding or (1.0, 0.0))
    advice = " ".join(f"--{flag} {value}" for flag, value in flags.items())
    return f"Try {advice}{f' ({origin})' if origin else ''}, with which the scene makes sense."


def _settle_offset(
    found: FoundScene, values: np.ndarray, context: Context
) -> tuple[FoundScene, np.ndarray]:
    """Of the offsets that a product may carry, take one that leaves water nearly black."""
    scene, index = found.scene, len(found.visible)
    band, low, high = scene.bands[index], LOWEST_OVERCORRECTED, HAZIEST_CLEAR_WATER
    wet = values[index] < values[found.green] + WET_MARGIN
    if not wet.any():
        return found, values
    # Glint and haze lift water's near infrared as an offset does, but not plants' red, nor as
    # much the shortwave infrared.
    bands = values[index][wet], values[found.colours[2]], *values[index + 1 :]
    known = [each[np.isfinite(each)] for each in bands if np.isfinite(each).any()]
    dark, shift = min(float(np.percentile(each, DARK_PERCENTILE)) for each in known), 0.0
    if not low < dark < high:
        shifts = 0.0, *(other - band.offset for other in scene.other_offsets)
        shift = min(shifts, key=lambda by: abs(dark + by * band.gain - (low + high) / 2))
    finding = (
        f"{scene.id}: offset {band.offset + shift:g} puts dark water at "
        f"{dark + shift * band.gain:.3f}"
    )
    if not shift:
        context.infer(f"{finding}, as the metadata implies.")
        return found, values
    context.warn(
        f"{finding}, so the metadata's {band.offset:g} is not used. See --offset.",
        code="offset_corrected",
    )
    used, stored = (
        tuple(replace(each, offset=each.offset + shift) for each in bands)
        for bands in (scene.bands, found.stored)
    )
    shifted = replace(found, scene=replace(scene, bands=used), stored=stored)
    return shifted, values + np.float32(shift * band.gain)
