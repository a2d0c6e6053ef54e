"""Joins the tiles of one pass into one scene."""

from collections.abc import Sequence
from dataclasses import replace

from photic_core import Area, Grid, Scene
from photic_io import mosaic

from ..items._granule import Granule
from ._looks import coarse_grid, offset_error


def joined(granules: Sequence[Granule], area: Area | None) -> Scene:
    """One scene from the tiles of a pass, in the stored units and on the pixels of the first."""
    first = granules[0].scene
    if len(granules) == 1:
        return first
    scenes = [granule.scene for granule in granules]
    # The core settles one offset for a scene, but each tile may be wrong in its own way.
    errors = [offset_error(g.scene, g.sensor, _quick_look(g, area)) for g in granules]
    whole = mosaic(
        [_shifted(s, error - errors[0]) for s, error in zip(scenes, errors, strict=True)]
    )
    notes = [
        f"Dark water shows that the offset of {scene.id} is out by {error - errors[0]:+g} "
        f"against that of {first.id}; corrected."
        for scene, error in zip(scenes, errors, strict=True)
        if error != errors[0]
    ]
    return replace(whole, notes=(*whole.notes, *notes))


def _shifted(scene: Scene, by: float) -> Scene:
    return replace(scene, bands=tuple(replace(b, offset=b.offset + by) for b in scene.bands))


def _quick_look(granule: Granule, area: Area | None) -> Grid:
    grid = granule.scene.grid
    window = area and area.window(grid)
    return coarse_grid(grid.crop((window and window.overlap(grid.window)) or grid.window))
