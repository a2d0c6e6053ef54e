"""Soundings in delimited text or a workbook."""

from dataclasses import replace
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from photic_core import Context, Grid, Soundings, SoundingsReader, read_table

from ._columns import Columns
from ._depth import soundings
from ._position import EASTING, LONGITUDE, from_columns

NOT_TABLES = {".tif", ".tiff", ".nc", ".bag", ".las", ".laz"}


class TableOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    sheet: str | None = None


class TableReader(SoundingsReader):
    name = "table"
    fallback = True
    options = TableOptions

    def accepts(self, path: Path) -> bool:
        return not path.is_dir() and path.suffix.lower() not in NOT_TABLES

    def read(self, path: Path, grid: Grid, context: Context) -> Soundings:
        table = read_table(path, sheet=context.options(self.name, TableOptions).sheet)
        columns = Columns(path, table.names, table.numeric, table.numbers, table.text, table.title)
        columns = _with_wkt_points(columns)
        return soundings(columns, from_columns(columns, grid, context.settings), grid, context)


def _with_wkt_points(columns: Columns) -> Columns:
    """A GIS may export positions as `POINT (x y z)`: these become further columns."""
    found = columns.matching("wkt|geom|geometry")
    if not found or columns.matching(f"{LONGITUDE}|{EASTING}"):
        return columns
    import shapely

    points = shapely.from_wkt(columns.text(found[0]), on_invalid="ignore")
    added = shapely.get_x(points), shapely.get_y(points), shapely.get_z(points)
    count = len(columns.names)
    return replace(
        columns,
        names=[*columns.names, "geometry_x", "geometry_y", "geometry_z"],
        numeric=[*columns.numeric, *range(count, count + 3)],
        numbers=lambda i: columns.numbers(i) if i < count else added[i - count],
    )
