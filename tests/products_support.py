"""Writes small products in the formats of USGS, ESA and ACOLITE, from known reflectance."""

import json
import math
import tarfile
import zipfile
from xml.etree import ElementTree

import h5netcdf
import numpy as np
import rasterio
import rasterio.shutil
from affine import Affine
from rasterio.crs import CRS

from photic_core import Context, Grid, Settings

# The same corner of the Coral Sea, as each agency would place it.
LANDSAT_GRID = Grid("EPSG:32655", Affine(30, 0, 329_115, 0, -30, -1_617_705), 12, 12)
SENTINEL_GRID = Grid("EPSG:32755", Affine(10, 0, 329_100, 0, -10, 8_382_300), 36, 36)
OLI = ("B1", "B2", "B3", "B4", "B5", "B6", "B7")
MSI = ("B01", "B02", "B03", "B04", "B05", "B06", "B07", "B08", "B8A", "B09", "B10", "B11", "B12")
NATIVE_METRES = dict(zip(MSI, (60, 10, 10, 10, 20, 20, 20, 10, 20, 60, 60, 20, 20), strict=True))
NETCDF_FILL = 9.969209968386869e36
QA_WATER = 0b0101_0101_1100_0000


def ramps(bands, grid):
    """Reflectance that differs with band, row and column, so that no mix-up goes unseen."""
    rows, cols = np.indices(grid.shape) / grid.height
    return {band: 0.02 + 0.01 * i + 0.01 * rows + 0.004 * cols for i, band in enumerate(bands)}


def opened(registry, reader, path, **settings):
    """The one scene that a reader gives, and the warnings."""
    context = Context(Settings(**settings), registry)
    assert registry.get("reader", reader).accepts(str(path))
    (scene,) = registry.get("reader", reader).open(str(path), context)
    return scene, " ".join(context.warnings)


def pixels(scene, name):
    return next(band for band in scene.bands if band.name == name).read(scene.grid)


def write_raster(path, values, grid, **profile):
    values = values.reshape(-1, *grid.shape)
    jpeg2000 = {"driver": "JP2OpenJPEG", "QUALITY": 100, "REVERSIBLE": "YES"}
    profile |= jpeg2000 if path.suffix == ".jp2" else {"driver": "GTiff"}
    path.parent.mkdir(parents=True, exist_ok=True)
    place = {"crs": grid.crs, "transform": grid.transform, "count": len(values)}
    size = {"height": grid.height, "width": grid.width, "dtype": values.dtype}
    with rasterio.open(path, "w", **place, **size, **profile) as dataset:
        dataset.write(values)


def coarsen(values, grid, step):
    height, width = grid.height // step, grid.width // step
    blocks = values[: height * step, : width * step].reshape(height, step, width, step)
    t = grid.transform
    coarse = Affine(t.a * step, 0, t.c, 0, t.e * step, t.f)
    return blocks.mean((1, 3)), Grid(grid.crs, coarse, height, width)


def digital_numbers(values):
    return np.nan_to_num(np.clip(values, 1, 65535)).round().astype(np.uint16)


def landsat(
    parent, reflectance, grid=LANDSAT_GRID, *, level="L2SP", qa=None, sun_zenith=30, **image
):
    """A product folder with all three forms of MTL. `image` replaces its image attributes."""
    product = f"LC08_{level}_096070_20210503_20210508_02_T1"
    folder, surface = parent / product, level.startswith("L2")
    contents = {"LANDSAT_PRODUCT_ID": product, "PROCESSING_LEVEL": level}
    level2, level1, record = {}, {}, {"PROCESSING_LEVEL": "L1TP"}
    for number, band in enumerate(OLI, 1):
        name = f"{product}_{'SR_' * surface}{band}.TIF"
        contents[f"FILE_NAME_BAND_{number}"] = name
        record[f"FILE_NAME_BAND_{number}"] = f"level_1_{band}.TIF"
        for group, scale, offset in ((level2, "2.75e-05", "-0.2"), (level1, "2.0E-05", "-0.1")):
            group[f"REFLECTANCE_MULT_BAND_{number}"] = scale
            group[f"REFLECTANCE_ADD_BAND_{number}"] = offset
        if band in reflectance:
            value, sun = reflectance[band], math.cos(math.radians(sun_zenith))
            stored = (value + 0.2) / 2.75e-5 if surface else (value * sun + 0.1) / 2e-5
            write_raster(folder / name, digital_numbers(stored), grid)
    contents["FILE_NAME_QUALITY_L1_PIXEL"] = name = f"{product}_QA_PIXEL.TIF"
    qa = np.full(grid.shape, QA_WATER) if qa is None else qa
    write_raster(folder / name, qa.astype(np.uint16), grid)
    groups = {
        "PRODUCT_CONTENTS": contents,
        "IMAGE_ATTRIBUTES": {
            "SPACECRAFT_ID": "LANDSAT_8",
            "DATE_ACQUIRED": "2021-05-03",
            "SCENE_CENTER_TIME": "00:39:15.7182959Z",
            "SUN_ELEVATION": str(90 - sun_zenith),
            **image,
        },
        **({"LEVEL2_SURFACE_REFLECTANCE_PARAMETERS": level2} if surface else {}),
        "LEVEL1_PROCESSING_RECORD": record,
        "LEVEL1_RADIOMETRIC_RESCALING": level1,
    }
    _write_mtl(folder / f"{product}_MTL", groups)
    return folder


