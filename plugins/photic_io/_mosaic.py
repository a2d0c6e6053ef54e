"""Joins the tiles of one image into one scene."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from photic_core import Grid, Layer, Scene, SceneBand, Window

from ._rasters import window_on


@dataclass(frozen=True)
class Piece:
    """A tile's layer. Its values × `scale` + `shift` are in the units of the mosaic."""

    layer: Layer
    extent: Grid
    scale: float = 1.0
    shift: float = 0.0

    def reaches(self, grid: Grid, holes: np.ndarray) -> bool:
        """Whether the tile may hold any of the wanted pixels, judged without reading it."""
        window = window_on(grid, self.extent)
        part = window and window.overlap(grid.window)
        return bool(part and holes[part.within(grid.window)].any())


@dataclass(frozen=True)
class MosaicLayer(Layer):
    """Each tile is read only for what those before it leave empty.

    Zero is filled too where another tile can: exports pad their edges with it, and a cloud mask
    has it beyond its own ground.
    """

    pieces: tuple[Piece, ...]

    def read(self, grid: Grid) -> np.ndarray:
        values = np.full(grid.shape, np.nan, np.float32)
        for piece in self.pieces:
            holes = np.isnan(values) | (values == 0)
            if piece.reaches(grid, holes):
                own = piece.layer.read(grid) * piece.scale + piece.shift
                np.copyto(values, own, where=holes & ~np.isnan(own))
        return values

    def fingerprint(self) -> str:
        return " | ".join(f"{p.layer.fingerprint()} {p.scale} {p.shift}" for p in self.pieces)


def mosaic(tiles: Sequence[Scene]) -> Scene:
    """One scene from an image's tiles, with the bands, stored units and pixels of the first."""
    first = tiles[0]
    bands = []
    for band in first.bands:
        pieces = [_piece(t, own, band) for t in tiles for own in t.bands if own.name == band.name]
        bands.append(replace(band, layer=MosaicLayer(tuple(pieces))))
    clouds = tuple(Piece(tile.cloud, tile.grid) for tile in tiles if tile.cloud)
    zeniths = [tile.sun_zenith for tile in tiles if tile.sun_zenith is not None]
    return replace(
        first,
        grid=spanning(first.grid, [tile.grid for tile in tiles]),
        bands=tuple(bands),
        sun_zenith=float(np.mean(zeniths)) if zeniths else None,
        cloud=MosaicLayer(clouds) if clouds else None,
        links=tuple(dict.fromkeys(link for tile in tiles for link in tile.links)),
        notes=(*first.notes, f"Mosaic of one pass: {', '.join(tile.id for tile in tiles)}."),
    )


def _piece(tile: Scene, own: SceneBand, target: SceneBand) -> Piece:
    gain = own.gain / target.gain
    shift = (own.offset * gain - target.offset) / target.scale
    return Piece(own.layer, tile.grid, own.scale * gain / target.scale, round(shift, 6))


def spanning(grid: Grid, others: Iterable[Grid]) -> Grid:
    """The pixels of `grid`, over the smallest rectangle that holds some other grids."""
    windows = [window for other in others if (window := window_on(grid, other))]
    top, left = min(w.row for w in windows), min(w.col for w in windows)
    bottom, right = max(w.row + w.height for w in windows), max(w.col + w.width for w in windows)
    return grid.crop(Window(top, left, bottom - top, right - left))
