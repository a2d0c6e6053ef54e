"""The map's pixels and position, packed for the page's script."""

import base64
import operator
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from photic_core import Grid, Job, PreparedScene
from photic_io import Result

from ._dates import heaviest
from ._first_profile import first_profile
from ._pictures import Stretch, colours, is_mirrored, upright

LONGEST = 2000
CONTROL_POINTS = 9
EARTH_RADIUS = 6_371_000.0
LOWEST_DEPTH = -50.0  # drying heights are negative depths
TRUE_COLOUR_QUALITY = 88
NO_PICTURE = (  # plain grey, as the legend says that blanks are
    "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' style='background:gray'/%3E"
)


def map_data(result: Result, job: Job, scenes: Sequence[PreparedScene]) -> dict[str, Any]:
    """Layers thinned to at most `LONGEST` pixels a side, and where they lie."""
    longest = max(result.grid.shape)
    while longest > LONGEST:  # by halves, as the rasters' overviews are, so that one is just read
        longest = -(-longest // 2)
    grid, shown = result.grid.shrink(longest), heaviest(result, scenes) if scenes else None

    def read(layer: str) -> np.ndarray:
        return upright(result.read(layer, longest=longest), grid)

    makers: dict[str, Callable[[], Any]] = {}  # the slowest first, so that the threads end together
    if "bottom" in result.layers:
        makers["bottom"] = lambda: _packed(_main_bottom(read("bottom")))
    makers |= {
        "trueColour": lambda: _true_colour(shown, grid) if shown else NO_PICTURE,
        "depth": lambda: _packed(read("depth"), 0.01, LOWEST_DEPTH),
        "sigma": lambda: _packed(read("depth_sigma"), 0.01),
        "flags": lambda: _packed(read("flags")),
    }
    if "dates" in result.layers and len(result.summary["scenes"]) > 1:
        makers["dates"] = lambda: _packed(read("dates"))
    layers = dict(zip(makers, job.map(operator.call, makers.values()), strict=True))
    layers["firstProfile"] = first_profile(result)
    size = {"width": grid.width, "height": grid.height}
    return {**size, **_position(grid), **layers, "shownScene": shown and shown.source.id}


def page_fractions(grid: Grid, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """How far across and down the page's map some points lie, as (points, 2)."""
    rows, cols = grid.locate(lon, lat)
    down = rows / grid.height
    return np.c_[cols / grid.width, 1 - down if is_mirrored(grid) else down]


def _packed(values: np.ndarray, step: float = 1.0, lowest: float = 0.0) -> dict[str, Any]:
    """Values as 16-bit steps from 1, with 0 for blank; differenced, split by byte, deflated."""
    steps = np.clip((values.ravel() - np.float32(lowest)) / np.float32(step) + 1.5, 1, 65535)
    steps[np.isnan(steps)] = 0
    change = np.diff(steps.astype(np.uint16), prepend=np.uint16(0)).view(np.int16)
    # Small changes of either sign become small numbers, so the high bytes are nearly all zero.
    folded = ((change << 1) ^ (change >> 15)).view(np.uint16)
    deflate = zlib.compressobj(1, strategy=zlib.Z_RLE)
    planes = folded.astype(np.uint8), (folded >> 8).astype(np.uint8)
    data = b"".join(deflate.compress(plane.data) for plane in planes) + deflate.flush()
    return {"step": step, "lowest": lowest, "data": base64.b64encode(data).decode()}


def _main_bottom(fractions: np.ndarray) -> np.ndarray:
    """101 × the index of the commonest type, plus its percentage."""
    most, index = fractions[0], np.zeros(fractions.shape[1:], np.float32)
    for number, fraction in enumerate(fractions[1:], 1):
        index[fraction > most] = number
        most = np.maximum(most, fraction)
    return 101 * index + 100 * np.clip(most, 0, 1)


def _true_colour(scene: PreparedScene, grid: Grid) -> str:
    rgb = colours(scene, grid)
    return Stretch.of(rgb).jpeg(rgb, TRUE_COLOUR_QUALITY)


def _position(grid: Grid) -> dict[str, Any]:
    """A lattice of longitudes and latitudes to interpolate in, and the map's size on the ground."""
    down, across = np.meshgrid(*[np.linspace(0, 1, CONTROL_POINTS)] * 2, indexing="ij")
    lon, lat = grid.lon_lat(down.ravel() * grid.height, across.ravel() * grid.width)
    lon = lon[0] + (lon - lon[0] + 180) % 360 - 180  # unbroken across the antimeridian
    lon, lat = (upright(values.reshape(down.shape), grid) for values in (lon, lat))
    middle = CONTROL_POINTS // 2

    def length(line: Any) -> float:
        east = np.diff(lon[line]) * np.cos(np.radians(lat[middle, middle]))
        return float(np.radians(np.hypot(east, np.diff(lat[line]))).sum() * EARTH_RADIUS)

    return {
        "lon": lon.round(7).tolist(),
        "lat": lat.round(7).tolist(),
        "metres": [length(np.s_[middle, :]), length(np.s_[:, middle])],
    }
