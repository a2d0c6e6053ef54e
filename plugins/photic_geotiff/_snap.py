"""SNAP's BEAM-DIMAP: a .dim file of metadata, and an ENVI image for each band in a .data folder."""

from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from xml.etree import ElementTree

from dateutil import parser

from photic_core import InputError

from ._files import Raster, paths_of, read_header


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
    for key in ("PRODUCT_URI", "SPACECRAFT_NAME"):
        tags[key] = root.findtext(f".//MDATTR[@name='{key}']", "")
    with suppress(ValueError):
        time: datetime = parser.parse(root.findtext(".//PRODUCT_SCENE_RASTER_START_TIME", ""))
        tags["TIME"] = time.replace(tzinfo=UTC).isoformat()
    bands = {each.findtext("BAND_NAME"): each for each in root.iter("Spectral_Band_Info")}
    try:
        rasters = (replace(read_header(path), tags=tags) for path in paths)
        return [_calibrated(raster, bands.get(raster.stem)) for raster in rasters]
    except ValueError as error:
        raise InputError(f"{dim} is damaged ({error}). Save it again from SNAP.") from None


def _calibrated(raster: Raster, band: ElementTree.Element | None) -> Raster:
    if band is None:
        return raster
    has_nodata = band.findtext("NO_DATA_VALUE_USED") == "true"
    return replace(
        raster,
        scales=(float(band.findtext("SCALING_FACTOR") or raster.scales[0]),),
        offsets=(float(band.findtext("SCALING_OFFSET") or raster.offsets[0]),),
        nodata=float(band.findtext("NO_DATA_VALUE", "nan")) if has_nodata else raster.nodata,
    )
