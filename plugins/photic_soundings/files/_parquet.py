"""Soundings in Parquet or GeoParquet, which is how SlideRule's results are saved."""

import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from photic_core import Context, Grid, InputError, Soundings, SoundingsReader
from photic_io import limit_soundings

from ._features import Features, from_features

SUFFIXES = {".parquet", ".geoparquet", ".parq", ".pq"}
MAGIC = b"PAR1"
BATCH_ROWS = 1 << 18


class ParquetReader(SoundingsReader):
    name = "parquet"

    def accepts(self, path: Path) -> bool:
        return path.suffix.lower() in SUFFIXES

    def read(self, path: Path, grid: Grid, context: Context) -> Soundings:
        return from_features(read_parquet(path), grid, context)


def read_parquet(path: Path, content: bytes | None = None) -> Features:
    """The file's columns. With `content`, the path only names it in messages."""
    import arro3.io

    def batches() -> Any:
        source = path if content is None else io.BytesIO(content)
        return arro3.io.read_parquet(source, batch_size=BATCH_ROWS)

    try:
        with path.open("rb") if content is None else io.BytesIO(content) as stream:
            stream.seek(max(0, stream.seek(0, io.SEEK_END) - len(MAGIC)))
            if stream.read() != MAGIC:
                raise ValueError("it is cut short, or of another format")
        rows, schema = 0, batches().schema
        for batch in batches():  # counted first, so that too many are refused before they are kept
            limit_soundings(path, rows := rows + batch.num_rows)
        table = batches().read_all()
        geo = json.loads(schema.metadata.get(b"geo", b"{}").rstrip(b"\0"))
        shape_name = geo.get("primary_column", "geometry")
        fields = {name: _array(table[name]) for name in schema.names}
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # the library is in Rust, whose panics are no Exception
        raise InputError(
            f"Cannot read {path} as Parquet: {error}. Download or save it again."
        ) from error
    crs = geo.get("columns", {}).get(shape_name, {}).get("crs")
    shapes = fields.pop(shape_name, None)
    return Features(path, fields, shapes, json.dumps(crs) if isinstance(crs, dict) else crs)


def _array(column: Any) -> np.ndarray:
    from arro3.core import DataType

    kind = column.type
    if DataType.is_temporal(kind) or not len(column):
        return np.full(len(column), np.nan)
    if DataType.is_numeric(kind) or DataType.is_boolean(kind):
        column = column.cast(DataType.float64())
        return np.asarray(column.to_pylist() if column.null_count else column.to_numpy(), float)
    return np.fromiter(column.to_pylist(), object, len(column))
