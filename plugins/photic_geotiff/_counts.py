"""Knows, by name, the products that hold a sensor's counts or radiance and not reflectance.

Their values can pass for reflectance at some scale, and would then give wrong depths: each band
has a gain of its own.
"""

import re

from photic_core import InputError

from ._files import Raster

# Only a whole name counts, so that a calibrated copy such as ..._P001_toa.tif passes.
MAXAR = re.compile(r"\d\d[A-Z]{3}\d{8}-[MS]\w{3}(_R\d+C\d+)?-\w+_P\d{3}", re.IGNORECASE)
REMEDIES = {
    MAXAR: "Convert it to reflectance with the gains in its .IMD file, as ACOLITE does, or order "
    "it with atmospheric compensation (AComp) and keep the .IMD file beside it.",
    re.compile(r".*_[13][AB]_Analytic(MS)?(_DN)?(_8b)?(_clip)?"): "Order Planet's surface "
    "reflectance (_SR) or top-of-atmosphere reflectance (_toar) instead.",
    re.compile(r"L[TE]0[457]_L1[A-Z]{2}_\d{6}_\d{8}_\d{8}_\d\d_\w\w_B\d"): "Put the product's "
    "_MTL.txt, which has each band's gain, beside the bands, and give their folder.",
    re.compile(r"LM0[1-5]_L1[A-Z]{2}_\d{6}_\w+"): "Landsat's MSS has no blue band either, so use a "
    "scene from TM, ETM+ or OLI.",
}


def refuse_counts(raster: Raster) -> None:
    """Raises `InputError` if the file is such a product, as it was delivered."""
    is_compensated = raster.tags.get("RADIOMETRICENHANCEMENT", "").upper() == "ACOMP"
    if "int" not in raster.dtype or raster.scales[0] != 1 or is_compensated:
        return
    for name, remedy in REMEDIES.items():
        if name.fullmatch(raster.stem):
            raise InputError(
                f"{raster.path} holds raw counts or radiance, not reflectance. {remedy}",
                code="raw_counts",
            )
