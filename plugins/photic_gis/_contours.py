"""contours.gpkg: lines of equal depth, traced a block at a time."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from photic_core import Exporter, Job, Window, comma_list
from photic_io import Result

from ._legend import datum, statement

BLOCK = 2048


class ContourOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)

    levels: Annotated[tuple[float, ...], BeforeValidator(comma_list)] = Field(
        (1, 2, 3, 5, 10, 15, 20, 30), min_length=1, description="Depths to trace, in metres."
    )


class Contours(Exporter):
    """Depth contours as a GeoPackage."""

    name = "contours"
    options = ContourOptions

    def write(self, result: Result, job: Job) -> None:
        levels = sorted(set(job.context.options(self.name, ContourOptions).levels))
        _store(result, np.empty(0, object), 0.0, append=False)
        blocks = list(result.grid.window.split(BLOCK))
        for done, block in enumerate(blocks, 1):
            for level, lines in _trace(result, block, levels):
                _store(result, lines, level, append=True)
            job.context.progress("Tracing contours", done, len(blocks))


def _trace(
    result: Result, block: Window, levels: list[float]
) -> Iterator[tuple[float, np.ndarray]]:
    """Each level's lines through pixel centres, as WKB. They stop at blank pixels."""
    import contourpy
    import shapely

    # One more row and column, so that lines meet those of the next block.
    window = Window(block.row, block.col, block.height + 1, block.width + 1)
    window = window.overlap(result.grid.window) or block
    depth = result.read("depth", window=window)
    if min(depth.shape) < 2 or np.isnan(depth).all():
        return
    tracer = contourpy.contour_generator(z=depth, line_type="ChunkCombinedOffset")
    for level in levels:
        traced: Any = tracer.lines(level)
        (points,), (offsets,) = traced
        if points is not None:
            xy = result.grid.xy(points[:, 1] + window.row + 0.5, points[:, 0] + window.col + 0.5)
            member = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
            lines = shapely.linestrings(*xy, indices=member)
            yield level, shapely.to_wkb(lines[shapely.length(lines) > 0])


def _store(result: Result, lines: np.ndarray, level: float, *, append: bool) -> None:
    from pyogrio import raw

    raw.write(
        str(result.path / "contours.gpkg"),
        lines,
        [np.full(len(lines), level, float), np.full(len(lines), datum(result), object)],
        ["depth_m", "vertical_datum"],
        layer="contours",
        driver="GPKG",
        geometry_type="LineString",
        crs=result.grid.crs,
        append=append,
        # Older QGIS releases warn of any later version.
        dataset_options=None if append else {"VERSION": "1.2"},
        layer_options=None if append else {"DESCRIPTION": statement(result)},
    )
