"""Checks that a scene's values make physical sense, and names the settings that would if not."""

from dataclasses import replace

import numpy as np

from photic_core import Context, Grid, InputError
from photic_io._many_bands import read_bands

from .._verdicts import of_values, record
from ..find._bands import FoundScene
from ._interpretations import ENCODINGS, Interpretation, Interpreter
from ._masks import INFRARED_MARGIN
from ._plausibility import HAZIEST_CLEAR_WATER, LOWEST_OVERCORRECTED, RED_WATER, Fault
from ._reader import blank_fill

DARK_PERCENTILE = 2
RAW_COUNTS = "If they are raw counts or radiance, no scale will do: calibrate them first."


def check_values(found: FoundScene, grid: Grid, context: Context) -> tuple[FoundScene, np.ndarray]:
    """Read a scene on a coarse grid, settle its offset, and judge whether its values make sense.

    If they are only unlikely, the scene is judged doubtful and read as it was given, since the
    user may know better.

    Returns
    -------
    The scene with its offset settled, and its calibrated values, (bands, rows, columns).

    Raises
    ------
    InputError
        If there are no values, or they cannot be reflectance.
    """
    values = read_bands(found.scene.bands, grid, remote=bool(found.scene.links))
    blank_fill(values[: len(found.visible) + 1])
    _require_data(found, values[: len(found.visible) + 1])
    if found.scene.other_offsets:
        found, values = _settle_offset(found, values, context)
    interpreter = Interpreter(found, values, grid)
    spectra = interpreter.spectra(interpreter.given)
    if not spectra or not spectra.faults:
        return found, values

    faults, better = spectra.faults, interpreter.better_than(spectra)
    settings = interpreter.settings(better) if better else {}
    if faults[0].severity == "impossible":
        band = found.scene.bands[found.green]
        counts = f" {RAW_COUNTS}" if np.nanmedian(values[found.green]) > 1 else ""
        raise InputError(
            f"The values of {found.scene.id} cannot be reflectance at scale {band.scale:g} and "
            f"offset {band.offset:g}: {faults[0].text}. {_remedy(better, settings, faults[0])}"
            f"{counts}",
            code="not_reflectance",
        )
    if not better:
        faults = [fault for fault in faults if fault.severity != "odd"]
    if faults:
        # The first fault of the kind that the settings mend is named. The others follow from it.
        kind = "colour" if "bands" in settings else "brightness"
        fault = next((each for each in faults if each.kind == kind), faults[0])
        remedy = _remedy(better, settings, fault)
        verdict = of_values(fault.text, remedy, settings, is_red_water=faults == [RED_WATER])
        record(found.scene.id, verdict, context)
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


def _remedy(better: Interpretation | None, settings: dict[str, str], fault: Fault) -> str:
    """`settings` are those that ask for the `better` interpretation."""
    if better is None:
        doubted = "--bands" if fault.kind == "colour" else "--scale, --offset and --level"
        return f"No usual reading makes better sense. Check {doubted} against the file's source."
    if "bands" in settings:
        return (
            f"The bands make sense in the order {settings['bands']}. If the file's source agrees, "
            "name them so with --bands."
        )
    advice = " ".join(f"--{name} {value}" for name, value in settings.items())
    if better.encoding and (origin := ENCODINGS.get(better.encoding)):
        advice += f" ({origin})"
    return f"Try {advice}, with which the scene makes sense."


def _settle_offset(
    found: FoundScene, values: np.ndarray, context: Context
) -> tuple[FoundScene, np.ndarray]:
    """Of the offsets that a product may carry, take one that leaves water nearly black."""
    scene, infrared = found.scene, len(found.visible)
    band = scene.bands[infrared]
    water = values[infrared] < values[found.green] + np.pi * INFRARED_MARGIN
    if not water.any():
        return found, values
    # Glint and haze lift water's near infrared as an offset does, but not plants' red, nor as
    # much the shortwave infrared.
    darkest = values[infrared][water], values[found.colours[2]], *values[infrared + 1 :]
    known = [each[np.isfinite(each)] for each in darkest if np.isfinite(each).any()]
    dark, shift = min(float(np.percentile(each, DARK_PERCENTILE)) for each in known), 0.0
    if not LOWEST_OVERCORRECTED < dark < HAZIEST_CLEAR_WATER:
        middle = (LOWEST_OVERCORRECTED + HAZIEST_CLEAR_WATER) / 2
        shifts = 0.0, *(other - band.offset for other in scene.other_offsets)
        shift = min(shifts, key=lambda by: abs(dark + by * band.gain - middle))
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
