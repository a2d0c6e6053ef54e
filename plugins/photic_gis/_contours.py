"""contours.gpkg: lines of equal depth, generalised toward the safe side, a block at a time.

The lines are traced on a surface that is nowhere deeper than the map. So each lies in water that
is mapped as at least its depth, and no shoal is left on its deep side.
"""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from photic_core import Exporter, Flag, Job, Window, comma_list
from photic_io import Result

from ._geopackage import Layer
from ._scale import Cells, Chart, Scale, disc, least_within

BLOCK = 1024
# Lengths on the chart, in millimetres.
SHOAL_RADIUS_MM = 0.6  # Every shoal is widened by this, so that the smallest can be seen.
DEEP_RADIUS_MM = 1.6  # A deep that cannot hold a circle of this radius is closed.
SHORTEST_DEEP_RING_MM = 10.0
# This radius, in cells, takes in all eight neighbours, so a line is safe between their centres too.
LEAST_RADIUS = 1.5
SMOOTHING_PASSES = 6
LAND_DEPTH = -0.01  # Land is taken to dry, which errs on the safe side.
FIELDS = {
    "depth_m": float,
    "sigma_m": float,
    "flags": np.int32,
    "interpolated": bool,
    "kind": object,
}


class ContourOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)

    levels: Annotated[tuple[float, ...], BeforeValidator(comma_list)] = Field(
        (0, 1, 2, 3, 5, 10, 15, 20, 30), min_length=1, description="Depths to trace, in metres."
    )
    scale: Scale = None
    generalise: bool = Field(True, description="False traces the pixels as they are.")


class Contours(Exporter):
    """Depth contours for a chart, as a GeoPackage."""

    name = "contours"
    options = ContourOptions

    def write(self, result: Result, job: Job) -> None:
        options = job.context.options(self.name, ContourOptions)
        chart = Chart.at(result, options.scale if options.generalise else None)
        about = f"Contours generalised toward the safe side for 1:{chart.scale:,.0f}."
        about = about if options.generalise else "Contours, not generalised."
        layer = Layer(result, self.name, "LineString", FIELDS, about)
        blocks = list(chart.window.split(BLOCK))
        for done, block in enumerate(blocks, 1):
            _trace(chart, block, options, layer)
            job.context.progress("Tracing contours", done, len(blocks))


def _trace(chart: Chart, block: Window, options: ContourOptions, layer: Layer) -> None:
    import contourpy
    import shapely
    from scipy import ndimage

    radii = [max(chart.cells(mm), LEAST_RADIUS) for mm in (SHOAL_RADIUS_MM, DEEP_RADIUS_MM)]
    # One more row and column are traced, so that lines meet those of the next block.
    window = Window(block.row, block.col, block.height + 1, block.width + 1)
    window = window.overlap(chart.window) or block
    wide = window.grow(int(2 * sum(radii)) + SMOOTHING_PASSES + 1)
    cells = chart.read(wide)
    blank = np.isnan(cells.depth)
    if min(window.shape) < 2 or blank.all():
        return
    surface = _safe_surface(cells, *radii) if options.generalise else cells.depth
    tracer = contourpy.contour_generator(z=surface[window.within(wide)], line_type="Separate")
    # A line may cross a small blank, and there takes its σ and flags from the nearest depth.
    distance, nearest = ndimage.distance_transform_edt(blank, return_indices=True)
    shortest_ring = chart.cells(SHORTEST_DEEP_RING_MM) if options.generalise else 0

    for level in sorted(set(options.levels)):
        traced: Any = tracer.lines(level)
        lines, sigmas, flag_bits = [], [], []
        for line in traced:
            if _is_small_deep(line, shortest_ring):
                continue
            cols, rows = (line + np.array([window.col, window.row])).T
            at = np.rint(rows - wide.row).astype(int), np.rint(cols - wide.col).astype(int)
            source = nearest[0][at], nearest[1][at]
            sigma, flags = cells.sigma[source], cells.flags[source]
            xs, ys = chart.result.grid.xy((rows + 0.5) * chart.step, (cols + 0.5) * chart.step)
            for part in _runs(flags & Flag.INTERPOLATED.value, distance[at] <= 2 * radii[0]):
                joined = slice(part.start, part.stop + 1)
                if len(xs[joined]) > 1 and np.ptp(xs[joined]) + np.ptp(ys[joined]) > 0:
                    lines.append(shapely.linestrings(xs[joined], ys[joined]))
                    sigmas.append(round(float(np.median(sigma[part])), 2))
                    flag_bits.append(np.bitwise_or.reduce(flags[part]))
        layer.append(
            np.array(lines, object),
            depth_m=level,
            sigma_m=sigmas,
            flags=flag_bits,
            interpolated=np.array(flag_bits, int) & Flag.INTERPOLATED.value > 0,
            kind="drying line" if level == 0 else "contour",
        )


def _safe_surface(cells: Cells, shoal_radius: float, deep_radius: float) -> np.ndarray:
    """A smooth surface that is nowhere deeper than the depths around it. Radii are in cells.

    A minimum filter (a morphological erosion) widens the shoals. A minimum and then a maximum
    filter (an opening) fill in narrow deeps. A running mean then smooths the rest, wherever it
    makes the bed shallower. On an even slope only the first step has an effect: it moves the
    contours `shoal_radius` toward deeper water.
    """
    from scipy import ndimage

    depth = np.where(cells.land, np.fmin(cells.depth, LAND_DEPTH), cells.depth)
    # Pinholes are bridged, or each would break a line. Wider blanks stay blank.
    known = ndimage.binary_closing(np.isfinite(depth), disc(shoal_radius)) | np.isfinite(depth)
    widened = np.where(known, least_within(depth, shoal_radius), np.nan)
    eroded = np.where(known, least_within(widened, deep_radius), np.nan)
    surface = np.where(known, -least_within(-eroded, deep_radius), 0)
    weight = np.maximum(ndimage.uniform_filter(known.astype(float), 3), 1e-6)
    for _ in range(SMOOTHING_PASSES):
        surface = known * np.minimum(
            surface, ndimage.uniform_filter(surface.astype(float), 3) / weight
        )
    return np.where(known, surface, np.nan)


def _is_small_deep(line: np.ndarray, shortest: float) -> bool:
    """Whether a line is a short ring around deeper water, which it is safe to leave out."""
    if (line[0] != line[-1]).any() or np.hypot(*np.diff(line, axis=0).T).sum() >= shortest:
        return False
    x, y = line.T
    return bool(x[:-1] @ y[1:] > x[1:] @ y[:-1])  # contourpy keeps higher values on its left


def _runs(kinds: np.ndarray, kept: np.ndarray) -> Iterator[slice]:
    """The runs of kept vertices that are of one kind."""
    starts = [0, *np.flatnonzero((np.diff(kinds) != 0) | np.diff(kept)) + 1]
    for start, stop in zip(starts, [*starts[1:], len(kinds)], strict=True):
        if kept[start]:
            yield slice(start, stop)
