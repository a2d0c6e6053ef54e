"""Makes a simulation block by block, and writes its scenes and truth."""

import json
import os
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio
from affine import Affine
from rasterio.windows import Window as GdalWindow

from photic_core import (
    BottomLibrary,
    Flag,
    Grid,
    InputError,
    Registry,
    Window,
    single_threaded_blas,
)

from ._date import Date
from ._fields import Patch
from ._recipe import Recipe
from ._seabed import LAYOUTS, cover
from ._water import OPAQUE_DEPTH

FORMAT_VERSION = 1
MANIFEST = "simulation.json"
BLOCK = 256
CRS, WEST, NORTH = "EPSG:32756", 500_000.0, 8_400_000.0  # open water in the Coral Sea
SCALE_OFFSET = {"surface": (2e-5, -0.1), "toa": (2e-5, -0.1), "rrs": (1e-5, -0.05)}
SOUNDED_DEPTHS = 0.5, 20.0
NOTE = "Simulated by photic: this is not a real place."


@dataclass(frozen=True)
class Simulation:
    """Where a simulation's files are. Each tuple has one entry per date."""

    path: Path
    scenes: tuple[Path, ...]
    tides: tuple[float, ...]
    water: tuple[dict[str, float], ...]
    truth_depth: Path
    truth_flags: tuple[Path, ...]
    soundings: Path
    tide_gauge: Path


class Block(NamedTuple):
    depth: np.ndarray
    images: list[np.ndarray]
    flags: list[np.ndarray]
    soundings: np.ndarray  #: a random rank, the row, the column and the depth of each candidate


