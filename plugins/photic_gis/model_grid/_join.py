"""Joins the map to grids of the land and of the sea beyond it. Arrays only."""

from enum import IntEnum

import numpy as np
from rasterio.fill import fillnodata

from photic_core import Flag

SHORE_PIXELS = 2  # The sea this near the land grid is remade as a ramp up to it.
SMOOTHING_PASSES = 4
#: These flags leave open whether a blank is land or water. LAND is handled apart, and any other
#: flag, such as DEEP, TURBID or UNRESOLVED, says that the image shows water.
MAY_BE_DRY = np.uint16(Flag.NO_DATA | Flag.CLOUD | Flag.GLINT | Flag.SURFACE | Flag.POOR_FIT)


class Source(IntEnum):
    """Where a value of the model grid came from."""

    NONE = 0
    IMAGE = 1
    BETWEEN_SOUNDINGS = 2
    LAND_GRID = 3
    OFFSHORE_GRID = 4
    OFFSHORE_GRID_BLENDED = 5
    FILLED = 6


def halo(blend: float, gap: float) -> int:
    """Pixels of context that `join` needs on each side."""
    return int(blend + 3 * (gap + SHORE_PIXELS)) + 3 * SMOOTHING_PASSES


def join(
    depth: np.ndarray,
    flags: np.ndarray,
    land: np.ndarray,
    offshore: np.ndarray,
    land_zero: float,
    blend: float,
    gap: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Elevation in metres, positive up, and the `Source` of each value.

    Parameters
    ----------
    depth, flags
        The map's layers.
    land, offshore
        Elevation on the map's datum, with NaN where there is none.
    land_zero
        The elevation of the land grid's own zero. Many such grids hold that over the sea.
    blend
        Pixels over which the offshore grid is bent to meet the map.
    gap
        Width in pixels of the widest gap to fill.
    """
    mapped, is_land = np.isfinite(depth), flags & Flag.LAND.value > 0
    above_sea = (land > land_zero + 0.01) & ((flags & ~MAY_BE_DRY) == 0)
    dry = np.isfinite(land) & ~mapped & (is_land | above_sea)
    elevation = np.where(dry, land, -depth)
    source = np.select(
        [dry, mapped & (flags & Flag.INTERPOLATED.value > 0), mapped],
        [Source.LAND_GRID, Source.BETWEEN_SOUNDINGS, Source.IMAGE],
    )

    def fill(wanted: np.ndarray) -> None:
        values = _interpolated(np.where(wanted, np.nan, elevation), gap + SHORE_PIXELS + 1)
        filled = wanted & np.isfinite(values)
        elevation[filled], source[filled] = values[filled], Source.FILLED

    # The depths around a small hole fill it better than a coarse grid does. Islets are not filled.
    fill(_gaps(mapped, dry, gap) & ~is_land)
    sea = np.isfinite(elevation) & ~dry
    beyond = np.isfinite(offshore) & np.isnan(elevation)
    if beyond.any():
        misfit = np.where(sea, elevation - offshore, np.nan)
        nearness = np.clip(1 - (_distance(np.isfinite(misfit)) - 1) / max(blend, 1e-6), 0, 1)
        taper = nearness**2 * (3 - 2 * nearness)
        bend = taper * np.nan_to_num(_interpolated(misfit, blend + 2))
        elevation[beyond] = (offshore + bend)[beyond]
        kinds = np.where(bend != 0, Source.OFFSHORE_GRID_BLENDED, Source.OFFSHORE_GRID)
        source[beyond] = kinds[beyond]
        sea |= beyond
    # The step at the shore is smoothed on the sea's side, where pixels mix land and water. The land
    # keeps its heights, since its crests decide what floods.
    fill((sea & (_distance(dry) <= SHORE_PIXELS)) | (_gaps(sea, dry, gap) & ~is_land))
    return elevation, source


def _gaps(sea: np.ndarray, dry: np.ndarray, gap: float) -> np.ndarray:
    """Blanks beside the sea that are no wider than `gap`, between values on either side."""
    radius, known = gap / 2 + 0.5, sea | dry
    closed = _distance(_distance(known) > radius) > radius
    return np.asarray(closed & ~known & (_distance(sea) <= gap))


def _distance(to: np.ndarray) -> np.ndarray:
    """Pixels from each to the nearest one that is set."""
    from scipy import ndimage

    return (
        np.asarray(ndimage.distance_transform_edt(~to)) if to.any() else np.full(to.shape, np.inf)
    )


def _interpolated(values: np.ndarray, reach: float) -> np.ndarray:
    """Blanks within reach of values, filled by inverse distance and then smoothed."""
    from scipy import ndimage

    known = np.isfinite(values)
    if known.all() or not known.any():
        return values
    filled = fillnodata(values.astype(np.float32), known.astype(np.uint8), reach)
    reached = np.isfinite(filled)
    weight = np.maximum(ndimage.uniform_filter(reached.astype(float), 3), 1e-6)
    for _ in range(SMOOTHING_PASSES):
        mean = ndimage.uniform_filter(np.where(reached, filled, 0.0), 3) / weight
        filled = np.where(known, values, mean)
    return np.where(reached, filled, np.nan)
