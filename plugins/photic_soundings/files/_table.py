"""Soundings in delimited text or a workbook."""

import contextlib
from dataclasses import replace
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from photic_core import Context, Grid, Soundings, SoundingsReader
from photic_io import limit_soundings, read_table

from ..columns._columns import Columns
from ..columns._meaning import soundings
from ..columns._position import EASTING, LONGITUDE, NOT_A_POSITION, from_columns

BLOCK_BYTES = 1 << 24
MOST_TITLE_ROWS = 1000


class TableOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    sheet: str | None = None


class TableReader(SoundingsReader):
    name = "table"
    fallback = True
    options = TableOptions

    def accepts(self, path: Path) -> bool:
        return not path.is_dir()

    def read(self, path: Path, grid: Grid, context: Context) -> Soundings:
        _limit_rows(path)
        table = read_table(path, sheet=context.options(self.name, TableOptions).sheet)
        columns = Columns(path, table.names, table.numeric, table.numbers, table.text, table.title)
        columns = _with_wkt_points(columns)
        return soundings(columns, from_columns(columns, grid, context.settings), grid, context)


def _limit_rows(path: Path) -> None:
    """Counting lines takes a second, where reading too many would exhaust the memory."""
    feeds = returns = 0
    with contextlib.suppress(OSError), path.open("rb") as stream:
        while block := stream.read(BLOCK_BYTES):
            feeds, returns = feeds + block.count(b"\n"), returns + block.count(b"\r")
            limit_soundings(path, (feeds or returns) - MOST_TITLE_ROWS)


def _with_wkt_points(columns: Columns) -> Columns:
    """A GIS may export positions as `POINT (x y z)`: these become further columns."""
    found = columns.matching("wkt|geom|geometry")
    eastings = set(columns.matching(f"{LONGITUDE}|{EASTING}"))
    if not found or eastings - set(columns.matching(NOT_A_POSITION)):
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
