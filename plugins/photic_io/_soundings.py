"""Takes up a file of measured depths, through whichever plugin reads it."""

from pathlib import Path

from photic_core import Context, Grid, InputError, Soundings

MAX_SOUNDINGS = 20_000_000


def load_soundings(path: Path, grid: Grid, context: Context) -> Soundings:
    """The file's points that are wet and on the grid, saying how many were not."""
    if not path.exists():
        raise InputError(f"The soundings file {path} does not exist. Check the path.")
    readers = sorted(context.registry.all("sounding").values(), key=lambda r: r.fallback)
    reader = next((reader for reader in readers if reader.accepts(path)), None)
    if reader is None:
        raise InputError(f"No plugin reads soundings like {path}. Save them as CSV: lon,lat,depth.")
    found: Soundings = context.registry.get("sounding", reader.name).read(path, grid, context)
    if len(found) > MAX_SOUNDINGS:
        raise InputError(
            f"{path} holds {len(found):,} soundings, over the limit of {MAX_SOUNDINGS:,}. "
            "Thin them to one a pixel, or split the area and the file."
        )
    inside = grid.window.holds(*found.pixels(grid))
    if not inside.any():
        box = ", ".join(f"{edge:.4f}" for edge in grid.bbox)
        raise InputError(
            f"None of the {len(found):,} soundings in {path} lies in the image (W,S,E,N: {box}). "
            "Check the file, or set --x-column, --y-column and --soundings-crs."
        )
    kept = found.take(inside & (found.depth > 0))
    if not len(kept):
        raise InputError(
            f"Every sounding of {path} in the image is dry. If that is wrong, set --depth-positive."
        )
    context.infer(
        f"Soundings: kept {len(kept):,} of {len(found):,}, from {kept.depth.min():.2f} to "
        f"{kept.depth.max():.2f} m deep; dropped {(~inside).sum():,} outside the image and "
        f"{inside.sum() - len(kept):,} dry."
    )
    return kept
