"""Soundings in delimited text or a workbook."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict

from photic_core import Context, Grid, Soundings, SoundingsReader, read_table

from ._columns import Columns
from ._depth import soundings
from ._position import from_columns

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
        return soundings(columns, from_columns(columns, grid, context.settings), grid, context)
