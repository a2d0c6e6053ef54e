"""One pass counts once: its tiles are joined, and its reprocessings give way to the newest."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np
import shapely

from photic_core import Area, Grid, Scene, SceneBand, Window

from ..items._footprints import middle, outline_of
from ..items._granule import Granule
from ..pixels._layers import MosaicLayer, Piece

# Longer than one datatake, whose start is some catalogues' time, and shorter than half an orbit.
PASS_GAP = timedelta(minutes=40)
# Footprints are simplified, so a neighbour is kept wherever the edge is this near (degrees).
FOOTPRINT_ERROR = 0.003
INFRARED_NM = 850.0
# Nothing is darker than black, and the darkest water in a tile is darker than 0.08 in the infrared.
DARK_RANGE = (-0.03, 0.08)
DARK_PERCENTILE = 2


def group(granules: Iterable[Granule]) -> list[list[Granule]]:
    """Granules by pass, in the order in which each pass first appears."""
    passes: list[list[Granule]] = []
    for granule in granules:
        same = next((members for members in passes if _same_pass(members[0], granule)), None)
        if same is None:
            passes.append([granule])
        else:
            same.append(granule)
    return passes


def _same_pass(one: Granule, other: Granule) -> bool:
    a, b = one.scene, other.scene
    return a.sensor == b.sensor and bool(a.time and b.time and abs(a.time - b.time) < PASS_GAP)


def needed(members: Sequence[Granule], area: Area | None) -> list[Granule]:
    """The granules that cover the area, newest processing first, then those that cover most.

    Two items of one tile may be a reprocessing or the halves of a split datastrip. Names do
    not tell which, but footprints do.
    """
    near = middle(area) if area else members[0].scene.grid.centre[0]
    outlines = {granule: granule.outline(near) for granule in members}
    whole = area.geometry if area else shapely.union_all(list(outlines.values()))

    def merit(granule: Granule) -> tuple[object, ...]:
        item, share = granule.item, outlines[granule].intersection(whole).area / whole.area
        sure_of_offset = "earthsearch:boa_offset_applied" not in item.properties
        surface = granule.scene.level == "surface"
        return surface, item.baseline or 0, round(share, 2), item.processed, sure_of_offset, item.id

    ranked = sorted(members, key=merit, reverse=True)
    kept = ranked[:1]
    for granule in ranked[1:]:
        outline, wanted = outlines[granule], outlines[granule].intersection(whole)
        same_tile = [outlines[k] for k in kept if k.scene.grid == granule.scene.grid]
        repeated = shapely.union_all(same_tile).buffer(FOOTPRINT_ERROR) if same_tile else None
        covered = shapely.union_all([outlines[k] for k in kept]).buffer(-FOOTPRINT_ERROR)
        adds = wanted.difference(covered).area > 0 and not (repeated and repeated.covers(outline))
        if adds and granule.scene.level == kept[0].scene.level:
            kept.append(granule)
    return kept


def joined(granules: Sequence[Granule], area: Area | None) -> Scene:
    """One scene from the tiles of a pass, in the stored units and on the pixels of the first."""
    first = granules[0].scene
    if len(granules) == 1:
        return first
    scenes = [granule.scene for granule in granules]
    # The core settles one offset for a scene, but each tile may be wrong in its own way.
    errors = [offset_error(g.scene, g, _quick_look(g, area)) for g in granules]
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
    return overview(grid.crop((window and window.overlap(grid.window)) or grid.window))


def overview(grid: Grid) -> Grid:
    """The same ground, coarse enough to be read from a file's overviews."""
    return grid.shrink(int(np.clip(max(grid.shape) // 8, min(32, max(grid.shape) // 4 + 1), 128)))


def band_near(scene: Scene, granule: Granule, wavelength: float) -> SceneBand | None:
    """The scene's band nearest to a wavelength in nm, if it has one nearby."""
    held = {band.name: band for band in scene.bands}
    sensor = granule.sensor
    band = replace(sensor, bands=tuple(b for b in sensor.bands if b.name in held)).nearest(
        wavelength, within=45
    )
    return held[band.name] if band else None


def offset_error(scene: Scene, granule: Granule, grid: Grid) -> float:
    """What must be added to the stated offset for the darkest pixels to be possible."""
    infrared = band_near(scene, granule, INFRARED_NM)
    green = band_near(scene, granule, 560.0)
    if not scene.other_offsets or infrared is None or green is None:
        return 0.0
    values = infrared.read(grid)
    if np.isnan(values).all():
        return 0.0
    dark, (low, high) = np.nanpercentile(values, DARK_PERCENTILE), DARK_RANGE
    darkest = values <= dark
    # Land and cloud are bright in the infrared with any offset; only water can show one left in.
    if dark > high and not np.mean(green.read(grid)[darkest] > values[darkest] + 0.005) > 0.5:
        return 0.0
    errors = 0.0, *(other - infrared.offset for other in scene.other_offsets)
    return next((error for error in errors if low < dark + error <= high), 0.0)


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
