"""A lidar or multibeam point cloud, as LAS or LAZ."""

import json
import math
import struct
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import rasterio
from pydantic import BaseModel, BeforeValidator, ConfigDict
from rasterio.crs import CRS
from rasterio.errors import CRSError

from photic_core import Context, Grid, InputError, Soundings, SoundingsReader, comma_list
from photic_io import NoSoundings

from ..columns._position import in_image, likely_systems, parse_crs
from ._sample import from_points, sampled
from ._vertical import Vertical

CHUNK_POINTS = 500_000
# The first set that has points in the image is used: seabed by ASPRS's topo-bathy profile, seabed
# by NOAA's older codes, ground, and points that nobody has classified.
CLASSES = ((40,), (26, 29), (2,), (0, 1))
# GeoTIFF's keys, with which LAS before 1.4 names its CRS.
PROJECTED, GEOGRAPHIC, LINEAR_UNIT, VERTICAL, VERTICAL_UNIT = 3072, 2048, 3076, 4096, 4099
USER_DEFINED = 32767
UNITS = {9001: ("metre", 1.0), 9002: ("foot", 0.3048), 9003: ("US survey foot", 1200 / 3937)}
# GeoTIFF 1.0 had vertical codes of its own, which are not EPSG's.
ELLIPSOIDS = range(5001, 5034)
OLD_DATUMS = {5102: "NGVD29", 5103: "NAVD88"}


class LasOptions(BaseModel):
    model_config = ConfigDict(extra="forbid")

    classes: Annotated[tuple[int, ...], BeforeValidator(comma_list)] = ()


class LasReader(SoundingsReader):
    name = "las"
    options = LasOptions

    def accepts(self, path: Path) -> bool:
        return path.suffix.lower() in (".las", ".laz")

    def read(self, path: Path, grid: Grid, context: Context) -> Soundings:
        if find_spec("laspy") is None:
            raise InputError(f"{path} needs laspy. Install it: pip install 'photic[las]'.")
        import laspy

        try:
            with laspy.open(path) as file:
                header = file.header
            keys, told = _geo_keys(header), context.settings.soundings_crs
            stated = parse_crs(told) if told else _crs(header, keys)
            crs = stated or _crs_that_fits(path, keys, grid)
            asked = context.options(self.name, LasOptions).classes
            classes = asked or _seabed_classes(path, crs, grid)
            chunks = (xyz[:, np.isin(kinds, classes)] for xyz, kinds in _chunks(path, crs, grid))
            points = sampled(chunks, path, context)
        except (laspy.LaspyException, OSError, RuntimeError, ValueError, struct.error) as error:
            raise InputError(f"Cannot read {path} as LAS: {error}. Download it again.") from error
        taken = f"{path.name}: points of class {' or '.join(map(str, classes))} are the seabed"
        if classes == CLASSES[-1] and not asked:
            doubt = "for want of others. Any from the water's surface spoil it; see las.classes."
            context.warn(f"{taken}, {doubt}", code="doubtful_soundings")
        else:
            context.infer(f"{taken}.")
        vertical = Vertical.of(stated if told else None).over(_vertical(header, keys))
        return from_points(path, points, vertical, crs, bool(stated), grid, context)


def _geo_keys(header: Any) -> dict[int, int]:
    records = header.vlrs.get("GeoKeyDirectoryVlr")
    keys = {key.id: key.value_offset for record in records for key in record.geo_keys}
    return {key: value for key, value in keys.items() if 0 < value < USER_DEFINED}


def _wkt(header: Any) -> str | None:
    for record in (*header.vlrs, *(header.evlrs or ())):
        if type(record).__name__ == "WktCoordinateSystemVlr" and record.string.strip("\0 '\""):
            return str(record.string)
    return None


def _crs(header: Any, keys: dict[int, int]) -> CRS | None:
    if wkt := _wkt(header):
        return parse_crs(wkt)
    # Unless the points are in degrees, a geographic code gives only their projection's datum.
    code = keys.get(PROJECTED) or (max(np.abs(header.maxs[:2])) <= 360 and keys.get(GEOGRAPHIC))
    return _in_unit(parse_crs(str(code)), keys) if code else None


def _in_unit(crs: CRS, keys: dict[int, int]) -> CRS:
    """The CRS in the file's own unit of length, which overrides that of its code."""
    if keys.get(LINEAR_UNIT) not in UNITS or not crs.is_projected:
        return crs
    name, metres = UNITS[keys[LINEAR_UNIT]]
    if math.isclose(metres, crs.linear_units_factor[1]):
        return crs
    described = crs.to_dict(projjson=True)
    described.pop("id", None)
    described["name"] += f" ({name})"
    for axis in described["coordinate_system"]["axis"]:
        axis["unit"] = {"type": "LinearUnit", "name": name, "conversion_factor": metres}
    return CRS.from_user_input(json.dumps(described))


def _vertical(header: Any, keys: dict[int, int]) -> Vertical:
    """The key of the unit comes first: files often name NAVD88's code for metres, and hold feet."""
    code, unit = keys.get(VERTICAL, 0), UNITS.get(keys.get(VERTICAL_UNIT, 0))
    quantity = "elevation on the ellipsoid" if code in (*ELLIPSOIDS, 4979) else None
    vertical = Vertical(unit and unit[0], quantity, OLD_DATUMS.get(code))
    for text in filter(None, (_wkt(header), code and f"EPSG:{code}")):
        with suppress(CRSError), rasterio.Env():  # keeps PROJ's own complaint off the terminal
            vertical = vertical.over(Vertical.of(CRS.from_user_input(text)))
    return vertical.over(Vertical(quantity="elevation"))


def _crs_that_fits(path: Path, keys: dict[int, int], grid: Grid) -> CRS:
    systems = [_in_unit(crs, keys) for crs in likely_systems(grid)]
    fits = (crs for crs in systems if any(len(kinds) for _, kinds in _chunks(path, crs, grid)))
    return next(fits, systems[0])


def _seabed_classes(path: Path, crs: CRS, grid: Grid) -> tuple[int, ...]:
    present: set[int] = set()
    for _, kinds in _chunks(path, crs, grid):
        present |= set(np.unique(kinds).tolist())
        if present & set(CLASSES[0]):
            break
    for classes in CLASSES:
        if present & set(classes) or not present:
            return classes
    raise NoSoundings(
        f"No point of {path} in the image is classed as seabed or ground. Choose among its "
        f"classes, {', '.join(map(str, sorted(present)))}, with --set las.classes=N."
    )


def _chunks(path: Path, crs: CRS, grid: Grid) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """x, y and z of the points in the image that are not withheld, and their classes."""
    import laspy

    with laspy.open(path) as file:
        left = file.header.point_count
        for chunk in file.chunk_iterator(CHUNK_POINTS):
            left -= len(chunk)
            xyz = np.array([chunk.x, chunk.y, chunk.z])
            wanted = in_image(xyz[0], xyz[1], crs, grid) & (np.asarray(chunk.withheld) == 0)
            yield xyz[:, wanted], np.asarray(chunk.classification)[wanted]
    if left:
        raise ValueError(f"it ends {left:,} points early")
