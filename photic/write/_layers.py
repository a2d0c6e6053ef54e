"""The layers that a result can hold, and what each one is."""

import difflib
from collections.abc import Sequence
from typing import Any

from photic_core import Context, Flag, Job, Model, fold_name
from photic_core._errors import unknown

LAYERS = {
    "depth": ("m", "Depth below the vertical datum, positive down"),
    "depth_sigma": ("m", "One standard deviation of the total error of depth"),
    "flags": ("1", "Bits: " + ", ".join(f"{f.value} {str(f.name).lower()}" for f in Flag)),
    "albedo": ("1", "Reflectance of the seabed at 550 nm"),
    "seabed": ("1", "Reflectance of the seabed in each band, with the water removed"),
    "bottom": ("1", "Fraction of each type of seabed"),
    "k_min": ("1/m", "Least attenuation, a + b_b, of any band"),
    "fit_error": ("%", "Misfit between measured and modelled reflectance"),
    "dates": ("1", "Number of dates behind the depth"),
    "blanked_by": ("1", "The rule that left the pixel blank"),
}
OTHER_NAMES = ("all", "iop", "sigma")  # that --layers takes
TYPO_LIKENESS = 0.8


def check_layers(asked: Sequence[str]) -> None:
    """Refuse a slip of the keys now. Any other name may be a method's own, which `invert` shows."""
    known = [*LAYERS, *OTHER_NAMES]
    for name in asked:
        close = difflib.get_close_matches(fold_name(name), map(fold_name, known), 1, TYPO_LIKENESS)
        if close and close[0] != fold_name(name) and not name.lower().startswith("iop_"):
            raise unknown("layer", name, known)


def warn_of_absent_layers(written: Sequence[str], method: str, context: Context) -> None:
    families = ["iop" for name in written if name.startswith("iop_")]
    given = set(map(fold_name, (*written, *families, "all", "sigma")))
    for name in context.settings.layers:
        if fold_name(name) not in given:
            context.warn(
                f"--layers {name} had no effect: the {method} method gave no such layer.",
                code="layer_absent",
            )


def describe_layers(names: list[str], job: Job, model: Model) -> dict[str, dict[str, Any]]:
    """Units, description and band names of each layer, the standard ones first."""
    known = {name: {"units": u, "description": text} for name, (u, text) in LAYERS.items()}
    layers: dict[str, dict[str, Any]] = {name: known[name] for name in known if name in names}
    if "bottom" in layers:
        layers["bottom"]["bands"] = list(model.bottom_names)
    if "seabed" in layers:
        layers["seabed"]["bands"] = list(model.seabed_bands)
    if "blanked_by" in layers:
        rules = ", ".join(f"{n} {name}" for n, name in enumerate(model.blanking_rules, 1))
        layers["blanked_by"]["description"] += f": {rules}"
    scenes = list(model.water_scenes) or [scene.source.id for scene in job.scenes]
    if "iop_delta" in names:
        about = "Δ, the offset common to all bands, in each scene"
        layers["iop_delta"] = {"units": "1/sr", "description": about, "bands": scenes}
    for parameter in job.iop.parameters:
        if (name := f"iop_{parameter.name}") in names:
            layers[name] = {
                "units": parameter.units,
                "description": f"{parameter.name} of the water in each scene",
                "bands": scenes,
            }
    return layers | {n: {"units": "1", "description": n} for n in names if n not in layers}