def write(
    out: str | os.PathLike[str],
    recipe: Recipe,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Simulation:
    """Simulate into a folder, replacing an earlier simulation there but nothing else."""
    registry, folder = Registry(), Path(out)
    bottoms = _bottoms(recipe, registry)
    dates = [Date(recipe, index, registry, bottoms) for index in range(recipe.dates)]
    numbers = range(1, recipe.dates + 1)
    made = Simulation(
        path=folder,
        scenes=tuple(folder / f"scene_{number}.tif" for number in numbers),
        tides=tuple(date.tide for date in dates),
        water=tuple(date.water for date in dates),
        truth_depth=folder / "truth_depth.tif",
        truth_flags=tuple(folder / f"truth_flags_{number}.tif" for number in numbers),
        soundings=folder / "soundings.csv",
        tide_gauge=folder / "tides.csv",
    )
    files = [*made.scenes, *made.truth_flags, made.truth_depth, made.soundings, made.tide_gauge]
    earlier = _earlier_files(folder)
    for path in (*files, folder / MANIFEST):
        if path.exists() and path not in earlier:
            raise InputError(f"{path} exists and is not from a simulation. Choose another --out.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(prefix=".partial-", dir=folder)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Choose another --out."
        ) from None
    with scratch as name:
        partial = Path(name)
        points = _write_rasters(partial, made, recipe, dates, len(bottoms.types), progress)
        _write_tables(partial, made, recipe, dates, points)
        _write_manifest(partial / MANIFEST, recipe, dates, files)
        for path in earlier:
            path.unlink()
        for path in (folder / MANIFEST, *files):
            (partial / path.name).replace(path)
    return made


def _earlier_files(folder: Path) -> set[Path]:
    try:
        names = {MANIFEST, *json.loads((folder / MANIFEST).read_text("utf-8"))["simulated_files"]}
    except (OSError, ValueError, KeyError, TypeError):
        return set()
    return {path for path in folder.iterdir() if path.name in names}


def _bottoms(recipe: Recipe, registry: Registry) -> BottomLibrary:
    path = Path(recipe.bottoms)
    if path.suffix or path.is_file():
        library = BottomLibrary.from_csv(path.stem, path)
    else:
        library = registry.get("bottom", recipe.bottoms)
    for name in recipe.bottom_types:
        if name not in library.types:
            raise InputError(f"Unknown bottom type {name!r}. Known: {', '.join(library.types)}.")
    types = recipe.bottom_types or library.types
    chosen = [library.types.index(name) for name in types]
    return replace(library, types=types, reflectance=library.reflectance[chosen])


def _grid(recipe: Recipe) -> Grid:
    return Grid(
        CRS, Affine(recipe.pixel_size, 0, WEST, 0, -recipe.pixel_size, NORTH), *recipe.shape
    )


def _block(window: Window, recipe: Recipe, dates: list[Date], types: int) -> Block:
    pixel, (height, width) = recipe.pixel_size, recipe.shape
    patch = Patch(
        east=(window.col + np.arange(window.width) + 0.5) * pixel,
        south=(window.row + np.arange(window.height) + 0.5) * pixel,
        pixel=pixel,
        size=(height * pixel, width * pixel),
        seed=recipe.seed,
    )
    seabed = LAYOUTS[recipe.layout](patch, recipe.land_fraction)
    tides = [date.tide for date in dates]
    wet = seabed.depth + max(0, *tides) > 0
    if (wet & (seabed.depth + min(tides) < OPAQUE_DEPTH)).any():
        shares = cover(patch, seabed, types, recipe.brightness_spread, recipe.meadow_cover)
    else:
        shares = np.zeros((types, *patch.shape), np.float32)
    scale, offset = SCALE_OFFSET[recipe.level]
    images, flags = [], []
    for date in dates:
        values, truth = date.render(window, patch, seabed, shares)
        images.append(np.clip(np.rint((values - offset) / scale), 1, 65535).astype(np.uint16))
        flags.append(truth[None])

    rows, cols = np.nonzero((seabed.depth > SOUNDED_DEPTHS[0]) & (seabed.depth < SOUNDED_DEPTHS[1]))
    ranks = np.random.default_rng([recipe.seed, window.row, window.col]).random(len(rows))
    points = np.c_[ranks, rows + window.row, cols + window.col, seabed.depth[rows, cols]]
    depth = np.where(wet, seabed.depth, np.nan).astype(np.float32)
    return Block(depth[None], images, flags, _lowest_ranked(points, recipe.soundings))


def _lowest_ranked(points: np.ndarray, count: int) -> np.ndarray:
    return points[np.argpartition(points[:, 0], count)[:count]] if len(points) > count else points


def _write_rasters(
    folder: Path,
    made: Simulation,
    recipe: Recipe,
    dates: list[Date],
    types: int,
    progress: Callable[[int, int], None],
) -> np.ndarray:
    """Write scenes and truth, and return the soundings drawn on the way."""
    grid, points = _grid(recipe), np.empty((0, 4))
    windows = list(grid.window.split(BLOCK))
    with ExitStack() as stack:
        stack.enter_context(rasterio.Env(GDAL_CACHEMAX=64 * 2**20))
        # The files would otherwise differ with the number of cores.
        stack.enter_context(single_threaded_blas())

        def create(path: Path, names: list[str], dtype: str, nodata: float | None) -> Any:
            raster = stack.enter_context(
                _create(folder / path.name, grid, len(names), dtype, nodata)
            )
            raster.descriptions = names
            raster.update_tags(NOTE=NOTE)
            return raster

        depth = create(made.truth_depth, ["true depth"], "float32", np.nan)
        depth.units = ["m"]
        flags = [create(path, ["true flags"], "uint16", None) for path in made.truth_flags]
        for raster in flags:
            raster.update_tags(**{str(flag.name): flag.value for flag in Flag})
        scenes = []
        for path, date in zip(made.scenes, dates, strict=True):
            scenes.append(create(path, [band.name for band in date.bands], "uint16", 0))
            _describe(scenes[-1], date, recipe.level)

        workers = min(os.cpu_count() or 1, 8)
        pool = stack.enter_context(ThreadPoolExecutor(workers))
        # Only a few blocks are made at a time, which bounds the memory.
        for start in range(0, len(windows), 4 * workers):
            batch = windows[start : start + 4 * workers]
            blocks = pool.map(lambda window: _block(window, recipe, dates, types), batch)
            for (row, col, height, width), block in zip(batch, blocks, strict=True):
                arrays = block.depth, *block.flags, *block.images
                for raster, values in zip((depth, *flags, *scenes), arrays, strict=True):
                    raster.write(values, window=GdalWindow(col, row, width, height))
                points = _lowest_ranked(np.r_[points, block.soundings], recipe.soundings)
            progress(start + len(batch), len(windows))
    return points[np.argsort(points[:, 0])]


def _create(path: Path, grid: Grid, count: int, dtype: str, nodata: float | None) -> Any:
    return rasterio.open(
        path,
        "w",
        driver="GTiff",
        crs=grid.crs,
        transform=grid.transform,
        height=grid.height,
        width=grid.width,
        count=count,
        dtype=dtype,
        nodata=nodata,
        tiled=True,
        blockxsize=BLOCK,
        blockysize=BLOCK,
        interleave="band",
        compress="deflate",
        zlevel=1,
        predictor=3 if dtype == "float32" else 2,
        bigtiff="if_safer",
    )


def _describe(scene: Any, date: Date, level: str) -> None:
    scale, offset = SCALE_OFFSET[level]
    scene.scales, scene.offsets = [scale] * scene.count, [offset] * scene.count
    scene.update_tags(
        SENSOR=date.sensor.name, LEVEL=level, SUN_ZENITH=date.sun_zenith, TIME=date.time.isoformat()
    )


def _write_tables(
    folder: Path, made: Simulation, recipe: Recipe, dates: list[Date], points: np.ndarray
) -> None:
    lon, lat = _grid(recipe).lon_lat(points[:, 1] + 0.5, points[:, 2] + 0.5)
    table, formats = np.c_[lon, lat, points[:, 3]], "%.8f,%.8f,%.3f"
    np.savetxt(folder / made.soundings.name, table, formats, header="lon,lat,depth", comments="")
    levels = "".join(f"{date.time.isoformat()},{date.tide}\n" for date in dates)
    (folder / made.tide_gauge.name).write_text("time,level_m\n" + levels, "utf-8")


def _write_manifest(path: Path, recipe: Recipe, dates: list[Date], files: list[Path]) -> None:
    manifest = {
        "format_version": FORMAT_VERSION,
        "options": asdict(recipe),
        "dates": [
            {
                "time": date.time.isoformat(),
                "sensor": date.sensor.name,
                "tide": date.tide,
                "noise": date.noise,
                "water": date.water,
                "gains": {b.name: gain for b, gain in zip(date.bands, date.gains, strict=True)},
            }
            for date in dates
        ],
        "simulated_files": [file.name for file in files],
    }
    path.write_text(json.dumps(manifest, indent=2) + "\n", "utf-8")
