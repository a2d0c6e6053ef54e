"""The ground that a run maps, and the wider ground from which it learns the water."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from photic_core import Context, Grid, InputError, Scene, Window
from photic_io import Area
from photic_io._area import covered
from photic_io._rasters import window_on

from ._bands import FoundScene
from ._limits import MAX_PIXEL_METRES, MAX_PIXELS

# A box alone may hold no deep water, or one kind of seabed. Water is alike over about this far.
SURROUNDINGS_METRES = 35_000
ALWAYS_WHOLE_PIXELS = 3_500  # an image no wider is cheap to take whole, however coarse
TILTED_BOX = 0.1  # of a box in degrees around a projected image: the corners that stick out
MUCH_COARSER = 1.4  # times the size of a pixel, which is twice its area
MOST_SURROUNDINGS_PIXELS = 10_500  # bounds the cost where pixels are very fine


@dataclass(frozen=True)
class Extent:
    """`grid` covers the surroundings. `window` is its part that was asked for."""

    grid: Grid
    window: Window
    outline: Any = None  #: the polygons of --aoi, in pixels of `grid`
    #: The cells that the area touches, if the surroundings are cut from a larger image.
    focus: Window | None = None

    @property
    def mapped_grid(self) -> Grid:
        return self.grid.crop(self.window)

    def outside(self, window: Window) -> np.ndarray:
        """Which pixels of a window on `grid` the polygons leave out."""
        if self.outline is None:
            return np.zeros(window.shape, bool)
        return ~covered(self.outline, window)


def find_extent(grids: Sequence[Grid], area: Area | None) -> Extent:
    """On the first of the scenes' grids that meets the area."""
    image, asked = _first_to_meet(grids, area) if area else (grids[0], grids[0].window)
    _check_size(image.crop(asked))
    around, touched = surroundings(image, asked), surroundings(image, asked, rings=0)
    grid = image.crop(around)
    outline = None if area is None or area.is_box else area.in_pixels(grid)
    focus = None if touched == around else touched.shift(-around.row, -around.col)
    return Extent(grid, asked.shift(-around.row, -around.col), outline, focus)


def on_the_map(found: FoundScene, extent: Extent, context: Context) -> FoundScene:
    """Says if wanted ground of a scene lies beyond the map. Raises `InputError` if all does."""
    scene, area = found.scene, context.area
    window = window_on(extent.grid, scene.grid)
    part = window and window.overlap(extent.window)
    if not window or not part:
        raise InputError(
            f"{scene.id} lies outside the map, which covers "
            f"{'the area' if area else 'the first scene'}. Map it in a run of its own.",
            code="outside_map",
        )
    asked = area and area.window(extent.grid)
    wanted = (asked and asked.overlap(window)) or window
    # A pixel's rim is lost between any two grids.
    left_out = 1 - np.prod(np.minimum(part.grow(1).shape, wanted.shape)) / np.prod(wanted.shape)
    if left_out > 0:
        context.warn(
            f"{max(left_out, 0.01):.0%} of {scene.id}{' in the area' if area else ''} lies beyond "
            "the first scene, and is not mapped. Put the widest first, or map it on its own.",
            code="ground_left_out",
        )
    return found


def report_area_left_out(extent: Extent, area: Area, context: Context) -> None:
    outline, (row, col, height, width) = area.in_pixels(extent.grid), extent.window
    mapped = shapely.box(col, row, col + width, row + height)
    left_out = 1 - outline.intersection(mapped).area / outline.area
    if left_out > TILTED_BOX:
        context.warn(
            f"{left_out:.0%} of the area lies beyond the imagery, and is not mapped. Add the "
            "neighbouring tiles of the same pass, or draw the area in.",
            code="ground_left_out",
        )


def report_lost_detail(extent: Extent, scenes: Sequence[Scene], context: Context) -> None:
    finest = min(scenes, key=lambda scene: scene.grid.pixel_metres)
    if extent.grid.pixel_metres > MUCH_COARSER * finest.grid.pixel_metres:
        context.warn(
            f"The map has the first scene's {extent.grid.pixel_metres:.3g} m pixels, though "
            f"{finest.id} has {finest.grid.pixel_metres:.3g} m. Put that first for a finer map.",
            code="coarse_grid",
        )


def surroundings(image: Grid, asked: Window, rings: int = 1) -> Window:
    """All of a small image. Of a large one, the cells that `asked` touches and a ring of more.

    The cells are laid from the origin of the map's coordinates, so that boxes in the same cells
    learn from the very same pixels, however the image was cut or joined.
    """
    side = min(round(SURROUNDINGS_METRES / image.pixel_metres), MOST_SURROUNDINGS_PIXELS)
    cell, to_pixels = side // 3, ~image.transform
    row, col = round(to_pixels.f), round(to_pixels.c)
    grown = asked.shift(-row, -col).snap(cell).grow(rings * cell).shift(row, col)
    if image.height <= max(side, ALWAYS_WHOLE_PIXELS):
        grown = grown._replace(row=0, height=image.height)
    if image.width <= max(side, ALWAYS_WHOLE_PIXELS):
        grown = grown._replace(col=0, width=image.width)
    return grown.overlap(image.window) or asked


def _first_to_meet(grids: Sequence[Grid], area: Area) -> tuple[Grid, Window]:
    for grid in grids:
        window = area.window(grid)
        if part := window and window.overlap(grid.window):
            return grid, part
    box = ",".join(f"{edge:.4f}" for edge in grids[0].bbox)
    swapped = Area(shapely.transform(area.geometry, lambda points: points[:, ::-1]))
    windows = (swapped.window(grid) for grid in grids if max(map(abs, area.bbox)) <= 90)
    flag = "--bbox" if area.is_box else "--aoi"
    if any(window and window.overlap(g.window) for window, g in zip(windows, grids, strict=False)):
        advice = f"It would lie inside with its order swapped: in {flag}, longitude comes first."
    else:
        west, south, east, north = area.bbox
        advice = f"Check {flag}, which covers {west:.4f},{south:.4f},{east:.4f},{north:.4f}."
    raise InputError(
        f"The area lies outside the imagery, which covers {box} (W,S,E,N). {advice}",
        code="no_imagery",
    )


def _check_size(grid: Grid) -> None:
    if grid.pixel_metres > MAX_PIXEL_METRES:
        raise InputError(
            f"The pixels are {grid.pixel_metres:,.0f} m across, too coarse to tell seabed from "
            f"cloud and shore. Give imagery with pixels of {MAX_PIXEL_METRES} m or less."
        )
    if grid.height * grid.width > MAX_PIXELS:
        raise InputError(
            f"{grid.width:,} × {grid.height:,} pixels are over the limit of {MAX_PIXELS:,}. "
            "Split the area with --bbox, one run for each part."
        )
