"""Sentinel-2 levels 1C and 2A in ESA's SAFE format."""

import re
from pathlib import Path

import rasterio
from rasterio.errors import RasterioError

from photic_core import Context, Grid, InputError, Reader, Scene, SceneBand
from photic_io import RasterLayer

from ._clouds import cloud_mask
from ._metadata import BANDS, Metadata
from ._safe import PRODUCT_XML, REMEDY, Safe, holds_product, product_files

PRODUCT_NAME = re.compile(r"S2[A-Z]_(MSIL|OPER_PRD|USER_PRD)")
# The metadata lists images with no extension, whether or not they were downloaded.
IMAGE = r"GRANULE/[^/]+/IMG_DATA/.*_(B\d\d|B8A)(?:_([126]0)m)?\.(?:jp2|tiff?)"
NO_DATA_AND_SATURATED = (0, 65535)
COLOUR_BANDS = ("B02", "B03", "B04")


class SafeReader(Reader):
    """A Sentinel-2 product: its SAFE folder, its zip, or its MTD_MSIL1C.xml or MTD_MSIL2A.xml."""

    name = "sentinel2"

    def accepts(self, source: str) -> bool:
        path = Path(source)
        try:
            if path.is_dir():
                return path.suffix == ".SAFE" or bool(product_files(path))
            if not path.is_file():
                return False
            if path.suffix.lower() == ".zip" and not path.stem.endswith(".zarr"):
                return bool(PRODUCT_NAME.match(path.name)) or holds_product(path)
            return bool(re.fullmatch(PRODUCT_XML, path.name))
        except OSError:
            return False

    def open(self, source: str, context: Context) -> list[Scene]:
        safe = Safe.open(Path(source))
        metadata = Metadata.read(safe)
        product, divisor = metadata.product, metadata.quantification
        images = _finest_images(safe)
        colours = [band for band in COLOUR_BANDS if band in images]
        if not colours:
            raise InputError(
                f"{source} is metadata only: it has no image of {', '.join(COLOUR_BANDS)} "
                "under GRANULE/*/IMG_DATA. Download the whole product."
            )
        if missing := [band for band in COLOUR_BANDS if band not in colours]:
            context.warn(f"{product} lacks {', '.join(missing)}. Download them for a better map.")

        grid = _grid(images[colours[0]])
        cloud = cloud_mask(safe, grid.crs)
        if cloud is None:
            context.warn(f"{product} has no cloud mask file, so ESA's cloud mask is not used.")
        bands = tuple(
            SceneBand(
                band,
                RasterLayer(images[band], fill=NO_DATA_AND_SATURATED),
                scale=1 / divisor,
                offset=metadata.offsets[band] / divisor,
            )
            for band in BANDS
            if band in images
        )
        note = (
            f"Sentinel-2 {'L2A' if metadata.surface else 'L1C'} at {grid.pixel_metres:g} m, "
            f"baseline {metadata.baseline}, with an offset of {metadata.offsets[colours[0]]:g}."
        )
        scene = Scene(
            id=product,
            source=source,
            grid=grid,
            bands=bands,
            sensor=metadata.sensor,
            level="surface" if metadata.surface else "toa",
            sun_zenith=metadata.sun_zenith,
            view_zenith=metadata.view_zenith,
            time=metadata.time,
            cloud=cloud,
            other_offsets=tuple(offset / divisor for offset in metadata.other_offsets),
            notes=(note,),
        )
        return [scene]


def _finest_images(safe: Safe) -> dict[str, str]:
    coarsest_first = sorted(safe.find(IMAGE), key=lambda match: match[2] or "", reverse=True)
    return {match[1]: safe.path(match[0]) for match in coarsest_first}


def _grid(path: str) -> Grid:
    try:
        with rasterio.open(path) as dataset:
            if dataset.crs:
                return Grid.of(dataset)
    except RasterioError:
        pass
    raise InputError(f"{path} is damaged, or is not a georeferenced image. {REMEDY}")
