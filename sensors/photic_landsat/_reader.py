"""Landsat Collection 2, levels 1 and 2, as USGS delivers them."""

import math
import re
from pathlib import Path

import rasterio
from rasterio.errors import RasterioError

from photic_core import (
    Context,
    Grid,
    InputError,
    Layer,
    Reader,
    Scene,
    SceneBand,
    Sensor,
    fold_name,
)
from photic_io import CloudLayer, RasterLayer

from ._bundle import MTL_NAME, Bundle, holds_mtl
from ._sensors import sensors

PRODUCT_ID = re.compile(r"L[COTEM]0\d_L[12][A-Z]{2}_\d{6}_\d{8}_")
ARCHIVES = (".tar", ".tar.gz", ".tgz")
CONTENTS, IMAGE = "PRODUCT_CONTENTS", "IMAGE_ATTRIBUTES"
BANDS = range(1, 8)  # 8 is panchromatic and 9 sees only cirrus
LONGEST_WATER_BAND_NM = 900
FILL = (0,)  # not always tagged


class LandsatReader(Reader):
    """A Landsat 4, 5, 7, 8 or 9 Collection 2 product: its folder, its tar, or its MTL file."""

    name = "landsat"

    def accepts(self, source: str) -> bool:
        path = Path(source)
        try:
            if path.is_dir():
                return any(_of_a_product(child.name) for child in path.iterdir())
            if not path.is_file():
                return False
            if source.lower().endswith(ARCHIVES):
                return bool(PRODUCT_ID.match(path.name)) or holds_mtl(path)
            return bool(MTL_NAME.fullmatch(path.name))
        except OSError:
            return False

    def open(self, source: str, context: Context) -> list[Scene]:
        bundle = Bundle.open(Path(source))
        mtl = bundle.mtl
        product = mtl.text(CONTENTS, "LANDSAT_PRODUCT_ID")
        spacecraft = mtl.text(IMAGE, "SPACECRAFT_ID")
        sensor = next((each for each in sensors() if each.name == fold_name(spacecraft)), None)
        # Landsat 4 and 5 carried the older Multispectral Scanner too.
        if sensor is None or mtl.get(IMAGE, "SENSOR_ID") == "MSS":
            raise InputError(
                f"{product} is from {spacecraft}, but not from TM, ETM+ or OLI, the instruments "
                "that have a blue band. Use a scene from one of those."
            )
        elevation = mtl.number(IMAGE, "SUN_ELEVATION")
        if elevation <= 0:
            raise InputError(f"{product} was taken at night. Use a daytime scene.")

        processing = mtl.text(CONTENTS, "PROCESSING_LEVEL")
        surface = processing.startswith("L2")
        bands = _bands(bundle, sensor, surface, elevation)
        _check_complete(bands, sensor, product, source, context)
        qa_pixel = bundle.find(mtl.get(CONTENTS, "FILE_NAME_QUALITY_L1_PIXEL"))
        if qa_pixel is None:
            context.warn(f"{product} has no QA_PIXEL file, so USGS's cloud mask is not used.")
        off_nadir = mtl.get(IMAGE, "NADIR_OFFNADIR") == "OFFNADIR"
        scene = Scene(
            id=product,
            source=source,
            grid=_grid(bands[0].layer),
            bands=bands,
            sensor=sensor.name,
            level="surface" if surface else "toa",
            sun_zenith=90 - elevation,
            view_zenith=abs(mtl.number(IMAGE, "ROLL_ANGLE")) if off_nadir else 0.0,
            time=mtl.time,
            cloud=CloudLayer(RasterLayer(qa_pixel, categorical=True), "qa_pixel")
            if qa_pixel
            else None,
            notes=(f"Landsat Collection 2 {processing}, calibrated from {mtl.name}.",),
        )
        return [scene]


def _of_a_product(name: str) -> bool:
    return bool(MTL_NAME.fullmatch(name) or (PRODUCT_ID.match(name) and name.endswith(".TIF")))


def _bands(
    bundle: Bundle, sensor: Sensor, surface: bool, sun_elevation: float
) -> tuple[SceneBand, ...]:
    """The bands whose files are there. Only level 1 is still to be divided by the sun's height."""
    mtl = bundle.mtl
    group = "LEVEL2_SURFACE_REFLECTANCE_PARAMETERS" if surface else "LEVEL1_RADIOMETRIC_RESCALING"
    return tuple(
        SceneBand(
            f"B{number}",
            RasterLayer(path, fill=FILL),
            scale=mtl.number(group, f"REFLECTANCE_MULT_BAND_{number}"),
            offset=mtl.number(group, f"REFLECTANCE_ADD_BAND_{number}"),
            gain=1.0 if surface else 1 / math.sin(math.radians(sun_elevation)),
        )
        for number in BANDS
        if sensor.find(f"B{number}")
        and (path := bundle.find(mtl.get(CONTENTS, f"FILE_NAME_BAND_{number}")))
    )


def _check_complete(
    bands: tuple[SceneBand, ...], sensor: Sensor, product: str, source: str, context: Context
) -> None:
    if not bands:
        raise InputError(
            f"{source} is metadata only: none of the band files of {product} is beside the MTL "
            "file. Download bands 1 to 7 and QA_PIXEL into the same folder, keeping their names."
        )
    numbered = filter(None, (sensor.find(f"B{number}") for number in BANDS))
    useful = [band.name for band in numbered if band.centre < LONGEST_WATER_BAND_NM]
    if missing := [name for name in useful if name not in {band.name for band in bands}]:
        context.warn(f"{product} lacks {', '.join(missing)}. Download them for a better map.")


def _grid(layer: Layer) -> Grid:
    """From the raster: the MTL's corners are pixel centres, and its zone has no hemisphere."""
    assert isinstance(layer, RasterLayer)
    try:
        with rasterio.open(layer.path, driver="GTiff") as dataset:
            if dataset.crs:
                return Grid.of(dataset)
    except RasterioError:
        pass
    raise InputError(f"{layer.path} is damaged, or is not a GeoTIFF. Download it again.")
