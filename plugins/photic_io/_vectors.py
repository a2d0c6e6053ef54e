"""Finds and reads the layers of a GIS file, or of all the GIS files in a zip."""

import contextlib
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from photic_core import InputError

CHART_CELL = ".000"  # of an S-57 chart
#: Those of the file by which GDAL opens a data set, which may have others beside it.
SUFFIXES = {
    *(".shp", ".gpkg", ".sqlite", ".gdb", ".fgb", ".tab", ".mif", ".dxf", CHART_CELL),
    *(".geojson", ".geojsonl", ".gml", ".kml", ".kmz", ".gpx"),
}
SIDECAR_SUFFIXES = (".json", ".dbf", ".ods")  # data only where the zip holds none of the others
MOST_DATA_SETS = 500


class VectorLayer(NamedTuple):
    """`source` is GDAL's path to a data set, in which this layer has the number `place`."""

    source: str
    place: int
    name: str
    geometry_type: str | None

    @property
    def is_chart(self) -> bool:
        return self.source.endswith(CHART_CELL)

    def features(self) -> int:
        import pyogrio

        info = pyogrio.read_info(self.source, layer=self.place, force_feature_count=True)
        return int(info["features"])

    def read(self, **options: Any) -> tuple[dict[str, Any], Any, Any]:
        """Its description, each feature's geometry as well-known binary, and its fields."""
        import pyogrio

        meta, _, shapes, fields = pyogrio.raw.read(self.source, layer=self.place, **options)
        return meta, shapes, fields


@contextlib.contextmanager
def vector_layers(path: Path, what: str) -> Iterator[list[VectorLayer]]:
    """Every layer of a GIS file or a zip of them, to be read within the `with` block.

    Each has a `name`, `features()` to count them and `read()`. `what` names the file's purpose in a
    refusal, as in "an area".
    """
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    if not path.exists():
        raise InputError(f"Cannot read {path} as {what}: it does not exist. Check the path.")
    sources = _data_sets(path) if path.suffix.lower() == ".zip" else [str(path)]
    try:
        with warnings.catch_warnings(action="ignore"):  # GDAL's remarks on fields and rings
            yield [
                VectorLayer(source, place, str(name), kind)
                for source in sources
                for place, (name, kind) in enumerate(pyogrio.list_layers(source))
            ]
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        is_shapefile = any(re.search(r"\.(shp|shx|dbf)$", source, re.I) for source in sources)
        remedy = "A shapefile needs its .shx and .dbf beside it."
        raise InputError(
            f"Cannot read {path} as {what}: {str(error).split(';')[0].rstrip('.')}. "
            + (remedy if is_shapefile else "Save it again as a GeoPackage or GeoJSON.")
        ) from error


def _data_sets(path: Path) -> list[str]:
    """GDAL's paths to the data in a zip, however deep they lie in its folders."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [PurePosixPath(name.replace("\\", "/")) for name in archive.namelist()]
    except (zipfile.BadZipFile, OSError, UnicodeError) as error:
        raise InputError(f"{path} is not a whole zip file ({error}). Download it again.") from None
    members = [member for member in members if not member.name.startswith(".")]  # macOS's shadows
    # A geodatabase is a folder of tables.
    found = {member.parent for member in members if member.suffix.lower() == ".gdbtable"}
    found |= {member for member in members if member.suffix.lower() in SUFFIXES - {".gdb"}}
    found = found or {member for member in members if member.suffix.lower() in SIDECAR_SUFFIXES}
    if not found:
        raise InputError(
            f"{path} holds no shapefile, GeoPackage, geodatabase, chart or other vector file. "
            "Unzip it, and give the file inside."
        )
    if len(found) > MOST_DATA_SETS:
        raise InputError(f"{path} holds over {MOST_DATA_SETS} data sets. Zip those that you need.")
    return [f"/vsizip/{{{path.absolute()}}}/{each}".removesuffix("/.") for each in sorted(found)]
