"""Cuts a large polygon, or the sea along a line, into cells that overlap a little.

Cells lie in rows between parallels, and each row has its own width in longitude. So they are about
square on a coast of any length, which no one projection would give.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from photic_core.records._grid import METRES_PER_DEGREE

MARGIN_METRES = 250  # Neighbours overlap by twice this, over which a mosaic blends them.
MOST_MARGIN = 0.1  # as a share of a cell's side


def cut(polygons: Any, lines: Any, metres: float) -> Iterator[tuple[int, int, Any]]:
    """The row, the column and the outline of each cell, from the north-west.

    `polygons` and `lines` are shapely geometries in degrees, and either may be empty. A line
    stands for the ground within half a cell of it. No cell is over `metres` a side, but for its
    margin.
    """
    side = metres / METRES_PER_DEGREE
    margin, reach = min(MARGIN_METRES / METRES_PER_DEGREE, MOST_MARGIN * side), side / 2
    _, south, _, north = shapely.union(polygons, lines.envelope.buffer(reach)).bounds
    for row, (top, bottom) in enumerate(_steps(north, south, side), 1):
        stretch = 1 / math.cos(math.radians(min(abs(top + bottom) / 2, 85)))
        near = lines & _strip(bottom - margin - reach, top + margin + reach)
        ground = polygons | _widened(near, reach, stretch)
        if not (strip := _areas(ground & _strip(bottom, top))).area:
            continue
        west, _, east, _ = strip.bounds
        for column, (left, right) in enumerate(_steps(west, east, side * stretch), 1):
            if (strip & shapely.box(left, bottom, right, top)).area:
                wider = margin * stretch
                cell = shapely.box(left - wider, bottom - margin, right + wider, top + margin)
                yield row, column, _areas(ground & cell)


def _steps(start: float, end: float, most: float) -> Iterator[tuple[float, float]]:
    """Equal steps, since a narrow remainder would cost as much to fit as a whole cell."""
    count = max(1, math.ceil(abs(end - start) / most - 1e-6))
    return pairwise(np.linspace(start, end, count + 1).tolist())


def _strip(south: float, north: float) -> Any:
    return shapely.box(-720, south, 720, north)


def _widened(lines: Any, reach: float, stretch: float) -> Any:
    """The ground within `reach` degrees of latitude, each as long as `stretch` of longitude."""
    scale = np.array([stretch, 1])
    square = shapely.transform(lines, lambda points: points / scale)
    return shapely.transform(square.buffer(reach), lambda points: points * scale)


def _areas(geometry: Any) -> Any:
    """Without the lines and points that are left where two outlines only touch."""
    return shapely.union_all([part for part in shapely.get_parts(geometry) if part.area])
