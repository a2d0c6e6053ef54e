"""chart_soundings.gpkg: shoal-biased spot depths at a chart's scale."""

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from photic_core import Exporter, Flag, Job, Window
from photic_io import Result

from ._geopackage import Layer
from ._scale import Chart, Scale, disc, least_within

BLOCK = 1024
RADIUS_MM = 2.0  # A printed figure covers this radius on the chart.
# A sounding shows the least depth within that radius. It is placed only where that is within this
# many metres, plus this fraction of the depth, of the depth at its own position.
TOLERANCE_M, TOLERANCE_FRACTION = 0.5, 0.1
FIELDS = {
    "depth_m": float,
    "sigma_m": float,
    "flags": np.int32,
    "interpolated": bool,
    "radius_m": float,
}


class SpotDepthOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)

    scale: Scale = None
    spacing_mm: float = Field(10, ge=4, le=50, description="Between soundings on the chart.")


class ChartSoundings(Exporter):
    """Shoal-biased spot depths for a chart, as a GeoPackage."""

    name = "chart_soundings"
    options = SpotDepthOptions

    def write(self, result: Result, job: Job) -> None:
        options = job.context.options(self.name, SpotDepthOptions)
        chart = Chart.at(result, options.scale)
        about = (
            f"Spot depths for 1:{chart.scale:,.0f}. No mapped depth within radius_m is shallower "
            "than the one shown."
        )
        layer = Layer(result, self.name, "Point", FIELDS, about)
        spacing = max(chart.cells(options.spacing_mm), 2)
        earlier = np.empty((0, 3))
        blocks = list(chart.window.split(BLOCK))
        for done, block in enumerate(blocks, 1):
            earlier = earlier[earlier[:, 0] >= block.row - spacing]
            earlier = np.r_[earlier, _select(chart, block, spacing, earlier, layer)]
            job.context.progress("Selecting soundings", done, len(blocks))


def _select(
    chart: Chart, block: Window, spacing: float, earlier: np.ndarray, layer: Layer
) -> np.ndarray:
    """Add a block's soundings to the layer, and give their cells' rows, columns and depths.

    Cells are taken shoalest first, and each hides the deeper ones within `spacing` cells. So every
    shoal is shown, or lies that near a sounding that is no deeper. `earlier` holds the rows,
    columns and depths of the soundings that other blocks chose.
    """
    import shapely

    # Where a cell has several pixels, the one that is shown may lie at any corner of it.
    radius = chart.cells(RADIUS_MM) * _stretch(chart) + (1.5 if chart.step > 1 else 0)
    reach = int(max(radius, spacing))
    wide = block.grow(reach)
    cells = chart.read(wide)
    if np.isnan(cells.depth).all():
        return np.empty((0, 3))
    least = least_within(cells.depth, radius)
    # On a steep slope the least depth nearby would misstate the place. Contours serve there.
    is_gentle = cells.depth - least <= TOLERANCE_M + TOLERANCE_FRACTION * cells.depth.clip(0)
    eligible = np.zeros(wide.shape, bool)
    eligible[block.within(wide)] = is_gentle[block.within(wide)]
    for row, col, depth in earlier[block.grow(reach).holds(*earlier.T[:2])]:
        near = _around(int(row) - wide.row, int(col) - wide.col, spacing, wide.shape)
        eligible[near] &= cells.depth[near] < depth

    rows, cols = np.nonzero(eligible)
    order = np.argsort(cells.depth[rows, cols], kind="stable")
    chosen = []
    for row, col in zip(rows[order].tolist(), cols[order].tolist(), strict=True):
        if eligible[row, col]:
            chosen.append((row, col))
            eligible[_around(row, col, spacing, wide.shape)] = False
    if not chosen:
        return np.empty((0, 3))

    # A sounding's σ and flags are those of the depth that it shows.
    sources = []
    for row, col in chosen:
        near = _around(row, col, radius, wide.shape)
        sources.append([index[np.nanargmin(cells.depth[near])] for index in near])
    at, source = tuple(np.transpose(chosen)), tuple(np.transpose(sources))
    layer.append(
        shapely.points(*chart.result.grid.xy(cells.rows[at] + 0.5, cells.cols[at] + 0.5)),
        depth_m=np.floor(10 * least[at].astype(float)) / 10,
        sigma_m=cells.sigma[source].astype(float).round(2),
        flags=cells.flags[source],
        interpolated=cells.flags[source] & Flag.INTERPOLATED.value > 0,
        radius_m=chart.metres(RADIUS_MM),
    )
    return np.c_[at[0] + wide.row, at[1] + wide.col, cells.depth[at]]


def _stretch(chart: Chart) -> float:
    """A square pixel's side over this map's shorter one. Pixels in degrees are not square."""
    grid = chart.result.grid
    rows, cols = grid.height / 2 + np.array([0, 1, 0]), grid.width / 2 + np.array([0, 0, 1])
    lon, lat = grid.lon_lat(rows, cols)
    east = ((lon[1:] - lon[0] + 180) % 360 - 180) * np.cos(np.radians(lat[0]))
    sides = np.hypot(east, lat[1:] - lat[0])
    return float(np.sqrt(sides.max() / sides.min()))


def _around(
    row: int, col: int, radius: float, shape: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray]:
    """Rows and columns of an array's cells within a radius of one of them."""
    down, across = np.nonzero(disc(radius))
    rows, cols = row + down - int(radius), col + across - int(radius)
    inside = Window(0, 0, *shape).holds(rows, cols)
    return rows[inside], cols[inside]
