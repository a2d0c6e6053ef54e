"""Takes up measured depths, through whichever plugin reads them."""

from pathlib import Path

import numpy as np

from photic_core import Context, Grid, InputError, Soundings

from ._stuck import without_stuck

MAX_SOUNDINGS = 20_000_000


class NoSoundings(InputError):
    """A reader or a method has no soundings that it can use. A run warns, and maps without them."""


def limit_soundings(path: Path, count: int) -> None:
    """Refuse too many soundings. A reader calls this as soon as it can count them."""
    if count > MAX_SOUNDINGS:
        raise InputError(
            f"{path} holds more soundings than the limit of {MAX_SOUNDINGS:,}. Thin them to one a "
            "pixel, or give them as a grid or LAS, which may be of any size."
        )


def load_soundings(path: Path, grid: Grid, context: Context) -> Soundings:
    """The source's points that are wet and on the grid, saying how many were not."""
    return usable_soundings(read_soundings(path, grid, context), path, grid, context)


def read_soundings(path: Path, grid: Grid, context: Context) -> Soundings:
    """All that a file or a service gives. A file of a service's name comes first."""
    readers = sorted(context.registry.all("sounding").values(), key=lambda r: r.fallback)
    readers.sort(key=_is_service)
    exists = path.exists()
    reader = next((r for r in readers if (exists or _is_service(r)) and r.accepts(path)), None)
    if reader is None and not exists:
        services = "".join(f", or fetch some with {r.name}" for r in readers if _is_service(r))
        raise InputError(f"The soundings file {path} does not exist. Check the path{services}.")
    if reader is None:
        raise InputError(f"No plugin reads soundings like {path}. Save them as CSV: lon,lat,depth.")
    found: Soundings = context.registry.get("sounding", reader.name).read(path, grid, context)
    limit_soundings(path, len(found))
    return found


def _is_service(reader: object) -> bool:
    return getattr(reader, "service", False)  # a reader need not derive from the interface


def water_depth(soundings: Soundings) -> np.ndarray:
    """Below the water's surface where that is known, and otherwise below the datum."""
    return soundings.depth if soundings.surface is None else soundings.depth + soundings.surface


def usable_soundings(found: Soundings, path: Path, grid: Grid, context: Context) -> Soundings:
    inside = grid.window.holds(*found.pixels(grid))
    if not inside.any():
        box = ", ".join(f"{edge:.4f}" for edge in grid.bbox)
        check = "" if found.optical else ", or set --x-column, --y-column and --soundings-crs"
        raise NoSoundings(
            f"None of the {len(found):,} soundings in {path} lies in the image (W,S,E,N: {box}). "
            f"Check the area{check}."
        )
    kept = found.take(inside & (water_depth(found) > 0))
    if not len(kept):
        raise InputError(
            f"Every sounding of {path} in the image is dry. If that is wrong, set "
            "--depth-positive; or, if they are heights on the ellipsoid, reduce them to a tidal "
            "datum or the geoid."
        )
    context.infer(
        f"Soundings: kept {len(kept):,} of {len(found):,}, from {kept.depth.min():.2f} to "
        f"{kept.depth.max():.2f} m deep; dropped {(~inside).sum():,} outside the image and "
        f"{inside.sum() - len(kept):,} dry."
    )
    return without_stuck(kept, path.name, grid, context)
