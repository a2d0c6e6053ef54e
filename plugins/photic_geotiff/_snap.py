"""SNAP's BEAM-DIMAP: a .dim file of metadata, and an ENVI image for each band in a .data folder."""

import math
from contextlib import suppress
from dataclasses import replace
from datetime import UTC
from pathlib import Path
from xml.etree import ElementTree

from photic_core import InputError
from photic_io import parse_time

from ._files import Raster, paths_of, read_header

# SNAP's names for the bands of Landsat 8 and 9 at level 1, in the order of their numbers.
LANDSAT_BANDS = (
    *("coastal_aerosol", "blue", "green", "red", "near_infrared"),
    *("swir_1", "swir_2", "panchromatic", "cirrus"),
)
COPIED_TAGS = ("PRODUCT_URI", "SPACECRAFT_NAME", "SPACECRAFT_ID", "LANDSAT_PRODUCT_ID")


def dim_of(source: str) -> Path | None:
    """The .dim file, if the source is one or is its folder."""
    path = Path(source)
    dim = path.with_suffix(".dim") if path.suffix == ".data" else path
    return dim if dim.suffix.lower() == ".dim" and dim.is_file() else None


def read_dim(dim: Path) -> list[Raster]:
    """The product's images, with the calibration and the tags that the .dim file gives."""
    try:
        root = ElementTree.parse(dim).getroot()
    except (OSError, ElementTree.ParseError) as error:
        raise InputError(f"Cannot read {dim} ({error}). Save it again from SNAP.") from None
    # A renamed .dim file still points to the folder of its old name.
    listed = root.find(".//DATA_FILE_PATH")
    named = Path("" if listed is None else listed.get("href", "")).parent.name
    folders = (dim.parent / name for name in (named, f"{dim.stem}.data") if name)
    paths = next((paths_of(str(folder)) for folder in folders if folder.is_dir()), None)
    if not paths:
        raise InputError(f"{dim} holds no pixels. Copy its .data folder along with it.")
    tags = {"PRODUCT_NAME": root.findtext(".//DATASET_NAME", "")}
    for key in (*COPIED_TAGS, "SUN_ELEVATION"):
        tags[key] = _attribute(root, key)
    with suppress(ValueError):
        time = parse_time(root.findtext(".//PRODUCT_SCENE_RASTER_START_TIME", ""))
        tags["TIME"] = time.replace(tzinfo=UTC).isoformat()
    bands = {each.findtext("BAND_NAME"): each for each in root.iter("Spectral_Band_Info")}
    try:
        rasters = (replace(read_header(path), tags=tags) for path in paths)
        calibrated = (_calibrated(raster, bands.get(raster.stem)) for raster in rasters)
        return [_landsat_reflectance(raster, root) for raster in calibrated]
    except ValueError as error:
        raise InputError(f"{dim} is damaged ({error}). Save it again from SNAP.") from None


def _attribute(root: ElementTree.Element, name: str) -> str:
    """An item of the original product's metadata, which SNAP carries along."""
    return root.findtext(f".//MDATTR[@name='{name}']", "").strip('" \n')


def _calibrated(raster: Raster, band: ElementTree.Element | None) -> Raster:
    if band is None:
        return raster
    has_nodata = band.findtext("NO_DATA_VALUE_USED") == "true"
    return replace(
        raster,
        scales=(float(band.findtext("SCALING_FACTOR") or raster.scales[0]),),
        offsets=(float(band.findtext("SCALING_OFFSET") or raster.offsets[0]),),
        nodata=float(band.findtext("NO_DATA_VALUE", "nan")) if has_nodata else raster.nodata,
        units=(band.findtext("PHYSICAL_UNIT", ""),),
    )


def _landsat_reflectance(raster: Raster, root: ElementTree.Element) -> Raster:
    """SNAP saves Landsat's level 1 as radiance L. The product's own factors give reflectance.

    ρ = (M_ρ (L - A_L) / M_L + A_ρ) / sin(sun elevation), with M and A the factor and the offset
    that turn a stored number into radiance or reflectance. A raster that lacks them stays as it is.
    """
    if raster.stem not in LANDSAT_BANDS or not raster.is_radiance(1):
        return raster
    number = LANDSAT_BANDS.index(raster.stem) + 1
    keys = [f"{q}_{p}_BAND_{number}" for q in ("RADIANCE", "REFLECTANCE") for p in ("MULT", "ADD")]
    texts = [_attribute(root, key) for key in (*keys, "SUN_ELEVATION")]
    if not all(texts):
        return raster
    radiance_factor, radiance_offset, factor, offset, elevation = map(float, texts)
    if radiance_factor <= 0 or elevation <= 0:
        return raster
    gain, sine = factor / radiance_factor, math.sin(math.radians(elevation))
    note = "Its radiance is turned into reflectance by the product's own factors."
    return replace(
        raster,
        scales=(raster.scales[0] * gain / sine,),
        offsets=(((raster.offsets[0] - radiance_offset) * gain + offset) / sine,),
        units=("",),
        tags={**raster.tags, "LEVEL": "toa", "NOTE": note},
    )
