"""Joins the tiles of one pass into one scene."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from photic_core import Area, Grid, Scene, SceneBand, Window

from ..items._footprints import outline_of
from ..items._granule import Granule
from ..pixels._layers import MosaicLayer, Piece
from ._looks import coarse_grid, offset_error


def joined(granules: Sequence[Granule], area: Area | None) -> Scene:
    """One scene from the tiles of a pass, in the stored units and on the pixels of the first."""
    first = granules[0].scene
    if len(granules) == 1:
        return first
    scenes = [granule.scene for granule in granules]
    # The core settles one offset for a scene, but each tile may be wrong in its own way.
    errors = [offset_error(g.scene, g.sensor, _quick_look(g, area)) for g in granules]
    bands = []
    for band in first.bands:
        pieces = [
            _piece(scene, own, band, error - errors[0])
            for scene, error in zip(scenes, errors, strict=True)
            for own in scene.bands
            if own.name == band.name
        ]
        bands.append(replace(band, layer=MosaicLayer(tuple(pieces))))
    clouds = tuple(Piece(scene.cloud, scene.grid) for scene in scenes if scene.cloud)
    zeniths = [scene.sun_zenith for scene in scenes if scene.sun_zenith is not None]
    notes = [f"Mosaic of one pass: {', '.join(scene.id for scene in scenes)}."]
    notes += [
        f"Dark water shows that the offset of {scene.id} is out by {error - errors[0]:+g} "
        f"against that of {first.id}; corrected."
        for scene, error in zip(scenes, errors, strict=True)
        if error != errors[0]
    ]
    return replace(
        first,
        grid=spanning(first.grid, [scene.grid for scene in scenes]),
        bands=tuple(bands),
        sun_zenith=float(np.mean(zeniths)) if zeniths else None,
        cloud=MosaicLayer(clouds) if clouds else None,
        links=tuple(dict.fromkeys(link for scene in scenes for link in scene.links)),
        notes=(*first.notes, *notes),
    )


def _piece(scene: Scene, own: SceneBand, target: SceneBand, error: float) -> Piece:
    gain = own.gain / target.gain
    shift = ((own.offset + error) * gain - target.offset) / target.scale
    return Piece(own.layer, scene.grid, own.scale * gain / target.scale, round(shift, 6))


def _quick_look(granule: Granule, area: Area | None) -> Grid:
    grid = granule.scene.grid
    window = area and area.window(grid)
    return coarse_grid(grid.crop((window and window.overlap(grid.window)) or grid.window))


def spanning(grid: Grid, others: Iterable[Grid]) -> Grid:
    """The pixels of `grid`, over the smallest rectangle that holds some other grids."""
    windows: list[Window] = []
    for other in others:
        window = grid.window if other == grid else Area(outline_of(other)).window(grid)
        if other.crs == grid.crs:  # exact, where a trip through degrees would add a pixel
            xs, ys = other.xy(np.array([0, other.height]), np.array([0, other.width]))
            t = ~grid.transform
            cols, rows = np.round([t.a * xs + t.b * ys + t.c, t.d * xs + t.e * ys + t.f], 3)
            top, left = int(np.floor(rows.min())), int(np.floor(cols.min()))
            window = Window(
                top, left, int(np.ceil(rows.max())) - top, int(np.ceil(cols.max())) - left
            )
        windows += [window] if window else []
    top, left = min(w.row for w in windows), min(w.col for w in windows)
    bottom, right = max(w.row + w.height for w in windows), max(w.col + w.width for w in windows)
    return grid.crop(Window(top, left, bottom - top, right - left))
