"""model_grid.tif, model_grid_source.tif and model_grid.nc, written a block at a time."""

from contextlib import ExitStack
from typing import Any, Literal

import numpy as np
import rasterio
import rasterio.shutil
from pydantic import BaseModel, ConfigDict, Field, FilePath

from photic_core import Exporter, Flag, Grid, InputError, Job, Window
from photic_io import Result, create_geotiff, write_block

from .._legend import CAUTION, datum
from ._grids import UserGrid, check_against_map, on_map_datum, open_raster
from ._join import Source, halo, join

BLOCK = 1024
MOST_HALO, MOST_PIXELS = 1000, 2_000_000_000
ELEVATION, SOURCE, NETCDF = "model_grid.tif", "model_grid_source.tif", "model_grid.nc"
OFFSET = "Height of that grid's zero above the map's, in metres."


class ModelGridOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)

    land_file: FilePath | None = Field(None, description="A grid of the land's height.")
    land_offset: float | None = Field(None, description=OFFSET)
    offshore_file: FilePath | None = Field(None, description="A grid of the sea beyond the map.")
    offshore_offset: float | None = Field(None, description=OFFSET)
    offshore_positive: Literal["up", "down"] = Field("up", description="down if it holds depths.")
    margin: float = Field(0, ge=0, description="Metres to add on each side of the map.")
    blend: float = Field(300, ge=0, description="Metres over which the offshore grid is bent.")
    gap: float = Field(100, ge=0, description="The widest gap to fill, in metres.")


class ModelGrid(Exporter):
    """One elevation grid for wave and flood models, as GeoTIFF and NetCDF."""

    name = "model_grid"
    options = ModelGridOptions

    def write(self, result: Result, job: Job) -> None:
        options = job.context.options(self.name, ModelGridOptions)
        window = result.grid.window.grow(round(options.margin / result.grid.pixel_metres))
        grid = result.grid.crop(window)
        _check(options, grid)
        with ExitStack() as stack:
            land = offshore = None
            if options.land_file:
                dataset = stack.enter_context(open_raster(options.land_file))
                land = on_map_datum(dataset, "land", options.land_offset, 1, result, grid)
            if options.offshore_file:
                dataset = stack.enter_context(open_raster(options.offshore_file))
                offset, sign = (
                    options.offshore_offset,
                    -1 if options.offshore_positive == "down" else 1,
                )
                offshore = on_map_datum(dataset, "offshore", offset, sign, result, grid)
                check_against_map(offshore, result, job.context)
            empty = _write_geotiffs(result, window, land, offshore, options, job)
        _write_netcdf(result, grid, options)
        if empty:
            job.context.warn(
                f"{max(empty, 0.01):.0%} of the model grid has no value. Give "
                "model_grid.land_file and model_grid.offshore_file that cover it.",
                code="model_grid_incomplete",
            )


def _check(options: ModelGridOptions, grid: Grid) -> None:
    for role in ("land", "offshore"):
        if getattr(options, f"{role}_offset") is not None and not getattr(options, f"{role}_file"):
            raise InputError(f"model_grid.{role}_offset needs model_grid.{role}_file. Give both.")
    if grid.transform.b or grid.transform.d:
        raise InputError(
            "A model grid cannot be rotated. Warp the imagery to a north-up grid, and run again."
        )
    if halo(options.blend / grid.pixel_metres, options.gap / grid.pixel_metres) > MOST_HALO:
        raise InputError(
            f"model_grid.blend and gap reach over {MOST_HALO:,} pixels of this map. Make them less."
        )
    if grid.height * grid.width > MOST_PIXELS:
        raise InputError(f"The grid would have over {MOST_PIXELS:,} cells. Give a smaller margin.")