def _write_mtl(stem, groups):
    root = ElementTree.Element("LANDSAT_METADATA_FILE")
    lines = [f"GROUP = {root.tag}"]
    for group, items in groups.items():
        element = ElementTree.SubElement(root, group)
        lines.append(f"  GROUP = {group}")
        for key, value in items.items():
            ElementTree.SubElement(element, key).text = value
            lines.append(f'    {key} = "{value}"')
        lines.append(f"  END_GROUP = {group}")
    stem.with_suffix(".txt").write_text("\n".join([*lines, f"END_GROUP = {root.tag}", "END"]))
    stem.with_suffix(".xml").write_bytes(ElementTree.tostring(root))
    stem.with_suffix(".json").write_text(json.dumps({root.tag: groups}))


def safe(
    parent,
    reflectance,
    grid=SENTINEL_GRID,
    *,
    level="2A",
    baseline="05.00",
    resolutions=(10, 20, 60),
    stated=None,
    in_pixels=None,
    satellite="B",
    scl=None,
    extension=".jp2",
    sun_zenith=30,
):
    """A SAFE folder. `stated` and `in_pixels` are offsets by band, the baseline's by default."""
    usual = dict.fromkeys(MSI, -1000) if float(baseline) >= 4 else {}
    stated = usual if stated is None else stated
    in_pixels = stated if in_pixels is None else in_pixels
    version = baseline.replace(".", "")
    name = f"S2{satellite}_MSIL{level}_20200301T003701_N{version}_R059_T55LCD_20230630T033416.SAFE"
    granule = parent / name / "GRANULE" / f"L{level}_T55LCD_A024000_20200301T003702"
    for band, values in reflectance.items():
        native = NATIVE_METRES[band]
        resampled = [m for m in resolutions if m >= native and (band != "B08" or m == 10)]
        for metres in resampled if level == "2A" else [native]:
            coarse, coarse_grid = coarsen(values, grid, metres // 10)
            stored = digital_numbers(coarse * 10_000 - in_pixels.get(band, 0))
            file = f"R{metres}m/T55LCD_{band}_{metres}m" if level == "2A" else f"T55LCD_{band}"
            write_raster(granule / "IMG_DATA" / (file + extension), stored, coarse_grid)
    for metres in {20, 60} & set(resolutions) if level == "2A" else ():
        step = metres // 10
        classes = (np.full(grid.shape, 6) if scl is None else scl)[::step, ::step]
        path = granule / f"IMG_DATA/R{metres}m/T55LCD_SCL_{metres}m{extension}"
        write_raster(path, classes.astype(np.uint8), coarsen(np.zeros(grid.shape), grid, step)[1])

    offset, divisor = ("BOA_ADD_OFFSET", "BOA_") if level == "2A" else ("RADIO_ADD_OFFSET", "")
    offsets = (f'<{offset} band_id="{MSI.index(b)}">{v}</{offset}>' for b, v in stated.items())
    granule.mkdir(parents=True, exist_ok=True)
    (parent / name / f"MTD_MSIL{level}.xml").write_text(f"""
        <n1:Product xmlns:n1="urn:test"><n1:General_Info>
        <PRODUCT_START_TIME>2020-03-01T00:37:01.024Z</PRODUCT_START_TIME>
        <PRODUCT_URI>{name}</PRODUCT_URI>
        <PROCESSING_BASELINE>{baseline}</PROCESSING_BASELINE>
        <SPACECRAFT_NAME>Sentinel-2{satellite}</SPACECRAFT_NAME>
        <AOT_QUANTIFICATION_VALUE>1000.0</AOT_QUANTIFICATION_VALUE>
        <{divisor}QUANTIFICATION_VALUE>10000</{divisor}QUANTIFICATION_VALUE>
        {"".join(offsets)}
        </n1:General_Info></n1:Product>""")
    (granule / "MTD_TL.xml").write_text(f"""
        <n1:Tile xmlns:n1="urn:test">
        <SENSING_TIME>2020-03-01T00:39:45.625508Z</SENSING_TIME>
        <Mean_Viewing_Incidence_Angle><ZENITH_ANGLE>3</ZENITH_ANGLE></Mean_Viewing_Incidence_Angle>
        <Mean_Sun_Angle><ZENITH_ANGLE>{sun_zenith}</ZENITH_ANGLE></Mean_Sun_Angle>
        </n1:Tile>""")
    return parent / name


def tarred(folder, name=None, prefix=""):
    path = folder.parent / (name or f"{folder.name}.tar")
    with tarfile.open(path, "w") as tar:
        for file in sorted(folder.iterdir()):
            tar.add(file, prefix + file.name)
    return path


def zipped(folder, name=None):
    path = folder.parent / (name or f"{folder.stem}.zip")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in sorted(folder.rglob("*")):
            archive.write(file, file.relative_to(folder.parent))
    return path


def acolite(
    parent,
    variables,
    grid=SENTINEL_GRID,
    *,
    sensor="S2A_MSI",
    file_type="L2R",
    day=21,
    coordinates=True,
    packed=False,
    **attributes,
):
    """A NetCDF file of variables such as `rhos_492`. An attribute given as None is left out."""
    path = parent / f"{sensor}_2016_07_{day}_00_37_05_T55LCD_{file_type}.nc"
    t, crs = grid.transform, CRS.from_user_input(grid.crs)
    attributes = {
        "sensor": sensor,
        "isodate": f"2016-07-{day}T00:37:05.4560000Z",
        "acolite_file_type": file_type,
        "sza": 30.0,
        "vza": 4.0,
        "proj4_string": crs.to_proj4(),
        "xrange": [t.c, t.c + t.a * grid.width],
        "yrange": [t.f, t.f + t.e * grid.height],
        "pixel_size": [t.a, t.e],
        "scene_xrange": [300_000.0, 409_800.0],
        "scene_yrange": [8_400_040.0, 8_290_240.0],
        "projection_key": "transverse_mercator" if coordinates else None,
    } | attributes
    with h5netcdf.File(path, "w") as file:
        for key, value in attributes.items():
            if value is not None:
                file.attrs[key] = _stored(value)
        file.dimensions = {"y": grid.height, "x": grid.width}
        if coordinates:
            mapping = file.create_variable("transverse_mercator", (), float)
            mapping.attrs["grid_mapping_name"] = _stored("transverse_mercator")
            mapping.attrs["crs_wkt"] = _stored(crs.to_wkt())
            for axis, start, step in (("x", t.c, t.a), ("y", t.f, t.e)):
                centres = start + step * (np.arange(file.dimensions[axis].size) + 0.5)
                variable = file.create_variable(axis, (axis,), data=centres)
                variable.attrs["standard_name"] = _stored(f"projection_{axis}_coordinate")
                variable.attrs["units"] = _stored("m")
        for name, values in variables.items():
            _write_variable(file, name, values, packed, coordinates)
    return path


def _write_variable(file, name, values, packed, coordinates):
    own = {"grid_mapping": "transverse_mercator"} if coordinates else {}
    if name == "l2_flags":
        values = values.astype(np.int32)
    elif packed:
        own |= {"scale_factor": 2e-5, "add_offset": -0.1}
        values = digital_numbers((values + 0.1) / 2e-5)
    else:
        values = values.astype(np.float32)
    if name[-1].isdigit():
        own["wavelength"] = float(name.rpartition("_")[2])
    fill = NETCDF_FILL if values.dtype == np.float32 else None
    variable = file.create_variable(name, ("y", "x"), data=values, fillvalue=fill, compression=1)
    variable.attrs.pop("_FillValue", None)  # the library's default fill is not declared
    for key, value in own.items():
        variable.attrs[key] = _stored(value)


def _stored(value):
    """As the netCDF library stores an attribute: text of fixed length, or an array."""
    return np.bytes_(value) if isinstance(value, str) else np.atleast_1d(value)


def exported(netcdf, names):
    """GeoTIFFs made as ACOLITE makes them, by GDAL, in a folder of their own."""
    folder = netcdf.parent / "geotiffs"
    folder.mkdir(exist_ok=True)
    for name in names:
        path = folder / f"{netcdf.stem}_{name}.tif"
        rasterio.shutil.copy(f'NETCDF:"{netcdf}":{name}', path)
        with rasterio.open(path, "r+") as dataset:
            # GDAL has turned NaN into the default fill, which this leaves with no tag.
            dataset.nodata = np.nan if "float32" in dataset.dtypes else None
    return folder