def _write_geotiffs(
    result: Result,
    window: Window,
    land: UserGrid | None,
    offshore: UserGrid | None,
    options: ModelGridOptions,
    job: Job,
) -> float:
    """Gives the share of the grid that has no value. `window` is in the map's pixels."""
    grid, blocks, empty = result.grid.crop(window), list(window.split(BLOCK)), 0
    blend, gap = options.blend / grid.pixel_metres, options.gap / grid.pixel_metres
    with (
        create_geotiff(result.path / ELEVATION, grid, "float32", np.nan) as elevations,
        create_geotiff(result.path / SOURCE, grid, "uint8", None) as sources,
    ):
        elevations.descriptions, elevations.units = ["Elevation, positive up"], ["m"]
        elevations.update_tags(VERTICAL_DATUM=datum(result), NOTE=CAUTION)
        elevations.update_tags(1, NETCDF_VARNAME="elevation")
        sources.descriptions = [", ".join(f"{each.value} {each.name.lower()}" for each in Source)]
        for done, block in enumerate(blocks, 1):
            wide = block.grow(halo(blend, gap))
            depth = np.full(wide.shape, np.nan, np.float32)
            flags = np.full(wide.shape, Flag.NO_DATA.value, np.uint16)
            heights = [
                each.read(result.grid.crop(wide)) if each else depth.copy()
                for each in (land, offshore)
            ]
            if part := wide.overlap(result.grid.window):
                depth[part.within(wide)] = result.read("depth", window=part)
                flags[part.within(wide)] = result.read("flags", window=part)
            joined = join(
                depth, flags, heights[0], heights[1], land.offset if land else 0, blend, gap
            )
            elevation, source = (values[block.within(wide)] for values in joined)
            write_block(elevations, block.shift(-window.row, -window.col), elevation)
            write_block(sources, block.shift(-window.row, -window.col), source)
            empty += int(np.isnan(elevation).sum())
            job.context.progress("Joining grids", done, len(blocks))
    return empty / (grid.height * grid.width)


def _write_netcdf(result: Result, grid: Grid, options: ModelGridOptions) -> None:
    """GDAL writes the elevation with its CF coordinates, and the sources are added beside it."""
    import h5py

    target = result.path / NETCDF
    target.unlink(missing_ok=True)
    with rasterio.Env(GDAL_PAM_ENABLED="NO"):
        how = {"FORMAT": "NC4", "COMPRESS": "DEFLATE", "WRITE_GDAL_HISTORY": "NO"}
        rasterio.shutil.copy(result.path / ELEVATION, target, "netCDF", **how)
    given = [
        f"{path.name} raised by {getattr(options, f'{role}_offset') or 0:g} m"
        for role in ("land", "offshore")
        if (path := getattr(options, f"{role}_file"))
    ]
    with h5py.File(target, "r+") as file, rasterio.open(result.path / SOURCE) as sources:
        elevation = file["elevation"]
        _describe(
            file,
            title="Elevation for a wave or flood model",
            source=", ".join([f"photic {result.summary['photic_version']}", *given]),
            vertical_datum=datum(result),
            comment=CAUTION,
        )
        long_name = f"Elevation above the vertical datum: {datum(result)}"
        _describe(elevation, long_name=long_name, units="m", positive="up")
        source = file.create_dataset("source", grid.shape, "i1", chunks=True, compression="gzip")
        for axis, dimension in enumerate(elevation.dims):
            source.dims[axis].attach_scale(dimension[0])
        _describe(
            source,
            long_name="Where the elevation came from",
            flag_meanings=" ".join(each.name.lower() for each in Source),
        )
        source.attrs["flag_values"] = np.array(list(Source), "i1")
        source.attrs["grid_mapping"] = elevation.attrs["grid_mapping"]
        y = elevation.dims[0][0]
        is_flipped = (y[-1] - y[0]) * grid.transform.e < 0  # GDAL stores rows from the south.
        for row, col, height, width in grid.window.split(BLOCK):
            values = sources.read(1, window=((row, row + height), (col, col + width)))
            top = grid.height - row - height if is_flipped else row
            source[top : top + height, col : col + width] = values[:: -1 if is_flipped else 1]


def _describe(item: Any, **attributes: str) -> None:
    """Bytes become NetCDF's plain text attributes, which Fortran programs can read."""
    for key, text in attributes.items():
        item.attrs[key] = np.bytes_(text.encode(errors="replace"))
